"""Recognises tables that are laid out for print: a label written once for several rows, or panels side by side."""

from dataclasses import replace
from itertools import takewhile

from ...study.errors import listed
from .inspection import ColumnProfile, Inspection
from .source_block import SourceBlock


def fill_merged_cells(block: SourceBlock, found: Inspection) -> Inspection:
    """Proposes `fill_down` for leading columns that are filled only where the next column's labels start again."""
    merged = list(takewhile(_is_sparse, found.columns))
    if not merged or len(merged) == len(found.columns):
        return found
    starts, inner = merged[-1].cells.notna(), found.columns[len(merged)].cells
    if inner.isna().any() or inner[starts].nunique() != 1 or (inner[~starts] == inner.iloc[0]).any():
        return found
    block.keys["fill_down"] = [column.key for column in merged]
    block.doubts.append(
        f"An empty cell in {listed(column.name for column in merged)} was taken to repeat the one above."
    )
    filled = [replace(column, cells=column.cells.ffill()) for column in merged]
    return replace(found, columns=[*filled, *found.columns[len(merged) :]])


def warn_of_panels(block: SourceBlock, found: Inspection) -> None:
    """Warns if a key column's name is repeated, as it is when a table continues in panels side by side."""
    if twice := [column.name for column in block.key_columns if found.sheet.names.count(column.name) > 1]:
        block.doubts.append(
            f'Several columns are called "{twice[0]}". If the table runs on in panels side by side, THE BLOCK READS '
            "THE AREAS OF ONE ALONE. Put the panels under each other."
        )


def _is_sparse(column: ColumnProfile) -> bool:
    """Returns whether a column starts with a value, but at least half of its cells are empty."""
    filled = column.cells.notna()
    return bool(filled.iloc[0]) and 1 < filled.sum() <= len(filled) / 2
