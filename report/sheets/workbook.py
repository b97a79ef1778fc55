"""A release's table as a formatted workbook."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from ...study.errors import InputError, capitalised
from ...warehouse.database import Warehouse
from ...warehouse.output_tables import (
    BACKTEST_SCORES,
    DIFFERENCE_PARTS,
    DIFFERENCES,
    ESTIMATES,
    FINDINGS,
    HOUSING,
    OVERLAY_SHARES,
    RELEASE_COLUMN,
    SOURCE_EFFECTS,
    OutputColumn,
    OutputTable,
)
from ...warehouse.queries.explaining.own_backtests import BACKTEST_NOTE
from ...warehouse.queries.explaining.source_pulls import PULL_NOTE
from ...warehouse.queries.exports.area_filter import SHARES_NOTE
from ...warehouse.queries.exports.export import Selection, count_rows, run_findings_sql
from ...warehouse.queries.exports.sheets import SheetRows, area_names, level_above, plain_rows, sheet_blocks, wide_rows
from ...warehouse.queries.housing import HOUSING_NOTE
from ...warehouse.queries.reports.overlay_shares import overlay_note
from ...warehouse.runs import RunRecord
from ...warehouse.stored_wording import read_kind
from ..display_formats import TUNED, day, spans
from .backtest_sheet import backtest_sheets
from .comparison_sheet import comparison_lines, comparison_sheets
from .office_sheets import age_sheet, block_format, decision_sheet, housing_sheets, publication_sheets
from .scenario_sheets import scenario_lines, scenario_sheets
from .styled_workbook import FORECAST_STYLE, HEADING_ROW, HOW_TO_NARROW, MAX_ROWS, StyledWorkbook, sheet_name

_AREA_NAME_WIDTH = 26


def write_workbook(warehouse: Warehouse, selection: Selection, path: Path) -> None:
    """Writes the selection as a workbook.

    Estimates and cells get a sheet for each series and level, with the years across. Most other tables get one sheet.
    """
    with tempfile.TemporaryDirectory() as scratch, closing(ReleaseWorkbook(path, scratch, selection)) as book:
        has_backtests = selection.declaration is BACKTEST_SCORES
        if selection.declaration.workbook_layout == "years across":
            found = sheet_blocks(warehouse, selection)
            _refuse_too_many(max((block.rows for block in found), default=0))
            for block in found:
                for bounds in (False, True) if block.bounded else (False,):
                    years_across_sheet(book, block, wide_rows(warehouse, selection, block, bounded=bounds), bounds)
            if selection.declaration is ESTIMATES:
                for block in found:
                    age_sheet(book, warehouse, selection, block)
                if not selection.sum_over:
                    publication_sheets(book, warehouse, selection)
                scenario_sheets(book, warehouse, selection)
                housing_sheets(book, warehouse, selection)
                decision_sheet(book, warehouse, selection)
                comparison_sheets(book, warehouse, selection)
                has_backtests = not selection.areas and backtest_sheets(book, warehouse, selection)
        elif selection.declaration.workbook_layout == "publication":
            publication_sheets(book, warehouse, selection)
            decision_sheet(book, warehouse, selection)
        elif not (selection.declaration is HOUSING and housing_sheets(book, warehouse, selection)):
            _refuse_too_many(count_rows(warehouse, selection))
            if selection.declaration is DIFFERENCES:
                comparison_sheets(book, warehouse, selection)
            _plain_sheet(book, selection.declaration, *_with_names(warehouse, selection))
        _about_sheet(book, has_backtests)


def write_run_workbook(warehouse: Warehouse, run: RunRecord, path: Path) -> None:
    """Writes a workbook of the findings of one run, which need not have made a release."""
    caption, rows = (
        f"Run {run.number} ({run.outcome}), {day(run.finished_at)}.",
        warehouse.records(run_findings_sql(run.number)),
    )
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(StyledWorkbook(path, scratch, run.finished_at, caption, bool(run.simulated))) as book,
    ):
        _plain_sheet(book, FINDINGS, list(rows[0]) if rows else ["message"], (list(row.values()) for row in rows))


class ReleaseWorkbook(StyledWorkbook):
    """A workbook whose sheets are captioned with a release's name, date and status."""

    def __init__(self, path: Path, scratch: str, selection: Selection) -> None:
        release, self.manifest = selection.release, selection.release.manifest
        caption = f"{self.manifest['name']}. {capitalised(release.title)}, {day(release.created_at)}."
        warning = {"draft": "Draft: not published.", "withdrawn": "Withdrawn: not to be used."}.get(release.status)
        super().__init__(path, scratch, release.created_at, caption, self.manifest["simulated"], warning)
        self.selection = selection


def years_across_sheet(book: ReleaseWorkbook, block: SheetRows, rows: Iterable[tuple[Any, ...]], bounds: bool) -> None:
    """Writes one series and level with a column for each year: its figures, or with `bounds` its intervals."""
    series = book.selection.release.outlines[block.series]
    upper = list(filter(None, [level_above(series, block.level)]))
    groups = book.manifest["series"][block.series]["groups"] if book.selection.groups else []
    classes = [*series.categories, *groups]
    keys = [
        (block.level, 13),
        ("Name", 28),
        *((name, 20) for name in [*upper, *classes]),
        ("Method", 22),
        ("Published", 12),
    ]
    sides = (" lower", " upper") if bounds else ("",)
    years = [
        (f"{year}{side}{f' ({series.forecast_word})' if year in block.forecast_years else ''}", 14)
        for year in block.years
        for side in sides
    ]
    notes = [("Kind", 36), *([("The interval covers", 60)] if bounds else [])]
    end = len(keys) + len(years)
    sheet = book.sheet(
        sheet_name("{} {} 90%" if bounds else "{} {}", block.series, block.level),
        f"{series.title} by {block.level}{': 90% intervals' if bounds else ''}",
        [*keys, *years, *notes],
        frozen=2,
        figures=range(len(keys), end),
    )
    usual = {"num_format": block_format(block)}
    styles = [book.file.add_format(usual), book.file.add_format(usual | FORECAST_STYLE)]
    place = {year: len(keys) + at * len(sides) for at, year in enumerate(block.years)}
    row = HEADING_ROW
    for row, (area, name, parent, labels, method, *lists) in enumerate(rows, HEADING_ROW + 1):
        texts = [area, name, *([parent] if upper else []), *labels, series.method_title(method)]
        for at, text in enumerate([*texts, "yes" if method == series.published and not series.is_back_test else "no"]):
            book.put(sheet, row, at, text)
        for year, value, lower, higher, kind, _ in zip(*lists, strict=True):
            for at, figure in enumerate((lower, higher) if bounds else (value,), place[year]):
                book.put(sheet, row, at, figure, styles[read_kind(kind).is_forecast])
        book.put(sheet, row, end, _by_year(lists[0], lists[4]))
        if bounds:
            book.put(sheet, row, end + 1, _by_year(lists[0], lists[5]))
    sheet.autofilter(HEADING_ROW, 0, row, end + len(notes) - 1)


def _by_year(years: list[int], texts: list[str]) -> str:
    """Returns the text that all years share, or else each text with its years: 'postcensal (2020); forecast (2021)'."""
    if len(set(texts)) == 1:
        return texts[0]
    found = defaultdict(list)
    for year, text in sorted(zip(years, texts, strict=True)):
        found[text].append(year)
    return "; ".join(f"{text} ({spans(when)})" for text, when in found.items())


def _with_names(warehouse: Warehouse, selection: Selection) -> tuple[list[str], Iterable[Sequence[Any]]]:
    """Returns the selection's columns and rows, with the area's name added after its code if it is missing."""
    columns, rows = plain_rows(warehouse, selection)
    if "area" not in columns or "area_name" in columns:
        return columns, rows
    names, after = area_names(warehouse, selection.release), columns.index("area") + 1
    named = ((*values[:after], names.get(values[after - 1]), *values[after:]) for values in rows)
    return [*columns[:after], "name", *columns[after:]], named


def _plain_sheet(
    book: StyledWorkbook, table: OutputTable, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Writes a table to one sheet, with the same rows and columns as its CSV export."""
    widths = {"name": _AREA_NAME_WIDTH} | {column.name: column.width for column in (RELEASE_COLUMN, *table.columns)}
    headings = [(name, widths.get(name, OutputColumn.width)) for name in columns]
    sheet = book.sheet(table.name, table.name.capitalize(), headings, frozen=0)
    fraction = book.file.add_format({"num_format": "#,##0.000"})
    row = HEADING_ROW
    for row, values in enumerate(rows, HEADING_ROW + 1):
        for at, value in enumerate(values):
            book.put(
                sheet,
                row,
                at,
                value,
                fraction if isinstance(value, float) and value % 1 and abs(value) >= 0.01 else None,
            )
    sheet.autofilter(HEADING_ROW, 0, row, len(columns) - 1)


def _about_sheet(book: ReleaseWorkbook, has_backtests: bool) -> None:
    """Writes the last sheet, which lists the others and explains how to read them."""
    selection = book.selection
    lines = [(f"Sheet: {name}", title) for name, title in book.contents]
    lines += [
        (f"Only these {noun}", ", ".join(names))
        for noun, names in (("series", selection.series), ("levels", selection.levels))
        if names
    ]
    if selection.areas:
        lines += [("Only these areas", ", ".join(map(str, selection.areas.places)))]
        lines += [("Empty values", SHARES_NOTE)] * (selection.declaration is OVERLAY_SHARES)
    for series in map(selection.release.outlines.__getitem__, selection.chosen_series):
        method = "Nothing: it is a back-test." if series.is_back_test else series.method_title(series.published)
        lines += [(f"Published in {series.title}", method)]
        lines += [(f"Unit of {series.title}", series.unit)] if series.unit else []
        if series.estimate_day and series.latest_year:
            lines += [
                (
                    f"Date of {series.title}",
                    f"The figures of {series.latest_year} are for {series.date(series.latest_year)}.",
                )
            ]
    if selection.declaration is ESTIMATES:
        lines += [
            (
                "Rounding",
                "Counts are rounded so that areas add up to the levels above. Rates and bounds are not rounded.",
            )
        ]
        lines += [("Intervals", "They stand on sheets of their own. An estimate that is not there has no interval.")]
        lines += scenario_lines(selection)
    if selection.declaration.workbook_layout == "years across":
        lines += [("Forecasts and projections", "They are shaded, in italics, and named in the column Kind.")]
    if selection.declaration in (ESTIMATES, HOUSING):
        has_housing = any(selection.release.outlines[name].has_housing for name in selection.chosen_series)
        lines += [("Housing", HOUSING_NOTE)] * has_housing
    if "level" in selection.stored_columns and selection.declaration is not HOUSING:
        shown = {level for name in selection.chosen_series for level in selection.release.outlines[name].groupings}
        overlays = (
            name for name in selection.release.overlays if name in shown & set(selection.chosen_levels or shown)
        )
        lines += [(f"Figures by {name}", overlay_note(selection.release, name)) for name in overlays]
    if has_backtests:
        lines += [("Back-tests", BACKTEST_NOTE)]
    if selection.declaration is SOURCE_EFFECTS:
        lines += [("Weights and pulls", PULL_NOTE)]
    if selection.declaration in (ESTIMATES, DIFFERENCES, DIFFERENCE_PARTS):
        lines += comparison_lines(selection)
    if "tuned" in selection.stored_columns:
        lines += [("tuned", TUNED)]
    sheet = book.sheet("About this workbook", "About this workbook", [("Item", 44), ("Note", 100)], frozen=0)
    for row, line in enumerate(lines, HEADING_ROW + 1):
        for at, text in enumerate(line):
            book.put(sheet, row, at, text)


def _refuse_too_many(rows: int) -> None:
    if rows + HEADING_ROW + 1 > MAX_ROWS:
        raise InputError(f"A sheet would need {rows:,} rows, and a workbook allows {MAX_ROWS:,}. {HOW_TO_NARROW}")
