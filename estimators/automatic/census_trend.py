"""What the earlier censuses suggest of each area's growth, before any source is read."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ..array_checks import Flags, Floats, Integers, ratio, sums_by
from .constants import Constants

USUAL_SPREAD = 0.009
"""The standard deviation of yearly growth among the areas of a typical country."""
_FADING_YEARS = 10.0
"""A rate of growth fades by a tenth each year, as in the method `trend`."""
_LIMIT = 4.0
"""A past rate of growth counts as at most this many robust standard deviations from the median."""


@dataclass(frozen=True, eq=False, repr=False)
class CensusHistory:
    """The censuses up to one of them. Rates are yearly, in logarithms, and less the median of all areas."""

    census: Floats
    own_rate: Floats
    """The area's last rate, less that of its region."""
    region_rate: Floats
    earlier_rate: Floats
    """The area's rate before the last, less the last."""
    size: Floats
    """The logarithm of its population, less the median, and limited to two robust standard deviations."""
    size_in_region: Floats
    has_trend: Flags
    """Whether the census before counted the area."""
    span: float
    """The years since the census before."""
    spread: float
    """The robust standard deviation of the areas' last rates."""
    overall_rate: float | None
    """The last rate of all areas together, with nothing subtracted. None if there is no earlier census."""

    def take(self, areas: Integers) -> Self:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: each[areas] for name, each in values.items() if isinstance(each, np.ndarray)})


def robust_spread(values: Floats) -> float:
    """The standard deviation that the median absolute deviation implies. NaN is ignored."""
    return 1.4826 * median(np.abs(values - median(values)))


def median(values: Floats) -> float:
    """The median of the values that are not NaN, or 0 if there are none."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else 0.0


def say_if_ordinary(distance: Floats, reach: Floats | float) -> Floats:
    """1 up to `reach`, and falling to almost 0 at twice that, so that one miscounted area has no say in a total."""
    return np.clip(2 - np.abs(distance) / reach, 1e-9, 1)


def growth_of_sum(sizes: Floats, growth: Floats) -> float:
    """The growth of areas together, from each one's size at the start and its growth, all in logarithms."""
    return float(np.log(sizes @ np.exp(growth) / sizes.sum())) if sizes.any() else 0.0


def census_history(counts: Sequence[Floats], times: Sequence[float], regions: Sequence[Integers]) -> CensusHistory:
    """Summarises censuses, oldest first. `regions` gives each area's larger area at each level, largest first."""
    logs = [np.log(np.where(each > 0, each, np.nan)) for each in counts[-3:]]
    spans = np.diff(times[-3:])
    rates = [(after - before) / span for before, after, span in zip(logs[:-1], logs[1:], spans, strict=True)]
    unknown = np.full(len(counts[-1]), np.nan)
    (earlier, _), (last, spread) = (_limited(each) for each in [unknown, unknown, *rates][-2:])
    region_rate = np.zeros(len(last))
    for each in regions:
        region_rate = region_rate + _regional_mean(last - region_rate, each)
    size, reach = logs[-1] - median(logs[-1]), 2 * robust_spread(logs[-1])
    size = np.clip(size, -reach, reach)
    has_trend, overall_rate = ~np.isnan(last), None
    if has_trend.any():
        rate = rates[-1][has_trend]
        say = say_if_ordinary(rate - median(rate), 1.5 * _LIMIT * spread)
        overall_rate = growth_of_sum(counts[-2][has_trend] * say, rate * spans[-1]) / float(spans[-1])
    return CensusHistory(
        np.nan_to_num(counts[-1]),
        np.nan_to_num(last - region_rate),
        region_rate,
        np.nan_to_num(earlier - last),
        np.nan_to_num(size),
        np.nan_to_num(size - (_regional_mean(size, regions[0]) if regions else 0)),
        has_trend,
        float(spans[-1]) if len(spans) else _FADING_YEARS,
        spread,
        overall_rate,
    )


def expected_growth(history: CensusHistory, years: float, constants: Constants) -> Floats:
    """Each area's growth over `years`, in logarithms, beside that of the median area."""
    share, census = constants["trend"], history.census
    trust = census / (census + constants["half trust"]["people"])
    past = share["area"] * trust * history.own_rate
    past += share["region"] * history.region_rate + share["earlier"] * history.earlier_rate
    fading = _mean_fading(years) * _mean_fading(history.span) / _mean_fading(10) ** 2
    return years * (fading * past + share["size"] * history.size_in_region / 100)


def expected_overall_rate(history: CensusHistory, constants: Constants) -> float:
    """The yearly growth of all areas together. It is 0 if there is no earlier census."""
    return constants["total"]["persistence"] * (history.overall_rate or 0.0)


def _mean_fading(years: float) -> float:
    """The mean of a rate over some years, as a share of its value at one end of them."""
    scaled = max(years, 1e-9) / _FADING_YEARS
    return float(-np.expm1(-scaled) / scaled)


def _limited(rates: Floats) -> tuple[Floats, float]:
    """Rates less their median, bent smoothly to stay within the limit, and their spread.

    Few areas show little of the spread, so the usual one counts as five areas more.
    """
    count = np.count_nonzero(~np.isnan(rates))
    spread = float(np.sqrt((count * robust_spread(rates) ** 2 + 5 * USUAL_SPREAD**2) / (count + 5)))
    return _LIMIT * spread * np.tanh((rates - median(rates)) / (_LIMIT * spread)), spread


def _regional_mean(values: Floats, regions: Integers) -> Floats:
    """The mean of each area's region, shrunk toward zero as if the region had two more areas."""
    return ratio(sums_by(regions, np.nan_to_num(values)), sums_by(regions, ~np.isnan(values)) + 2)[regions]
