from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ... import estimators
from ...estimators.registers.outlying_areas import unrepeatable_growth
from ...estimators.tables.structure_preserving import Options
from ...study.errors import InputError, count
from ..base import Diagnostic, Estimate, Inputs, NotReachedError, Ref
from .current_margins import check_margins, current_margins
from .raked_estimate import as_estimate, raking_options
from .structure import association, collapse, full_table, warn_of_impossible_counts
from .survey_margins import warn_of_empty_totals
from .table_options import Raked


class ForecastSpree(Raked):
    """A forecast. The latest table's interactions are extrapolated with a damped trend, and the table is raked to
    projected margins."""

    name = "forecast_spree"
    citation = "Purcell and Kish (1980), section 7"

    history: list[Ref] = []
    """Further full tables, beside every year of the base's source. A forecast uses those of earlier years only."""
    origin: int | None = None
    """The last year whose table may be used. Forecasts then start in the year after."""
    damping: float = Field(default=0.9, ge=0, le=1)
    """How much of the trend survives each year: 0 is plain SPREE from the latest table, and 1 a straight line."""

    @model_validator(mode="after")
    def _check_history(self) -> Self:
        if len(set(self.history)) < len(self.history):
            raise ValueError("A table is named twice in history. Name each once.")
        return self

    def check_data(self, inputs: Inputs) -> None:
        check_margins(self, inputs)

    def estimate(self, inputs: Inputs) -> Estimate:
        if self.origin is not None and inputs.year <= self.origin:
            raise NotReachedError(f"forecasts start after {self.origin}")
        last = inputs.year - 1 if self.origin is None else self.origin
        sources: dict[int, str] = {}
        for ref in dict.fromkeys([inputs.series.base or "", *self.history]):
            for year in inputs.layout(ref).years:
                if year <= last and sources.setdefault(year, ref) != ref:
                    raise InputError(f"{sources[year]} and {ref} both have a table for {year}. Keep one.")
        if len(sources) < 2:
            raise NotReachedError("a trend needs the tables of two earlier years")
        margins = current_margins(self, inputs)
        tables = {year: full_table(inputs, ref, year, inputs.series.classifiers) for year, ref in sources.items()}
        warn_of_impossible_counts(self, inputs, sources[max(tables)], tables[max(tables)])
        shaping: Options = {"association": association(self, inputs), "collapse": collapse(self, inputs)}
        fit = estimators.forecast_spree(
            tables, margins, inputs.year, damping=self.damping, **(raking_options(self, inputs) | shaping)
        )
        warn_of_empty_totals(self, inputs, tables[max(tables)], fit)
        first, latest = (tables[year].reshape(inputs.shape[0], -1).sum(axis=1) for year in (min(tables), max(tables)))
        if (areas := np.flatnonzero(unrepeatable_growth(first, latest) & (latest > 0))).size:
            text = (
                f"The growth of {count(len(areas), 'area')} since {min(tables)} is too far from the others' to go on."
            )
            inputs.warn("outlying area", f"{text} Such an area's own history is not used.", areas, dated=False)
        used = [Diagnostic("past tables", "number", len(tables)), Diagnostic("past tables", "latest year", max(tables))]
        return replace(as_estimate(self, inputs, fit, used), forecast=True)
