"""Revision of a finished decade, once its closing census is in."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, numbers, ratio
from ..estimation_error import EstimationError
from ..order import same_order
from .common import counts, possible


@same_order
def intercensal(
    estimate: ArrayLike,
    closing_estimate: ArrayLike,
    closing_census: ArrayLike,
    elapsed: float,
    *,
    form: Literal["das_gupta", "linear"] = "das_gupta",
) -> Floats:
    """One date's postcensal `estimate`, with its part of the error of closure.

        linear: P(t) + f (C - P(T));    Das Gupta: P(t) (C / P(T))^f

    C is the closing census, P(T) the postcensal estimate for that day, and f, `elapsed`, the part of the time between
    the censuses that had passed, from 0 to 1. Assumes that the error built up evenly and that both censuses were
    equally complete. NaN where the linear form is negative. No ratio leads to or from zero, so there Das Gupta's
    form moves in a straight line.

    >>> intercensal([1050], closing_estimate=[1100], closing_census=[1200], elapsed=0.5, form="linear").tolist()
    [1100.0]
    """
    if form not in ("das_gupta", "linear"):
        raise EstimationError(f"form is {form!r}, but must be das_gupta or linear.")
    if not 0 <= numbers("elapsed", elapsed, shape=()) <= 1:
        raise EstimationError(f"elapsed is {elapsed}, but must be between 0 (the first census) and 1 (the second).")
    postcensal = counts("estimate", estimate)
    expected = counts("closing_estimate", closing_estimate, postcensal.shape)
    census = counts("closing_census", closing_census, postcensal.shape)
    if form == "linear":
        return possible(postcensal + elapsed * (census - expected))
    straight = np.where(expected == 0, postcensal + elapsed * census, postcensal * (1 - elapsed))
    return np.where(census * expected == 0, straight, postcensal * ratio(census, expected) ** elapsed)
