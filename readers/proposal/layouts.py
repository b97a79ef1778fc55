"""Tables that are laid out for the eye: a label written once for several rows, or panels side by side."""

from dataclasses import replace
from itertools import takewhile

from ...study.errors import listed
from .block import SourceBlock
from .inspection import Inspection, Profile


def fill_merged_cells(block: SourceBlock, found: Inspection) -> Inspection:
    """The first columns are filled downwards if they have one cell for each round of the next column's labels."""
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


def doubt_panels(block: SourceBlock, found: Inspection) -> None:
    if twice := [column.name for column in block.taken if found.sheet.names.count(column.name) > 1]:
        block.doubts.append(
            f'Several columns are called "{twice[0]}". If the table runs on in panels side by side, THE BLOCK READS '
            "THE AREAS OF ONE ALONE. Put the panels under each other."
        )


def _is_sparse(column: Profile) -> bool:
    filled = column.cells.notna()
    return bool(filled.iloc[0]) and 1 < filled.sum() <= len(filled) / 2
