from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from ...estimators.ages import Accounts
from ...estimators.ages.bands import regroup, single_years
from ...estimators.ages.cohort_accounts import CohortPeriod, advance, closed_at_raked_table
from ...estimators.ages.projected_components import YEARS_AVERAGED, projected_period, with_migrants
from ...estimators.ages.survival import in_single_years, standard_rates
from ...estimators.array_checks import Floats
from ...structures.accounts import EstimateWithAccounts
from ...structures.controls import scale_to_control
from ...study.errors import count
from ..base import Diagnostic, Estimate, Inputs, NotReachedError, Ref
from . import yearly_components
from .age_method import RakedByAge
from .axis import age_axis


@dataclass(frozen=True, eq=False, repr=False)
class _CohortState:
    """The people by single year of age on estimate day of `year`, and the latest periods that the registers cover."""

    year: int
    people: Floats
    past: tuple[tuple[CohortPeriod, Accounts], ...] = ()
    forecast: bool = False


class CohortComponent(RakedByAge):
    """The census is aged year by year, with births, deaths and migration. The release keeps these components."""

    name = "cohort_component"
    citation = "Whelpton (1928); Preston, Heuveline and Guillot (2001), chapter 6"
    spreads_flows: ClassVar[bool] = True

    births: Ref
    """Yearly births by area, with or without sex."""
    deaths: Ref | None = None
    """Yearly deaths by area: in all, or by sex, or by age in any bands."""
    life_table: Ref | None = None
    """The probability of dying within each age band, at any level. It gives the deaths, or divides `deaths` by age."""
    migration: list[Ref] = []
    """Yearly flows of net migrants, or of arrivals, in any detail."""
    departures: list[Ref] = []
    """Yearly flows of people who leave, where `migration` is not net of them."""
    schedule: Ref | None = None
    """Migrants by age, at any level, to divide flows that lack ages. Defaults to Rogers and Castro's rates."""
    age_at: Literal["event", "start", "end"] = "event"
    """Whether the age in a flow is that at the death or move, or at the start or end of the year."""

    def flows(self) -> list[str]:
        return [self.births, *filter(None, [self.deaths]), *self.migration, *self.departures]

    def rates(self) -> list[str]:
        return [self.life_table] if self.life_table else []

    def allows_absent_years(self, ref: str) -> bool:
        return ref in (self.life_table, self.schedule) or super().allows_absent_years(ref)

    @model_validator(mode="after")
    def _check_flows(self) -> Self:
        if not (self.deaths or self.life_table):
            raise ValueError("The method needs mortality. Give deaths, or life_table, or both.")
        if len(set(self.flows())) < len(self.flows()):
            raise ValueError("A flow is named twice. Name each once.")
        return self

    def estimate(self, inputs: Inputs) -> Estimate:
        for ref in self.flows():
            yearly_components.refuse_gaps(inputs, ref)
        states = inputs.cached("state", lambda: [self._census(inputs)])
        state = states[0]
        for year in range(state.year + 1, inputs.year):
            # A year between is one that could not be estimated, unless a new area has made the method start again.
            try:
                state = self._step(inputs.in_year(year), state, is_reported=year in inputs.structures.years)[0]
            except NotReachedError:
                state = self._step(inputs.in_year(year), state, is_reported=False)[0]
        states[0], estimate = self._step(inputs, state, is_reported=True)
        return estimate

    def _census(self, inputs: Inputs) -> _CohortState:
        axis, rates = age_axis(inputs), None
        with suppress(NotReachedError):
            rates = yearly_components.life_table(inputs, self.life_table) if self.life_table else None
        people = in_single_years(axis.table(inputs.base()), axis.ages, rates)
        return _CohortState(inputs.calendar.first_year(inputs.base_year) - 1, people)

    def _step(self, inputs: Inputs, state: _CohortState, *, is_reported: bool) -> tuple[_CohortState, Estimate]:
        """Advances the population by one year.

        A year that is not reported only leads to a later one, so no margins or control are applied to it.
        """
        axis, length = age_axis(inputs), min(inputs.calendar.elapsed(inputs.base_year, inputs.year), 1)
        try:
            period, is_extrapolated = self._period(inputs, state.people, length), False
        except NotReachedError:
            if not state.past or (is_reported and not self._is_projected(inputs)):
                raise
            period, is_extrapolated = projected_period(state.past, state.people, length), True
            text = (
                "After the registers end, births, deaths and migration continue as in recent years, and migration is "
                "adjusted to meet the totals."
            )
            inputs.note("components held", text, dated=False)

        def close(year: Accounts) -> Estimate:
            estimate = Estimate(axis.grid(regroup(year.closing, single_years(axis.ages), axis.ages)))
            return self._raked_and_controlled(inputs, estimate.values) if is_reported else estimate

        year = advance(state.people, period, axis.ages)
        if is_extrapolated:
            migrants = close(year).values.sum(axis=1) - year.closing.sum(axis=(1, 2))
            year = advance(state.people, with_migrants(period, migrants, state.people.shape), axis.ages)
        if (short := np.flatnonzero(year.adjustment.sum(axis=(1, 2)) >= 0.5)).size:
            text = f"At some ages more people died or left than lived in {count(len(short), 'area')}."
            inputs.warn("too few people", f"{text} The accounts show the shortfall as an adjustment.", short)
        estimate = close(year)
        past = state.past if is_extrapolated or not length else (*state.past, (period, year))[-YEARS_AVERAGED:]
        year = closed_at_raked_table(year, axis.table(estimate.values), axis.ages)
        forecast = state.forecast or is_extrapolated or inputs.forecast
        entries = {name: axis.grid(entry) for name, entry in vars(year.in_bands(axis.ages)).items()}
        totals = [
            Diagnostic("accounts", name, float(entry.sum())) for name, entry in entries.items() if name != "ageing"
        ]
        estimate = replace(estimate, forecast=forecast, diagnostics=[*estimate.diagnostics, *totals])
        return _CohortState(inputs.year, year.closing, past, forecast), EstimateWithAccounts(
            **vars(estimate), accounts=Accounts(**entries)
        )

    def _period(self, inputs: Inputs, people: Floats, length: float) -> CohortPeriod:
        """The births, death rates, deaths and migration of a period of `length` years that ends on estimate day."""
        rates = standard_rates(np.arange(people.shape[-1]))
        if not length:
            return CohortPeriod(0, np.zeros(people.shape[:2]), rates)
        moves = [(ref, 1) for ref in self.migration] + [(ref, -1) for ref in self.departures]
        return CohortPeriod(
            length,
            yearly_components.births(inputs, self.births),
            yearly_components.life_table(inputs, self.life_table) if self.life_table else rates,
            yearly_components.flow(inputs, self.deaths) if self.deaths else None,
            [yearly_components.flow(inputs, ref, sign) for ref, sign in moves],
            yearly_components.schedule(inputs, self.schedule) if self.schedule else None,
            self.age_at,
        )

    def _raked_and_controlled(self, inputs: Inputs, values: Floats) -> Estimate:
        """Applies the margins and the control.

        It is done here so that next year starts from this year's final estimate.
        """
        estimate = self.raked(inputs, values)
        if inputs.series.control and self.controlled:
            return replace(scale_to_control(inputs, estimate), diagnostics=estimate.diagnostics)
        return estimate

    def _is_projected(self, inputs: Inputs) -> bool:
        """Whether this year's totals are a projection."""
        for ref in [*self.same_quantity(), *filter(None, [inputs.series.control if self.controlled else None])]:
            if inputs.year in inputs.layout(ref).years:
                inputs.cells(ref, inputs.year)
        return inputs.forecast
