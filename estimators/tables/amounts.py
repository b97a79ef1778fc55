"""Amounts, such as income, for each head of population."""

from numpy import nan
from numpy.typing import ArrayLike

from ..array_checks import Floats, numbers, ratio
from ..estimation_error import EstimationError
from ..order import same_order


@same_order
def per_capita(amounts: ArrayLike, population: ArrayLike) -> Floats:
    """amounts / population, and NaN where there is nobody (Purcell and Kish 1980, section 4).

    `amounts` has the areas on its first axis, as `SpreeFit.estimate` and `SpreeFit.table` do. `population` has the
    same shape, or only its first axes. Rake amounts and divide afterwards: per-capita values do not add up.

    >>> per_capita([5000, 0], [100, 0]).tolist()
    [50.0, nan]
    """
    totals, people = numbers("amounts", amounts, missing=True), numbers("population", population, negative=False)
    if people.shape != totals.shape[: people.ndim]:
        raise EstimationError(f"population has shape {people.shape}, but the amounts have {totals.shape}.")
    return ratio(totals, people.reshape(people.shape + (1,) * (totals.ndim - people.ndim)), nan)
