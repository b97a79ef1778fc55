"""Argument handling for the register estimators: counts at two dates, regions, and separately counted groups."""

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, Integers, checked_numbers, ratio, refuse_flagged
from ..estimation_error import EstimationError

Pair = tuple[ArrayLike, ArrayLike]
"""One measure at two dates: at the census, and now."""


def checked_counts(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    """Check values that may be missing but not negative."""
    return checked_numbers(name, values, shape=shape, missing=True, negative=False)


def checked_pair(name: str, pair: Pair, shape: tuple[int, ...] | None = None) -> tuple[Floats, Floats]:
    """Check a measure at two dates, and return its values at each as counts of one shape."""
    if len(pair) != 2:
        raise EstimationError(f"{name} must be a pair: its values at the census, and its values now.")
    then = checked_counts(f"{name} at the census", pair[0], shape)
    return then, checked_counts(f"{name} now", pair[1], then.shape)


def nan_if_impossible(estimate: Floats) -> Floats:
    """Replace negative and infinite estimates with NaN."""
    return np.where(np.isfinite(estimate) & (estimate >= 0), estimate, np.nan)


def split_off_counted(base: Floats, **populations: Pair | None) -> tuple[Floats, Floats]:
    """Return the census less the populations that are counted directly, and the size of those populations now."""
    rest, counted_directly = base, np.zeros_like(base)
    for name, pair in populations.items():
        if pair is not None:
            then, now = checked_pair(name, pair, base.shape)
            rest, counted_directly = rest - then, counted_directly + now
    return nan_if_impossible(rest), counted_directly


def region_positions(regions: ArrayLike | None, areas: int) -> Integers:
    """Return the position of each area's region, counted from 0. By default all areas are in one."""
    if regions is None:
        return np.zeros(areas, dtype=np.int64)
    positions = checked_numbers("regions", regions, shape=(areas,), negative=False)
    refuse_flagged(positions % 1 != 0, "regions must hold positions (0, 1, ...), but is not a whole number")
    return positions.astype(np.int64)


def region_sums(values: Floats, regions: Integers) -> Floats:
    """Return, for each area, the sum of its region's values."""
    sums = np.zeros((regions.max(initial=0) + 1, *values.shape[1:]))
    np.add.at(sums, regions, values)
    return sums[regions]


def region_growth(base: Floats, totals: ArrayLike, regions: Integers) -> Floats:
    """Return, for each area, its region's population now over its region's population at the census."""
    given = checked_counts("totals", totals)
    if given.shape == base.shape[1:]:
        given = given[np.newaxis]
    needed = (int(regions.max(initial=0)) + 1, *base.shape[1:])
    if given.shape[1:] != needed[1:] or len(given) < needed[0]:
        raise EstimationError(f"totals has shape {given.shape}, but {needed} is needed: one row for each region.")
    return ratio(given[regions], region_sums(base, regions))


def label_positions(name: str, labels: ArrayLike, shape: tuple[int, ...]) -> tuple[list[str], Integers]:
    """Return the sorted distinct labels, and each cell's position among them. An area's label covers its cells."""
    given = np.asarray(labels)
    if given.ndim == 0 or given.shape != shape[: given.ndim]:
        raise EstimationError(f"{name} has shape {given.shape}, but one label for each of {shape[0]} areas is needed.")
    distinct, positions = np.unique(given.astype(str), return_inverse=True)
    positions = positions.reshape(given.shape + (1,) * (len(shape) - given.ndim))
    return distinct.tolist(), np.broadcast_to(positions, shape).astype(np.int64)
