"""Simple methods that need no migration data: extrapolating a trend, or following one symptomatic indicator."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, checked_numbers, ratio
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
)

DAMPING = 0.9


@keeps_labels(base="area category?", earlier="area category?", returns="area category?")
def trend(
    base: ArrayLike,
    earlier: ArrayLike,
    span: float,
    years: float,
    *,
    form: Literal["linear", "exponential", "damped"] = "damped",
    damping: float = DAMPING,
) -> Floats:
    """Extrapolate the change between two censuses.

        linear:       P(t) = P(0) + (P(0) - E) t/span
        exponential:  P(t) = P(0) (P(0)/E)^(t/span)
        damped:       the same, with k (1 - k^t)/(1 - k) for t: each year's growth is k = `damping` times the last's

    Assumes that the causes of each area's change between the censuses continue. An area that has emptied stays empty.

    Args:
        base: The later census P(0), by area or by area x category.
        earlier: The earlier census E, in the same shape.
        span: The time between the two censuses, in years.
        years: The time t from the later census to the estimate, in years.
        form: "linear", "exponential" or "damped".
        damping: Each year's growth as a share of the previous year's, above 0 and at most 1. Only "damped" uses it.

    Returns:
        The population, in the shape of `base`. It is NaN where E is missing, where E is zero and a rate is needed, and
        where a line falls below zero.

    >>> trend([1100], earlier=[1000], span=10, years=5, form="linear").tolist()
    [1150.0]
    """
    if not (span > 0 and years >= 0):
        raise EstimationError(f"span is {span} and years is {years}, but span must be above 0 and years at least 0.")
    if not 0 < damping <= 1:
        raise EstimationError(f"damping is {damping}, but must be above 0 and at most 1.")
    if form not in ("linear", "exponential", "damped"):
        raise EstimationError(f'form is "{form}", but must be "linear", "exponential" or "damped".')
    census = checked_numbers("base", base, negative=False)
    before = checked_counts("earlier", earlier, census.shape)
    if form == "damped" and damping < 1:
        years = damping * (1 - damping**years) / (1 - damping)
    if form == "linear":
        values = census + (census - before) * years / span
    else:
        values = census * ratio(census, before) ** (years / span)
    return np.where((census == 0) | (years == 0), census, nan_if_impossible(values))


@keeps_labels(base="area category?", earlier="area category?", regions="area", returns="area category?")
def share_of_growth(
    base: ArrayLike, earlier: ArrayLike, totals: ArrayLike, *, regions: ArrayLike | None = None
) -> Floats:
    """Give each area the same share of its region's growth as it had between two censuses.

        P(t) = P(0) + (P(0) - E) (T(t) - T(0)) / (T(0) - T(E))

    Args:
        base: The later census P(0), by area or by area x category.
        earlier: The earlier census E, in the same shape. An area that is NaN is left out of its region's past growth.
        totals: The population of each region now, with a row for each region. With one region, its total is enough.
        regions: The position of each area's region, counted from 0. By default all areas are in one region.

    Returns:
        The population, in the shape of `base`. It is NaN where E is missing or the result is negative. It is also NaN
        throughout a region that did not change between the censuses or has since changed direction, where the formula
        would make its growing areas shrink.

    >>> share_of_growth([130, 110], earlier=[100, 100], totals=[260]).round().tolist()
    [145.0, 115.0]
    """
    census = checked_numbers("base", base, negative=False)
    change = census - checked_counts("earlier", earlier, census.shape)
    places = region_positions(regions, len(census))
    since = (region_growth(census, totals, places) - 1) * region_sums(census, places)
    pace = ratio(since, region_sums(np.nan_to_num(change), places))
    return np.where(since == 0, census, nan_if_impossible(census + change * np.where(pace >= 0, pace, np.nan)))


@keeps_labels(base="area category?", symptom="* area category?", returns="area category?")
def censal_ratio(base: ArrayLike, symptom: Pair, *, elasticity: float = 1.0, min_count: float = 0) -> Floats:
    """Change the census in proportion to one symptomatic indicator.

        P(t) = P(0) (S(t)/S(0))^elasticity

    Args:
        base: The population at the census, by area or by area x category.
        symptom: The indicator S, as (at the census, now), each in the shape of `base`.
        elasticity: The percent change in population that goes with a 1% change in the indicator. Use a value below 1
            for an indicator that also changes for other reasons.
        min_count: An area whose indicator is below this count at either date is not estimated.

    Returns:
        The population, in the shape of `base`. It is NaN where a count is missing, zero or below `min_count`, unless
        the area was empty at the census.

    >>> censal_ratio([1000], symptom=([400], [440])).round().tolist()
    [1100.0]
    """
    if not 0 < elasticity < np.inf:
        raise EstimationError(f"elasticity is {elasticity}, but must be above 0.")
    census = checked_numbers("base", base, negative=False)
    then, now = checked_pair("symptom", symptom, census.shape)
    smaller = np.minimum(then, now)
    change = np.where((smaller > 0) & (smaller >= min_count), ratio(now, then), np.nan)
    return np.where(census == 0, 0.0, census * change**elasticity)
