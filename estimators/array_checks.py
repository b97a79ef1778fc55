"""Array types, and the checks that every estimator makes of its arguments."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .estimation_error import MOST_LISTED, EstimationError, list_first_few

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def checked_numbers(
    name: str,
    values: ArrayLike,
    *,
    shape: tuple[int, ...] | None = None,
    missing: bool = False,
    negative: bool = True,
) -> Floats:
    """Return `values` as an array of floats, which may share memory with the argument. A masked value becomes NaN.

    Text, infinities and a shape other than `shape` are refused. NaN is allowed only if `missing`, and values below zero
    only if `negative`. `name` is what a message calls the argument.
    """
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise EstimationError(f"{name} must hold numbers only: {error}") from None
    if shape is not None and array.shape != shape:
        raise EstimationError(f"{name} has shape {array.shape}, but {shape} is needed.")
    if array.size:
        low, high = array.min(), array.max()
        if not (np.isfinite(low) and np.isfinite(high)):
            refuse_flagged(np.isinf(array), f"{name} is infinite")
            if not missing:
                refuse_flagged(np.isnan(array), f"{name} is missing")
        if not negative and not low >= 0:
            refuse_flagged(array < 0, f"{name} is negative")
    return array


def refuse_flagged(faulty: Flags, cause: str, remedy: str = "") -> None:
    """Raise `EstimationError` if any cell is flagged. The first axis is taken to be the areas."""
    if faulty.any():
        cells = np.argwhere(np.atleast_1d(faulty))
        shown = list_first_few(
            (cell[0] if len(cell) == 1 else tuple(cell) for cell in cells[:MOST_LISTED].tolist()), len(cells)
        )
        message, plain = f"{cause} at position {shown}. {remedy}".rstrip(), f"{cause}. {remedy}".rstrip()
        raise EstimationError(message, np.unique(cells[:, 0]), plain)


def sums_by(groups: Integers, values: ArrayLike) -> Floats:
    """Return the sum of the values in each group. Groups are numbered from 0."""
    return np.bincount(groups, np.asarray(values, np.float64)).astype(np.float64, copy=False)


def ratio(numerator: ArrayLike, denominator: Floats | float, otherwise: float = np.nan) -> Floats:
    """Return the quotient, with `otherwise` where the denominator is zero."""
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    return np.divide(numerator, denominator, out=np.full(shape, float(otherwise)), where=denominator != 0)
