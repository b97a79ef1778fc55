"""The workbook's sheet of each comparison with an outside series."""

from ...warehouse.database import Warehouse
from ...warehouse.queries.exports.export import Selection
from ...warehouse.queries.reports.outside_differences import (
    DIFFERENCE_NOTE,
    PARTS_NOTE,
    AreaDifference,
    YearComparison,
    read_comparisons,
)
from .styled_workbook import HEADING_ROW, StyledWorkbook, sheet_name

_WHOLE, _SIGNED, _PERCENT = "#,##0", "+#,##0;-#,##0;0", "+0.00;-0.00;0.00"


def comparison_sheets(book: StyledWorkbook, warehouse: Warehouse, selection: Selection) -> None:
    """Writes a sheet for each comparison of the selected series, for the selected year or else the latest."""
    for each in read_comparisons(warehouse, selection.release, selection.chosen_series, selection.year):
        levels = [level for level in each.levels if level in (selection.chosen_levels or each.levels)]
        if rows := [row for level in levels for row in each.levels[level] if selection.has_area(level, row.area)]:
            _sheet(book, each, rows, selection.release.status.capitalize())


def comparison_lines(selection: Selection) -> list[tuple[str, str]]:
    """The notes on the selected series' comparisons, for the last sheet. Some name areas, so are for all areas only."""
    described, outlines = selection.release.manifest["series"], selection.release.outlines
    lines = [
        (f"{outlines[name].title} and {each['title']}", note)
        for name in selection.chosen_series
        for each in described[name].get("comparisons", {}).values()
        for note in filter(None, [each["dependence"], *(() if selection.areas else each["notes"])])
    ]
    if any(described[name].get("comparisons") for name in selection.chosen_series):
        lines = [("Differences", DIFFERENCE_NOTE), ("Parts of a difference", PARTS_NOTE), *lines]
    return lines


def _sheet(book: StyledWorkbook, comparison: YearComparison, rows: list[AreaDifference], status: str) -> None:
    """Each area has a row: the difference and its parts, and then the parts of each side. `status` heads our own."""
    series, title = comparison.series, comparison.title
    keys = [("Area", 13), ("Name", 28), ("Level", 13), *[("Category", 22)] * comparison.is_by_category]
    figures = [
        ("rank", "Rank", _WHOLE),
        ("estimate", status, _WHOLE),
        ("outside", title, _WHOLE),
        ("difference", "Difference", _SIGNED),
        ("percent", "Percent", _PERCENT),
        ("rank_by_percent", "Rank by percent", _WHOLE),
    ]
    sides = {"difference": "Difference", "estimate": status, "outside": title}
    parts = [(side, part) for side in sides for part in comparison.part_names[side]]
    heads = [*(head for _, head, _ in figures), *(f"{sides[side]}: {part}" for side, part in parts)]
    caution = ". The two share inputs: see the last sheet" if comparison.dependence else ""
    sheet = book.sheet(
        sheet_name("{} and {}", series.name, comparison.label, least=12),
        f"{series.title} compared with {title}, {series.date(comparison.year)}{caution}",
        [*keys, *((head, 15) for head in heads)],
        frozen=2,
        figures=range(len(keys), len(keys) + len(heads)),
    )
    styles = {numbers: book.file.add_format({"num_format": numbers}) for numbers in (_WHOLE, _SIGNED, _PERCENT)}
    for at, row in enumerate(rows, HEADING_ROW + 1):
        cells = [(text, None) for text in (row.area, row.name, row.level, row.category)[: len(keys)]]
        cells += [(getattr(row, key), styles[numbers]) for key, _, numbers in figures]
        cells += [
            (getattr(row.part(part), side), styles[_SIGNED if side == "difference" else _WHOLE]) for side, part in parts
        ]
        for column, (value, style) in enumerate(cells):
            book.put(sheet, at, column, value, style)
    sheet.autofilter(HEADING_ROW, 0, HEADING_ROW + len(rows), len(keys) + len(heads) - 1)
