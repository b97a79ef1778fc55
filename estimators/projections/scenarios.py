"""Scenarios: the baseline's years again, with other migration, fertility or mortality, and with known events."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np
from scipy.optimize import brentq

from ..array_checks import Flags, Floats, ratio
from ..estimation_error import EstimationError
from .fertility_and_mortality import Vitals, expectancy_of
from .launch import Launch
from .migration_by_age import migrant_shares, turnover
from .projected_years import ControlTotals, ProjectedYear

Component = Literal["migration", "fertility", "mortality"]
_MOST_LEAVING = 0.5
"""A scenario takes at most this share of a cohort from an area in a year, unless the baseline takes more."""


@dataclass(frozen=True, eq=False, repr=False)
class ComponentChange:
    """A change of one component in some areas. Years are counted from 1, the first after the launch."""

    component: Component
    value: float
    is_level: bool
    """Whether `value` is the areas' joint net migrants, total fertility or life expectancy. If not, it is a factor."""
    areas: Flags
    first_year: int = 1
    full_year: int = 1
    """The change grows in equal steps from the first year, and is complete in this one."""

    def share(self, year: int) -> float:
        """Return how much of the change applies in a year."""
        return float(np.clip((year - self.first_year + 1) / (self.full_year - self.first_year + 1), 0, 1))


@dataclass(frozen=True, eq=False, repr=False)
class HouseholdEvent:
    """People who come to some areas in a year, or leave them, and are then like everyone else."""

    year: int
    people: float
    areas: Flags
    cells: Floats
    """Sex x single year of age: 1 for those that the people may have, and otherwise 0."""


def scenario_years(
    launch: Launch,
    baseline: Iterable[ProjectedYear],
    changes: Sequence[ComponentChange],
    events: Sequence[HouseholdEvent] = (),
    controls: Mapping[int, ControlTotals] | None = None,
) -> Iterator[ProjectedYear]:
    """Project again with the baseline's rates and its numbers of migrants, as `changes` alter them in turn.

    A factor on migration leaves alone the turnover of colleges, prisons and barracks, which adds up to nothing.
    """
    people, replaced = None, np.zeros(0)
    for year, usual in enumerate(baseline, 1):
        if people is None:
            people, replaced = usual.opening, turnover(launch, usual.opening)
        vitals, migrants = usual.vitals, usual.migration - replaced
        for change in (each for each in changes if each.share(year)):
            if change.component == "migration":
                migrants = _with_migration(launch, migrants, people, change, year)
            else:
                vitals = _with_rates(vitals, people, change, year)
        if controls and year in controls:
            vitals = controls[year].matched(vitals, people)
        natural = vitals.natural_change(people)
        least = natural.survivors * ratio(usual.closing, usual.natural.survivors, 1).clip(max=1 - _MOST_LEAVING)
        closing, short = _not_below(natural.survivors + replaced + migrants, least)
        moved = None
        for event in (each for each in events if each.year == year):
            change, lacking = _of_event(launch, closing, event)
            closing, short, moved = closing + change, short + lacking, change if moved is None else moved + change
        if controls and year in controls:
            closing = controls[year].met(launch, closing)
        yield ProjectedYear(people, vitals, natural, closing, moved, short)
        people = closing


def _with_migration(launch: Launch, migrants: Floats, people: Floats, change: ComponentChange, year: int) -> Floats:
    """A level is met by sharing the difference among the areas by their size."""
    share, inside = change.share(year), change.areas[:, None, None]
    if not change.is_level:
        return migrants * (1 + inside * share * (change.value - 1))
    sizes = people.sum(axis=(1, 2), keepdims=True) * inside
    difference = share * (change.value - migrants[change.areas].sum())
    return migrants + difference * ratio(sizes, sizes.sum(), 0) * migrant_shares(people, launch)


def _with_rates(vitals: Vitals, people: Floats, change: ComponentChange, year: int) -> Vitals:
    """A level is met by one factor for all the areas, which keep their differences."""
    share, areas = change.share(year), change.areas
    factor = 1 + share * (change.value - 1)
    if change.component == "fertility":
        if change.is_level and (exposure := vitals.exposure(people) * areas).any():
            now = float(np.average(vitals.fertility, weights=exposure))
            factor = 1 + share * (change.value / now - 1) if now else 1
        return replace(vitals, fertility=vitals.fertility * np.where(areas, factor, 1))
    if change.is_level:
        deaths, exposed = (each[areas].sum(axis=0) for each in vitals.exposed(people))
        wanted = (1 - share) * float(expectancy_of(deaths, exposed)) + share * change.value
        try:
            factor = cast(float, brentq(lambda x: float(expectancy_of(deaths * x, exposed)) - wanted, 1e-3, 1e3))
        except ValueError:
            raise EstimationError(f"No level of mortality gives a life expectancy of {wanted:g}. Change it.") from None
    return replace(vitals, death_rates=vitals.death_rates * np.where(areas, factor, 1)[:, None, None])


def _not_below(people: Floats, least: Floats) -> tuple[Floats, Floats]:
    """Raise cells to their least, at the cost of the area's other cells. Return also what those could not spare."""
    spare, lacking = (people - least).clip(0), (least - people).clip(0).sum(axis=(1, 2))
    available = spare.sum(axis=(1, 2))
    return least + spare * (1 - ratio(lacking, available, 1)).clip(0)[:, None, None], (lacking - available).clip(0)


def _of_event(launch: Launch, people: Floats, event: HouseholdEvent) -> tuple[Floats, Floats]:
    """Return what an event adds to each cell, and by area the people whom it could not take.

    Those who leave are like the residents. Those who come have the ages of migrants to all areas.
    """
    inside, sizes = event.areas[:, None, None], people.sum(axis=(1, 2), keepdims=True) + 1e-9
    if event.people > 0:
        weights = inside * sizes * migrant_shares(people.sum(axis=0), launch) * event.cells
        return event.people * weights / weights.sum(), np.zeros(len(people))
    there = people * inside * event.cells
    taken = min(-event.people, there.sum())
    return -taken * ratio(there, there.sum(), 0), (-event.people - taken) * event.areas / event.areas.sum()
