"""Projected components of change, for a year that the registers do not cover yet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..array_checks import Floats, ratio
from .cohort_accounts import Accounts, CohortPeriod
from .events_by_age import Events

YEARS_AVERAGED = 3
_PARENTS = slice(15, 45)

Past = Sequence[tuple[CohortPeriod, Accounts]]
"""The latest periods in which a component was known."""


def projected_births(past: Past, people: Floats, length: float) -> Floats:
    """Return a period's births, if births per adult of 15 to 44 stay as they were."""
    adults = _total([period.length * year.opening[..., _PARENTS].sum(axis=(1, 2)) for period, year in past])
    births = ratio(_total([period.births for period, _ in past]), adults[:, None], 0)
    return births * length * people[..., _PARENTS].sum(axis=(1, 2))[:, None]


def mortality_level(past: Past) -> Floats:
    """Return each area's deaths as a multiple of those that the last period's rates would have given."""
    exposed = [(year.opening + year.closing) / 2 * period.length * past[-1][0].rates for period, year in past]
    died, expected = (_total(each).sum(axis=(1, 2), keepdims=True) for each in ([y.deaths for _, y in past], exposed))
    return ratio(died, expected, 1)


def projected_net_migration(past: Past, people: Floats, length: float) -> Events:
    """Return a period's net migration at each sex and age, if it stays as it was."""
    moved = _total([year.migration for _, year in past]) * length / sum(period.length for period, _ in past)
    # Projected out-migration is limited to half of the people in a cell.
    moved = np.maximum(moved, -people / 2)
    return Events(moved.reshape(len(moved), -1), np.arange(people[0].size).reshape(people.shape[1:]))


def projected_flow(past: Sequence[tuple[float, Events]], length: float) -> list[Events]:
    """Return one flow of migrants at its mean rate. `past` has the length and the events of each period."""
    time = sum(each for each, _ in past)
    return [Events(events.counts * length / time, events.classes) for _, events in past]


def _total(values: list[Floats]) -> Floats:
    return np.sum(values, axis=0)


def with_migrants(period: CohortPeriod, migrants: Floats, shape: tuple[int, ...]) -> CohortPeriod:
    """Return the period with more net migrants in each area, to be spread by the schedule."""
    extra = Events(migrants[:, None], np.zeros(shape[1:], dtype=np.int64))
    return replace(period, migration=[*period.migration, extra])
