"""The columns of a life table as death rates, and the life expectancy that they imply."""

from typing import Literal

import numpy as np

from ..array_checks import Floats, Integers, ratio
from .survival import extended_rates, rates_in_bands

LifeTableColumn = Literal["qx", "mx", "lx", "px"]

_LOWEST_FINAL_RATE = 0.2
"""Life expectancy allows those who reach the last age five more years at most, as a rounded table may have no deaths
there."""


def column_rates(values: Floats, column: LifeTableColumn, ages: Integers, years_of_age: Integers) -> Floats:
    """Convert one column of a life table, with its bands on the last axis, to death rates by single year of age.

    Only mx says anything of the open band. If its figure there is not NaN, the rates from that age on are scaled so
    that their stationary population has that death rate.
    """
    closed = values[..., :-1]
    if column != "mx":
        dying = {"qx": closed, "px": 1 - closed, "lx": 1 - ratio(values[..., 1:], closed, 0)}[column]
        return extended_rates(rates_in_bands(dying, ages), ages, years_of_age)
    rates, is_old = extended_rates(closed, ages, years_of_age), years_of_age >= ages[-1]
    if is_old.any():
        is_known = values[..., -1:] > 0
        target = np.where(is_known, values[..., -1:], 1)
        old = target * extended_rates(np.ones(len(ages) - 1), ages, years_of_age)[is_old]
        for _ in range(100):
            old = old * target * life_expectancy(old, lowest_final_rate=1e-300)[..., None]
        rates[..., is_old] = np.where(is_known, old, rates[..., is_old])
    return rates


def life_expectancy(rates: Floats, lowest_final_rate: float = _LOWEST_FINAL_RATE) -> Floats:
    """Return the life expectancy at the first age, from rates by single year on the last axis. The last age is open."""
    alive = np.exp(rates - np.cumsum(rates, axis=-1))
    lived = ratio(-np.expm1(-rates), rates, 1)
    lived[..., -1] = 1 / rates[..., -1].clip(lowest_final_rate)
    return (alive * lived).sum(axis=-1)
