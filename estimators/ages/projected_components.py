"""Projected components of change, for a year that the registers do not cover yet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..array_checks import Floats, ratio
from .cohort_accounts import Accounts, CohortPeriod
from .events_by_age import Events

YEARS_AVERAGED = 3
_PARENTS = slice(15, 45)


def projected_period(past: Sequence[tuple[CohortPeriod, Accounts]], people: Floats, length: float) -> CohortPeriod:
    """Project a period in which the components stay as they were in `past`.

    Births per adult of 15 to 44, the level of mortality, and net migration by age are all held constant.
    """
    last, time = past[-1][0], sum(period.length for period, _ in past)

    def total(values: list[Floats]) -> Floats:
        return np.sum(values, axis=0)

    adults = total([period.length * year.opening[..., _PARENTS].sum(axis=(1, 2)) for period, year in past])
    births = ratio(total([period.births for period, _ in past]), adults[:, None], 0)
    births = births * length * people[..., _PARENTS].sum(axis=(1, 2))[:, None]
    rates = last.rates
    if last.deaths is not None:
        exposed = [(year.opening + year.closing) / 2 * period.length * last.rates for period, year in past]
        died, expected = (
            total(each).sum(axis=(1, 2), keepdims=True) for each in ([y.deaths for _, y in past], exposed)
        )
        rates = rates * ratio(died, expected, 1)
    moved = total([year.migration for _, year in past]) * length / time
    # Projected out-migration is limited to half of the people in a cell.
    moved = np.maximum(moved, -people / 2)
    cells = np.arange(people[0].size).reshape(people.shape[1:])
    return replace(
        last,
        length=length,
        births=births,
        rates=rates,
        deaths=None,
        migration=[Events(moved.reshape(len(moved), -1), cells)],
        age_at="event",
    )


def with_migrants(period: CohortPeriod, migrants: Floats, shape: tuple[int, ...]) -> CohortPeriod:
    """Return the period with more net migrants in each area, to be spread by the schedule."""
    extra = Events(migrants[:, None], np.zeros(shape[1:], dtype=np.int64))
    return replace(period, migration=[*period.migration, extra])
