"""Methods that move a census in proportion to a symptom of population: vital events, enrolments, dwellings."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, Integers, numbers, ratio
from ..estimation_error import EstimationError
from ..order import same_order
from .common import Pair, both, counts, possible, region_growth, region_positions, region_sums, set_apart


@same_order
def pool_years(values: ArrayLike, durations: ArrayLike | None = None) -> Floats:
    """The yearly mean over the last axis, leaving out the years that are missing; NaN where all are.

    `durations` gives the length of each period in years, so that a part year's events count as a part year's.

    >>> pool_years([[10, np.nan, 14]]).tolist()
    [12.0]
    """
    array = np.atleast_1d(numbers("values", values, missing=True))
    lengths = 1.0 if durations is None else numbers("durations", durations, shape=array.shape[-1:], negative=False)
    return ratio(np.nansum(array, axis=-1), (~np.isnan(array) * lengths).sum(axis=-1, dtype=np.float64))


@same_order
def vital_rates(
    base: ArrayLike,
    events: Mapping[str, Pair],
    totals: ArrayLike,
    *,
    regions: ArrayLike | None = None,
    min_count: float = 0,
    group_quarters: Pair | None = None,
) -> Floats:
    """Vital rates: the mean of one estimate for each kind of event, usually births and deaths.

        r(t) = r(0) R(t)/R(0);    P(t) = events(t) / r(t)

    r is the area's crude rate and R its region's. `events` maps a name to (events at the census, events now).
    `totals` is the population of each region now, and `regions` each area's position in it. Assumes that the ratio of
    an area's rate to its region's has held. This is the weighted least squares fit of r(t) on r(0) through the origin.

    A category with nobody in the region stays empty; otherwise NaN where a count is missing, zero or below `min_count`.
    Source: Bogue (1950); Purcell and Kish (1980), section 2.1.

    >>> vital_rates([1000, 1000], {"births": ([10, 20], [11, 19])}, totals=[2000]).round().tolist()
    [1100.0, 950.0]
    """
    if not events:
        raise EstimationError("events is empty: give births, deaths or both.")
    census = numbers("base", base, negative=False)
    places = region_positions(regions, len(census))
    rest, apart = set_apart(census, group_quarters=group_quarters)
    # Where group quarters are unknown, the whole population stands in for the households in the region's growth.
    unknown = np.isnan(rest + apart)
    now = region_growth(census, totals, places) * region_sums(census, places)
    now -= region_sums(np.where(unknown, 0, apart), places)
    growth = ratio(now, region_sums(np.where(unknown, census, rest), places))
    each = [_by_rate(rest, *both(name, pair, census.shape), growth, places, min_count) for name, pair in events.items()]
    return np.where(region_sums(census, places) == 0, 0, possible(np.mean(each, axis=0))) + apart


@same_order
def bogue_duncan(
    base: ArrayLike,
    indicators: Pair,
    totals: ArrayLike | None = None,
    *,
    regions: ArrayLike | None = None,
    min_count: float = 0,
) -> Floats:
    """The Bogue-Duncan composite: each age group follows the indicator that suits it.

        P(g, t) = P(g, 0) I(g, t)/I(g, 0) / (R(g, t)/R(g, 0))

    `base` and both dates of `indicators` are area x age group: enrolment for children, say, births for young adults
    and deaths for the old. R is the region's indicator per head, from `totals` (region x age group, now). Without
    `totals`, the rates are taken not to have changed. Assumes that each area's rates have moved as its region's have.

    Returns area x age group, to be summed over the groups. A group with nobody at the census stays empty; otherwise
    NaN where a count is missing, zero or below `min_count`.
    Source: Bogue and Duncan (1959), as described by Purcell and Kish (1980), section 2.1.

    >>> bogue_duncan([[200, 800]], ([[100, 10]], [[110, 10]])).round().tolist()
    [[220.0, 800.0]]
    """
    census = numbers("base", base, negative=False)
    if census.ndim != 2:
        raise EstimationError(f"base has shape {census.shape}, but a table of areas by age groups is needed.")
    places = region_positions(regions, len(census))
    growth = None if totals is None else region_growth(census, totals, places)
    estimate = _by_rate(census, *both("indicators", indicators, census.shape), growth, places, min_count)
    return np.where(census == 0, 0.0, estimate)


@same_order
def housing_unit(
    base: ArrayLike,
    units: Pair,
    *,
    occupancy: Pair | None = None,
    household_size: Pair | None = None,
    group_quarters: Pair | None = None,
) -> Floats:
    """The housing unit method: dwellings x occupancy x people per household, plus group quarters.

        P(t) = (P(0) - G(0)) H(t)/H(0) o(t)/o(0) s(t)/s(0) + G(t)

    Each argument after `base` is (at the census, now). Occupancy o and household size s are taken not to have changed
    unless given, so the method runs high where dwellings empty or households shrink.

    NaN where an area cannot be estimated. Source: named in Purcell and Kish (1980), section 2.1; the textbook form.

    >>> housing_unit([1100], units=([400], [440]), group_quarters=([100], [150])).round().tolist()
    [1250.0]
    """
    census = counts("base", base)
    households, apart = set_apart(census, group_quarters=group_quarters)
    for name, pair in (("units", units), ("occupancy", occupancy), ("household_size", household_size)):
        if pair is not None:
            then, now = both(name, pair, census.shape)
            households = np.where((households == 0) & (now == 0), 0, households * ratio(now, then))
    return households + apart


def _by_rate(
    base: Floats, then: Floats, now: Floats, growth: Floats | None, regions: Integers, min_count: float
) -> Floats:
    """The census times the change in an indicator, over the change in the region's indicator per head."""
    smaller = np.minimum(then, now)
    estimate = np.where((smaller > 0) & (smaller >= min_count), base * ratio(now, then), np.nan)
    if growth is None:
        return estimate
    known = ~np.isnan(smaller)
    trend = ratio(region_sums(np.where(known, now, 0), regions), region_sums(np.where(known, then, 0), regions))
    return estimate * ratio(growth, trend)
