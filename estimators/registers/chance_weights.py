"""The weights of a mean, lowered in the areas where a member rests on so few events that it is mostly chance."""

from collections.abc import Mapping

import numpy as np

from ..array_checks import Floats
from .backtest import log_ratio
from .least_squares import NORMAL_MAD

FEWEST_CELLS = 20
"""With fewer, it cannot be checked that the counts vary as much as chance would make them."""
SMALLEST_VARIANCE = 1e-12


def weights_for_chance(
    estimates: Mapping[str, Floats], weights: Mapping[str, float], chance: Mapping[str, Floats], error: float
) -> dict[str, Floats]:
    """Return each member's weight in each cell. They add up to 1.

        w = its given weight x min(1, error^2 / v)

    v is the variance that `chance` gives to the log of its estimate, and `error` the standard deviation of the log of
    a good member. So a member keeps its weight until chance alone is as large as that. Beyond, its weight is inverse to
    its variance, and the mean of two members is never worse than the one without chance. v is scaled down if the member
    is closer to the others than it allows, as when the counts have been smoothed.
    """
    found = {}
    for name, values in estimates.items():
        others = [each for other, each in estimates.items() if other != name]
        variance = np.zeros(values.shape)
        if name in chance and others:
            variance = chance[name] * _dispersion(log_ratio(values, np.mean(others, axis=0)), chance[name], error)
        found[name] = weights[name] / np.maximum(variance, max(error**2, SMALLEST_VARIANCE))
    total = np.sum(list(found.values()), axis=0)
    return {name: each / total for name, each in found.items()}


def robust_sd(values: Floats) -> float:
    """Return the standard deviation that the median absolute deviation implies, skipping NaN."""
    known = values[~np.isnan(values)]
    return float(np.median(np.abs(known - np.median(known))) / NORMAL_MAD) if known.size else np.nan


def _dispersion(gap: Floats, variance: Floats, error: float) -> float:
    """Return the share of `variance` that the gaps bear out, beyond the other members' `error`, from 0 to 1."""
    known = (variance > 0) & ~np.isnan(gap)
    if known.sum() < FEWEST_CELLS:
        return 0.0
    excess = (gap[known] - np.median(gap[known])) ** 2 - error**2
    return float(np.clip(np.mean(excess / variance[known]), 0, 1))
