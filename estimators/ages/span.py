"""The inputs of `cohort_spree`: a census, the one before it, and the totals registered since."""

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
    """Births as area x period since the census. `ends` holds the years from the census to the end of each period."""

    counts: Floats
    ends: Floats

    def between(self, start: float, end: float) -> Floats:
        """Return the births between two times. After the last period, the last three years' rate continues."""
        bounds = np.append(0, self.ends)
        last, recent = bounds[-1], min(bounds[-1], 3)
        shares = np.diff(bounds.clip(start, end)) / np.diff(bounds)
        further = np.diff(bounds.clip(min=last - recent)) / np.diff(bounds) / recent
        return self.counts @ (shares + further * max(end - max(start, last), 0))


@dataclass(frozen=True, eq=False, repr=False)
class Span:
    """A census, and the data on the `years` since. NaN in `births` or `institutions` means unknown for that area."""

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
        """Sum values over the areas of each region."""
        return pool(values, 0, self.regions, int(self.regions.max()) + 1)

    def both_censuses(self, earlier: EarlierCensus) -> tuple[Floats, Floats, Integers]:
        """Return the earlier census and the base in the bands that both have, and those bands.

        An area that is empty in either census is zero in both.
        """
        own = self.ages if earlier.ages is None else earlier.ages
        ages, known = np.intersect1d(self.ages, own), (area_totals(earlier.counts) > 0) & (area_totals(self.base) > 0)
        return regroup(np.where(known, earlier.counts, 0), own, ages), regroup(self.base * known, self.ages, ages), ages

    def of_region(self, values: Floats) -> Floats:
        """Return, for each area, the sum over its region."""
        return self.by_region(values)[self.regions]

    def expected(self, counts: Floats) -> Floats:
        """Return each area's total, distributed by sex and age as its region is."""
        return area_totals(counts) * ratio(self.by_region(counts), self.by_region(area_totals(counts)), 0)[self.regions]

    def growth(self, then: Floats, now: Floats) -> Floats:
        """Return the log of each area's growth relative to its region's, limited to between -1 and 1.

        Only areas that have people at both times count.
        """
        populated = (then > 0) & (now > 0)
        change = ratio(now * self.of_region(then * populated), then * self.of_region(now * populated), 1)
        return np.log(np.where(populated, change, 1)).clip(-1, 1)

    @cached_property
    def grown(self) -> Floats:
        """Each area's relative `growth` since the census."""
        return self.growth(area_totals(self.base), self.totals[:, None, None])


def area_totals(counts: Floats) -> Floats:
    return counts.sum(axis=(1, 2), keepdims=True)
