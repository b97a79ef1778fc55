"""Symptoms at the census and now, and the totals of the regions around them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from ...estimators.arrays import Floats, Integers, ratio
from ...estimators.registers import pool_years
from ...structures.controls import control_level
from ...study.errors import InputError
from ...study.strict import Strict
from ..base import Inputs, Method, Ref, Series, Study


class Symptom(Strict):
    """A measure that is compared with its value at the census. Text alone stands for `{ measure = "..." }`."""

    measure: Ref
    """The yearly measure."""
    at_census: Ref | None = None
    """The same thing on census day (for a flow, in a whole year). Defaults to the measure around the base year."""

    @model_validator(mode="before")
    @classmethod
    def _text_is_the_measure(cls, value: Any) -> Any:
        if not isinstance(value, str | dict):
            raise ValueError('Name a measure, as "SOURCE.column" or { measure = "...", at_census = "..." }.')
        return {"measure": value} if isinstance(value, str) else value


class SymptomMethod(Method):
    """A method that reads symptoms, which may be pooled over years."""

    family = "registers"

    pool: int = Field(default=1, ge=1)
    """How many years of each symptom to average: the latest, and those nearest the census. Gaps are skipped."""

    def allows_gaps(self, ref: str) -> bool:
        return self.pool > 1 or super().allows_gaps(ref)

    def check(self, series: Series, study: Study) -> None:
        if series.denominator or series.signed:
            raise ValueError(f"{self.name} estimates counts, not rates or signed amounts. Use another method.")


class RateMethod(SymptomMethod):
    """A method that compares each area with its region."""

    totals: Ref | None = None
    """The population of each region now. Defaults to the series' `control`."""
    min_count: float = Field(default=0.0, ge=0)
    """An area with less than this of a symptom in a year, after pooling, takes the fallback. So does one with none."""

    def check_totals(self, series: Series) -> None:
        if not (self.totals or series.control):
            raise ValueError(f"{self.name} shares out a known total. Give it totals, or give the series a control.")

    def region_level(self, inputs: Inputs) -> str | None:
        """The level of the regions whose totals are shared out; the nation if the totals are by area."""
        level = inputs.layout(self.totals).level if self.totals else control_level(inputs)
        return None if level == inputs.geography.finest else level

    def region_totals(self, inputs: Inputs, base: Floats, by: str | None) -> Floats:
        """Region x each column of `base`, now. Totals that lack the column `by` are split as the census was."""
        ref, level = self.totals or inputs.series.control or "", self.region_level(inputs)
        if by and by in inputs.layout(ref).by:
            return inputs.table(ref, inputs.year, level=level, by=[by], gaps=False)
        census = inputs.geography.add_up(base, inputs.geography.finest, level)
        shares = np.nan_to_num(ratio(census, census.sum(axis=1, keepdims=True)))
        return inputs.table(ref, inputs.year, level=level, gaps=False)[:, None] * shares


@dataclass(frozen=True)
class Period:
    """From a census to estimate day of a year. Arrays are area x category."""

    inputs: Inputs
    base_year: int
    year: int
    pool: int
    only: tuple[str, int] | None = None
    """A column and the position of one of its labels: a measure that has the column is read for that label alone."""

    @classmethod
    def so_far(cls, inputs: Inputs, pool: int) -> "Period":
        return cls(inputs, inputs.base_year, inputs.year, pool)

    def duration(self, year: int) -> float:
        """The years that a flow's row covers: less than one if it starts on census day."""
        elapsed = self.inputs.calendar.elapsed(self.base_year, year)
        return elapsed if 0 < elapsed < 1 else 1.0

    def people(self, symptom: Symptom | None) -> tuple[Floats, Floats] | None:
        """A part of the population, which must have the series' category. Pooling only fills its gaps."""
        if symptom is None:
            return None
        for ref in filter(None, (symptom.measure, symptom.at_census)):
            self.inputs.grid(ref, self.year if ref == symptom.measure else self.base_year)
        pooled, single = self.pair(symptom), replace(self, pool=1).pair(symptom)
        then, now = np.where(np.isnan(single), pooled, single)
        return then, now

    def pair(self, symptom: Symptom, *, flow: bool = False, rate: bool = False) -> tuple[Floats, Floats]:
        """At the census, and now. Flows are per year. A `rate` may be given for a higher level, and is not summed."""
        ref, seen = symptom.measure, self.inputs.layout(symptom.measure).years
        latest = [self.year, *(year for year in range(self.year - 1, self.year - self.pool, -1) if year in seen)]
        now = self._pooled(ref, latest, flow, rate)
        if symptom.at_census:
            return self._read(symptom.at_census, self.base_year, rate), now
        if not rate and self.base_year == self.inputs.base_year:
            self._check_base_year(ref, seen, flow)
        return self._pooled(ref, self._around_census(ref, seen, flow), flow, rate), now

    def _around_census(self, ref: str, seen: list[int], flow: bool) -> list[int]:
        """The years nearest to census day that make up `pool` years between them."""

        def distance(year: int) -> float:
            return abs(self.inputs.calendar.elapsed(self.base_year, year) - flow * self.duration(year) / 2)

        years, length = [], 0.0
        for year in sorted((year for year in seen if year <= self.year and distance(year) < self.pool), key=distance):
            if length < self.pool - 0.5:
                years.append(year)
                length += self.duration(year) if flow else 1
        if not years:
            raise InputError(f"{ref} has no figures near the census of {self.base_year}. Add them, or give at_census.")
        return years

    def _pooled(self, ref: str, years: list[int], flow: bool, rate: bool) -> Floats:
        values = np.stack([self._read(ref, year, rate) for year in years], axis=-1)
        return pool_years(values, [self.duration(year) for year in years] if flow else None)

    def _read(self, ref: str, year: int, rate: bool) -> Floats:
        """A measure that lacks the series' category stands for every category."""
        inputs, layout = self.inputs, self.inputs.layout(ref)
        by = [column for column in layout.by if column == (self.only[0] if self.only else inputs.series.category)]
        if rate and by != layout.by:
            raise InputError(f"{ref} holds rates by {', '.join(layout.by)}, which cannot be added up. Name another.")
        level = layout.level if rate else inputs.geography.finest
        values = inputs.table(ref, year, level=level, by=by)[inputs.geography.parents(inputs.geography.finest, level)]
        if self.only and by:
            values = values[:, self.only[1]]
        return np.broadcast_to(values.reshape(len(values), -1), inputs.shape)

    def _check_base_year(self, ref: str, seen: list[int], flow: bool) -> None:
        """A flow's base year is a part year and a stock's is not, so mistaking one for the other is a large error."""
        part = self.duration(self.base_year)
        if part > 0.5 or not {self.base_year, self.base_year + 1} <= set(seen):
            return
        first, second = (self._read(ref, self.base_year + step, False) for step in (0, 1))
        known = ~np.isnan(first + second)
        if known.any() and flow != (first[known].sum() < second[known].sum() * (1 + part) / 2):
            text = (
                f"is read as a flow, whose row for {self.base_year} runs from census day to estimate day, but that "
                "row looks like a whole year's"
                if flow
                else f"is read as a stock, but is far lower in {self.base_year} than a year later, as a flow would be"
            )
            self.inputs.warn("stock or flow", f"{ref} {text}. Check the file and the study.", dated=False)


def regions_of(inputs: Inputs, level: str | None) -> Integers:
    return inputs.geography.parents(inputs.geography.finest, level)
