"""The cohort-component method, and its accounts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, Integers, numbers, ratio
from ..estimation_error import EstimationError
from ..order import same_order
from .bands import band_of, by_age, first_ages, regroup, single_years
from .events_by_age import AgeAt, Events, rogers_castro, timing
from .survival import death_rates, in_single_years, older, standard_rates

_INFANTS_BEFORE = 0.15
"""Most babies who die do so in the year in which they were born."""


@dataclass(frozen=True, eq=False, repr=False)
class Accounts:
    """One period, as area x sex x age: closing = opening + births + ageing - deaths + migration + adjustment.

    `ageing` is those who enter a band less those who leave it, and adds up to nothing. `adjustment` is whatever else
    was needed: it makes up a cell from which more people died or left than lived there.
    """

    opening: Floats
    births: Floats
    ageing: Floats
    deaths: Floats
    migration: Floats
    adjustment: Floats
    closing: Floats

    def in_bands(self, ages: Integers) -> "Accounts":
        """From single years."""
        return Accounts(**{name: regroup(entry, single_years(ages), ages) for name, entry in vars(self).items()})


@dataclass(frozen=True, eq=False, repr=False)
class CohortComponentFit:
    """`estimate` is area x sex x age after the last period. `accounts` has one entry for each period."""

    estimate: Floats
    accounts: tuple[Accounts, ...]


@dataclass(frozen=True, eq=False, repr=False)
class CohortPeriod:
    """At most a year. `births` is area x sex. `rates` of death, and a `schedule` of movers, are by single year."""

    length: float
    births: Floats
    rates: Floats
    deaths: Events | None = None
    migration: Sequence[Events] = ()
    schedule: Floats | None = None
    age_at: AgeAt = "event"


@same_order
def cohort_component(
    base: ArrayLike,
    ages: ArrayLike,
    births: ArrayLike,
    *,
    deaths: ArrayLike | None = None,
    life_table: tuple[ArrayLike, ArrayLike] | None = None,
    migration: ArrayLike | None = None,
    schedule: ArrayLike | None = None,
    lengths: ArrayLike | None = None,
    age_at: AgeAt = "event",
) -> CohortComponentFit:
    """A census of area x sex x age, aged period by period.

        P(a + 1, t + 1) = P(a, t) - deaths + net migration;    P(0, t + 1) = births - deaths + net migration

    `ages` holds the first age of each band; bands are split into single years, and added up again at the end. Each
    flow is period x area, or period x area x sex, or (but for births) period x area x sex x age. `lengths` gives each
    period in years, at most 1 and by default 1. `age_at` says when in its period the age in a flow was taken.

    Births without sex are divided as the youngest in the census are. `life_table` is (the probability of dying in each
    band, by age or by sex x age; its own first ages). It gives the deaths, or spreads `deaths` within their classes;
    a standard curve spreads them otherwise. Migration is spread as `schedule`, the movers by age or by sex x age, or
    else by the rates of Rogers and Castro (1981). Assumes complete registers, and birthdays spread evenly.

    Source: Whelpton (1928); Preston, Heuveline and Guillot (2001), chapter 6.

    >>> fit = cohort_component([[[10, 20, 30]]], [0, 1, 2], births=[[12]], deaths=[[0]])
    >>> fit.estimate.round().tolist()
    [[[12.0, 10.0, 50.0]]]
    """
    firsts = first_ages(ages)
    census, years = by_age("base", base, firsts), single_years(firsts)
    born = numbers("births", births, negative=False)
    if born.shape[1:] not in (census.shape[:1], census.shape[:2]):
        raise EstimationError(f"births has shape {born.shape}, but must be period x area, or period x area x sex.")
    born = born if born.ndim == 3 else born[..., None] * sexes_at_birth(census)
    spans = np.ones(len(born)) if lengths is None else numbers("lengths", lengths, shape=born.shape[:1])
    if not ((spans > 0) & (spans <= 1)).all():
        raise EstimationError("lengths must be above 0 and at most 1. Give the flows year by year.")
    if deaths is None and life_table is None:
        raise EstimationError("Nobody would die. Give deaths, or life_table, or both.")
    if age_at not in get_args(AgeAt):
        raise EstimationError(f'age_at is "{age_at}", but must be "event", "start" or "end".')
    rates = standard_rates(years) if life_table is None else death_rates(*life_table, years)
    if rates.shape[:-1] not in ((), (1,), census.shape[1:2]):
        raise EstimationError(f"life_table must be by age, or by {census.shape[1]} sexes x age.")
    movers = None
    if schedule is not None:
        movers = numbers("schedule", schedule, negative=False)
        if movers.shape not in (census.shape[2:], census.shape[1:]):
            raise EstimationError(f"schedule has shape {movers.shape}, but must be by age, or by sex x age.")
        movers = in_single_years(movers, firsts)
    dead = _events("deaths", deaths, len(born), census, firsts)
    moves = _events("migration", migration, len(born), census, firsts)
    people, accounts = in_single_years(census, firsts, rates), []
    for at, length in enumerate(spans):
        period = CohortPeriod(length, born[at], rates, dead[at] if dead else None, moves[at : at + 1], movers, age_at)
        year = advance(people, period, firsts)
        people = year.closing
        accounts.append(year.in_bands(firsts))
    return CohortComponentFit(regroup(people, years, firsts), tuple(accounts))


def advance(people: Floats, period: CohortPeriod, ages: Integers) -> Accounts:
    """One period, in single years. Events come either before the period's birthdays or after them.

    A single year that would go below zero draws on the rest of its band of `ages`.
    """
    born = np.zeros(people.shape)
    born[..., 0] = period.births
    moves = _moves(people, older(people, period.length) + born, period)
    present = (people + moves[0]).clip(0)
    hazard = period.rates * period.length
    first, second = timing(period.age_at if period.deaths else "event", people.shape[-1], _INFANTS_BEFORE)
    early_deaths = present * -np.expm1(-hazard * first)
    late_deaths = (older(present - early_deaths, period.length) + born) * -np.expm1(-hazard * second)
    if period.deaths is not None:
        early_deaths, late_deaths = period.deaths.place(early_deaths, late_deaths, (first, second))
    before = people + moves[0] - early_deaths
    after = older(before, period.length)
    balance = after + born + moves[1] - late_deaths
    closing, years = balance.clip(0), single_years(ages)
    closing *= ratio(regroup(balance, years, ages).clip(0), regroup(closing, years, ages), 0)[..., band_of(ages, years)]
    return Accounts(
        people, born, after - before, early_deaths + late_deaths, moves[0] + moves[1], closing - balance, closing
    )


def adjusted(accounts: Accounts, table: Floats, ages: Integers) -> Accounts:
    """Accounts in single years, closed at a raked `table` in bands."""
    years = single_years(ages)
    own, band = regroup(accounts.closing, years, ages), band_of(ages, years)
    closing = np.where(
        (own > 0)[..., band], accounts.closing * ratio(table, own, 0)[..., band], in_single_years(table, ages)
    )
    return replace(accounts, adjustment=accounts.adjustment + closing - accounts.closing, closing=closing)


def sexes_at_birth(census: Floats) -> Floats:
    youngest = census[..., 0].sum(axis=0)
    return youngest / youngest.sum() if youngest.all() else np.full(len(youngest), 1 / len(youngest))


def _moves(opening: Floats, aged: Floats, period: CohortPeriod) -> tuple[Floats, Floats]:
    """Net, before and after the birthdays. Those who leave are drawn from the area, and those who come from all."""
    first, second = timing(period.age_at, opening.shape[-1])
    rates = rogers_castro(np.arange(opening.shape[-1]))
    weights = {-1: (opening * rates, aged * rates), 1: (opening.sum(axis=0) * rates, aged.sum(axis=0) * rates)}
    if period.schedule is not None:
        weights = dict.fromkeys(weights, (period.schedule, period.schedule))
    before, after = np.zeros(opening.shape), np.zeros(opening.shape)
    for flow in period.migration:
        for sign, (early, late) in weights.items():
            shares = (np.broadcast_to(each, opening.shape) for each in (early * first, late * second))
            placed = flow.part(sign).place(*shares, even=(first, second))
            before, after = before + sign * placed[0], after + sign * placed[1]
    return before, after


def _events(name: str, flow: ArrayLike | None, periods: int, census: Floats, ages: Integers) -> list[Events]:
    if flow is None:
        return []
    counts = numbers(name, flow, negative=name != "deaths")
    if counts.ndim < 2 or counts.shape != (periods, *census.shape)[: counts.ndim]:
        raise EstimationError(
            f"{name} has shape {counts.shape}, but must be {periods} periods x area, then optionally sex, then age."
        )
    classes = np.arange(counts[0, 0].size).reshape(*counts.shape[2:], *[1] * (4 - counts.ndim))
    classes = np.broadcast_to(classes, census.shape[1:])[:, band_of(ages, single_years(ages))]
    return [Events(each.reshape(len(census), -1), classes) for each in counts]
