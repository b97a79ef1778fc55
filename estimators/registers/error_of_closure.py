"""Intercensal estimates: the revision of a decade once its closing census is known."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, checked_numbers, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from .register_arguments import checked_counts, nan_if_impossible


@keeps_labels(
    estimate="area category?",
    closing_estimate="area category?",
    closing_census="area category?",
    returns="area category?",
)
def intercensal(
    estimate: ArrayLike,
    closing_estimate: ArrayLike,
    closing_census: ArrayLike,
    elapsed: float,
    *,
    form: Literal["das_gupta", "linear"] = "das_gupta",
) -> Floats:
    """Revise a postcensal estimate by its share of the error of closure.

        linear: P(t) + f (C - P(T));    Das Gupta: P(t) (C / P(T))^f

    Assumes that the error built up evenly and that both censuses were equally complete. Where C or P(T) is zero there
    is no ratio, so Das Gupta's form is linear there.

    Args:
        estimate: The postcensal estimate P(t) for one date, by area or by area x category.
        closing_estimate: The postcensal estimate P(T) for the day of the closing census, in the same shape.
        closing_census: The closing census C, in the same shape.
        elapsed: The fraction f of the time between the censuses that had passed at that date, from 0 to 1.
        form: "das_gupta" spreads the error geometrically, and "linear" arithmetically.

    Returns:
        The intercensal estimate, in the shape of `estimate`. It is NaN where the linear form is negative.

    >>> intercensal([1050], closing_estimate=[1100], closing_census=[1200], elapsed=0.5, form="linear").tolist()
    [1100.0]
    """
    if form not in ("das_gupta", "linear"):
        raise EstimationError(f"form is {form!r}, but must be das_gupta or linear.")
    if not 0 <= checked_numbers("elapsed", elapsed, shape=()) <= 1:
        raise EstimationError(f"elapsed is {elapsed}, but must be between 0 (the first census) and 1 (the second).")
    postcensal = checked_counts("estimate", estimate)
    expected = checked_counts("closing_estimate", closing_estimate, postcensal.shape)
    census = checked_counts("closing_census", closing_census, postcensal.shape)
    if form == "linear":
        return nan_if_impossible(postcensal + elapsed * (census - expected))
    linear = np.where(expected == 0, postcensal + elapsed * census, postcensal * (1 - elapsed))
    return np.where(census * expected == 0, linear, postcensal * ratio(census, expected) ** elapsed)
