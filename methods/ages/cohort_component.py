from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from ...estimators.ages import Accounts
from ...estimators.ages import projected_components as projected
from ...estimators.ages.bands import regroup, single_years
from ...estimators.ages.cohort_accounts import CohortPeriod, advance, closed_at_raked_table
from ...estimators.ages.events_by_age import Events
from ...estimators.ages.life_table_columns import LifeTableColumn
from ...estimators.ages.survival import in_single_years, standard_rates
from ...estimators.array_checks import Floats
from ...structures.accounts import EstimateWithAccounts
from ...structures.controls import scale_to_control
from ...study.errors import count, listed
from ..base import Diagnostic, Estimate, Inputs, NotReachedError, Ref, Series, Study
from . import yearly_components
from .age_method import RakedByAge
from .axis import age_axis
from .life_table import life_table


@dataclass(frozen=True, eq=False, repr=False)
class _PastPeriod:
    """A period's components and accounts, with those of its flows of migrants that their sources gave."""

    period: CohortPeriod
    accounts: Accounts
    moves: Mapping[str, Events]


@dataclass(frozen=True, eq=False, repr=False)
class _CohortState:
    """The people by single year of age on estimate day of `year`, and the latest periods that each flow covers."""

    year: int
    people: Floats
    past: Mapping[str, tuple[_PastPeriod, ...]] = field(default_factory=dict)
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
    """A column of a life table, abridged or complete, at any level. It gives the deaths, or divides `deaths` by age."""
    life_table_holds: LifeTableColumn | None = None
    """What that column is: the probability of dying within each band ("qx", the default), that of surviving it ("px"),
    the yearly death rate in it ("mx"), or the survivors to its start ("lx")."""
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

    def self_checked(self) -> list[str]:
        return self.rates()

    def allows_absent_years(self, ref: str) -> bool:
        return ref in (self.life_table, self.schedule) or super().allows_absent_years(ref)

    def options_without_effect(self, series: Series, study: Study) -> dict[str, str]:
        refs = [*filter(None, [self.deaths]), *self.migration, *self.departures]
        sources = [study.sources.get(ref.partition(".")[0]) for ref in refs]
        is_plain = all(source and not set(source.by) & set(series.category_columns) for source in sources)
        unused = {"age_at": "no deaths or migrants are by age"} if is_plain else {}
        return super().options_without_effect(series, study) | unused

    @model_validator(mode="after")
    def _check_flows(self) -> Self:
        if not (self.deaths or self.life_table):
            raise ValueError("The method needs mortality. Give deaths, or life_table, or both.")
        if self.life_table_holds and not self.life_table:
            raise ValueError("life_table_holds describes life_table. Give that too, or remove it.")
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
            rates = life_table(inputs, self.life_table, self.life_table_holds).rates if self.life_table else None
        people = in_single_years(axis.table(inputs.base()), axis.ages, rates)
        return _CohortState(inputs.calendar.first_year(inputs.base_year) - 1, people)

    def _step(self, inputs: Inputs, state: _CohortState, *, is_reported: bool) -> tuple[_CohortState, Estimate]:
        """Advances the population by one year.

        A year that is not reported only leads to a later one, so no margins or control are applied to it.
        """
        axis, length = age_axis(inputs), min(inputs.calendar.elapsed(inputs.base_year, inputs.year), 1)
        ended = [ref for ref in self.flows() if length and not yearly_components.reaches(inputs, ref)]
        if ended:
            if not state.past or (is_reported and not self._is_projected(inputs)):
                raise NotReachedError(f"{ended[0]} does not reach it")
            text = (
                f"After the last rows of {listed(ended)}, each continues as in its recent years, and migration is "
                "adjusted to meet the totals."
            )
            inputs.note("components held", text, dated=False)
        signs = dict.fromkeys(self.migration, 1) | dict.fromkeys(self.departures, -1) if length else {}
        moves = {ref: yearly_components.flow(inputs, ref, sign) for ref, sign in signs.items() if ref not in ended}
        table = life_table(inputs, self.life_table, self.life_table_holds) if self.life_table and length else None
        rates = table.rates if table else standard_rates(np.arange(state.people.shape[-1]))
        period = self._period(inputs, state, length, rates, moves, ended)

        def close(year: Accounts) -> Estimate:
            estimate = Estimate(axis.grid(regroup(year.closing, single_years(axis.ages), axis.ages)))
            return self._raked_and_controlled(inputs, estimate.values) if is_reported else estimate

        year = advance(state.people, period, axis.ages)
        latest = _PastPeriod(period, year, moves)
        past = dict(state.past) | {
            ref: (*state.past.get(ref, ()), latest)[-projected.YEARS_AVERAGED :]
            for ref in self.flows()
            if length and ref not in ended
        }
        if ended:
            migrants = close(year).values.sum(axis=1) - year.closing.sum(axis=(1, 2))
            year = advance(state.people, projected.with_migrants(period, migrants, state.people.shape), axis.ages)
        if (short := np.flatnonzero(year.adjustment.sum(axis=(1, 2)) >= 0.5)).size:
            text = f"At some ages more people died or left than lived in {count(len(short), 'area')}."
            inputs.warn("too few people", f"{text} The accounts show the shortfall as an adjustment.", short)
        estimate = close(year)
        year = closed_at_raked_table(year, axis.table(estimate.values), axis.ages)
        forecast = state.forecast or bool(ended) or inputs.forecast
        entries = {name: axis.grid(entry) for name, entry in vars(year.in_bands(axis.ages)).items()}
        totals = [
            Diagnostic("accounts", name, float(entry.sum())) for name, entry in entries.items() if name != "ageing"
        ]
        totals += table.diagnostics if table else []
        estimate = replace(estimate, forecast=forecast, diagnostics=[*estimate.diagnostics, *totals])
        return _CohortState(inputs.year, year.closing, past, forecast), EstimateWithAccounts(
            **vars(estimate), accounts=Accounts(**entries)
        )

    def _period(
        self,
        inputs: Inputs,
        state: _CohortState,
        length: float,
        rates: Floats,
        moves: Mapping[str, Events],
        ended: list[str],
    ) -> CohortPeriod:
        """The components of the `length` years to estimate day. Flows that have `ended` are projected."""
        if not length:
            return CohortPeriod(0, np.zeros(state.people.shape[:2]), rates)
        past = {ref: [(each.period, each.accounts) for each in state.past[ref]] for ref in ended}
        if self.births in ended:
            births = projected.projected_births(past[self.births], state.people, length)
        else:
            births = yearly_components.births(inputs, self.births)
        deaths = None
        if self.deaths in past:
            rates = rates * projected.mortality_level(past[self.deaths])
        elif self.deaths:
            deaths = yearly_components.flow(inputs, self.deaths)
        migration, age_at = list(moves.values()), self.age_at
        held = [ref for ref in [*self.migration, *self.departures] if ref in ended]
        if not moves and len({state.past[ref] for ref in held}) == 1 and (deaths is None or age_at == "event"):
            # They ended together, so the accounts give their sum by single year of age.
            migration, age_at = [projected.projected_net_migration(past[held[0]], state.people, length)], "event"
        else:
            for ref in held:
                own = [(each.period.length, each.moves[ref]) for each in state.past[ref]]
                migration += projected.projected_flow(own, length)
        schedule = yearly_components.schedule(inputs, self.schedule) if self.schedule else None
        return CohortPeriod(length, births, rates, deaths, migration, schedule, age_at)

    def _raked_and_controlled(self, inputs: Inputs, values: Floats) -> Estimate:
        """Applies the margins and the control.

        It is done here so that next year starts from this year's final estimate.
        """
        estimate = self.raked(inputs, values)
        if inputs.series.control and self.controlled:
            return replace(scale_to_control(inputs, estimate), diagnostics=estimate.diagnostics)
        return estimate

    def _is_projected(self, inputs: Inputs) -> bool:
        """Whether this year's totals, or any of its flows, are a projection."""
        control = inputs.series.control if self.controlled else None
        for ref in [*self.same_quantity(), *filter(None, [control]), *self.flows()]:
            if inputs.year in inputs.layout(ref).years:
                inputs.cells(ref, inputs.year)
        return inputs.forecast
