"""Scaling estimates to the totals of a higher level."""

import numpy as np
from numpy.typing import ArrayLike

from .array_checks import Floats, numbers, refuse
from .order import same_order


@same_order
def control_factors(sums: ArrayLike, totals: ArrayLike) -> Floats:
    """The factors that take `sums` to `totals`: totals / sums, and 1 where both are zero.

    This is pro rata adjustment. It assumes that the parts of a total are wrong by the same percentage. A total that
    no positive factor can reach is refused.

    >>> control_factors(np.array([200.0, 0.0]), np.array([210.0, 0.0])).tolist()
    [1.05, 1.0]
    """
    targets = numbers("totals", totals)
    current = numbers("sums", sums, shape=targets.shape)
    refuse((current == 0) & (targets != 0), "the estimates add up to zero, but the control total does not")
    refuse(current * targets < 0, "the estimates and the control total have opposite signs")
    return np.divide(targets, current, out=np.ones_like(targets), where=current != 0)
