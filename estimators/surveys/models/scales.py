"""The scales on which an area-level model can be fitted, and the back-transformation from each."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Floats, checked_numbers, refuse_flagged

Scale = Literal["identity", "log", "arcsine"]


def refuse_not_positive(y: Floats) -> None:
    refuse_flagged(y <= 0, "The direct estimate is not above zero", "It has no logarithm: choose another scale.")


def to_scale(scale: Scale, y: Floats, variance: Floats, effective_size: ArrayLike | None) -> tuple[Floats, Floats]:
    """Transform direct estimates and their variances to the model's scale, by the delta method."""
    if scale == "identity":
        return y, variance
    if scale == "log":
        refuse_not_positive(y)
        return np.log(y), variance / y**2
    refuse_flagged((y < 0) | (y > 1), "The arcsine scale needs proportions, but a direct estimate is outside 0 to 1")
    if effective_size is None:
        refuse_flagged((y == 0) | (y == 1), "The arcsine scale needs effective_size, because a proportion is 0 or 1")
        return np.arcsin(np.sqrt(y)), variance / (4 * y * (1 - y))
    size = checked_numbers("effective_size", effective_size, shape=y.shape, missing=True)
    refuse_flagged(~np.isnan(y) & ~(size > 0), "effective_size is not above zero")
    return np.arcsin(np.sqrt(y)), 0.25 / np.where(np.isnan(y), np.nan, size)


def point_from_scale(scale: Scale, value: Floats) -> Floats:
    """Transform values from the model's scale back to that of y."""
    if scale == "identity":
        return value
    return np.exp(value) if scale == "log" else np.sin(np.clip(value, 0, np.pi / 2)) ** 2


def from_scale(scale: Scale, centre: Floats, spread: Floats, mse: Floats) -> tuple[Floats, Floats]:
    """Return the mean of the back-transformed N(centre, spread), and the variance of that of N(centre, mse)."""
    if scale == "identity":
        return centre, mse
    if scale == "log":
        estimate = np.exp(centre + spread / 2)
        return estimate, estimate**2 * np.expm1(mse)
    angle = 2 * np.clip(centre, 0, np.pi / 2)
    damping = np.exp(-4 * mse)
    variance = -np.expm1(-4 * mse) * (1 - np.cos(2 * angle) * damping) / 8
    return (1 - np.cos(angle) * np.exp(-2 * spread)) / 2, variance
