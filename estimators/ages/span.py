"""What `cohort_spree` knows: a census, the one before, and the totals registered since."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..array_checks import Floats, Integers, ratio
from ..tables.raking.margins import pool
from .bands import regroup


@dataclass(frozen=True, eq=False, repr=False)
class EarlierCensus:
    """The census `years` before the base: area x sex x age, with NaN for an area that it lacks.

    `ages` are its own bands, if they are not the base's.
    """

    counts: Floats
    years: float
    ages: Integers | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Births:
    """Area x period since the census. `ends` holds the years from the census to the end of each period."""

    counts: Floats
    ends: Floats

    def between(self, start: float, end: float) -> Floats:
        """Past the last period, births go on at the rate of the last three years."""
        bounds = np.append(0, self.ends)
        last, recent = bounds[-1], min(bounds[-1], 3)
        shares = np.diff(bounds.clip(start, end)) / np.diff(bounds)
        further = np.diff(bounds.clip(min=last - recent)) / np.diff(bounds) / recent
        return self.counts @ (shares + further * max(end - max(start, last), 0))


@dataclass(frozen=True, eq=False, repr=False)
class Span:
    """A census, and what is known of the `years` since. NaN in `births` or `institutions` is no news of that area."""

    base: Floats
    ages: Integers
    regions: Integers
    years: float
    totals: Floats
    births: Births | None = None
    institutions: Floats | None = None
    """The change in the number of people in group quarters."""
    earlier: EarlierCensus | None = None

    def by_region(self, values: Floats) -> Floats:
        return pool(values, 0, self.regions, int(self.regions.max()) + 1)

    def both_censuses(self, earlier: EarlierCensus) -> tuple[Floats, Floats, Integers]:
        """The earlier one and the base, in the bands that both have, and those bands. Zero where either is empty."""
        own = self.ages if earlier.ages is None else earlier.ages
        ages, known = np.intersect1d(self.ages, own), (area_totals(earlier.counts) > 0) & (area_totals(self.base) > 0)
        return regroup(np.where(known, earlier.counts, 0), own, ages), regroup(self.base * known, self.ages, ages), ages

    def of_region(self, values: Floats) -> Floats:
        """For each area, the sum over its region."""
        return self.by_region(values)[self.regions]

    def expected(self, counts: Floats) -> Floats:
        """The areas' totals, divided as in their regions."""
        return area_totals(counts) * ratio(self.of_region(counts), self.of_region(area_totals(counts)), 0)

    def growth(self, then: Floats, now: Floats) -> Floats:
        """Against the region's, over the areas that have people at both times. Kept within a factor of e."""
        both = (then > 0) & (now > 0)
        change = ratio(now * self.of_region(then * both), then * self.of_region(now * both), 1)
        return np.log(np.where(both, change, 1)).clip(-1, 1)

    @cached_property
    def grown(self) -> Floats:
        return self.growth(area_totals(self.base), self.totals[:, None, None])


def area_totals(counts: Floats) -> Floats:
    return counts.sum(axis=(1, 2), keepdims=True)
