"""Recognises a list of areas, for which a `[geography]` block is proposed in place of a source."""

from itertools import pairwise

from ...study.labels.label_forms import fold_name
from .inspection import ColumnProfile, Inspection, combinations
from .source_block import SourceBlock, slug


def nested_levels(block: SourceBlock, found: Inspection) -> list[ColumnProfile]:
    """Returns the columns of the levels, finest first, or nothing if the file is not plainly a list of areas.

    Such a list has one row for each area, no figures and no years. Each column is a level or a level's names, and each
    area lies in one area of the next level.
    """
    columns = found.filled
    if "count" not in block.keys or not block.level or found.implied or any(each.holds == "years" for each in columns):
        return []
    if any(fold_name(slug(each.name)) != fold_name(each.key) for each in columns):
        return []
    names = {f"{slug(each.name)}_name" for each in columns}
    levels = sorted((each for each in columns if slug(each.name) not in names), key=lambda each: -each.size)
    if levels[0] not in block.key_columns or levels[0].size != len(found.lines):
        return []
    if any(each.cells.isna().any() for each in levels):
        return []
    nests = all(upper.size < lower.size == combinations([lower, upper]) for lower, upper in pairwise(levels))
    return levels if nests else []
