"""Dividing the projected people of all areas together among the areas, by sex and age."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..ages.span import EarlierCensus, Span
from ..ages.term_weights import default_weights, raking_seed
from ..array_checks import Floats, Integers, ratio
from .launch import Launch, group_sums
from .migration_by_age import SHORTEST_INTERVAL, institutional_shares

_LARGEST_SHARE = 0.95
"""Institutions shrink once they would be more than this share of their area."""


@dataclass(frozen=True, eq=False, repr=False)
class AgeStructures:
    """The table from which the areas' structures are carried forward by `cohort_spree`, a decade at a time."""

    ages: Integers
    levels: list[Integers]
    """For each level, largest first and ending with the areas themselves, the unit that holds each area."""
    institutions: Floats
    """The people who seem to be in colleges, prisons and barracks. They keep their number and their ages."""
    people: Floats
    """Everyone else."""
    earlier: EarlierCensus | None
    year: int = 0

    @classmethod
    def at(cls, launch: Launch, ages: Integers) -> Self:
        levels = [np.unique(each, return_inverse=True)[1] for each in (*launch.regions, np.arange(len(launch.people)))]
        earlier = launch.earlier if launch.earlier and launch.earlier.years >= SHORTEST_INTERVAL else None
        if earlier is not None:
            then = Launch(np.nan_to_num(earlier.counts), ages if earlier.ages is None else earlier.ages, launch.regions)
            earlier = replace(earlier, counts=earlier.counts * (1 - institutional_shares(then)))
        institutions = launch.people * institutional_shares(launch)
        return cls(ages, levels, institutions, launch.people - institutions, earlier)

    def restarted(self, people: Floats, year: int) -> Self:
        """Return the structures that go on from a projected table."""
        is_long = year - self.year >= SHORTEST_INTERVAL
        earlier = EarlierCensus(self.people, year - self.year) if is_long else None
        institutions = np.minimum(self.institutions, people)
        return replace(self, institutions=institutions, people=people - institutions, earlier=earlier, year=year)

    def divide(self, whole: Floats, totals: Floats, year: int) -> Floats:
        """Return the areas' table in a year, from their `totals` and the table of the `whole`, level by level."""
        sizes = self.institutions.sum(axis=(1, 2))
        kept = ratio(_LARGEST_SHARE * totals, sizes, 1).clip(max=1)
        institutions, totals = self.institutions * kept[:, None, None], totals - sizes * kept
        table, above = np.maximum(whole - institutions.sum(axis=0), whole / 100)[None], np.zeros(len(totals), np.int64)
        for units in self.levels:
            if units.max() == above.max():
                table, above = table[_containing(units, above)], units
                continue
            span = Span(
                group_sums(self.people, units),
                self.ages,
                _containing(units, above),
                year - self.year,
                group_sums(totals, units),
                earlier=self._earlier_by(units),
            )
            table, above = raking_seed(span, default_weights(span.earlier is not None), table), units
        return table * ratio(totals, table.sum(axis=(1, 2)), 0)[:, None, None] + institutions

    def _earlier_by(self, units: Integers) -> EarlierCensus | None:
        """The earlier table of each unit. One with a large part missing has none."""
        if self.earlier is None:
            return None
        counts, now = self.earlier.counts, self.people.sum(axis=(1, 2))
        is_known = group_sums(now * np.isnan(counts[:, 0, 0]), units) <= 0.05 * group_sums(now, units)
        counts = np.where(is_known[:, None, None], group_sums(np.nan_to_num(counts), units), np.nan)
        return EarlierCensus(counts, self.earlier.years, self.earlier.ages)


def _containing(units: Integers, above: Integers) -> Integers:
    """The unit of the level above that holds each unit."""
    parents = np.zeros(units.max() + 1, np.int64)
    parents[units] = above
    return parents
