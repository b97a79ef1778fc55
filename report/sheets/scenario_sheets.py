"""A sheet for a projection's baseline, and one for each of its scenarios."""

from collections.abc import Iterator

from ...study.errors import listed
from ...study.keys.series.projection_keys import BASELINE
from ...warehouse.database import Warehouse
from ...warehouse.queries.exports.export import Selection
from ...warehouse.queries.reports.projected_figures import scenario_rows
from ...warehouse.queries.reports.reporting import interval_notes
from ...warehouse.releases.series_outline import SeriesOutline
from ...warehouse.stored_wording import OVERLAY_REMARK
from ..display_formats import spans
from ..projection_lines import ALL_LINES, ASSUMPTIONS_NOTE, PROJECTION_NOTE
from .office_sheets import number_format
from .styled_workbook import FORECAST_STYLE, HEADING_ROW, StyledWorkbook

_LONGEST_LABEL = 22
"""A sheet's name has room for 31 characters, and the scenario's label matters more than the series' name."""


def scenario_sheets(book: StyledWorkbook, warehouse: Warehouse, selection: Selection) -> None:
    """Writes each area's people, interval and assumptions, with the years across, from the largest areas down."""
    for series in _projections(selection):
        for label in _labels(selection, series):
            _scenario_sheet(book, warehouse, selection, series, label)


def scenario_lines(selection: Selection) -> Iterator[tuple[str, str]]:
    """Yields what the sheet about the workbook says of each projection."""
    for series in _projections(selection):
        origin, labels = selection.release.outlines[series.projects or ""], _labels(selection, series)
        yield series.title, f"It goes on from {origin.title} in {series.launch_year}. {PROJECTION_NOTE}"
        for label in [] if selection.areas else labels:  # A description may give the numbers of any area.
            yield f"Scenario: {series.method_title(label)}", series.method_descriptions.get(label, "")
        if others := [label for label in (BASELINE, *series.scenarios) if label not in labels]:
            yield "Scenarios left out", f"{listed(others)}. Export without --published for a sheet of each."
    if _projections(selection):
        yield "Assumptions", ASSUMPTIONS_NOTE


def _projections(selection: Selection) -> list[SeriesOutline]:
    chosen = map(selection.release.outlines.__getitem__, selection.chosen_series)
    return [
        each
        for each in chosen
        if each.launch_year and selection.year in (None, *each.years) and _levels(selection, each)
    ]


def _labels(selection: Selection, series: SeriesOutline) -> list[str]:
    return [label for label in (BASELINE, *series.scenarios) if label == series.published or not selection.published]


def _levels(selection: Selection, series: SeriesOutline) -> list[str]:
    return [each for each in (*series.levels[::-1], *series.groupings) if each in (selection.chosen_levels or [each])]


def _scenario_sheet(
    book: StyledWorkbook, warehouse: Warehouse, selection: Selection, series: SeriesOutline, label: str
) -> None:
    release, launch = selection.release, series.launch_year or 0
    years = series.years if selection.year is None else [selection.year]
    keys = [("Level", 13), ("Code", 13), ("Name", 28), ("Figure", 32)]
    heads = [f"{launch} ({release.outlines[series.projects or ''].figure_word(launch)})"]
    heads += [f"{year} (projection)" for year in years]
    end, short = len(keys) + len(heads), label[:_LONGEST_LABEL]
    sheet = book.sheet(
        f"{series.name[: 30 - len(short)]} {short}",
        f"{series.title}: {series.method_title(label)}, to {series.date(years[-1])}",
        [*keys, *((head, 16) for head in heads), ("Remark", 50)],
        frozen=len(keys),
        figures=range(len(keys), end),
    )
    plain = book.file.add_format({"num_format": number_format(0)})
    styles = [book.file.add_format(FORECAST_STYLE | {"num_format": number_format(line.decimals)}) for line in ALL_LINES]
    row, columns = HEADING_ROW, [line.column for line in ALL_LINES]
    notes = [note for note in interval_notes(warehouse, release.number, series, label) if note["bounded"]]
    covered = {note["text"]: sorted({*note["years"]} & {*years}) for note in notes}
    covers = " ".join(
        f"{spans(when)}: {text}." for text, when in sorted(covered.items(), key=lambda pair: pair[1]) if when
    )
    remarks = {"lower": covers, "upper": covers}
    for level in _levels(selection, series):
        rows = scenario_rows(warehouse, release.number, series, label, level, columns)
        for area, name, start, dates, *lists in (each for each in rows if selection.has_area(level, each[0])):
            for line, style, figures in zip(ALL_LINES, styles, lists, strict=True):
                by_year = dict(zip(dates, figures, strict=True))
                if all(by_year.get(year) is None for year in years):
                    continue
                row += 1
                for at, cell in enumerate([level, area, name, line.title]):
                    book.put(sheet, row, at, cell)
                book.put(sheet, row, len(keys), start if line is ALL_LINES[0] else None, plain)
                for at, year in enumerate(years, len(keys) + 1):
                    book.put(sheet, row, at, by_year.get(year), style)
                book.put(sheet, row, end, OVERLAY_REMARK if level in release.overlays else remarks.get(line.column))
    sheet.autofilter(HEADING_ROW, 0, row, end)
