"""Scaling estimates to the totals of a higher level."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .array_checks import Floats, checked_numbers, refuse_flagged
from .labelled_arguments import keeps_labels


@keeps_labels(sums="area category?", totals="area category?", returns="area category?")
def control_factors(sums: ArrayLike, totals: ArrayLike) -> Floats:
    """Return the factors that scale `sums` to `totals`: totals / sums, and 1 where both are zero.

    This is pro rata adjustment. It assumes that the parts of a total are wrong by the same percentage. A total that
    no positive factor can reach is refused.

    Args:
        sums: The sums of the estimates, such as those of each region.
        totals: The control totals, in the shape of `sums`.

    Returns:
        The factors, in the shape of `sums`.

    >>> control_factors(np.array([200.0, 0.0]), np.array([210.0, 0.0])).tolist()
    [1.05, 1.0]
    """
    targets = checked_numbers("totals", totals)
    current = checked_numbers("sums", sums, shape=targets.shape)
    refuse_flagged((current == 0) & (targets != 0), "the estimates add up to zero, but the control total does not")
    refuse_flagged(current * targets < 0, "the estimates and the control total have opposite signs")
    return np.divide(targets, current, out=np.ones_like(targets), where=current != 0)
