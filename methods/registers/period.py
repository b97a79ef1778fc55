"""Reading a symptom at the census and now, whatever the dates and the frequency of its rows."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...estimators.arrays import Floats, Integers, ratio
from ...estimators.registers import pool_years
from ...estimators.registers.timing import growth_of_events, on_line
from ...study.errors import InputError, listed
from ..base import Inputs, NotReachedError
from .symptoms import Symptom

_LONGEST_WAIT = 5
"""How many years a register with a single row, from before the census, is held for."""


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

    @property
    def elapsed(self) -> float:
        return self.inputs.calendar.elapsed(self.base_year, self.year)

    def people(self, symptom: Symptom | None) -> tuple[Floats, Floats] | None:
        """A part of the population, which must have the series' category. Pooling only fills its gaps."""
        if symptom is None:
            return None
        for ref in filter(None, (symptom.measure, symptom.at_census)):
            if self.inputs.series.category and self.inputs.series.category not in self.inputs.layout(ref).by:
                raise InputError(f"{ref} is not classified by {self.inputs.series.category}. Name a measure that is.")
        pooled, single = self.pair(symptom), replace(self, pool=1).pair(symptom.model_copy(update={"pool": None}))
        then, now = np.where(np.isnan(single), pooled, single)
        return then, now

    def pair(
        self, symptom: Symptom, *, flow: bool = False, rate: bool = False, higher: bool = False
    ) -> tuple[Floats, Floats]:
        """At the census, and now. Flows are per year.

        A `rate` is never summed. It may be given for a higher level, as may a count if `higher`.
        """
        reader = _Reader(replace(self, pool=symptom.pool or self.pool), flow, rate, rate or higher)
        then, now = reader.pair(symptom)
        if self.elapsed != 0:
            return then, now
        if not np.allclose(then, now, equal_nan=True):
            text = (
                f"{symptom.measure} differs from its figure at the census on the same day, which is taken for change."
            )
            self.inputs.warn("differs at census", f"{text} If their definitions differ, remove at_census.", dated=False)
        return now, now

    def reaches(self, symptom: Symptom) -> bool:
        reader = _Reader(self, False, False, False)
        return self.year - max(reader.seen(symptom.measure), default=0) < reader.every(symptom.measure)

    def is_start(self, symptom: Symptom, *, flow: bool) -> bool:
        """Whether the rows for the census and for now are the same, so that no change can show."""
        reader, ref = _Reader(replace(self, pool=symptom.pool or self.pool), flow, False, False), symptom.measure
        return self.elapsed == 0 or not (
            symptom.at_census or reader.every(ref) > 1 or set(reader.latest(ref)) != set(reader.around_census(ref))
        )


@dataclass(frozen=True)
class _Reader:
    period: Period
    flow: bool
    rate: bool
    higher: bool

    def pair(self, symptom: Symptom) -> tuple[Floats, Floats]:
        period, ref = self.period, symptom.measure
        given = self._read(symptom.at_census, period.base_year) if symptom.at_census else None
        if self.every(ref) > 1:
            then, now = self._carried(ref)
            return then if given is None else given, now
        latest = self.latest(ref)
        now = self._pooled(ref, latest)
        if given is None and not self.rate and period.base_year == period.inputs.base_year:
            self._check_base_year(ref)
        first = [] if symptom.at_census else self.around_census(ref)
        then = self._pooled(ref, first) if given is None else given
        if not self.flow or set(first) == set(latest):
            return then, now
        # A year's events show the population of its middle, so each end is moved to its own date.
        growth = self._growth(ref, min([*first, period.inputs.calendar.first_year(period.base_year)]))
        if first:
            then = then * np.exp(-growth * self._middle(ref, first))
        return then, now * np.exp(growth * (period.elapsed - self._middle(ref, latest)))

    def seen(self, ref: str) -> list[int]:
        return [year for year in self.period.inputs.layout(ref).years if year <= self.period.year]

    def every(self, ref: str) -> int:
        """The years between its rows, as the source says or as the rows so far show."""
        inputs, seen = self.period.inputs, self.seen(ref)
        if (measure := inputs.measure(ref)).every or not measure.is_symptom:
            return measure.every or 1
        if len(seen) == 1 and seen[0] < self.period.base_year:
            return _LONGEST_WAIT
        gaps = [after - before for before, after in pairwise(seen)]
        return max(gaps) if gaps and min(gaps) > 1 else 1

    def latest(self, ref: str) -> list[int]:
        year, seen = self.period.year, self.seen(ref)
        if year not in seen and len(seen) == 1:
            raise NotReachedError(f"{ref} does not reach it (if it is not yearly, set every on its source)")
        return [year, *(each for each in range(year - 1, year - self.period.pool, -1) if each in seen)]

    def around_census(self, ref: str) -> list[int]:
        """The years nearest to census day that make up `pool` years between them."""
        pool, years, length = self.period.pool, [], 0.0
        distances = {year: abs(self._middle(ref, [year])) for year in self.seen(ref)}
        for year in sorted((year for year in distances if distances[year] < pool), key=distances.__getitem__):
            if length < pool - 0.5:
                years.append(year)
                length += self._length(ref, year)
        if not years:
            raise InputError(
                f"{ref} has no figures near the census of {self.period.base_year}. Add them, or give at_census."
            )
        return years

    def _carried(self, ref: str) -> tuple[Floats, Floats]:
        period, seen = self.period, self.seen(ref)
        if not seen or period.year - seen[-1] >= self.every(ref):
            raise NotReachedError(f"{ref} does not reach it")
        times = np.array([self._middle(ref, [year]) for year in seen])
        if times[0] >= self.every(ref) or (len(seen) == 1 and times[0] >= 1):
            raise NotReachedError(f"{ref} has too few rows to show its figure at the census")
        if period.year not in seen:
            text = f"{ref} has no rows for this year, so it is carried on from those of {listed(seen[-2:])}."
            period.inputs.note("carried on", text)
        values = np.stack([self._read(ref, year, gaps=True) / self._length(ref, year) for year in seen], axis=-1)
        return on_line(values, times, 0), on_line(values, times, period.elapsed)

    def _span(self, ref: str, year: int) -> tuple[float, float]:
        inputs, base_year = self.period.inputs, self.period.base_year
        day = inputs.calendar.elapsed(base_year, year)
        return inputs.flow_rows(ref, base_year).span(year) if self.flow else (day - 0.5, day + 0.5)

    def _length(self, ref: str, year: int) -> float:
        start, end = self._span(ref, year)
        return round(end - start, 12)

    def _middle(self, ref: str, years: list[int]) -> float:
        middles = [sum(self._span(ref, year)) / 2 for year in years]
        return round(float(np.average(middles, weights=[self._length(ref, year) for year in years])), 12)

    def _pooled(self, ref: str, years: list[int]) -> Floats:
        values = np.stack([self._read(ref, year) for year in years], axis=-1)
        return pool_years(values, [self._length(ref, year) for year in years])

    def _growth(self, ref: str, since: int) -> Floats:
        inputs, years = self.period.inputs, [year for year in self.seen(ref) if year >= since]
        if len(years) < 2:
            return np.zeros(inputs.shape)
        events = np.stack([self._read(ref, year, gaps=True) for year in years], axis=-1)
        lengths, times = np.array([(self._length(ref, year), self._middle(ref, [year])) for year in years]).T
        return growth_of_events(
            events, lengths, times, regions_of(inputs, inputs.geography.above(inputs.geography.finest))
        )

    def _read(self, ref: str, year: int, gaps: bool | None = None) -> Floats:
        """A measure that lacks the series' category stands for every category."""
        inputs, only = self.period.inputs, self.period.only
        layout, geography = inputs.layout(ref), inputs.geography
        level = max(layout.level, geography.finest, key=geography.rank) if self.higher else geography.finest
        if only and only[0] in layout.by:
            values = inputs.table(ref, year, level=level, by=[only[0]], gaps=gaps)[:, only[1], None]
        elif only:
            values = inputs.table(ref, year, level=level, gaps=gaps)[:, None]
        else:
            classes = inputs.classify(ref, year)
            values = inputs.gathered(ref, classes.columns, year, level=level, gaps=gaps)
            values = values.reshape(len(values), -1)[:, classes.of_category]
        return np.broadcast_to(values[regions_of(inputs, level)], inputs.shape)

    def _check_base_year(self, ref: str) -> None:
        """A flow's base year is a part year and a stock's is not, so mistaking one for the other is a large error."""
        inputs, base_year = self.period.inputs, self.period.base_year
        start, end = inputs.calendar.row_span(base_year, base_year, inputs.measure(ref).period)
        if (part := end - start) > 0.5 or not {base_year, base_year + 1} <= set(self.seen(ref)):
            return
        first, second = (self._read(ref, base_year + step, gaps=True) for step in (0, 1))
        known = ~np.isnan(first + second)
        if known.any() and self.flow != (ratio(first[known].sum(), second[known].sum()) < (1 + part) / 2):
            text = (
                f"is read as a flow, whose row for {base_year} runs from census day to estimate day, but that "
                "row looks like a whole year's. If it is one, set the source's period"
                if self.flow
                else f"is read as a stock, but is far lower in {base_year} than a year later, as a flow would be"
            )
            inputs.warn("stock or flow", f"{ref} {text}. Check the file and the study.", dated=False)


def regions_of(inputs: Inputs, level: str | None) -> Integers:
    return inputs.geography.parents(inputs.geography.finest, level)
