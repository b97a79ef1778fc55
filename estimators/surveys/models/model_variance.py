"""The variance between areas that a model leaves unexplained."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from ...array_checks import Floats

Fitting = Literal["reml", "ml", "moment", "adjusted", "floored"]


def model_variance(residual: Floats, variance: Floats, basis: Floats, method: Fitting) -> float:
    """Return the A ≥ 0 that maximises the method's likelihood, or solves its moment equation.

    The weights are w = 1/(A + variance). `basis` has a row for each covariate (it may have none) and a column for each
    area. No area-by-area matrix is formed, so nothing overflows and the work is linear in the number of areas.
    """
    if method == "floored":
        return max(model_variance(residual, variance, basis, "reml"), least_variance(variance))
    terms, areas = basis.shape

    def fitted(model: float) -> tuple[Floats, Floats, Floats, Floats]:
        weight = 1 / (model + variance)
        weighted = basis * weight
        inverse = np.linalg.inv(weighted @ basis.T).astype(np.float64, copy=False)
        return weight, weighted, inverse, residual - (inverse @ (weighted @ residual)) @ basis

    @cache
    def excess(model: float) -> float:
        """Return expected over observed sum of squares, less 1. It is nearly linear in A, so quick to solve."""
        weight, weighted, inverse, gap = fitted(model)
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

    def deviance(model: float) -> float:
        weight, _, inverse, gap = fitted(model)
        value = weight @ gap**2 - np.log(weight).sum() - (method != "ml") * np.linalg.slogdet(inverse)[1]
        return float(value - 2 * np.log(model) if method == "adjusted" else value)

    # Once A is past `last`, the expected sum of squares exceeds the observed one whatever the weights.
    smallest, spread = float(variance.min()), float(residual @ residual) / max(areas - terms, 1)
    last = spread + np.sqrt(spread * np.ptp(variance)) - smallest
    grid = [0.0]
    while grid[-1] < last or excess(grid[-1]) < 0:
        grid.append(1.6 * (grid[-1] + smallest) - smallest)
    peaks = maxima(excess, grid)
    return peaks[0] if len(peaks) == 1 else min(peaks, key=deviance)


def maxima(descent: Callable[[float], float], grid: list[float]) -> list[float]:
    """Return every local maximum, over a grid from zero, of a likelihood that falls where `descent` is positive.

    There can be several: precise areas that agree favour no variance, and noisy ones that disagree a large one.
    """
    return [0.0] * (descent(0.0) >= 0) + [
        float(brentq(descent, low, high, xtol=1e-14 * high, rtol=1e-11))  # pyright: ignore[reportArgumentType]
        for low, high in pairwise(grid)
        if descent(low) < 0 <= descent(high)
    ]


def least_variance(variance: Floats) -> float:
    """Return half of the A that equals its own standard error. A smaller A cannot be told from zero."""
    if len(variance) < 3:
        return float(variance.mean()) / 2

    def excess(model: float) -> float:
        return float(((model / (model + variance)) ** 2).sum()) - 2

    high = 5 * float(variance.max())
    return float(brentq(excess, 0, high, xtol=1e-9 * variance.min(), rtol=1e-11)) / 2  # pyright: ignore[reportArgumentType]


def variance_of_fit(weight: Floats, method: Fitting) -> float:
    """Return the asymptotic variance of the estimate of A."""
    return float(2 * len(weight) / weight.sum() ** 2 if method == "moment" else 2 / (weight @ weight))


def satterthwaite(mse: Floats, variance_of_mse: Floats) -> Floats:
    """Return Satterthwaite's degrees of freedom of an MSE, but at least six, as fewer are too conservative."""
    return np.maximum(2 * mse**2 / (variance_of_mse + 1e-12 * mse**2 + 1e-300), 6)
