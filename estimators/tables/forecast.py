"""Forecasts: past change in the interactions, extrapolated and raked to projected margins."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_table_labels
from ..registers.outlying_areas import unrepeatable_growth
from .association import half_count
from .raking.margins import Margins, sum_to_axes
from .structure_preserving import Options, SpreeFit, census_table, rake_again, spree, sum_groups

DAMPING = 0.9
_SWEEPS = 8


@dataclass(frozen=True)
class SpreeForecast(SpreeFit):
    """The result of `forecast_spree`. It also has the fields of `SpreeFit`.

    Attributes:
        trend: The yearly change in the log of each area x category, beyond what all areas together explain.
    """

    trend: Annotated[Floats, "area category"]


@keeps_table_labels("tables")
def forecast_spree(
    tables: Mapping[int, ArrayLike],
    margins: Margins,
    year: float,
    *,
    damping: float = DAMPING,
    **options: Unpack[Options],
) -> SpreeForecast:
    """Apply SPREE to the latest of several tables, with its interactions extrapolated along a damped trend.

    Each past table is compared with the latest one scaled to its category x group totals. The log ratios split into
    an area effect and an area x category interaction, and each gets a least squares slope over the years. A slope is
    shrunk by the share of the slopes' variance that is not Poisson noise. After n years the latest table is multiplied
    by exp(slope * (d + d^2 + ... + d^n)), with d the `damping`, and raked to the projected `margins`.

    Source: Purcell and Kish (1980), section 7.

    Args:
        tables: The tables of two years or more, as {year: table}. Each is in the form of the `census` of `spree`.
        margins: The totals projected for `year`, in any form that `ipf` takes.
        year: The year to forecast, no earlier than the latest table.
        damping: Each year's change as a share of the previous year's. 0 is plain SPREE, and 1 a straight line.
        options: The keyword arguments of `spree`: `association`, `collapse`, `impossible`, `tol`, `allowance`, `labels`
            and `warn`.

    Returns:
        A `SpreeForecast`, with the `estimate` and the `trend`.

    >>> tables = {2010: [[500, 500], [500, 500]], 2020: [[600, 400], [400, 600]]}
    >>> margins = {(0,): [1000, 1000], (1,): [1000, 1000]}
    >>> held, moved = (forecast_spree(tables, margins, 2025, damping=d).estimate[0, 0] for d in (0, 0.9))
    >>> round(float(held)), bool(600 < moved < 650)
    (600, True)
    """
    if len(tables) < 2:
        raise EstimationError("A trend needs the tables of at least two years. With one, use SPREE.")
    if not 0 <= damping <= 1:
        raise EstimationError(f"damping must be from 0 to 1, not {damping}.")
    latest = max(tables)
    if year < latest:
        raise EstimationError(f"A forecast for {year} may not use the table of {latest}, which is later.")
    fit = spree(tables[latest], margins, **options).without_labels()
    axes = fit.allocation.axes
    labels = {axis.name: range(axis.size) if axis.labels is None else axis.labels for axis in axes}
    trend = _trend({past: census_table(f"The table of {past}", tables[past], labels)[0] for past in sorted(tables)})
    ahead = year - latest
    damped_years = ahead if damping == 1 else damping * (1 - damping**ahead) / (1 - damping)
    factors = np.exp(trend * damped_years)
    factors *= ratio(fit.estimate.sum(axis=0), (fit.estimate * factors).sum(axis=0), 1.0)
    return SpreeForecast(**vars(rake_again(fit, factors)), trend=trend)


def _trend(tables: dict[int, Floats]) -> Floats:
    """Return the shrunk yearly slope of the log of each area x category."""
    years = np.array(list(tables), dtype=np.float64)
    weights = (years - years.mean()) / ((years - years.mean()) ** 2).sum()
    last = tables[max(tables)]
    half = half_count(sum_groups(last))
    observed = np.array([sum_groups(table) for table in tables.values()])
    expected = np.array([_without_change(table, last, half) for table in tables.values()])

    def slopes(seen: Floats, fitted: Floats, informative: np.ndarray) -> Floats:
        slope = np.tensordot(weights, np.log((seen + half) / (fitted + half)), 1) * informative
        noise = np.tensordot(weights**2, 1 / (seen + half), 1)
        return slope * _reliability(slope, noise, informative)

    sizes, expected_sizes = observed.sum(axis=2, keepdims=True), expected.sum(axis=2, keepdims=True)
    # An area that was empty in any year was created or abolished, so it has no trend.
    never_empty = (sizes > 0).all(axis=0)
    # One that was nearly so takes the median trend, which holds what its own growth did to the others' shares.
    is_event = never_empty & unrepeatable_growth(sizes[0, :, 0], sizes[-1, :, 0])[:, None]
    has_trend = never_empty & ~is_event
    within = slopes(observed, expected * ratio(sizes, expected_sizes, 0), has_trend & (observed[-1] > 0))
    between = slopes(sizes, expected_sizes, has_trend)
    return np.where(is_event, np.median(between[has_trend]) if has_trend.any() else 0.0, between) + within


def _without_change(past: Floats, last: Floats, half: float) -> Floats:
    """Return the area x category sums of the last table, with the past table's category x group effects.

    Those effects are fitted together with the areas' changes, so that the two are not confounded.
    """
    detail, seen = range(1, last.ndim), sum_to_axes(past, (0, 1))
    expected, change = seen, np.ones_like(seen)
    for _ in range(_SWEEPS):
        expected = sum_to_axes(last * ratio(sum_to_axes(past, detail), sum_to_axes(last * change, detail), 0), (0, 1))
        change = (seen + half) / (expected + half)
    return expected.reshape(last.shape[:2])


def _reliability(slope: Floats, noise: Floats, informative: np.ndarray) -> Floats:
    """Return signal / (signal + noise), with each column's signal variance estimated by weighted moments."""
    signal = (slope**2).mean(axis=0)
    for _ in range(30):
        weights = informative / (signal + noise) ** 2
        signal = np.maximum(ratio((weights * (slope**2 - noise)).sum(axis=0), weights.sum(axis=0), 0), 0)
    return signal / (signal + noise)
