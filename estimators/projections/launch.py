"""What a projection starts from: the people on one day, and what is known of the years before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..ages.bands import band_of, regroup, single_years
from ..ages.span import EarlierCensus
from ..array_checks import Floats, Integers
from ..tables.raking.margins import pool


@dataclass(frozen=True, eq=False, repr=False)
class Launch:
    """The people in households on the launch day. In the arrays by area, NaN means unknown.

    Attributes:
        people: Area x sex x age band. A population in total alone is area x 1 x 1.
        ages: The first age of each band, or None for a population in total alone.
        regions: For each higher level, largest first, the position of the larger area that holds each area.
        growth: Each area's yearly growth over the last decade or so, as a logarithm.
        recent_growth: The same over the last few years.
        recent_migration: Each area's registered net migrants a year, over the last few years.
        births: Each area's registered births a year.
        deaths: Each area's registered deaths a year.
        life_table: Death rates, as area (or 1) x sex x single year of age.
        earlier: The same areas by sex and age, about a decade before.
        women: The position of women among the sexes. Without it, half of the people of each age are taken as women.
    """

    people: Floats
    ages: Integers | None = None
    regions: Sequence[Integers] = ()
    growth: Floats | None = None
    recent_growth: Floats | None = None
    recent_migration: Floats | None = None
    births: Floats | None = None
    deaths: Floats | None = None
    life_table: Floats | None = None
    earlier: EarlierCensus | None = None
    women: int | None = None

    @cached_property
    def totals(self) -> Floats:
        return self.people.sum(axis=(1, 2))

    @cached_property
    def years_of_age(self) -> Integers:
        return np.zeros(1, np.int64) if self.ages is None else single_years(self.ages)

    @cached_property
    def band(self) -> Integers:
        """The band of each single year of age."""
        return self.years_of_age if self.ages is None else band_of(self.ages, self.years_of_age)

    def in_bands(self, people: Floats) -> Floats:
        """Sum single years of age, on the last axis, into the bands."""
        return people if self.ages is None else regroup(people, self.years_of_age, self.ages)


def group_sums(values: Floats, groups: Integers) -> Floats:
    """Sum the first axis by group. Groups are numbered from 0, and an area in none has -1."""
    if (groups < 0).any():
        values, groups = values[groups >= 0], groups[groups >= 0]
    return pool(values, 0, groups, int(groups.max()) + 1)
