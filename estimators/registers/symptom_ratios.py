"""Methods that change a census in proportion to a symptomatic indicator: vital events, enrolments or dwellings."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, Integers, checked_numbers, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from .register_arguments import (
    Pair,
    checked_counts,
    checked_pair,
    nan_if_impossible,
    region_growth,
    region_positions,
    region_sums,
    split_off_counted,
)


@keeps_labels(values="area? year", returns="area")
def pool_years(values: ArrayLike, durations: ArrayLike | None = None) -> Floats:
    """Return the yearly mean over the last axis, leaving out the years that are missing.

    Args:
        values: Counts with the periods on the last axis, such as area x year.
        durations: The length of each period in years, so that a part year has less weight. The default is 1.

    Returns:
        The means, without the last axis. They are NaN where every year is missing.

    >>> pool_years([[10, np.nan, 14]]).tolist()
    [12.0]
    """
    array = np.atleast_1d(checked_numbers("values", values, missing=True))
    lengths = (
        1.0 if durations is None else checked_numbers("durations", durations, shape=array.shape[-1:], negative=False)
    )
    return ratio(np.nansum(array, axis=-1), (~np.isnan(array) * lengths).sum(axis=-1, dtype=np.float64))


@keeps_labels(base="area category?", events="* * area category?", regions="area", returns="area category?")
def vital_rates(
    base: ArrayLike,
    events: Mapping[str, Pair],
    totals: ArrayLike,
    *,
    regions: ArrayLike | None = None,
    min_count: float = 0,
    group_quarters: Pair | None = None,
) -> Floats:
    """The vital rates method: average one estimate for each kind of event, usually births and deaths.

        r(t) = r(0) R(t)/R(0);    P(t) = events(t) / r(t)

    r is the area's crude rate and R its region's. Assumes that the ratio of an area's rate to its region's has not
    changed. This is the weighted least squares fit of r(t) on r(0) through the origin.

    Source: Bogue (1950); Purcell and Kish (1980), section 2.1.

    Args:
        base: The population at the census, by area or by area x category.
        events: Each kind of event by name, as (events at the census, events now), each in the shape of `base`.
        totals: The population of each region now, with a row for each region. With one region, its total is enough.
        regions: The position of each area's region, counted from 0. By default all areas are in one region.
        min_count: An area whose indicator is below this count at either date is not estimated.
        group_quarters: The population in group quarters, as (at the census, now). It is taken out of the census and
            added back at its present size.

    Returns:
        The population, in the shape of `base`. A category that is empty in the whole region stays empty. Otherwise it
        is NaN where a count is missing, zero or below `min_count`.

    >>> vital_rates([1000, 1000], {"births": ([10, 20], [11, 19])}, totals=[2000]).round().tolist()
    [1100.0, 950.0]
    """
    if not events:
        raise EstimationError("events is empty: give births, deaths or both.")
    census = checked_numbers("base", base, negative=False)
    places = region_positions(regions, len(census))
    rest, counted_directly = split_off_counted(census, group_quarters=group_quarters)
    # Where group quarters are unknown, the whole population stands in for the households in the region's growth.
    unknown = np.isnan(rest + counted_directly)
    now = region_growth(census, totals, places) * region_sums(census, places)
    now -= region_sums(np.where(unknown, 0, counted_directly), places)
    growth = ratio(now, region_sums(np.where(unknown, census, rest), places))
    each = [
        _by_rate(rest, *checked_pair(name, pair, census.shape), growth, places, min_count)
        for name, pair in events.items()
    ]
    return np.where(region_sums(census, places) == 0, 0, nan_if_impossible(np.mean(each, axis=0))) + counted_directly


@keeps_labels(base="area group", indicators="* area group", regions="area", returns="area group")
def bogue_duncan(
    base: ArrayLike,
    indicators: Pair,
    totals: ArrayLike | None = None,
    *,
    regions: ArrayLike | None = None,
    min_count: float = 0,
) -> Floats:
    """The Bogue-Duncan composite method: each age group follows the indicator that suits it.

        P(g, t) = P(g, 0) I(g, t)/I(g, 0) / (R(g, t)/R(g, 0))

    R is the region's indicator per head. Assumes that each area's rates have changed as its region's have.

    Source: Bogue and Duncan (1959), as described by Purcell and Kish (1980), section 2.1.

    Args:
        base: The population at the census, as area x age group.
        indicators: Each group's indicator I, as (at the census, now), each in the shape of `base`. For example:
            enrolment for children, births for young adults, and deaths for the old.
        totals: The population now, as region x age group. Without it, the rates are taken not to have changed.
        regions: The position of each area's region, counted from 0. By default all areas are in one region.
        min_count: An area whose indicator is below this count at either date is not estimated.

    Returns:
        The population as area x age group, to be summed over the groups. A group that was empty at the census stays
        empty. Otherwise it is NaN where a count is missing, zero or below `min_count`.

    >>> bogue_duncan([[200, 800]], ([[100, 10]], [[110, 10]])).round().tolist()
    [[220.0, 800.0]]
    """
    census = checked_numbers("base", base, negative=False)
    if census.ndim != 2:
        raise EstimationError(f"base has shape {census.shape}, but a table of areas by age groups is needed.")
    places = region_positions(regions, len(census))
    growth = None if totals is None else region_growth(census, totals, places)
    estimate = _by_rate(census, *checked_pair("indicators", indicators, census.shape), growth, places, min_count)
    return np.where(census == 0, 0.0, estimate)


@keeps_labels(base="area category?", units="* area category?", returns="area category?")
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

    Occupancy and household size are taken not to have changed unless they are given, so the method overestimates where
    dwellings empty or households shrink.

    Source: named in Purcell and Kish (1980), section 2.1; the textbook form.

    Args:
        base: The population at the census, by area or by area x category.
        units: The number of dwellings H, as (at the census, now), each in the shape of `base`.
        occupancy: The share o of dwellings that are occupied, as (at the census, now).
        household_size: The people per household s, as (at the census, now).
        group_quarters: The population in group quarters, as (at the census, now). It is taken out of the census and
            added back at its present size.

    Returns:
        The population now, in the shape of `base`. It is NaN where an area cannot be estimated.

    >>> housing_unit([1100], units=([400], [440]), group_quarters=([100], [150])).round().tolist()
    [1250.0]
    """
    census = checked_counts("base", base)
    households, counted_directly = split_off_counted(census, group_quarters=group_quarters)
    for name, pair in (("units", units), ("occupancy", occupancy), ("household_size", household_size)):
        if pair is not None:
            then, now = checked_pair(name, pair, census.shape)
            households = np.where((households == 0) & (now == 0), 0, households * ratio(now, then))
    return households + counted_directly


def _by_rate(
    base: Floats, then: Floats, now: Floats, growth: Floats | None, regions: Integers, min_count: float
) -> Floats:
    """Return the census times the change in an indicator, over the change in the region's indicator per head."""
    smaller = np.minimum(then, now)
    estimate = np.where((smaller > 0) & (smaller >= min_count), base * ratio(now, then), np.nan)
    if growth is None:
        return estimate
    known = ~np.isnan(smaller)
    trend = ratio(region_sums(np.where(known, now, 0), regions), region_sums(np.where(known, then, 0), regions))
    return estimate * ratio(growth, trend)
