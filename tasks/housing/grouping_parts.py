"""Counts that are given for a grouping, such as cities. Its parts carry shares of them, which are never published."""

from dataclasses import dataclass

import numpy as np

from ...estimators.array_checks import Flags, Floats, Integers, ratio
from ...study.errors import InputError, listed
from ...study.geography import Geography
from .stock_rows import HousingCounts


@dataclass(frozen=True, eq=False, repr=False)
class GroupingParts:
    """The finest areas, as parts of the areas of one grouping."""

    geography: Geography
    grouping: str

    @classmethod
    def of(cls, geography: Geography, *counts: HousingCounts | None) -> "GroupingParts | None":
        """Those of the grouping that any of these counts is given for."""
        groupings = sorted({each.grouping for each in counts if each and each.grouping})
        if len(groupings) > 1:
            raise InputError(
                f"Its counts are by different groupings, {listed(groupings)}. Give them for the same areas."
            )
        return cls(geography, groupings[0]) if groupings else None

    @property
    def holders(self) -> Integers:
        """For each part, the position of its area in the grouping. Those outside it have the next position."""
        geography = self.geography
        return geography.parents(geography.finest, self.grouping) % (geography.size(self.grouping) + 1)

    def cut_by(self, level: str) -> Flags:
        """The parts whose area of the grouping does not lie within one area of `level`."""
        holders, areas = self.holders, self.geography.parents(self.geography.finest, level)
        pairs = np.unique(np.column_stack([holders, areas]), axis=0)
        return (np.bincount(pairs[:, 0])[holders] > 1) & (holders < self.geography.size(self.grouping))

    def at_one_occupancy(self, dwellings: Floats, households: Floats) -> Floats:
        """The households, part x type, with each part at the occupancy of its whole area."""
        holders, totals = self.holders, np.zeros((self.geography.size(self.grouping) + 1, 2, dwellings.shape[1]))
        np.add.at(totals, holders, np.stack([dwellings, households], axis=1))
        all_dwellings, all_households = totals[holders, 0], totals[holders, 1]
        is_pooled = (holders < self.geography.size(self.grouping))[:, None] & (all_dwellings != 0)
        return np.where(is_pooled, all_households * ratio(dwellings, all_dwellings), households)
