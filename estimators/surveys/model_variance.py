"""The variance between areas that a model leaves unexplained."""

from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats

Fitting = Literal["reml", "ml", "moment", "adjusted"]


def model_variance(residual: Floats, variance: Floats, basis: Floats, method: Fitting) -> float:
    """The root A ≥ 0 of the method's estimating equation, with w = 1/(A + variance).

    `basis` has a row for each covariate (it may have none) and a column for each area. Only the equations are
    evaluated, never a determinant or an area-by-area matrix, so nothing overflows and the work is linear in areas.
    """
    terms, areas = basis.shape

    @cache
    def excess(model: float) -> float:
        """Expected over observed sum of squares, less 1: nearly linear in A, so its root takes few steps."""
        weight = 1 / (model + variance)
        weighted = basis * weight
        inverse = np.linalg.inv(weighted @ basis.T)
        gap = residual - (inverse @ (weighted @ residual)) @ basis
        scaled = gap * weight
        if method == "moment":
            expected, found = areas - terms, scaled @ gap
        else:
            expected, found = weight.sum(), scaled @ scaled
            if method != "ml":
                expected -= np.vdot(inverse, (weighted * weight) @ basis.T)
            if method == "adjusted":
                found += 2 / model if model else np.inf
        return float(expected / found) - 1 if found > 1e-100 * expected else 1e100

    return _root(excess, float(np.median(variance)), float(variance.min()))


def _root(excess: Callable[[float], float], start: float, smallest: float) -> float:
    """Walk uphill in the likelihood from `start` until the equation changes sign, or zero is reached."""
    low = high = start
    while excess(high) < 0:
        low, high = high, high * max(2, 1 / max(1 + excess(high), 1e-3))
    while excess(low) > 0:
        if low == 0:
            return 0.0
        low, high = (low / 2 if low > smallest / 64 else 0.0), low
    if low == high:
        return low
    return float(brentq(excess, low, high, xtol=1e-14 * high, rtol=1e-11))  # pyright: ignore[reportArgumentType]


def variance_of_fit(weight: Floats, method: Fitting) -> float:
    """The asymptotic variance of the estimate of A."""
    return float(2 * len(weight) / weight.sum() ** 2 if method == "moment" else 2 / (weight @ weight))
