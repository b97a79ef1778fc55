"""Amounts, such as income, for each head of population."""

from __future__ import annotations

from numpy import nan
from numpy.typing import ArrayLike

from ..array_checks import Floats, checked_numbers, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels


@keeps_labels(amounts="area category?", population="area category?", returns="area category?")
def per_capita(amounts: ArrayLike, population: ArrayLike) -> Floats:
    """Divide amounts by the population (Purcell and Kish 1980, section 4).

    Rake amounts and divide afterwards, since per-capita values do not add up.

    Args:
        amounts: The amounts, with the areas on the first axis, as in `SpreeFit.estimate` and `SpreeFit.table`.
        population: The population, in the shape of `amounts` or of its first axes only.

    Returns:
        The amounts per head, in the shape of `amounts`. They are NaN where the population is zero.

    >>> per_capita([5000, 0], [100, 0]).tolist()
    [50.0, nan]
    """
    totals, people = (
        checked_numbers("amounts", amounts, missing=True),
        checked_numbers("population", population, negative=False),
    )
    if people.shape != totals.shape[: people.ndim]:
        raise EstimationError(f"population has shape {people.shape}, but the amounts have {totals.shape}.")
    return ratio(totals, people.reshape(people.shape + (1,) * (totals.ndim - people.ndim)), nan)
