"""What area-level models know of every area: covariates, and labels that group the areas."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, Integers, numbers, refuse
from ...collinearity import orthonormaliser
from ...estimation_error import EstimationError


class TooFewError(EstimationError):
    """The sample is too small for the model, so that a method's fallback may stand in."""


def covariates(name: str, values: ArrayLike, areas: int) -> Floats:
    """A checked matrix with a row for each area. A vector is one column."""
    matrix = numbers(name, values)
    if matrix.ndim not in (1, 2) or len(matrix) != areas:
        raise EstimationError(
            f"{name} must have a row for each of the {areas:,} areas, but its shape is {matrix.shape}."
        )
    return matrix if matrix.ndim == 2 else matrix[:, None]


def column_names(names: Sequence[str] | None, values: object, count: int) -> list[str]:
    """What messages call the columns: the names given, or a frame's own, or their positions."""
    if names is None and isinstance(values, pd.DataFrame):
        names = [str(name) for name in values.columns]
    if names is None:
        return [f"column {place}" for place in range(count)]
    if len(names) != count:
        raise EstimationError(f"There are {len(names)} names for {count} columns.")
    return list(names)


def whitening(design: Floats, sampled: Flags, names: Sequence[str], spare: int = 1) -> Floats:
    """The change of basis that makes the columns orthonormal over the sampled areas."""
    count, terms = np.count_nonzero(sampled), design.shape[1]
    if not terms:
        raise EstimationError("The model has no columns. Give it an intercept at least.")
    if count < terms + spare:
        raise TooFewError(f"{count} sampled areas are too few for {terms} coefficients: use fewer covariates.")
    return orthonormaliser(design if count == len(design) else design[sampled], names)


def grouping(name: str, labels: ArrayLike | None, areas: int) -> tuple[Integers, pd.Index]:
    """A code for each area's label, and the sorted labels. Without labels, all areas are one group."""
    values = np.zeros(areas, np.int64) if labels is None else np.asarray(labels)
    if values.shape != (areas,):
        raise EstimationError(f"{name} must hold {areas:,} labels, but its shape is {values.shape}.")
    codes, distinct = pd.factorize(values, sort=True)
    refuse(codes < 0, f"{name} is missing")
    return codes.astype(np.int64), pd.Index(distinct)
