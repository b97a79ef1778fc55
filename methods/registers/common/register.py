"""Reading one register for a census day and an estimate day, whatever the dates and frequency of its rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ....estimators.array_checks import Floats, Integers, ratio
from ....estimators.registers import pool_years
from ....estimators.registers.timing import growth_of_events, interpolate_linearly
from ....study.calendar import TIME_TOLERANCE
from ....study.errors import InputError, listed
from ....study.labels.classifications import Classes
from ...base import Inputs, NotReachedError
from .register_boundaries import SymptomRows, restated, warn_of_undeclared_boundaries

LONGEST_EXTRAPOLATION = 5
"""The most years that a register which seems not to be yearly is extrapolated, unless its source sets `every`."""

SingleLabel = tuple[str, tuple[str, ...], int]
"""A column, its labels and the position of one: a measure that has the column is read for that label alone."""


@dataclass(frozen=True)
class Register:
    """One symptom, as read for one census and year. Arrays are area x category, and times are years from the census."""

    inputs: Inputs
    ref: str
    base_year: int
    year: int
    pool: int = 1
    flow: bool = False
    higher: bool = False
    """Whether it may be given for a higher level."""
    only: SingleLabel | None = None
    at_census: str | None = None
    """The measure that gives its value at the census, if its own rows do not."""
    end: float | None = None
    """The day that is wanted, if it is not estimate day. Only a register on days of its own is moved to it."""

    @property
    def elapsed(self) -> float:
        return self.inputs.calendar.elapsed(self.base_year, self.year)

    @cached_property
    def is_on_own_days(self) -> bool:
        """Whether it is a stock that is interpolated to the days that are wanted.

        That is so if it, or the census, names a day, and in a training decade that `at_census` starts on census day.
        Otherwise the row nearest to the census stands for census day.
        """
        inputs = self.inputs
        source = inputs.study.source_of(self.ref, inputs.structures.name)
        if self.flow or source is None or source.kind != "register":
            return False
        needs_census_day = source.on_census_day or (self.at_census not in (None, self.ref) and self.end is not None)
        is_other_day = source.own_days or (needs_census_day and inputs.calendar.lag)
        return bool(is_other_day) or self.base_year in dict(inputs.calendar.other_lags)

    @cached_property
    def last(self) -> int:
        """The year of the row that describes estimate day.

        On 1 January, for a calendar year's events, it is last year.
        """
        if self.is_on_own_days:
            return self.year - (self._middle([self.year]) > self.elapsed + TIME_TOLERANCE)
        return self.year - (self.flow and self._span(self.year)[0] >= self.elapsed - TIME_TOLERANCE)

    @cached_property
    def row_years(self) -> list[int]:
        return [
            year
            for year in self.inputs.layout(self.ref).years
            if year <= self.last + (self.end is not None and self.is_on_own_days)
        ]

    @cached_property
    def years_valid(self) -> int:
        """A row can be used while it is fewer than this many years old. It is 1 for a yearly register."""
        measure = self.inputs.measure(self.ref)
        gaps = [after - before for before, after in pairwise(self.row_years)]
        if measure.every or not measure.is_symptom:
            return measure.every or 1
        if gaps:
            is_sparse = min(gaps) > 1 or (gaps[-1] > 2 and self.last not in self.row_years)
            return max(*gaps, LONGEST_EXTRAPOLATION) if is_sparse else 1
        return LONGEST_EXTRAPOLATION if self.row_years and (self.row_years[0] < self.base_year or not self.flow) else 1

    def reaches(self) -> bool:
        """Whether the latest row is recent enough for this year."""
        return bool(self.row_years) and self.last - self.row_years[-1] < self.years_valid

    def shows_no_change(self) -> bool:
        """Whether the rows for the census and for now are the same, so that no change can show."""
        return not self._is_interpolated(False) and set(self._latest()) == set(self._around_census())

    def pair(self, at_census: Floats | None) -> tuple[Floats, Floats]:
        """The values at the census and now. Flows are per year. `at_census`, if given, is used for the first."""
        if self._is_interpolated(at_census is not None):
            return self._interpolated(at_census)
        latest, first = self._latest(), self._around_census() if at_census is None else []
        if at_census is None and not first:
            text = f"{self.ref} has no figures near the census of {self.base_year}"
            if len(self.row_years) == 1:  # A second row may show that it is not yearly.
                raise NotReachedError(f"{text} (add them, or give at_census)")
            raise InputError(f"{text}. Add them, or give at_census.")
        then, now = self._pooled(first) if at_census is None else at_census, self._pooled(latest)
        if not self.flow:
            return then, now
        # A year's events reflect the population at its middle, so both values are moved to their own dates.
        growth = self.growth()
        if first:
            then = then * np.exp(-growth * self._middle(first))
        return then, now * np.exp(growth * (self.elapsed - self._middle(latest)))

    def read(self, year: int, gaps: bool | None = None) -> Floats:
        """One year's row as area x category.

        A measure that lacks the series' category is repeated for every category.
        """
        inputs, geography = self.inputs, self.inputs.geography
        level = (
            max(inputs.layout(self.ref).level, geography.finest, key=geography.rank)
            if self.higher
            else geography.finest
        )
        gaps = self.base_year != inputs.base_year or gaps  # A fit to an earlier decade leaves out the areas with gaps.
        values = self._on_census_boundaries(year, level, self._as_written(year, level, gaps))
        return np.broadcast_to(values[regions_of(inputs, level)], inputs.shape)

    def per_year(self, year: int) -> Floats:
        """One year's row. A flow that covers part of a year is scaled to a whole one."""
        return self.read(year, gaps=True) / self._length(year)

    def _on_census_boundaries(self, year: int, level: str | None, values: Floats) -> Floats:
        """A row on the boundaries of the census of `base_year`, which may be that of a training series."""
        inputs, source = self.inputs, self.inputs.study.source_of(self.ref, self.inputs.structures.name)
        census = inputs
        for name in inputs.series.training_series if self.base_year != inputs.base_year else ():
            if inputs.study.series[name].base_year == self.base_year:
                census = Inputs(inputs.results.structures[name], inputs.results, self.year).as_method_reads()
        if not (source and census.boundaries and (census.boundaries.transfers or census.structures.earlier_decisions)):
            return values
        if inputs.method and self.ref in set(inputs.method.events()) - set(inputs.method.symptoms()):
            return values  # A flow that is added up, such as permits, is the same on any boundaries.
        name, start = self.ref.partition(".")[0], census.structures.census_time
        spans = {
            each: (start + self._span(each)[0], start + self._span(each)[1])
            if self.flow
            else (inputs.study.time_of(name, each), inputs.study.time_of(name, each))
            for each in dict.fromkeys([*self.row_years, year])
        }
        is_rate = inputs.measure(self.ref).is_rate
        rows = SymptomRows(
            level,
            spans,
            lambda each: self._as_written(each, level, True),
            is_rate,
            source.is_on_each_years_boundaries,
            self._at_census(level),
            self.is_on_own_days,
        )
        if census is inputs and not rows.follows_boundaries:
            warn_of_undeclared_boundaries(inputs, self.ref, rows, year, values)
        return restated(census, rows, year, values)

    def _at_census(self, level: str | None) -> Floats | None:
        """The symptom at the census as the method takes it, where that is not simply its nearest row."""
        if self.at_census and self.at_census != self.ref:
            return replace(self, ref=self.at_census)._as_written(self.base_year, level, True)
        return None

    def _as_written(self, year: int, level: str | None, gaps: bool | None) -> Floats:
        """One year's row, as area of `level` x category.

        Restating a row on other boundaries reads all the rows, so those that are the same in every year are kept.
        """
        inputs, ref = self.inputs, self.ref
        is_measure = inputs.study.source_of(ref, inputs.structures.name) is not None
        if not is_measure or inputs.counts_whole_population(ref) or year not in inputs.row_years(ref):
            return self._read_row(year, level, gaps)
        inputs.note_projection(ref, year)
        key = ("row as written", inputs.structures.name, inputs.label, ref, year, level, gaps, self.only)
        return inputs.cached(key, lambda: self._read_row(year, level, gaps)).copy()

    def _read_row(self, year: int, level: str | None, gaps: bool | None) -> Floats:
        inputs, ref = self.inputs, self.ref
        layout = inputs.layout(ref)
        if self.only:
            column, labels, at = self.only
            axes = {column: inputs.cells(ref, year).classes(column, labels)} if column in layout.by else {}
            places = [classes.ours[at] for classes in axes.values()] or [0]
        else:
            classes = inputs.classify(ref, year)
            axes, places = dict[str, Classes](classes.columns), classes.of_category
        values = inputs.table_by_classes(ref, axes, year, level=level, gaps=gaps)
        return values.reshape(len(values), -1)[:, places]

    @property
    def starts_late(self) -> bool:
        """Whether its first row is too long after the census to give the value on census day."""
        reach = max(self.pool, self.years_valid if self.row_years[1:] else 1)
        return bool(self.row_years) and not self.at_census and self._middle(self.row_years[:1]) >= reach

    def first_rows(self) -> tuple[Floats, float]:
        """The yearly mean of the first `pool` years, and their middle."""
        years = [year for year in self.row_years if year < self.row_years[0] + self.pool]
        return self._pooled(years), self._middle(years)

    def chance_per_event(self) -> float:
        """The Poisson variance of a flow's log change since the census, if it has one event a year."""
        if self.last not in self.row_years:
            return 2.0
        latest = self._latest()
        first = [] if self.at_census else self._around_census() or self.row_years[: self.pool]
        now, then = (sum(map(self._length, years)) or 1 for years in (latest, first))
        shared = sum(map(self._length, set(latest) & set(first)))
        return max(1 / now + 1 / then - 2 * shared / (now * then), 0)

    def check_base_year(self) -> None:
        """Warns if the base year's row suggests that a stock is being read as a flow, or the reverse.

        A flow's row for the base year covers part of a year and a stock's does not, so the mistake causes a large
        error.
        """
        inputs, base_year = self.inputs, self.base_year
        start, end = inputs.calendar.row_span(base_year, base_year, inputs.measure(self.ref).period)
        part = end - start
        if (
            part > (0.8 if self.flow else 0.5)
            or self.is_on_own_days
            or not {base_year, base_year + 1} <= set(self.row_years)
        ):
            return
        first, second = (self.read(base_year + step, gaps=True) for step in (0, 1))
        known = ~np.isnan(first + second)
        if known.any() and self.flow != (ratio(first[known].sum(), second[known].sum()) < (1 + part) / 2):
            text = (
                f"is read as a flow, whose row for {base_year} runs from census day to estimate day, but that "
                "row looks like a whole year's. If it is one, set the source's period"
                if self.flow
                else f"is read as a stock, but is far lower in {base_year} than a year later, as a flow would be"
            )
            inputs.warn("stock or flow", f"{self.ref} {text}. Check the file and the study.", dated=False)

    def _is_interpolated(self, has_census: bool) -> bool:
        """Whether values must be interpolated or extrapolated from other rows, because the census or this year has
        none."""
        if not self.row_years:
            return has_census and (self.inputs.measure(self.ref).every or 1) > 1
        if self.is_on_own_days:
            return True
        if self.years_valid > 1 and (len(self.row_years) > 1 or self.row_years != [self.last]):
            return True
        return not has_census and self.row_years[0] < self.base_year and not self._around_census()

    def _interpolated(self, at_census: Floats | None) -> tuple[Floats, Floats]:
        """The values at the census and now, on straight lines through the rows."""
        ref, row_years = self.ref, self.row_years
        if not self.reaches() and (row_years or self.elapsed >= self.years_valid):
            raise NotReachedError(f"{ref} does not reach it")
        rows = {self._middle([year]): self.read(year, gaps=True) / self._length(year) for year in row_years}
        if at_census is not None:
            if self.years_valid > 1 or len(rows) < 2:  # A yearly register's own rows show its growth.
                rows.setdefault(0.0, at_census)
        elif min(rows) >= max(self.years_valid if len(rows) > 1 else 1, self._years_pooled):
            raise NotReachedError(f"{ref} has no rows near the census (add them, or give at_census)")
        if self.last not in row_years:
            self._report_extrapolation()
        values, times = np.stack(list(rows.values()), axis=-1), np.array(list(rows))
        then = self._on_census_day(values, times) if at_census is None else at_census
        now = self._pooled_on_days(values, times, self._wanted - np.arange(self.pool, dtype=np.float64))
        if self.is_on_own_days and self.last in row_years:
            latest = [self.read(year) for year in self._latest()[: self._years_pooled]]
            now = np.where(np.isnan(latest).all(axis=0), np.nan, now)  # A missing return is not filled in.
            if times.max() < self._wanted - TIME_TOLERANCE:
                how = "extrapolated from its last two rows" if len(times) > 1 else "held until it has two rows"
                text = f"{ref} is for an earlier day than the estimates, and is {how}."
                self.inputs.note("moved to estimate day", text, dated=False)
        return then, now

    @property
    def _wanted(self) -> float:
        return self.elapsed if self.end is None or not self.is_on_own_days else self.end

    @property
    def _years_pooled(self) -> int:
        """How many years are pooled where values are interpolated. A register that is not yearly is not pooled."""
        return self.pool if self.is_on_own_days and self.years_valid == 1 else 1

    def _pooled_on_days(self, values: Floats, times: Floats, days: Floats) -> Floats:
        """The mean of the values on the first of `days`, and on as many of the next as are pooled and the rows span."""
        spanned = [day for day in days[1:] if times.min() - TIME_TOLERANCE <= day <= self._wanted + TIME_TOLERANCE]
        pooled = [days[0], *spanned][: self._years_pooled]
        return np.mean([interpolate_linearly(values, times, day) for day in pooled], axis=0)

    def _on_census_day(self, values: Floats, times: Floats) -> Floats:
        """The value on census day, from rows at `times`. It is missing in an area that has no row near that day."""
        anniversaries = np.array(sorted(range(1 - self.pool, self.pool), key=abs), dtype=np.float64)
        then = self._pooled_on_days(values, times, anniversaries)
        if not self.is_on_own_days:
            return then
        if times.min() > TIME_TOLERANCE:
            text = f"{self.ref} starts after the census of {self.base_year}, and is extrapolated back to census day."
            self.inputs.note("moved to census day", text, dated=False)
        is_near = np.abs(times) < max(self.years_valid, self.pool, np.abs(times).min() + TIME_TOLERANCE)
        return np.where(np.isnan(values[..., is_near]).all(axis=-1), np.nan, then)

    def stock_at_census(self) -> Floats:
        """The stock on census day alone, for a method that carries it forward by other means."""
        near = [year for year in self.row_years if abs(self._middle([year])) < 2] if self.is_on_own_days else []
        if self.at_census or not near:
            return replace(self, ref=self.at_census or self.ref).read(self.base_year)
        values = np.stack([self.read(year, gaps=True) for year in near], axis=-1)
        return replace(self, pool=1)._on_census_day(values, np.array([self._middle([year]) for year in near]))

    def _report_extrapolation(self) -> None:
        row_years, inputs = self.row_years, self.inputs
        text = (
            f"{self.ref} has no rows for this year, so it is extrapolated from "
            f"{listed(row_years[-2:]) or 'the census'}."
        )
        if inputs.measure(self.ref).every or (
            len(row_years) > 1 and self.last - row_years[-1] < row_years[-1] - row_years[-2]
        ):
            inputs.note("carried on", text)
        else:
            remedy = "If rows are due, add them. Set every on its source to the years between rows; 1 stops this."
            inputs.warn("carried on", f"{text} {remedy}")

    def _latest(self) -> list[int]:
        """The years to pool for estimate day, latest first."""
        if self.last not in self.row_years:
            hint = " (if it is not yearly, set every on its source)" if len(self.row_years) < 2 else ""
            raise NotReachedError(f"{self.ref} does not reach it{hint}")
        return [year for year in range(self.last, self.last - self.pool, -1) if year in self.row_years]

    def _around_census(self) -> list[int]:
        """The years nearest to census day that make up `pool` years between them."""
        years, length = [], 0.0
        distances = {year: abs(self._middle([year])) for year in self.row_years}
        for year in sorted((year for year in distances if distances[year] < self.pool), key=distances.__getitem__):
            if length < self.pool - 0.5:
                years.append(year)
                length += self._length(year)
        return years

    def _span(self, year: int) -> tuple[float, float]:
        day = self.inputs.calendar.elapsed(self.base_year, year)
        if self.is_on_own_days:
            day = self.inputs.study.time_of(self.ref.partition(".")[0], year) - self.inputs.calendar.census_time(
                self.base_year
            )
        return self.inputs.flow_rows(self.ref, self.base_year).span(year) if self.flow else (day - 0.5, day + 0.5)

    def _length(self, year: int) -> float:
        start, end = self._span(year)
        return round(end - start, 12)

    def _middle(self, years: list[int]) -> float:
        middles = [sum(self._span(year)) / 2 for year in years]
        return round(float(np.average(middles, weights=[self._length(year) for year in years])), 12)

    def _pooled(self, years: list[int]) -> Floats:
        """The yearly mean of these years' rows, skipping gaps."""
        values = np.stack([self.read(year) for year in years], axis=-1)
        return pool_years(values, [self._length(year) for year in years])

    def growth(self) -> Floats:
        """The yearly growth of a flow, in logs, over the rows that are pooled and all between them."""
        inputs = self.inputs
        since = min(*self._around_census(), *self._latest(), inputs.calendar.first_year(self.base_year))
        years = [year for year in self.row_years if year >= since]
        if len(years) < 2:
            return np.zeros(inputs.shape)
        events = np.stack([self.read(year, gaps=True) for year in years], axis=-1)
        lengths, times = np.array([(self._length(year), self._middle([year])) for year in years]).T
        regions = regions_of(inputs, inputs.geography.above(inputs.geography.finest))
        return growth_of_events(events, lengths, times, regions)


def regions_of(inputs: Inputs, level: str | None) -> Integers:
    """For each of the finest areas, the position of the area of `level` that contains it."""
    return inputs.geography.parents(inputs.geography.finest, level)
