"""Checks of the inputs that models need for every area: covariates, and labels that group the areas."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, Integers, checked_numbers, refuse_flagged
from ...collinearity import orthonormaliser
from ...estimation_error import EstimationError


class TooFewError(EstimationError):
    """The sample is too small for the model. A method's fallback may be used instead."""


def covariates(name: str, values: ArrayLike, areas: int) -> Floats:
    """Check a matrix with a row for each area. A vector becomes one column."""
    matrix = checked_numbers(name, values)
    if matrix.ndim not in (1, 2) or len(matrix) != areas:
        raise EstimationError(
            f"{name} must have a row for each of the {areas:,} areas, but its shape is {matrix.shape}."
        )
    return matrix if matrix.ndim == 2 else matrix[:, None]


def column_names(names: Sequence[str] | None, values: object, count: int) -> list[str]:
    """Return the names of the columns for messages: those given, or a DataFrame's own, or their positions."""
    if names is None and isinstance(values, pd.DataFrame):
        names = [str(name) for name in values.columns]
    if names is None:
        return [f"column {place}" for place in range(count)]
    if len(names) != count:
        raise EstimationError(f"There are {len(names)} names for {count} columns.")
    return list(names)


def whitening(design: Floats, sampled: Flags, names: Sequence[str], spare: int = 1) -> Floats:
    """Return the change of basis that makes the columns orthonormal over the sampled areas."""
    count, terms = np.count_nonzero(sampled), design.shape[1]
    if not terms:
        raise EstimationError("The model has no columns. Give it an intercept at least.")
    if count < terms + spare:
        raise TooFewError(f"{count} sampled areas are too few for {terms} coefficients: use fewer covariates.")
    return orthonormaliser(design if count == len(design) else design[sampled], names)


def label_codes(name: str, labels: ArrayLike | None, areas: int) -> tuple[Integers, pd.Index]:
    """Return a code for each area's label, and the sorted labels. Without labels, all areas are one group."""
    values = np.zeros(areas, np.int64) if labels is None else np.asarray(labels)
    if values.shape != (areas,):
        raise EstimationError(f"{name} must hold {areas:,} labels, but its shape is {values.shape}.")
    codes, distinct = pd.factorize(values, sort=True)
    refuse_flagged(codes < 0, f"{name} is missing")
    return codes.astype(np.int64), pd.Index(distinct)
