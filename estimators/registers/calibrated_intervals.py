"""Intervals calibrated on a back-test, for any method whose error is mostly drift rather than sampling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from ..array_checks import Flags, Floats, checked_numbers
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from .backtest import hold_out
from .register_arguments import label_positions

ALLOWANCE = 1.1
CELLS_PER_KNOT = 50
MOST_KNOTS = 5
MOST_CELLS = 20_000
CELLS_PER_CATEGORY = 40
RANDOM_WALK = 0.5
SLOWEST_GROWTH = 0.25  # any slower, and an interval would open at once after census day
FEWEST_FOR_KNOTS = 200
SLOPE_PRIOR_MEAN, SLOPE_PRIOR_SD = -0.2, 0.1
FLATTEST, STEEPEST = -0.05, -0.5
FLAT_ABOVE_QUANTILE = 0.9
LOG_ERROR_VARIANCE = np.pi**2 / 8  # of log |x|, for a normal x
SMALLEST_ERROR = 1e-9


@dataclass(frozen=True)
class Calibration:
    """The result of `calibrate_intervals`. Its method `interval` gives the limits for new estimates.

    Attributes:
        sizes: The sizes of estimate at which the half-widths are given.
        half_widths: The half-width at each size, as a share of the estimate, `years` after the census.
        years: The longest time from the census in the back-test.
        growth: The power of time with which the half-widths grow.
        growth_fitted: Whether `growth` was fitted, rather than assumed.
        factors: The multiplier of the half-width for each category that has its own.
        level: The coverage that the intervals aim at.
        n: The number of cells that were learned from.
    """

    sizes: tuple[float, ...]
    half_widths: tuple[float, ...]
    years: float
    growth: float
    growth_fitted: bool
    factors: dict[str, float]
    level: float
    n: int

    @keeps_labels(estimate="area category?", returns="area category?")
    def interval(
        self,
        estimate: ArrayLike,
        years: ArrayLike,
        *,
        categories: ArrayLike | None = None,
        allowance: float = ALLOWANCE,
    ) -> tuple[Floats, Floats]:
        """Return the lower and upper limits of estimates.

        No limit is below 0, and on census day the width is zero.

        Args:
            estimate: The estimates, by area or by area x category.
            years: The time since the census. It broadcasts against `estimate`.
            categories: The label of each cell's category. It broadcasts against `estimate`.
            allowance: A multiplier of the width, 1 or more, for error that the back-test's decade did not show.

        Returns:
            Two arrays in the shape of `estimate`. They are NaN where it is missing or not above zero.
        """
        if not 1 <= allowance < np.inf:
            raise EstimationError(f"allowance is {allowance}, but must be 1 or more.")
        values = checked_numbers("estimate", estimate, missing=True)
        values = np.where(values > 0, values, np.nan)
        share = np.exp(np.interp(np.log(values), np.log(self.sizes), np.log(self.half_widths)))
        share = share * allowance * (_years(years, values.shape) / self.years) ** self.growth
        if categories is not None:
            names, positions = _categories(categories, values.shape)
            share = share * np.array([self.factors.get(name, 1.0) for name in names])[positions]
        return values * np.maximum(1 - share, 0), values * (1 + share)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each of the `sizes`, with its half-width as a share of the estimate."""
        return pd.DataFrame({"half_width": self.half_widths}, pd.Index(self.sizes, name="size"))


@keeps_labels()
def calibrate_intervals(
    estimate: ArrayLike, truth: ArrayLike, years: ArrayLike, *, categories: ArrayLike | None = None, level: float = 0.9
) -> Calibration:
    """Learn how far a method's estimates fall from the truth, by their size and the years since the census.

        quantile of log |truth/estimate - 1| = f(log estimate) + g log(years) + c(category)

    This is a quantile regression in which f is piecewise linear with up to five knots, and flat beyond the sizes seen.
    A cell's quantile is `level` (1 + 1/m), where m, the inverse of its leverage, is the effective number of cells
    behind it: few cells need a higher quantile to cover a new one. With benchmarks at one distance from the census, g
    cannot be fitted and is 1/2, as for a random walk. A fitted g is kept between 1/4 and 1. Categories with at least 40
    cells have their own c.

    With fewer than 200 cells f is a straight line, but flat over the largest tenth. Its slope is that of least squares,
    shrunk toward -0.2 by a prior with a standard deviation of 0.1, and kept between -0.5 and -0.05.

    Intervals are symmetric, since the direction of one decade's bias is a poor guide to the next. Cells that are
    missing, estimated at zero or dated on census day are left out. Of more than 20,000 cells, a fixed random sample is
    used.

    Args:
        estimate: The back-test's estimates. They must not have been fitted to `truth`: give held-out ones.
        truth: The true values, such as a later census, in the shape of the estimates. NaN marks an unknown value.
        years: The time from the census to each estimate. It broadcasts against `estimate`.
        categories: The label of each cell's category. It broadcasts against `estimate`.
        level: The coverage to aim at, at least 0.5 and below 1.

    Returns:
        A `Calibration`, whose method `interval` gives the limits for new estimates.

    >>> estimate = np.geomspace(1e3, 1e6, 400)
    >>> census = estimate * np.tile([0.95, 1.05], 200)  # always 5% away
    >>> lower, upper = calibrate_intervals(estimate, census, years=10).interval([10_000], years=10, allowance=1)
    >>> lower.round(-1).tolist(), upper.round(-1).tolist()
    ([9500.0], [10500.0])
    """
    if not 0.5 <= level < 1:
        raise EstimationError(f"level is {level}, but must be at least 0.5 and below 1.")
    values = checked_numbers("estimate", estimate, missing=True)
    actual = checked_numbers("truth", truth, shape=values.shape, missing=True)
    known = (values > 0) & ~np.isnan(actual) & (_years(years, values.shape) > 0)
    if (surplus := int(known.sum()) - MOST_CELLS) > 0:
        known.flat[np.random.default_rng(0).choice(np.flatnonzero(known), surplus, replace=False)] = False
    n, fewest = int(known.sum()), round(1.5 / (1 - level))
    if n < fewest:
        raise EstimationError(f"An interval needs {fewest} scored estimates, and the back-test has {n}.")
    y = np.log(np.maximum(np.abs(actual[known] / values[known] - 1), SMALLEST_ERROR))
    size = np.log(values[known])
    straight = n < FEWEST_FOR_KNOTS
    knots = np.unique(np.quantile(size, [0, FLAT_ABOVE_QUANTILE])) if straight else _knots(size)
    size = np.minimum(size, knots[-1])
    columns = [np.ones(n)] if straight else [np.interp(size, knots, unit) for unit in np.eye(len(knots))]
    lines = len(columns)
    names: list[str] = []
    if categories is not None:
        labels, positions = _categories(categories, values.shape)
        cells = np.bincount(positions[known], minlength=len(labels))
        own = np.flatnonzero(cells >= CELLS_PER_CATEGORY)
        # The small categories together are the reference if they are enough; otherwise the first large one is.
        own = own if n - cells[own].sum() >= CELLS_PER_CATEGORY else own[1:]
        names = [labels[at] for at in own]
        columns += [(positions[known] == at) * 1.0 for at in own]
    elapsed = _years(years, values.shape)[known]
    time = np.log(elapsed / elapsed.max())
    fitted = bool(time.min() < np.log(2 / 3))
    design = np.column_stack(columns)
    leverage = (design * np.linalg.pinv(design).T).sum(axis=1)
    quantile = np.minimum(level * (1 + leverage), (1 + level) / 2)
    slope = _slope(np.column_stack([design, time]), size, y) if straight else 0.0
    y = y - slope * size
    growth = RANDOM_WALK
    if fitted:
        growth = float(np.clip(_quantile_fit(np.column_stack([design, time]), y, quantile)[-1], SLOWEST_GROWTH, 1))
    solution = np.exp(_quantile_fit(design, y - growth * time, quantile))
    widths = solution[:lines] * np.exp(slope * knots)
    if not straight:  # The first knot may rest on a few areas far smaller than the rest.
        widths = np.minimum(widths, np.exp((y - growth * time).max()))
    return Calibration(
        sizes=tuple(np.exp(knots).tolist()),
        half_widths=tuple(widths.tolist()),
        years=float(elapsed.max()),
        growth=growth,
        growth_fitted=fitted,
        factors=dict(zip(names, solution[lines:].tolist(), strict=True)),
        level=level,
        n=n,
    )


@keeps_labels(estimate="area category?", truth="area category?", clusters="area", returns="area category?")
def held_out_intervals(
    estimate: ArrayLike,
    truth: ArrayLike,
    years: ArrayLike,
    clusters: ArrayLike,
    *,
    categories: ArrayLike | None = None,
    level: float = 0.9,
    folds: int = 10,
) -> tuple[Floats, Floats]:
    """Return cross-validated limits for the back-test itself, to check their coverage.

    Each area's limits are calibrated without its cluster. There is no allowance for a new decade, because the decade is
    the same.

    Args:
        estimate: The back-test's estimates, with the areas on the first axis.
        truth: The true values, such as a later census, in the shape of the estimates. NaN marks an unknown value.
        years: The time from the census to each estimate. It broadcasts against `estimate`.
        clusters: A label for each area, such as its state. Errors may be correlated within a cluster.
        categories: The label of each cell's category. It broadcasts against `estimate`.
        level: The coverage to aim at, at least 0.5 and below 1.
        folds: The number of cross-validation folds. There are fewer if there are fewer clusters.

    Returns:
        The lower and upper limits, each in the shape of `estimate`.

    >>> rng = np.random.default_rng(0)
    >>> estimate, states = rng.lognormal(10, 1, 600), np.arange(600) // 30
    >>> census = estimate * rng.normal(1, 0.03, 600)
    >>> lower, upper = held_out_intervals(estimate, census, 10, states, folds=3)
    >>> float(np.mean((lower <= census) & (census <= upper)).round(1))
    0.9
    """
    values = checked_numbers("estimate", estimate, missing=True)
    actual = checked_numbers("truth", truth, shape=values.shape, missing=True)
    label_positions("clusters", clusters, values.shape[:1])

    def limits(training: Flags) -> Floats:
        seen = actual.copy()
        seen[~training] = np.nan
        calibration = calibrate_intervals(values, seen, years, categories=categories, level=level)
        return np.stack(calibration.interval(values, years, categories=categories, allowance=1), axis=-1)

    bounds_by_area = hold_out(limits, np.asarray(clusters), folds=folds)
    return bounds_by_area[..., 0], bounds_by_area[..., 1]


def _broadcast(name: str, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise EstimationError(f"{name} has shape {values.shape}, which does not fit the estimates' {shape}.") from None


def _years(years: ArrayLike, shape: tuple[int, ...]) -> Floats:
    return _broadcast("years", checked_numbers("years", years, negative=False), shape)


def _categories(categories: ArrayLike, shape: tuple[int, ...]) -> tuple[list[str], np.ndarray]:
    labels = np.atleast_1d(categories)
    names, positions = label_positions("categories", labels, labels.shape)
    return names, _broadcast("categories", positions, shape)


def _knots(size: Floats) -> Floats:
    """Return quantiles of size as knots. They are closer among the smallest areas, where error changes fastest."""
    count = min(len(size) // CELLS_PER_KNOT, MOST_KNOTS)
    places = np.linspace(np.sqrt(5 / len(size)), np.sqrt(0.95), count) ** 2
    places[0] = 0
    return np.unique(np.quantile(size, places, method="nearest"))


def _slope(others: Floats, size: Floats, y: Floats) -> float:
    """Return the slope of log error on log size, given the other terms. An error of zero counts as merely small."""
    spread = size - others @ np.linalg.lstsq(others, size)[0]
    floored = np.maximum(y, np.median(y) - 3)
    prior = LOG_ERROR_VARIANCE / SLOPE_PRIOR_SD**2
    return float(np.clip((spread @ floored + prior * SLOPE_PRIOR_MEAN) / (spread @ spread + prior), STEEPEST, FLATTEST))


def _quantile_fit(design: Floats, y: Floats, quantile: Floats) -> Floats:
    """Solve a quantile regression through its dual, whose multipliers are the coefficients."""
    bounds = np.column_stack([quantile - 1, quantile])
    solved = linprog(-y, A_eq=design.T, b_eq=np.zeros(design.shape[1]), bounds=bounds, method="highs-ipm")
    if not solved.success:
        raise EstimationError(f"The intervals could not be calibrated: {solved.message}")
    return -solved.eqlin.marginals
