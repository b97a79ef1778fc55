"""The baseline projection: all areas together by cohorts, and each area within them."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..ages.terms import DECADE
from ..array_checks import Floats, ratio
from .age_structures import AgeStructures
from .fading_migration import migration_trend
from .fertility_and_mortality import NaturalChange, Vitals, vitals_at_launch
from .launch import Launch
from .migration_by_age import cohort_migration, migrant_shares, turnover
from .projected_years import ControlTotals, ProjectedYear, split_like


def baseline_years(
    launch: Launch, years: int, controls: Mapping[int, ControlTotals] | None = None
) -> Iterator[ProjectedYear]:
    """Project a population year by year. `controls` are by the number of years since the launch.

        total(area, t + 1) = total(area, t) + births - deaths + migration

    Births and deaths follow from each area's ages and rates, and its past migration fades. All areas together are
    projected by cohorts, and divided among the areas as `cohort_spree` does. Migration by age is what that leaves.

    >>> town = Launch(np.array([[[1000.0]]]), births=np.array([15.0]), deaths=np.array([10.0]))
    >>> [round(year.closing.sum()) for year in baseline_years(town, 2)]
    [1005, 1009]
    """
    (people, vitals), controls = vitals_at_launch(launch), controls or {}
    trend = migration_trend(launch, _increase(vitals.natural_change(people)))
    (rates, from_outside), replaced = cohort_migration(launch, people, vitals), turnover(launch, people)
    structures = None if launch.ages is None else AgeStructures.at(launch, launch.ages)
    for year in range(1, years + 1):
        now = _vitals_in(year, vitals, people, controls)
        natural, before = now.natural_change(people), people.sum(axis=(1, 2))
        totals = (before + _increase(natural) + trend.migrants(before, year)).clip(0)
        if structures is None:
            closing = totals[:, None, None]
        else:
            cohorts = (natural.survivors.sum(axis=0) * np.exp(rates) + from_outside).clip(0)
            whole = launch.in_bands(_with_total(launch, cohorts, totals.sum()))
            closing = split_like(launch, structures.divide(whole, totals, year), _usual(natural, replaced))
        if year in controls:
            table = launch.in_bands(controls[year].met(launch, closing))
            closing = split_like(launch, table, _usual(natural, replaced))
        if structures and (year - structures.year == DECADE or year == max(controls, default=0)):
            structures = structures.restarted(launch.in_bands(closing), year)
        yield ProjectedYear(people, now, natural, closing)
        people = closing


def retraced_years(
    launch: Launch, tables: Iterator[Floats], controls: Mapping[int, ControlTotals] | None = None
) -> Iterator[ProjectedYear]:
    """Return the years of a baseline again from its tables in bands, which is much quicker than projecting it."""
    people, vitals = vitals_at_launch(launch)
    replaced = turnover(launch, people)
    for year, table in enumerate(tables, 1):
        now = _vitals_in(year, vitals, people, controls or {})
        natural = now.natural_change(people)
        closing = split_like(launch, table, _usual(natural, replaced))
        yield ProjectedYear(people, now, natural, closing)
        people = closing


def _vitals_in(year: int, at_launch: Vitals, people: Floats, controls: Mapping[int, ControlTotals]) -> Vitals:
    vitals = at_launch.later(year)
    return controls[year].matched(vitals, people) if year in controls else vitals


def _increase(natural: NaturalChange) -> Floats:
    return natural.births.sum(axis=1) - natural.deaths.sum(axis=(1, 2))


def _usual(natural: NaturalChange, replaced: Floats) -> Floats:
    """The people if only institutions had migrants. It divides a band among its years of age."""
    return np.maximum(natural.survivors + replaced, natural.survivors / 10)


def _with_total(launch: Launch, people: Floats, total: float) -> Floats:
    """The cohorts of all areas together, with more or fewer migrants so that they add up to `total`."""
    people = np.maximum(people + (total - people.sum()) * migrant_shares(people, launch), people / 2)
    return people * ratio(total, people.sum(), 0)
