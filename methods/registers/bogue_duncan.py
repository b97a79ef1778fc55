from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ...estimators import registers
from ...estimators.array_checks import Floats, ratio
from ...study.errors import InputError, listed
from ..base import Estimate, Inputs, Series, Study
from .common.period import Period, regions_of
from .common.symptoms import RateMethod, Symptom


class BogueDuncan(RateMethod):
    """Each age group is estimated from its own symptom, such as school enrolment for children and deaths for the
    old."""

    name = "bogue_duncan"
    citation = "Bogue and Duncan (1959), in Purcell and Kish (1980), section 2.1"

    by: str
    """The column of the base that holds the age groups."""
    stocks: dict[str, Symptom] = {}
    """By age group, a symptom that is counted on a day, such as enrolment."""
    yearly: dict[str, Symptom] = Field(default={}, alias="events")
    """By age group, a symptom that is counted over a year, such as deaths."""

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        if twice := self.stocks.keys() & self.yearly.keys():
            raise ValueError(f"{listed(sorted(twice))} is in both stocks and events. Give each group one symptom.")
        return self

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        if series.category not in (None, self.by):
            raise ValueError(f"bogue_duncan estimates totals or {self.by}, not {series.category}. Use another method.")

    def events(self) -> list[str]:
        return [symptom.measure for symptom in self.yearly.values()]

    def estimate(self, inputs: Inputs) -> Estimate:
        groups, base = self._census(inputs)
        symptoms = self.stocks | self.yearly
        empty = {group for group, people in zip(groups, base.sum(axis=0), strict=True) if people == 0}
        if odd := sorted((set(groups) ^ set(symptoms)) - (empty - set(symptoms))):
            raise InputError(
                f"stocks and events must between them name each {self.by} of the base ({listed(groups, 30)}) and no "
                f"other. Check {listed(odd)}."
            )
        then, now, chance = np.ones_like(base), np.ones_like(base), np.zeros_like(base)
        for at, group in enumerate(groups):
            if group in symptoms:
                period = Period(inputs, inputs.base_year, inputs.year, self.pool, only=(self.by, groups, at))
                pair = period.change(symptoms[group], base[:, at, None], self.min_count, flow=group in self.yearly)
                then[:, at], now[:, at] = pair[0][:, 0], pair[1][:, 0]
                if group in self.yearly:
                    chance[:, at] = period.chance(symptoms[group], pair)[:, 0]
        totals = self.totals or inputs.series.control
        # Totals without ages would be split as the census was, which says nothing of how a group's rate has moved.
        by_group = totals is not None and self.by in inputs.layout(totals).by
        if self.totals and not by_group:
            raise InputError(f"totals ({totals}) is not by {self.by}. Name a measure that is, or leave totals out.")
        estimate = registers.bogue_duncan(
            base,
            (then, now),
            self.region_totals(inputs, base, self.by, groups) if by_group else None,
            regions=regions_of(inputs, self.region_level(inputs)) if by_group else None,
            min_count=self.min_count,
        )
        if inputs.series.category:
            return Estimate(estimate, chance=chance)
        shares = ratio(base, base.sum(axis=1, keepdims=True), 0)
        return Estimate(estimate.sum(axis=1, keepdims=True), chance=(shares**2 * chance).sum(axis=1, keepdims=True))

    def _census(self, inputs: Inputs) -> tuple[tuple[str, ...], Floats]:
        """The age groups, and the census as area x group.

        The groups are the census's, whatever bands other sources have.
        """
        ref, year = inputs.series.base or "", inputs.base_year
        if self.by not in inputs.layout(ref).by:
            raise InputError(f"{ref} is not classified by {self.by}. Set by to the column that holds its age groups.")
        cells = inputs.cells(ref, year)
        groups = tuple(inputs.labels(self.by)) if inputs.series.category else cells.labels[self.by]
        return groups, inputs.table_by_classes(ref, {self.by: cells.classes(self.by, groups)}, year, gaps=False)
