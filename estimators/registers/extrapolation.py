"""The plain methods of an office without migration data: carry a trend on, or follow one symptom."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, numbers, ratio
from ..estimation_error import EstimationError
from ..order import same_order
from .common import Pair, both, counts, possible, region_growth, region_positions, region_sums

DAMPING = 0.9


@same_order
def trend(
    base: ArrayLike,
    earlier: ArrayLike,
    span: float,
    years: float,
    *,
    form: Literal["linear", "exponential", "damped"] = "damped",
    damping: float = DAMPING,
) -> Floats:
    """The change between two censuses, `span` years apart, carried on for `years` after the later one.

        linear:       P(t) = P(0) + (P(0) - E) t/span
        exponential:  P(t) = P(0) (P(0)/E)^(t/span)
        damped:       the same, with k (1 - k^t)/(1 - k) for t: each year's growth is k = `damping` times the last's

    Assumes that what moved each area between the censuses goes on. NaN where the `earlier` count E is missing, where
    it is zero and a rate is needed, and where a line falls below zero. An area that has emptied stays empty.

    >>> trend([1100], earlier=[1000], span=10, years=5, form="linear").tolist()
    [1150.0]
    """
    if not (span > 0 and years >= 0):
        raise EstimationError(f"span is {span} and years is {years}, but span must be above 0 and years at least 0.")
    if not 0 < damping <= 1:
        raise EstimationError(f"damping is {damping}, but must be above 0 and at most 1.")
    if form not in ("linear", "exponential", "damped"):
        raise EstimationError(f'form is "{form}", but must be "linear", "exponential" or "damped".')
    census = numbers("base", base, negative=False)
    before = counts("earlier", earlier, census.shape)
    if form == "damped" and damping < 1:
        years = damping * (1 - damping**years) / (1 - damping)
    if form == "linear":
        values = census + (census - before) * years / span
    else:
        values = census * ratio(census, before) ** (years / span)
    return np.where((census == 0) | (years == 0), census, possible(values))


@same_order
def share_of_growth(
    base: ArrayLike, earlier: ArrayLike, totals: ArrayLike, *, regions: ArrayLike | None = None
) -> Floats:
    """Each area takes the same share of its region's growth as it had between two censuses.

        P(t) = P(0) + (P(0) - E) (T(t) - T(0)) / (T(0) - T(E))

    `totals` is each region's population T now, and `regions` each area's position in it. An area whose `earlier` count
    E is missing takes no part. NaN there, below zero, and throughout a region that did not change between the censuses
    or has since turned the other way, where the formula would make its growing areas shrink.

    >>> share_of_growth([130, 110], earlier=[100, 100], totals=[260]).round().tolist()
    [145.0, 115.0]
    """
    census = numbers("base", base, negative=False)
    change = census - counts("earlier", earlier, census.shape)
    places = region_positions(regions, len(census))
    since = (region_growth(census, totals, places) - 1) * region_sums(census, places)
    pace = ratio(since, region_sums(np.nan_to_num(change), places))
    return np.where(since == 0, census, possible(census + change * np.where(pace >= 0, pace, np.nan)))


@same_order
def censal_ratio(base: ArrayLike, symptom: Pair, *, elasticity: float = 1.0, min_count: float = 0) -> Floats:
    """The census, moved as one symptom has moved.

        P(t) = P(0) (S(t)/S(0))^elasticity

    `symptom` is (at the census, now). Assumes that 1% more of it means `elasticity` percent more people. A symptom
    that also moves for reasons of its own calls for an elasticity below 1. NaN where a count is missing, zero or below
    `min_count`, unless the area was empty at the census.

    >>> censal_ratio([1000], symptom=([400], [440])).round().tolist()
    [1100.0]
    """
    if not 0 < elasticity < np.inf:
        raise EstimationError(f"elasticity is {elasticity}, but must be above 0.")
    census = numbers("base", base, negative=False)
    then, now = both("symptom", symptom, census.shape)
    smaller = np.minimum(then, now)
    change = np.where((smaller > 0) & (smaller >= min_count), ratio(now, then), np.nan)
    return np.where(census == 0, 0.0, census * change**elasticity)
