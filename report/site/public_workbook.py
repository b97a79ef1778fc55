"""The site's workbook: those of the export's sheets that hold published figures, and no others."""

import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ...study.labels.age_axis import age_axis
from ...warehouse.database import Warehouse
from ...warehouse.queries.exports.export import Selection
from ...warehouse.queries.exports.sheets import sheet_blocks, wide_rows
from ...warehouse.queries.housing import HOUSING_NOTE
from ..projection_lines import ASSUMPTIONS_NOTE, PROJECTION_NOTE
from ..sheets.office_sheets import age_sheet, housing_sheets, publication_sheets
from ..sheets.scenario_sheets import scenario_sheets
from ..sheets.styled_workbook import HEADING_ROW
from ..sheets.workbook import ReleaseWorkbook, years_across_sheet
from .plain_intervals import interval_meaning, plain_basis
from .public_release import PublicRelease, series_title

MOST_FIGURES = 1_000_000
"""A series and level with more figures than this over all its years is in the CSV files alone."""


def public_workbook(warehouse: Warehouse, public: PublicRelease) -> tuple[bytes, list[str]]:
    """Returns the workbook, and a phrase for each part that it leaves out for its size."""
    release = public.release
    selection = Selection("estimates", release, [facts.name for facts in public.series], published=True)
    blocks = sheet_blocks(warehouse, selection)
    too_large = [block for block in blocks if block.rows * len(block.years) > MOST_FIGURES]
    left_out = [f"{series_title(release.outlines[block.series])} by {block.level}" for block in too_large]
    with tempfile.TemporaryDirectory() as scratch:
        with closing(ReleaseWorkbook(path := Path(scratch) / "workbook", scratch, selection)) as book:
            for facts in public.series:
                large = {block.level for block in too_large if block.series == facts.name}
                levels = [areas.level for areas in facts.levels if areas.level not in large]
                whole = replace(selection, series=[facts.name])
                if not facts.outline.projects and (levels or not facts.is_rate):
                    publication_sheets(book, warehouse, replace(whole, levels=levels if facts.is_rate else ()))
                for block in (block for block in blocks if block.series == facts.name and block.level in levels):
                    if age_axis(facts.outline.labels):  # This sheet has every figure, in far fewer rows.
                        age_sheet(book, warehouse, whole, block)
                        continue
                    for bounds in (False, True) if block.bounded else (False,):
                        rows = wide_rows(warehouse, whole, block, bounded=bounds)
                        if bounds:  # The stored words are technical, and may name methods that are not published.
                            rows = ((*row[:-1], list(map(plain_basis, row[-1]))) for row in rows)
                        years_across_sheet(book, block, rows, bounds)
                if levels:
                    scenario_sheets(book, warehouse, replace(whole, levels=levels))
                    housing_sheets(book, warehouse, replace(whole, levels=levels))
            if public.decisions:
                decided = [(each.year, each.text, each.reason) for each in public.decisions]
                _text_sheet(book, "Decisions", [("Year", 8), ("Decision", 70), ("Reason", 70)], decided)
            _text_sheet(book, "About this workbook", [("Item", 44), ("Note", 100)], _about(book, public, left_out))
        return path.read_bytes(), left_out


def _about(book: ReleaseWorkbook, public: PublicRelease, left_out: list[str]) -> list[tuple[str, str]]:
    lines = [("Cite as", public.citation), *((f"Sheet: {name}", title) for name, title in book.contents)]
    lines += [(each, "Too large for a workbook. The site's CSV files have every year.") for each in left_out]
    outlines = [facts.outline for facts in public.series]
    lines += [(f"Unit of {each.title}", each.unit) for each in outlines if each.unit]
    lines += [("Rounding", "Counts are rounded so that areas add up to the levels above. Rates and bounds are not.")]
    bounded = [facts for facts in public.series if any(note["bounded"] for note in facts.interval_notes)]
    lines += [(f"Intervals of {facts.title}", interval_meaning(facts)) for facts in bounded]
    lines += [("Intervals by age", "They are in the site's CSV files.")] * any(
        age_axis(facts.outline.labels) is not None for facts in bounded
    )
    lines += [(each.title, f"{PROJECTION_NOTE} {ASSUMPTIONS_NOTE}") for each in outlines if each.projects]
    lines += [("Housing", HOUSING_NOTE)] * any(each.has_housing for each in outlines)
    return lines + [(f"Figures by {name}", level.note) for name, level in public.levels.items() if level.note]


def _text_sheet(book: ReleaseWorkbook, title: str, columns: list[tuple[str, int]], rows: list[tuple]) -> None:
    sheet = book.sheet(title, title, columns, frozen=0)
    for row, cells in enumerate(rows, HEADING_ROW + 1):
        for at, cell in enumerate(cells):
            book.put(sheet, row, at, cell)
