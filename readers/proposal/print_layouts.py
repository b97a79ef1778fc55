"""Recognises tables that are laid out for print: a label written once for several rows, or panels side by side."""

import re
from dataclasses import replace

import numpy as np

from ...study.errors import listed
from ..common.cells import label_mask
from ..common.publisher_terms import YEAR, contains_total_word
from ..formats.header_rows import is_number
from .inspection import ColumnProfile, Inspection, combinations
from .source_block import SourceBlock


def fill_merged_cells(block: SourceBlock, found: Inspection) -> Inspection:
    """Proposes `fill_down` for labels that are empty only beside a further label, if that makes each row unique."""
    labels = [each for at, each in enumerate(found.columns) if each.size and (each.is_label or not at)]
    is_detail = ~np.any([label_mask(column.cells, contains_total_word) for column in labels], axis=0)
    filled: dict[ColumnProfile, ColumnProfile] = {}
    for at, column in enumerate(labels):
        gaps = column.cells.isna() & column.cells.ffill().notna() & is_detail
        has_inner = any(not (gaps & inner.cells.isna()).any() for inner in labels[at + 1 :])
        # A label that is written again in the next row is a flag. None carries on into the next group to its left.
        is_flag = 2 * (column.cells == column.cells.shift()).sum() > column.cells.count()
        if gaps.any() and has_inner and not is_flag and not any((gaps & each.cells.notna()).any() for each in filled):
            filled[column] = replace(column, cells=column.cells.ffill())
    if not any(column.cells.notna().iloc[0] for column in filled):
        return found
    others = [column for column in labels if column not in filled]
    is_needed = combinations(others) < len(found.lines) or next(iter(filled)).cells.isna().mean() >= 0.5
    if not is_needed or combinations([*others, *filled.values()]) < len(found.lines):
        return found
    block.keys["fill_down"] = [column.key for column in filled]
    block.doubt(f"An empty cell in {listed(column.name for column in filled)} was taken to repeat the one above.")
    return replace(found, columns=[filled.get(column, column) for column in found.columns])


def doubt_layout(block: SourceBlock, found: Inspection) -> None:
    """Doubts a header that holds figures, or that repeats a name, as it does over panels side by side."""
    names = found.sheet.names
    figures = [name for name in names if is_number(name) and not YEAR.search(name)]
    # A second panel may number its columns, as in "Town 2". Its labels then come after the figures of the first.
    stems = [re.sub(r"(?<=[^\W\d_])[ ._(]*\d\)?$", "", name) for name in names]
    twice = [name for name in names if names.count(name) > 1] + [
        stems[at]
        for at, column in enumerate(found.columns)
        if column.holds == "text" and not all(each.is_label for each in found.columns[stems.index(stems[at]) : at])
    ]
    if figures and (is_number(names[0]) or "unpivot" not in block.keys):
        block.doubt(f"The header holds {listed(figures, 3)}, so it may be a row of data.", loses_figures=True)
    elif twice:
        block.doubt(
            f'Several columns are called "{twice[0]}". If the table runs on in panels side by side, THE BLOCK READS '
            "THE AREAS OF ONE ALONE.",
            loses_figures=True,
        )
