"""Life tables, and the ageing of a population."""

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, Integers, checked_numbers, refuse_flagged
from ..estimation_error import EstimationError
from .bands import band_of, first_ages, regroup, single_years, split_ages

_BACKGROUND, _LEVEL, _SLOPE, _INFANT = 0.0005, 0.00003, 0.095, 0.006


def standard_rates(years_of_age: Integers) -> Floats:
    """Return yearly death rates on a Gompertz-Makeham curve, with a life expectancy near 78."""
    return _BACKGROUND + _LEVEL * np.exp(_SLOPE * (years_of_age + 0.5)) + _INFANT * (years_of_age == 0)


def death_rates(dying: ArrayLike, ages: ArrayLike, years_of_age: Integers) -> Floats:
    """Convert a life table's probabilities of dying within each band, on the last axis, to rates by single year.

    The rate is constant within a band. The probability of the open band, which is 1, is not used: from there on the
    rates rise as the standard's do.
    """
    firsts, chances = first_ages(ages, "the life table's ages"), checked_numbers("life_table", dying, negative=False)
    if chances.shape[-1:] != firsts.shape:
        raise EstimationError(f"life_table has shape {chances.shape}, but its last axis must have {len(firsts)} ages.")
    refuse_flagged(
        np.atleast_1d((chances > 1).any()), "life_table is above 1", "Give probabilities, not rates per thousand."
    )
    return extended_rates(rates_in_bands(chances[..., :-1], firsts), firsts, years_of_age)


def rates_in_bands(dying: Floats, ages: Integers) -> Floats:
    """Return the constant yearly rate that gives the probability of dying within each closed band."""
    return -np.log1p(-dying.clip(max=1 - 1e-9)) / np.diff(ages)


def extended_rates(rates: Floats, ages: Integers, years_of_age: Integers) -> Floats:
    """Return the rates of the closed bands by single year. In the open band they rise as the standard's do."""
    last = standard_rates(np.arange(ages[-2], ages[-1])).mean()
    rise = np.where(years_of_age < ages[-1], 1, standard_rates(years_of_age) / last)
    return rates[..., band_of(ages[:-1], years_of_age)] * rise


def in_single_years(counts: Floats, ages: Integers, rates: Floats | None = None) -> Floats:
    """Apply `split_ages`, and spread the open band as in the life table's stationary population."""
    years, table = single_years(ages), split_ages(counts, ages)
    old = (standard_rates(years) if rates is None else rates)[..., ages[-1] :]
    alive = np.exp(old / 2 - np.cumsum(old, axis=-1))
    return np.concatenate([table[..., :-1], table[..., -1:] * alive / alive.sum(axis=-1, keepdims=True)], axis=-1)


def older(people: Floats, years: float) -> Floats:
    """Move a population in single years up by `years`. Birthdays fall evenly over the year. The last age is open."""
    whole, part = int(years), years % 1
    moved = np.zeros(people.shape)
    for steps, share in ((whole, 1 - part), (whole + 1, part)):
        staying = max(people.shape[-1] - 1 - steps, 0)
        moved[..., steps : steps + staying] += share * people[..., :staying]
        moved[..., -1] += share * people[..., staying:].sum(axis=-1)
    return moved


def survivors(people: Floats, ages: Integers, years: float) -> Floats:
    """Return the survivors after `years` under standard death rates, from single years to the bands `ages`."""
    birthdays = np.arange(people.shape[-1] + int(years) + 2)
    hazard = np.append(0, np.cumsum(standard_rates(birthdays[:-1])))
    now = np.arange(people.shape[-1]) + 0.5
    alive = np.exp(np.interp(now, birthdays, hazard) - np.interp(now + years, birthdays, hazard))
    return regroup(older(people * alive, years), single_years(ages), ages)


def newborn(people: Floats, ages: Integers, years: float) -> Floats:
    """Return those born in the next `years`, by band. Yearly births equal the mean size of the five youngest ages."""
    born = np.diff(np.append(ages, np.inf).clip(max=years))
    return people[..., :5].mean(axis=-1, keepdims=True) * born


def projected_closed_population(counts: Floats, ages: Integers, years: float) -> Floats:
    """Project a closed population by `years`, with standard death rates and constant births."""
    people = in_single_years(counts, ages)
    return survivors(people, ages, years) + newborn(people, ages, years)
