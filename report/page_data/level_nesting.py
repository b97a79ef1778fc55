"""How the groupings lie across the levels, which the page needs to filter areas and to choose a level to open with."""

from typing import Any

import numpy as np

from ...warehouse.queries.reports.reporting import LevelAreas

_LEAST_DISTINCT = 0.9
"""The share of the finest areas that their parent and groupings must tell apart, for those areas to count as parts."""


def grouping_of_parts(levels: list[LevelAreas]) -> LevelAreas | None:
    """Returns the first grouping that cuts the second level's areas into the finest ones, as cities cut counties.

    Such parts exist to make both add up, and a reader looks for the grouping first. Returns None if the finest areas
    stand on their own, as counties do, of which one state and one region have many in common.
    """
    groupings = [areas for areas in levels if areas.is_grouping and not areas.is_overlay]
    if not groupings or not levels[0].parents:
        return None
    parents = levels[1].containers

    def overlaps(*others: LevelAreas) -> int:
        return np.unique([parents, *(each.containers for each in others)], axis=1).shape[1]

    if overlaps(*groupings) < _LEAST_DISTINCT * len(parents):
        return None
    return next((each for each in groupings if overlaps(each) > len(levels[1].codes)), None)


def nesting_data(areas: LevelAreas, levels: list[LevelAreas]) -> dict[str, Any]:
    """Returns, for a grouping, the positions of the finest areas in each of its own, and whether those are parts."""
    if not areas.is_grouping or areas.is_overlay:
        return {}
    members: list[list[int]] = [[] for _ in areas.codes]
    for finest, container in zip(levels[0].containers.tolist(), areas.containers.tolist(), strict=True):
        if container >= 0:
            members[container].append(finest)
    return {"members": members, "madeOfParts": areas is grouping_of_parts(levels)}
