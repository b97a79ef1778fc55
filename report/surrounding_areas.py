"""The larger areas that each area lies in, which tell namesakes apart on an area's own page."""

from collections.abc import Sequence

import numpy as np

from ..warehouse.queries.reports.reporting import LevelAreas

_MOST_SHOWN = 4


def surrounding_areas(levels: Sequence[LevelAreas], areas: LevelAreas) -> list[list[tuple[LevelAreas, int]]]:
    """Returns, for each of `areas`, the level and position of the areas one level up that it lies in.

    A city that is made of parts may lie in several counties. An area that lies in more than a page can name has none.
    """
    nested = [each for each in levels if not each.is_grouping]
    depth = 1 if areas.is_grouping else nested.index(areas) + 1
    found: list[list[tuple[LevelAreas, int]]] = [[] for _ in areas.codes]
    if depth < len(nested):
        for at, parent in np.unique(np.column_stack([areas.containers, nested[depth].containers]), axis=0).tolist():
            if at >= 0:
                found[at].append((nested[depth], parent))
    return [own if len(own) <= _MOST_SHOWN else [] for own in found]
