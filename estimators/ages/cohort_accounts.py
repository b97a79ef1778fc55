"""The cohort-component method, and its accounts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, Integers, checked_numbers, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from ..labelled_results import LabelledResult
from .bands import band_labels, band_of, by_age, first_ages, regroup, single_years
from .events_by_age import AgeAt, Events, rogers_castro, timing
from .survival import death_rates, in_single_years, older, standard_rates

_INFANTS_BEFORE = 0.15
"""The weight of infant deaths that fall before the birthday. Most babies who die do so in their year of birth."""


@dataclass(frozen=True, eq=False, repr=False)
class Accounts(LabelledResult):
    """The demographic accounts of one period: closing = opening + births + ageing - deaths + migration + adjustment.

    Every field is area x sex x age.

    Attributes:
        opening: The population at the start of the period.
        births: Births, all at age 0.
        ageing: Those who enter a band less those who leave it. It sums to zero over the ages.
        deaths: Deaths.
        migration: Net migration.
        adjustment: The residual. It restores to zero a cell from which more people died or left than lived there.
        closing: The population at the end of the period.
    """

    opening: Annotated[Floats, "area sex age"]
    births: Annotated[Floats, "area sex age"]
    ageing: Annotated[Floats, "area sex age"]
    deaths: Annotated[Floats, "area sex age"]
    migration: Annotated[Floats, "area sex age"]
    adjustment: Annotated[Floats, "area sex age"]
    closing: Annotated[Floats, "area sex age"]

    def in_bands(self, ages: Integers) -> Accounts:
        """Sum accounts in single years into age bands.

        Args:
            ages: The first age of each band: whole years that rise from 0. The last band is open-ended.
        """
        return Accounts(**{name: regroup(entry, single_years(ages), ages) for name, entry in vars(self).items()})


@dataclass(frozen=True, eq=False, repr=False)
class CohortComponentFit(LabelledResult):
    """The result of `cohort_component`.

    Attributes:
        estimate: The population after the last period, as area x sex x age.
        accounts: The `Accounts` of each period.
    """

    estimate: Annotated[Floats, "area sex age"]
    accounts: tuple[Accounts, ...]


@dataclass(frozen=True, eq=False, repr=False)
class CohortPeriod:
    """The components of change in one period of at most a year.

    `births` is area x sex. The death `rates`, and the `schedule` of migrants, are by single year of age.
    """

    length: float
    births: Floats
    rates: Floats
    deaths: Events | None = None
    migration: Sequence[Events] = ()
    schedule: Floats | None = None
    age_at: AgeAt = "event"


@keeps_labels(
    base="area sex age",
    births="period area",
    deaths="period area",
    migration="period area",
    derived={"age": band_labels},
)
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
    """Carry a census by sex and age forward, period by period, with births, deaths and migration.

        P(a + 1, t + 1) = P(a, t) - deaths + net migration;    P(0, t + 1) = births - deaths + net migration

    Bands are split into single years, and summed again at the end. Assumes complete registers, and birthdays spread
    evenly over the year.

    Source: Whelpton (1928); Preston, Heuveline and Guillot (2001), chapter 6.

    Args:
        base: The census, as area x sex x age. A Series or DataFrame must have these three levels in this order, with
            every combination, and `ages` as its age labels. The estimate is then laid out in the same way.
        ages: The first age of each band: whole years that rise from 0. The last band is open-ended.
        births: Births as period x area, or period x area x sex. Births without sex are divided in the sex ratio of the
            census's youngest band.
        deaths: Deaths as period x area, then optionally x sex, then optionally x age. They are spread over single years
            by `life_table`, or else by a standard curve.
        life_table: The probability of dying in each band (by age, or by sex x age) and the first ages of those bands,
            as a pair. It gives the deaths if `deaths` is not given. One of the two is required.
        migration: Net migration, in any of the shapes that `deaths` may have.
        schedule: The number of migrants by age, or by sex x age, which spreads `migration`. The default is the model
            schedule of Rogers and Castro (1981).
        lengths: The length of each period in years, at most 1. The default is 1.
        age_at: When the ages in the flows were recorded: at the "event", or at the "start" or "end" of the period.

    Returns:
        A `CohortComponentFit`, with the `estimate` after the last period and the `accounts` of each.

    >>> fit = cohort_component([[[10, 20, 30]]], [0, 1, 2], births=[[12]], deaths=[[0]])
    >>> fit.estimate.round().tolist()
    [[[12.0, 10.0, 50.0]]]
    """
    firsts = first_ages(ages)
    census, years = by_age("base", base, firsts), single_years(firsts)
    born = checked_numbers("births", births, negative=False)
    if born.shape[1:] not in (census.shape[:1], census.shape[:2]):
        raise EstimationError(f"births has shape {born.shape}, but must be period x area, or period x area x sex.")
    born = born if born.ndim == 3 else born[..., None] * sexes_at_birth(census)
    spans = np.ones(len(born)) if lengths is None else checked_numbers("lengths", lengths, shape=born.shape[:1])
    if not ((spans > 0) & (spans <= 1)).all():
        raise EstimationError("lengths must be above 0 and at most 1. Give the flows year by year.")
    if deaths is None and life_table is None:
        raise EstimationError("There is no information on mortality. Give deaths, or life_table, or both.")
    if age_at not in get_args(AgeAt):
        raise EstimationError(f'age_at is "{age_at}", but must be "event", "start" or "end".')
    rates = standard_rates(years) if life_table is None else death_rates(*life_table, years)
    if rates.shape[:-1] not in ((), (1,), census.shape[1:2]):
        raise EstimationError(f"life_table must be by age, or by {census.shape[1]} sexes x age.")
    movers = None
    if schedule is not None:
        movers = checked_numbers("schedule", schedule, negative=False)
        if movers.shape not in (census.shape[2:], census.shape[1:]):
            raise EstimationError(f"schedule has shape {movers.shape}, but must be by age, or by sex x age.")
        movers = in_single_years(movers, firsts)
    death_events = _events("deaths", deaths, len(born), census, firsts)
    moves = _events("migration", migration, len(born), census, firsts)
    people, accounts = in_single_years(census, firsts, rates), []
    for at, length in enumerate(spans):
        period = CohortPeriod(
            length, born[at], rates, death_events[at] if death_events else None, moves[at : at + 1], movers, age_at
        )
        year = advance(people, period, firsts)
        people = year.closing
        accounts.append(year.in_bands(firsts))
    return CohortComponentFit(regroup(people, years, firsts), tuple(accounts))


def advance(people: Floats, period: CohortPeriod, ages: Integers) -> Accounts:
    """Advance a population in single years by one period. Events fall either before the birthday or after it.

    A single year that would become negative takes the shortfall from the rest of its band in `ages`.
    """
    born = np.zeros(people.shape)
    born[..., 0] = period.births
    moves = _net_migration(people, older(people, period.length) + born, period)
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


def closed_at_raked_table(accounts: Accounts, table: Floats, ages: Integers) -> Accounts:
    """Return accounts in single years whose closing population is adjusted to a raked `table` in bands."""
    years = single_years(ages)
    own, band = regroup(accounts.closing, years, ages), band_of(ages, years)
    closing = np.where(
        (own > 0)[..., band], accounts.closing * ratio(table, own, 0)[..., band], in_single_years(table, ages)
    )
    return replace(accounts, adjustment=accounts.adjustment + closing - accounts.closing, closing=closing)


def sexes_at_birth(census: Floats) -> Floats:
    """Return each sex's share of births, taken from the census's youngest band."""
    youngest = census[..., 0].sum(axis=0)
    return youngest / youngest.sum() if youngest.all() else np.full(len(youngest), 1 / len(youngest))


def _net_migration(opening: Floats, aged: Floats, period: CohortPeriod) -> tuple[Floats, Floats]:
    """Return net migration before and after the birthdays.

    Out-migrants follow the age distribution of their own area, and in-migrants that of all areas together.
    """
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
    """Check a flow, and return its events in each period."""
    if flow is None:
        return []
    counts = checked_numbers(name, flow, negative=name != "deaths")
    if counts.ndim < 2 or counts.shape != (periods, *census.shape)[: counts.ndim]:
        raise EstimationError(
            f"{name} has shape {counts.shape}, but must be {periods} periods x area, then optionally sex, then age."
        )
    classes = np.arange(counts[0, 0].size).reshape(*counts.shape[2:], *[1] * (4 - counts.ndim))
    classes = np.broadcast_to(classes, census.shape[1:])[:, band_of(ages, single_years(ages))]
    return [Events(each.reshape(len(census), -1), classes) for each in counts]
