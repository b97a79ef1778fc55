"""The Hamilton-Perry method, which projects a population by its cohort change ratios."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Flags, Floats, Integers, checked_numbers, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from ..labelled_results import LabelledResult
from .bands import band_labels, by_age, first_ages, regroup, split_ages, within
from .survival import older, projected_closed_population

_PARENTS = (15, 45)


@dataclass(frozen=True, eq=False, repr=False)
class HamiltonPerryFit(LabelledResult):
    """The result of `hamilton_perry`.

    Attributes:
        estimate: The population, as area x sex x age.
        borrowed: Flags the cells that use the ratio of all areas, because their own denominator is zero or missing.
    """

    estimate: Annotated[Floats, "area sex age"]
    borrowed: Annotated[Flags, "area sex age"]


@keeps_labels(base="area sex age", earlier="area sex age", derived={"age": band_labels})
def hamilton_perry(
    earlier: ArrayLike,
    base: ArrayLike,
    ages: ArrayLike,
    years: float,
    *,
    interval: float = 10,
    women: int | None = None,
) -> HamiltonPerryFit:
    """Project a census by sex and age: each cohort changes as the one before it did between two censuses.

        P(a, n) = P(a - n, 0) x P(a, 0) / P(a - n, -n)

    Here n is `interval`. Children born after the base keep their ratio to the women who were 15 to 44 at their birth.
    Where the denominator is zero or missing, the ratio of all areas is used. Bands are split if n falls inside one.

    The step is repeated until it passes `years`. Within a step, the sum of the areas ages along its cohorts, and each
    area's share of a cell is interpolated linearly. Assumes that migration and mortality by age stay as they were.
    Small areas give erratic ratios, so the result is usually raked to totals.

    Source: Hamilton and Perry (1962); Swanson, Schlottmann and Schmidt (2010).

    Args:
        earlier: The census before `base`, in the same shape, with NaN for an area that it lacks.
        base: The census, as area x sex x age. A Series or DataFrame must have these three levels in this order, with
            every combination, and `ages` as its age labels. The estimate is then laid out in the same way.
        ages: The first age of each band: whole years that rise from 0. The last band is open-ended.
        years: The time from `base` to the estimate, in years.
        interval: The time between the two censuses, in years.
        women: The position of women on the axis of sexes. By default children are related to adults of both sexes.

    Returns:
        A `HamiltonPerryFit`, with the `estimate`.

    >>> fit = hamilton_perry([[[100, 80, 60, 40]]], [[[120, 110, 72, 50]]], [0, 10, 20, 30], 10)
    >>> fit.estimate[0, 0, 1:].round().tolist()
    [132.0, 99.0, 61.0]
    """
    firsts = first_ages(ages)
    now = by_age("base", base, firsts)
    then = checked_numbers("earlier", earlier, shape=now.shape, missing=True, negative=False)
    if not (0 < interval <= firsts[-1] and 0 <= years < 1000):
        raise EstimationError(
            f"years is {years} and interval is {interval}. Neither may be negative, and the open band, which starts at "
            f"{firsts[-1]}, must not include anyone who was born between the censuses."
        )
    if women is not None and not 0 <= women < now.shape[1]:
        raise EstimationError(f"women is {women}, but must be a position on the second axis, below {now.shape[1]}.")
    known = ~np.isnan(then.sum(axis=(1, 2), keepdims=True))
    if not known.any():
        raise EstimationError("earlier has no figures for any area, so there are no ratios.")
    young = firsts < interval
    before = np.where(young, _parents(now, firsts, women), _cohorts(np.where(known, then, 0), firsts, interval))
    overall = ratio((now * known).sum(axis=0), (before * known).sum(axis=0), 0)
    borrowed = before < 1e-9
    ratios = np.where(borrowed, overall, ratio(now, before, 0))
    # A cell stays as it is if no area has a denominator for it, as when the table has no ages of parents.
    unchanged = borrowed & (overall == 0)

    def step(start: Floats) -> Floats:
        grown = np.where(young, 0, ratios * _cohorts(start, firsts, interval))
        return np.where(unchanged, start, np.where(young, ratios * _parents(grown, firsts, women), grown))

    for _ in range(int(years // interval)):
        now = step(now)
    rest = years % interval
    return HamiltonPerryFit(_interpolated(now, step(now), firsts, rest, interval) if rest else now.copy(), borrowed)


def _cohorts(counts: Floats, ages: Integers, years: float) -> Floats:
    """Return the people who will be in each band after `years`."""
    return regroup(older(split_ages(counts, ages), years), np.arange(ages[-1] + 1), ages)


def _parents(counts: Floats, ages: Integers, women: int | None) -> Floats:
    """Return, for each band of children, those who were of childbearing age when its youngest were born."""
    adults = counts.sum(axis=1, keepdims=True) if women is None else counts[:, women : women + 1]
    return adults @ np.column_stack([within(ages, age + _PARENTS[0], age + _PARENTS[1]) for age in ages])


def _interpolated(start: Floats, end: Floats, ages: Integers, years: float, interval: float) -> Floats:
    """Interpolate the population `years` into a step of `interval` years from `start` to `end`."""
    part, first, last = years / interval, start.sum(axis=0), end.sum(axis=0)
    linear = (1 - part) * start + part * end
    aged, aged_to_end = (
        projected_closed_population(first, ages, years),
        projected_closed_population(first, ages, interval),
    )
    # What standard death rates and steady births leave unexplained at the end is brought in gradually.
    whole = aged * ratio(last, aged_to_end, 0) ** part
    shares = (1 - part) * ratio(start, first, 0) + part * ratio(end, last, 0)
    return np.where((first > 0) & (last > 0) & (whole > 0), shares * whole, linear)
