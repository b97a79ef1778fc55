"""Methods that add natural change to the census and estimate migration from a register."""

from collections.abc import Callable

import numpy as np

from ....estimators import registers
from ....estimators.arrays import Floats
from ....study.methods.registers.components import (
    AdministrativeRecords,
    ComponentMethod,
    ComponentMethod1,
    ComponentMethod2,
)
from ...estimate import Estimate
from ...inputs import Inputs
from .symptoms import Period, regions_of


def component_method_1(options: ComponentMethod1, inputs: Inputs) -> Estimate:
    period = Period.so_far(inputs, options.pool)
    natural, other = _changes(options, inputs.flow)
    return Estimate(
        registers.component_method_1(
            inputs.base(),
            natural,
            period.pair(options.enrolment),
            regions=regions_of(inputs, options.within),
            other_change=other,
            group_quarters=period.people(options.group_quarters),
            elderly=period.people(options.elderly),
        )
    )


def component_method_2(options: ComponentMethod2, inputs: Inputs) -> Estimate:
    period = Period.so_far(inputs, options.pool)
    natural, other = _changes(options, inputs.flow)
    return Estimate(
        registers.component_method_2(
            inputs.base(),
            natural,
            period.pair(options.enrolment),
            period.pair(options.school_age),
            migration_factor=options.migration_factor,
            other_change=other,
            group_quarters=period.people(options.group_quarters),
            elderly=period.people(options.elderly),
        )
    )


def administrative_records(options: AdministrativeRecords, inputs: Inputs) -> Estimate:
    period = Period.so_far(inputs, 1)
    years = inputs.calendar.flow_years(inputs.base_year, inputs.year)
    if not years:
        return Estimate(inputs.base())

    def yearly(ref: str) -> Floats:
        return np.stack([inputs.grid(ref, year) for year in reversed(years)][::-1], axis=-1)

    natural, other = _changes(options, yearly)
    stayers, arrivals, departures = np.stack([_moves(options, inputs, year) for year in reversed(years)][::-1], axis=-1)
    return Estimate(
        registers.administrative_records(
            inputs.base(),
            natural,
            stayers=stayers,
            arrivals=arrivals,
            departures=departures,
            durations=[period.duration(year) for year in years],
            other_change=other,
            group_quarters=period.people(options.group_quarters),
            elderly=period.people(options.elderly),
        )
    )


def _changes(options: ComponentMethod, read: Callable[[str], Floats]) -> tuple[Floats, Floats]:
    """The natural change of those who are not counted directly, and any other change."""
    natural = read(options.births) - read(options.deaths)
    if options.reaching_old_age:
        natural -= read(options.reaching_old_age)
    return natural, sum((read(ref) for ref in options.add), np.zeros_like(natural))


def _moves(options: AdministrativeRecords, inputs: Inputs, year: int) -> Floats:
    """Stayers, arrivals and departures of a year, filled from the years before it where `pool` allows."""
    refs = (options.stayers, options.arrivals, options.departures)
    seen = set.intersection(*(set(inputs.layout(ref).years) for ref in refs))
    before = [each for each in range(year - options.pool + 1, year) if each in seen]

    def read(each: int) -> Floats:
        moves = np.stack([inputs.grid(ref, each) for ref in refs])
        return np.where(np.isnan(moves).any(axis=0), np.nan, moves)

    absent = year not in seen and year < inputs.year and before
    moves = np.full((len(refs), *inputs.shape), np.nan) if absent else read(year)
    if not (before and np.isnan(moves).any()):
        return moves
    filled = np.where(np.isnan(moves), registers.pool_years(np.stack([read(each) for each in before], axis=-1)), moves)
    if (areas := np.flatnonzero((np.isnan(moves) & ~np.isnan(filled)).any(axis=(0, 2)))).size:
        text = f"The records of moves have gaps in {year}, which are filled with the mean of the years before."
        inputs.warn("gap filled", text, areas, dated=False)
    return filled
