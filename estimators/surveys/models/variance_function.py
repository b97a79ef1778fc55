"""Sampling variances as a function of the mean, so that an area's weight need not depend on its own estimate."""

from dataclasses import dataclass

import numpy as np

from ...array_checks import Floats


@dataclass(frozen=True)
class VarianceFunction:
    """The variance base · g(mean)^power, where g is mean·(ceiling − mean) for a proportion, or else the mean."""

    base: Floats
    power: float = 0
    ceiling: float = np.inf

    def at(self, mean: Floats | float) -> Floats:
        return self.base * spread(mean, self.ceiling) ** self.power


def spread(mean: Floats | float, ceiling: float) -> Floats:
    """Return g(mean), as `VarianceFunction` defines it."""
    return np.maximum(mean * (ceiling - mean) if np.isfinite(ceiling) else mean, 0)


def power_of_mean(y: Floats, variance: Floats, size: Floats, ceiling: float) -> float:
    """Estimate the power of g(y) with which published variances rise, among areas of one size.

    For a proportion it is 1 unless the data show otherwise. For an amount it is 0 unless both the data and their middle
    half show otherwise, since a few noisy areas at one end are not evidence of a relation.
    """
    g = spread(y, ceiling)
    usable = (g > 0) & (variance > 0) & (size > 0)
    table = np.log([variance[usable], size[usable], g[usable]]).T
    power, error = _slope(table)
    if np.isfinite(ceiling) and power >= 1 - 2 * error:
        return 1
    if power <= 2.5 * error + 1e-6:
        return 0
    if np.isfinite(ceiling):
        return power
    low, high = np.quantile(table[:, 2], [0.25, 0.75])
    middle, error = _slope(table[(table[:, 2] >= low) & (table[:, 2] <= high)])
    return min(power, 3) if middle > error + 1e-6 else 0


def _slope(table: Floats) -> tuple[float, float]:
    """Return the slope of the first column on the last, given the middle one, and its standard error."""
    if len(table) < 4:
        return 0, np.inf
    known = np.column_stack([np.ones(len(table)), table[:, 1]])
    y, x = (table[:, ::2] - known @ np.linalg.lstsq(known, table[:, ::2], rcond=1e-10)[0]).T
    if x @ x < 1e-12:
        return 0, np.inf
    slope = x @ y / (x @ x)
    return float(slope), float(np.sqrt(((y - slope * x) ** 2).sum() / (len(y) - 3) / (x @ x)))


def wilson(p: Floats, size: Floats, quantile: Floats) -> tuple[Floats, Floats]:
    """Return Wilson's score interval for a proportion p, at this effective sample size and normal or t quantile."""
    pull = quantile**2 / size
    centre, half_width = p + pull / 2, np.sqrt(pull * np.maximum(p * (1 - p), 0) + pull**2 / 4)
    return np.minimum((centre - half_width) / (1 + pull), p), np.maximum((centre + half_width) / (1 + pull), p)
