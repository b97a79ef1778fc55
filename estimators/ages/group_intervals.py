"""Default 90% intervals for `cohort_spree` by group, for a study that has no back-test by group of its own.

The constants were fitted to US counties by origin, 2000 to 2010. benchmarks/accuracy/origin.py finds them again.
"""

import numpy as np

from ..array_checks import Floats
from .terms import DECADE

SIZES = (1, 10, 100, 1_000, 10_000, 100_000)
AGES = (2.5, 12.5, 22.5, 40, 70, 87.5)
_REFERENCE_AGE = 40
_SMALLEST_REST = 0.02

CELLS = (-0.03, -0.26, -1.02, -1.55, -1.84, -1.96, 0.22, 0.25, -0.04, 0.35, -0.22, -0.11)
"""The coefficients of `predictors` for a group's people of one sex and age."""
TOTALS = (0.92, 0.23, -0.51, -1.01, -1.39, -1.99, 0.45)
"""The coefficients of `predictors` for a group's total."""
REGIONAL_DRIFT = 0.42
"""The half-width, in logarithms, of a small group's total in a region after ten years with no margin by group."""


def predictors(values: Floats, shares: Floats, ages: Floats | None = None) -> Floats:
    """Return what the logarithm of a half-width is linear in, on a new last axis.

    They are the figure's size, the share of the area's people who are outside its group, and for a cell its age.
    """
    size = np.log1p(values)
    columns = [np.interp(size, np.log(SIZES), unit) for unit in np.eye(len(SIZES))]
    return np.stack(np.broadcast_arrays(*columns, *_other_predictors(shares, ages)), axis=-1)


def _other_predictors(shares: Floats, ages: Floats | None) -> list[Floats]:
    columns = [np.log(np.maximum(1 - shares, _SMALLEST_REST))]
    if ages is not None:
        units = np.eye(len(AGES))[np.array(AGES) != _REFERENCE_AGE]
        columns += [np.interp(ages, AGES, unit) for unit in units]
    return columns


def width_within_region(values: Floats, shares: Floats, ages: Floats | None, years: float) -> Floats:
    """Return the half-width of log(1 + value), given the region's figures. It grows as a random walk does.

    `shares` are the groups' shares of their areas. `ages` are the middles of the cells' bands, or None for totals.
    """
    # This is `predictors` times the coefficients, without an array that has a dozen predictors for every cell.
    of_sizes, of_others = np.split(np.array(TOTALS if ages is None else CELLS), [len(SIZES)])
    by_size = np.interp(np.log1p(values), np.log(SIZES), of_sizes)
    others = sum(weight * each for weight, each in zip(of_others, _other_predictors(shares, ages), strict=True))
    return np.exp(by_size + others) * np.sqrt(years / DECADE)


def width_of_region(shares: Floats, years: float) -> Floats:
    """Return the half-width that is added by `years` with no margin by group. Migration makes it grow steadily."""
    return REGIONAL_DRIFT * (1 - shares).clip(0) * years / DECADE


def bounds(values: Floats, width: Floats) -> tuple[Floats, Floats]:
    """Return the limits for a half-width of log(1 + value), widened to whole people unless it is zero.

    >>> [each.tolist() for each in bounds(np.array([0.0, 100.0]), np.log(2.1))]
    [[0.0, 47.0], [2.0, 212.0]]
    """
    size = np.log1p(values)
    lower, upper = np.expm1(size - width).clip(0), np.expm1(size + width)
    return np.where(width > 0, np.floor(lower), values), np.where(width > 0, np.ceil(upper), values)
