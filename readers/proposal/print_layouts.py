"""Recognises tables that are laid out for print: a label written once for several rows, or panels side by side."""

from dataclasses import replace

from ...study.errors import listed
from ..common.publisher_terms import YEAR
from ..formats.header_rows import is_number
from .inspection import ColumnProfile, Inspection, combinations
from .source_block import SourceBlock


def fill_merged_cells(block: SourceBlock, found: Inspection) -> Inspection:
    """Proposes `fill_down` for the labels left of a column that is always filled, if that makes each row unique."""
    labels = [each for at, each in enumerate(found.columns) if each.size and (each.is_label or not at)]
    full = [column for column in labels if column.cells.notna().all()]
    filled: dict[ColumnProfile, ColumnProfile] = {}
    for column in labels[: labels.index(full[-1])] if full else ():
        gaps = column.cells.isna() & column.cells.ffill().notna()
        # A label does not carry on into the next group of a column to its left.
        if gaps.any() and not any((gaps & outer.cells.notna()).any() for outer in filled):
            filled[column] = replace(column, cells=column.cells.ffill())
    if not any(column.cells.notna().iloc[0] for column in filled):
        return found
    is_needed = combinations(full) < len(found.lines) or next(iter(filled)).cells.isna().mean() >= 0.5
    if not is_needed or combinations([*full, *filled.values()]) < len(found.lines):
        return found
    block.keys["fill_down"] = [column.key for column in filled]
    block.doubt(f"An empty cell in {listed(column.name for column in filled)} was taken to repeat the one above.")
    return replace(found, columns=[filled.get(column, column) for column in found.columns])


def doubt_layout(block: SourceBlock, found: Inspection) -> None:
    """Doubts a header that holds figures, or that repeats a name, as it does over panels side by side."""
    names = found.sheet.names
    figures = [name for name in names if is_number(name) and not YEAR.search(name)]
    if figures and (is_number(names[0]) or "unpivot" not in block.keys):
        block.doubt(f"The header holds {listed(figures, 3)}, so it may be a row of data.", loses_figures=True)
    elif twice := [name for name in names if names.count(name) > 1]:
        block.doubt(
            f'Several columns are called "{twice[0]}". If the table runs on in panels side by side, THE BLOCK READS '
            "THE AREAS OF ONE ALONE.",
            loses_figures=True,
        )
