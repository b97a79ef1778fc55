"""The sheets that an office prints: the year's table, housing, the ages across, and its decisions."""

from dataclasses import replace
from itertools import groupby
from typing import Any

from xlsxwriter.format import Format

from ...study.errors import plural
from ...study.labels.age_axis import age_axis
from ...study.labels.classifications import JOIN
from ...warehouse.database import Warehouse
from ...warehouse.queries.explaining.explanations import read_decisions
from ...warehouse.queries.exports.export import Selection
from ...warehouse.queries.exports.sheets import SheetRows, age_rows
from ...warehouse.queries.publication import natural_order_sql
from ...warehouse.releases.series_outline import SeriesOutline
from ...warehouse.schema import literal
from ..display_formats import decimals_for
from ..housing_lines import HousingLine, housing_lines
from .styled_workbook import HEADING_ROW, StyledWorkbook, sheet_name

Row = dict[str, Any]
_STARTS = ("census", "last_year")
_RANKS = ("rank", "rank_since_census", "rank_since_last_year")


def publication_sheets(book: StyledWorkbook, warehouse: Warehouse, selection: Selection) -> None:
    """Writes the publication table, with a sheet for each series and level. The first row is the overall total.

    With only some areas selected, there is no such row.
    """
    every_level = replace(selection, table="publication", levels=())
    for name, own in groupby(warehouse.records(every_level.sql()), lambda row: row["series"]):
        series = selection.release.outlines[name]
        levels = {level: list(rows) for level, rows in groupby(own, lambda row: row["level"])}
        for level in (*series.levels, *series.groupings):
            if selection.areas:
                if level in levels:
                    _publication_sheet(book, series, [], levels[level])
            elif level in (selection.levels or levels):
                top = levels[series.levels[-1]]
                has_one_top_area = len({row["area"] for row in top}) == 1
                whole = (
                    ([] if level == series.levels[-1] else top)
                    if has_one_top_area
                    else []
                    if series.is_rate
                    else [_total(top)]
                )
                _publication_sheet(book, series, [row | dict.fromkeys(_RANKS) for row in whole], levels[level])


def _total(rows: list[Row]) -> Row:
    """Returns a row for the sum of these areas, for a study whose top level has more than one."""
    total: Row = {"area_name": f"All {plural(rows[0]['level'])}", "estimate": sum(row["estimate"] for row in rows)}
    for start in _STARTS:
        if all(row[start] is not None for row in rows):
            total[start] = then = sum(row[start] for row in rows)
            total[f"change_since_{start}"] = change = total["estimate"] - then
            total[f"percent_since_{start}"] = 100 * change / abs(then) if then else None
    return total


def _publication_sheet(book: StyledWorkbook, series: SeriesOutline, whole: list[Row], rows: list[Row]) -> None:
    """Writes one level's publication table. The rows `whole`, for the overall total, come first and are bold."""
    level, year = rows[0]["level"], rows[0]["year"]
    sizes = sorted(abs(row["estimate"]) for row in rows if row["estimate"]) or [1]
    count = number_format(min(max(1, decimals_for(sizes[len(sizes) // 10])), 6) if series.is_rate else 0)
    columns = [
        ("area", level, 13, ""),
        ("area_name", "Name", 28, ""),
        ("category", JOIN.join(series.categories), 20, ""),
        ("estimate", series.dated_figure(year), 18, count),
        ("rank", "Rank", 10, "0"),
    ]
    for start, title, since in (
        ("census", f"{series.base_title}, {series.census_date}", series.base_phrase),
        ("last_year", series.dated_figure(year - 1), str(year - 1)),
    ):
        columns += [
            (start, title, 18, count),
            (f"change_since_{start}", f"Change since {since}", 17, f"+{count};-{count};0"),
            (f"percent_since_{start}", f"Percent since {since}", 17, "+0.00;-0.00;0.00"),
            (f"rank_since_{start}", f"Rank by percent since {since}", 20, "0"),
        ]
    columns += [("kind", "Kind", 24, ""), ("decisions", "Decisions", 60, "")]
    columns = [column for column in columns if any(row[column[0]] is not None for row in rows)]
    numbers = [at for at, column in enumerate(columns) if column[3]] or [0]
    sheet = book.sheet(
        sheet_name("{} {} " + str(year), series.name, level),
        f"{series.title} by {level}, {series.date(year)}",
        [column[1:3] for column in columns],
        frozen=2,
        figures=range(numbers[0], numbers[-1] + 1),
    )
    styles = {bold: [_cell_style(book, column[3] or "@", bold) for column in columns] for bold in (False, True)}
    for at, row in enumerate([*whole, *rows]):
        for place, (key, *_) in enumerate(columns):
            book.put(sheet, HEADING_ROW + 1 + at, place, row.get(key), styles[at < len(whole)][place])
    sheet.autofilter(HEADING_ROW, 0, HEADING_ROW + len(whole) + len(rows), len(columns) - 1)


def housing_sheets(book: StyledWorkbook, warehouse: Warehouse, selection: Selection) -> bool:
    """Writes the housing table, with a sheet for each series and level. Returns whether there was any row."""
    found = False
    for series in map(selection.release.outlines.__getitem__, selection.chosen_series):
        if not (lines := housing_lines(series)):
            continue
        rows = replace(selection, table="housing", series=[series.name], sum_over=()).sql()
        order = f"year, {natural_order_sql('coalesce(area_name, area)')}, area"
        for level in (*series.levels, *series.groupings):
            if own := warehouse.records(f"FROM ({rows}) WHERE level = {literal(level)} ORDER BY {order}"):
                _housing_sheet(book, series, lines, own)
                found = True
    return found


def _housing_sheet(book: StyledWorkbook, series: SeriesOutline, lines: list[HousingLine], rows: list[Row]) -> None:
    level = rows[0]["level"]
    sheet = book.sheet(
        sheet_name("{} {} housing", series.name, level),
        f"{series.title} and housing by {level}",
        [(level, 13), ("Name", 28), ("Date", 18), *((line.title, 14) for line in lines), ("Remark", 50)],
        frozen=3,
        figures=range(3, 3 + len(lines)),
    )
    styles = [None] * 3 + [_cell_style(book, number_format(line.decimals)) for line in lines] + [None]
    for at, row in enumerate(rows, HEADING_ROW + 1):
        cells = [row["area"], row["area_name"], series.date(row["year"]), *(row[line.column] for line in lines)]
        for place, value in enumerate([*cells, row["remark"]]):
            book.put(sheet, at, place, value, styles[place])
    sheet.autofilter(HEADING_ROW, 0, HEADING_ROW + len(rows), len(styles) - 1)


def age_sheet(book: StyledWorkbook, warehouse: Warehouse, selection: Selection, block: SheetRows) -> None:
    """Writes the published method's figures with a column for each age band, if the series is by age."""
    series = selection.release.outlines[block.series]
    if not (found := age_axis(series.labels)) or found[0] in selection.sum_over:
        return
    age, ages = found[0], series.labels[found[0]]
    keys = [(block.level, 13), ("Name", 28), ("Date", 18), *((name, 14) for name in series.categories if name != age)]
    heads = [*([] if series.is_rate else ["All ages"]), *ages]
    end = len(keys) + len(heads)
    sheet = book.sheet(
        sheet_name("{} {} by age", block.series, block.level),
        f"{series.title} by {block.level} and age: {series.method_title(series.published)}",
        [*keys, *((head, 13) for head in heads), ("Kind", 24)],
        frozen=len(keys),
        figures=range(len(keys), end),
    )
    style, place = _cell_style(book, block_format(block)), {label: at for at, label in enumerate(ages, end - len(ages))}
    row = HEADING_ROW
    for row, (area, name, year, kind, labels, bands, figures) in enumerate(
        age_rows(warehouse, selection, block, age), HEADING_ROW + 1
    ):
        for at, text in enumerate([area, name, series.date(year), *labels]):
            book.put(sheet, row, at, text)
        if not series.is_rate:
            book.put(sheet, row, len(keys), sum(figures), style)
        for band, figure in zip(bands, figures, strict=True):
            book.put(sheet, row, place[band], figure, style)
        book.put(sheet, row, end, kind)
    sheet.autofilter(HEADING_ROW, 0, row, end)


def decision_sheet(book: StyledWorkbook, warehouse: Warehouse, selection: Selection) -> None:
    """Writes a sheet of the decisions of the selected series, whatever their status, if there are any."""
    chosen = selection.chosen_series
    areas, number = selection.areas, selection.release.number
    recorded = areas.decisions if areas else read_decisions(warehouse, number, every_status=True)
    if found := [each for each in recorded if set(each.series) & set(chosen)]:
        headings = [("Year", 8), ("Decision", 70), ("Reason", 70), ("Series", 30), ("Status", 12)]
        sheet = book.sheet("Decisions", "Decisions", headings, 0)
        for row, each in enumerate(found, HEADING_ROW + 1):
            series = ", ".join(name for name in each.series if name in chosen)
            for at, value in enumerate([each.year, each.text, each.reason, series, each.status]):
                book.put(sheet, row, at, value)


def block_format(block: SheetRows) -> str:
    """Returns the Excel number format for a block's figures."""
    return number_format(0 if block.whole else min(max(1, decimals_for(block.smallest)), 6))


def number_format(decimals: int) -> str:
    return "#,##0" + ("." + "0" * decimals if decimals else "")


def _cell_style(book: StyledWorkbook, numbers: str, bold: bool = False) -> Format:
    return book.file.add_format({"num_format": numbers, "bold": bold})
