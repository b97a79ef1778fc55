from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ...estimators import registers
from ...estimators.array_checks import Floats
from ..base import Estimate, Inputs, Method, NotReachedError, Ref, Series, Study


class PartialAccounting(Method):
    """Like `accounting`, for flows that have gaps or that count something other than people, such as building
    permits."""

    name = "partial_accounting"
    family = "registers"
    citation = "Standard practice"
    failure_hint = "Look there for a flow that has no figure in any year"

    add: list[Ref] = Field(min_length=1)
    """Yearly flows to add. Where an area lacks a year, its median year is used."""
    subtract: list[Ref] = []
    """Yearly flows to subtract."""
    people: float = Field(default=1.0, gt=0, allow_inf_nan=False)
    """The number of people for each unit of the flows, such as 2.5 for a dwelling."""

    @model_validator(mode="after")
    def _check_flows(self) -> Self:
        if len(set(self.events())) < len(self.events()):
            raise ValueError("A flow is named twice in add and subtract. Name each once.")
        return self

    def events(self) -> list[str]:
        return [*self.add, *self.subtract]

    def adds_flows(self) -> bool:
        return True

    def erratic(self) -> list[str]:
        return self.events() if self.people != 1 else []  # Construction varies far more than births and deaths.

    def allows_gaps(self, ref: str) -> bool:
        return ref in self.events() or super().allows_gaps(ref)

    def check(self, series: Series, study: Study) -> None:
        if series.denominator:
            raise ValueError(f"{self.name} estimates counts, not rates. Use another method.")

    def accounts(self, inputs: Inputs) -> dict[str, Floats]:
        return self._named_flows(self.add, self.subtract, lambda ref: self.people * _flow(inputs, ref))

    def estimate(self, inputs: Inputs) -> Estimate:
        add, subtract = ([self.people * _flow(inputs, ref) for ref in refs] for refs in (self.add, self.subtract))
        return Estimate(registers.accounting(inputs.base(), add, subtract))


def _flow(inputs: Inputs, ref: str) -> Floats:
    """A flow added up since census day. A missing row takes the area's median rate, which is robust to one bad year."""
    rows, seen = inputs.flow_rows(ref), inputs.layout(ref).years
    years = inputs.calendar.flow_years(inputs.base_year, inputs.year)
    lengths = {row: float(np.ptp(rows.span(row))) for year in years for row in rows.shares(year)[0]}
    if not lengths:
        return np.zeros(inputs.shape)
    if max(lengths) not in seen:
        raise NotReachedError(f"{ref} does not reach it")
    absent = np.full(inputs.shape, np.nan)
    rates = {row: inputs.grid(ref, row) / length if row in seen else absent for row, length in lengths.items()}
    stacked = np.ma.masked_invalid(list(rates.values()))
    usual = np.ma.filled(np.ma.median(stacked, axis=0), np.nan)
    if (filled := np.flatnonzero((np.ma.getmaskarray(stacked).any(axis=0) & ~np.isnan(usual)).any(axis=1))).size:
        inputs.warn("flow filled", f"Where {ref} lacks a year, the area's median year is used instead.", filled)

    def read(row: int) -> Floats:
        return np.where(np.isnan(rates[row]), usual, rates[row]) * lengths[row]

    return np.sum([inputs.yearly_flow(ref, year, read) for year in years], axis=0)
