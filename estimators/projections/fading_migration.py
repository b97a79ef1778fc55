"""Each area's rate of net migration in the years ahead: its past rate, drawn toward that of the areas around it."""

from dataclasses import dataclass

import numpy as np

from ..array_checks import Flags, Floats, ratio
from .launch import Launch, group_sums

RECENT_WEIGHT = 1 / 3
"""The weight of the last few years beside the last decade."""
HALF_LIFE = 10.0
"""An area's difference from the common rate of migration halves in this many years."""
LARGEST_DIFFERENCE = 0.05
"""A past difference from the common yearly rate is bent smoothly to stay within this."""
LASTING = 1 / 3
"""The share of the net migration of all areas together that never fades."""
_AREAS_FOR_HALF_TRUST = 30
"""With this many areas, half of the slope of migration on size is believed."""


@dataclass(frozen=True, eq=False, repr=False)
class MigrationTrend:
    """Past yearly rates of net migration, per person at the launch."""

    common: float
    """That of all areas together."""
    own: Floats
    """Each area's difference from that of areas of its size."""
    of_size: Floats
    """The difference of areas of its size. The drift between small places and large ones does not fade."""
    people: float

    def migrants(self, totals: Floats, year: int) -> Floats:
        """Return each area's net migrants in a year, counted from 1, given its people at the start of that year.

        A net inflow to all areas together is a number of people, and an outflow a rate, so that neither compounds.
        """
        left, everyone = 0.5 ** ((year - 0.5) / HALF_LIFE), totals.sum()
        whole = self.common * (LASTING + (1 - LASTING) * left) * (self.people if self.common > 0 else everyone)
        own = (left * self.own + self.of_size) * totals
        return own + (whole - own.sum()) * ratio(totals, everyone, 0)


def migration_trend(launch: Launch, natural_increase: Floats) -> MigrationTrend:
    """Work out past migration: as registered, or as growth less `natural_increase`, which is in people a year."""
    totals, unknown = launch.totals, np.full(len(launch.totals), np.nan)
    natural = ratio(natural_increase, totals)
    decade, recent = (unknown if each is None else each - natural for each in (launch.growth, launch.recent_growth))
    if launch.recent_migration is not None:
        recent = _or(ratio(launch.recent_migration, totals), recent)
    past = (1 - RECENT_WEIGHT) * _or(decade, recent) + RECENT_WEIGHT * _or(recent, decade)
    weights = totals * ~np.isnan(past)
    if not weights.any():
        return MigrationTrend(0.0, weights, weights, float(totals.sum()))
    past, is_known = np.nan_to_num(past), weights > 0
    weights = weights * np.exp(-5 * past.clip(-0.1, 0.1))  # The people in the middle of the past decade.
    common = float(np.average(past, weights=weights))
    past = np.where(is_known, LARGEST_DIFFERENCE * np.tanh((past - common) / LARGEST_DIFFERENCE), 0)
    for regions in launch.regions:  # An area with no history takes that of the smallest region that has one.
        sums, sizes = (group_sums(each, regions)[regions] for each in (past * weights, weights))
        past = np.where(is_known | (sizes == 0), past, ratio(sums, sizes, 0))
    of_size = _fitted_to_size(past, totals, is_known)
    return MigrationTrend(common, past - of_size, of_size, float(totals.sum()))


def _fitted_to_size(rates: Floats, totals: Floats, is_known: Flags) -> Floats:
    """Return the part of the rates that a line on the logarithm of size explains."""
    size, count = np.log1p(totals), np.count_nonzero(is_known)
    size -= size[is_known].mean()
    if not (spread := size[is_known].std()) > 0.1:
        return np.zeros(len(totals))
    size = size.clip(-2.5 * spread, 2.5 * spread)
    return size * np.polyfit(size[is_known], rates[is_known], 1)[0] * count / (count + _AREAS_FOR_HALF_TRUST)


def _or(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(values), otherwise, values)
