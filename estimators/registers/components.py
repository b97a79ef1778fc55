"""Methods that carry a census forward by its components of change."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ..arrays import Floats, numbers


def accounting(base: ArrayLike, add: Sequence[ArrayLike] = (), subtract: Sequence[ArrayLike] = ()) -> Floats:
    """Symptomatic accounting: P(t) = P(0) + births - deaths + net migration, or any other flows.

    `base` holds one value per area, or per area and category. Each flow has that shape and is already summed over
    the years since the census. Assumes that the registers are complete and count people where the census would.

    The identity is returned as it is: NaN where an input is NaN, and below zero where the flows say so.
    Source: Purcell and Kish (1980), section 2.1.
    """
    estimate = numbers("base", base, missing=True, negative=False).copy()
    for sign, name, flows in ((1, "add", add), (-1, "subtract", subtract)):
        for position, flow in enumerate(flows):
            estimate += sign * numbers(f"{name}[{position}]", flow, shape=estimate.shape, missing=True)
    return estimate
