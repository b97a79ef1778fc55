"""What a method may know when it estimates one year."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from ..estimators.arrays import Flags, Floats, ratio
from ..study.declaration import Declaration
from ..study.errors import Finding, InputError, Severity, listed
from ..study.model import Column, MethodId
from .results import Estimate, NotReachedError, Results
from .series import Structures
from .table import Table

T = TypeVar("T")


@dataclass(frozen=True)
class Layout:
    """What a measure or result has. `level` is None for a national one; `years` are those that may be seen."""

    kind: str
    level: str | None
    by: list[str]
    years: list[int]


@dataclass(eq=False, repr=False)
class Notebook:
    """What a method keeps from year to year."""

    findings: list[Finding] = field(default_factory=list)
    remembered: dict[Hashable, Any] = field(default_factory=dict)


class Inputs:
    """A method's only way to the data. It shows nothing dated after estimate day of `year`.

    Arrays are the caller's own to change, except those inside an `Estimate`. A reference is a measure or a result.
    Asking for this year of something that lacks it raises `NotReachedError`, and the method skips the year; an
    absent earlier year is an error. Only what `methods.public` lists is promised to users.
    """

    def __init__(
        self, structures: Structures, results: Results, year: int, label: str = "", notebook: Notebook | None = None
    ) -> None:
        self.structures, self.results, self.year, self.label = structures, results, year, label
        self.study, self.series, self.geography = structures.study, structures.series, structures.geography
        self.calendar, self.shape, self.categories = self.study.calendar, structures.shape, structures.categories
        self.areas = self.geography.codes(self.geography.finest)
        self.notebook = notebook or Notebook()
        self.forecast = False
        """Whether anything read so far is a projection."""

    @property
    def method(self) -> Declaration | None:
        return self.series.methods.get(self.label)

    @property
    def base_year(self) -> int:
        if self.series.base_year is None:
            raise InputError("This needs a census. Give the series base and base_year.")
        return self.series.base_year

    def labels(self, column: str) -> pd.Index:
        """The labels along an axis that classifies by `column`."""
        return self.structures.labels[column]

    def layout(self, ref: str) -> Layout:
        if self.method and self.method.defined_in and ref not in self.once("declared", self._declared):
            # A revision of it would go unnoticed.
            raise LookupError(f'"{ref}" is no input of this method. Take it from an option that is typed Ref.')
        target = self.study.resolve(ref, self.structures.name)
        if isinstance(target, MethodId):
            category = self.study.series[target.series].category
            years = [year for year in self.results[target].estimates if self._may_see(year, on_census_day=False)]
            return Layout("result", self.geography.finest, [category] if category else [], years)
        table = self.structures.tables[target.source]
        years = [year for year in table.years if self._may_see(year, table.source.on_census_day)]
        return Layout(table.source.kind, table.level, list(table.source.by), years)

    def table(
        self,
        ref: str,
        year: int | None = None,
        *,
        level: str | Literal[False] | None = False,
        by: Sequence[str] = (),
        gaps: bool | None = None,
    ) -> Floats:
        """Area x each column of `by`, summed over the rest. `level` defaults to the finest; None is the nation.

        `year` defaults to this one; for a census, to the base year or else the latest. With `gaps`, which defaults
        to the method's `allows_gaps`, what is unknown is NaN; without, it is an error.
        """
        layout = self.layout(ref)
        year = self._year(ref, layout, year)
        level = self.geography.finest if level is False else level
        if self.geography.rank(layout.level) > self.geography.rank(level):
            raise InputError(f"{ref} is by {layout.level or 'nation'}, but is needed by {level}. Name a finer measure.")
        if lacking := [column for column in by if column not in layout.by]:
            raise InputError(f"{ref} is not classified by {listed(lacking)}, but needs to be. Name a measure that is.")
        target = self.study.resolve(ref, self.structures.name)
        if isinstance(target, MethodId):
            return self._result_table(ref, target, year, level, by)
        array = self._source(target, year).array(target.column, year, {column: self.labels(column) for column in by})
        if gaps is None:
            gaps = self.method is not None and self.method.allows_gaps(ref)
        if not gaps and np.isnan(array.sum()):
            areas = np.flatnonzero(np.isnan(array).reshape(len(array), -1).any(axis=1))
            raise InputError(
                f"{ref} ({self.structures.tables[target.source].file}) has no figure in {year} for "
                f"{self.geography.describe(areas, layout.level)}. Fill it in, or give the method a fallback."
            )
        return self.geography.add_up(array, layout.level, level)

    def grid(
        self, ref: str, year: int | None = None, *, level: str | Literal[False] | None = False, gaps: bool | None = None
    ) -> Floats:
        """`table` by the series' category, in the shape of an estimate."""
        array = self.table(ref, year, level=level, by=[self.series.category] if self.series.category else [], gaps=gaps)
        return array.reshape(len(array), -1)

    def base(self) -> Floats:
        """The census, area x category."""
        return self.grid(self.series.base or "", self.base_year, gaps=False)

    def flow(self, ref: str) -> Floats:
        """A flow added up from census day to estimate day, area x category."""
        years = self.calendar.flow_years(self.base_year, self.year)
        if self.calendar.lag == 0 and self.base_year in self.layout(ref).years:
            self.note(
                "base-year flow",
                f"The rows of {ref} for {self.base_year} are not added: census day and estimate day are the same, so "
                "they end on census day. If they follow the census, set census_day and estimate_day.",
                dated=False,
            )
        return sum((self.grid(ref, year) for year in reversed(years)), np.zeros(self.shape))

    def records(self, ref: str, year: int | None = None) -> pd.DataFrame:
        """A year's rows of the source behind a reference. `study.extract.positions` places their areas and labels."""
        target = self._column(ref)
        year = self._year(ref, self.layout(ref), year)
        return self._source(target, year).records(year)

    def records_outside(self, ref: str, year: int | None = None) -> pd.DataFrame | None:
        """The year's records of microdata that a filter left out. Only their design's columns may be used."""
        year = self._year(ref, self.layout(ref), year)
        outside = self._source(self._column(ref), year).outside
        return None if outside is None else outside.loc[outside["year"] == year]

    def present(self, ref: str, year: int | None = None) -> Flags:
        """Which areas, of the source's own level, have any row."""
        year = self._year(ref, self.layout(ref), year)
        return self._source(self._column(ref), year).present(year)

    def result(self, ref: str, year: int | None = None) -> Estimate:
        """Another method's estimate, after controls, on its own series' categories."""
        target = self.study.resolve(ref, self.structures.name)
        if not isinstance(target, MethodId):
            raise InputError(f"{ref} is a measure, but a method's result is needed. Name a method's label.")
        estimate = self.results[target].estimates[self._year(ref, self.layout(ref), year)]
        self.forecast |= estimate.forecast
        return estimate

    def on_census_day(self, ref: str, year: int) -> Floats:
        """`grid`, interpolated from estimate days to census day of `year`."""
        weights = self.calendar.census_day_weights(year)
        return sum((weight * self.grid(ref, each) for each, weight in weights.items()), np.zeros(self.shape))

    def denominators(self) -> Floats | None:
        """For a series of means or rates, the weight of each area x category."""
        ref = self.series.denominator
        if ref is None:
            return None
        by_category = self.series.category in self.layout(ref).by
        weights = self.grid(ref, gaps=False) if by_category else self.table(ref, gaps=False)[:, None]
        return np.broadcast_to(weights, self.shape).copy()

    def aggregate(self, values: Floats, level: str | None) -> Floats:
        """Estimates at a higher level: sums, or for a series with a denominator, weighted means (NaN if it is 0)."""
        finest, weights = self.geography.finest, self.denominators()
        if weights is None or level == finest:
            return self.geography.add_up(values, finest, level)
        totals = self.geography.add_up(np.where(weights == 0, 0, values * weights), finest, level)
        sizes = self.geography.add_up(weights, finest, level)
        return ratio(totals, sizes)

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Keeps what does not change with the year, such as a fit to the census. Years run in order."""
        if key not in self.notebook.remembered:
            self.notebook.remembered[key] = compute()
        return self.notebook.remembered[key]

    def warn(self, kind: str, message: str, areas: Iterable[int] = (), *, dated: bool = True) -> None:
        """A warning for the release. `kind` is two or three words. `areas` are named after the message."""
        self._record("warning", kind, message, list(areas), dated)

    def note(self, kind: str, message: str, areas: Iterable[int] = (), *, dated: bool = True) -> None:
        """Like `warn`, for what needs no attention."""
        self._record("note", kind, message, list(areas), dated)

    def finding(
        self, severity: Severity, kind: str, message: str, areas: Sequence[int] = (), dated: bool = True
    ) -> Finding:
        if areas:
            message += f" Areas: {self.geography.describe(areas, self.geography.finest)}."
        year = self.year if dated else None
        return Finding(severity, kind, message, year=year, series=self.structures.name, method=self.label or None)

    def _record(self, severity: Severity, kind: str, message: str, areas: list[int], dated: bool) -> None:
        if (finding := self.finding(severity, kind, message, areas, dated)) not in self.notebook.findings:
            self.notebook.findings.append(finding)

    def _declared(self) -> list[str]:
        method = MethodId(self.structures.name, self.label)
        return [*self.study.series_inputs(method.series), *self.study.method_inputs(method)]

    def _may_see(self, year: int, on_census_day: bool) -> bool:
        if self.series.closing_census:
            return True
        return year < self.year or (year == self.year and not (on_census_day and self.calendar.lag < 0))

    def _year(self, ref: str, layout: Layout, year: int | None) -> int:
        if year is None and layout.kind == "census" and layout.years:
            return self.base_year if self.series.base_year in layout.years else layout.years[-1]
        year = self.year if year is None else year
        if year in layout.years:
            return year
        if year >= self.year:
            raise NotReachedError(f"{ref} does not reach it")
        raise InputError(f"{ref} has no figures for {year}, which are needed. Add them, or use another method.")

    def _column(self, ref: str) -> Column:
        target = self.study.resolve(ref, self.structures.name)
        if not isinstance(target, Column):
            raise InputError(f"{ref} is a method's result, but a measure is needed. Name SOURCE.column.")
        return target

    def _source(self, target: Column, year: int) -> Table:
        table = self.structures.tables[target.source]
        self.forecast |= table.source.projected_from is not None and year >= table.source.projected_from
        return table

    def _result_table(self, ref: str, target: MethodId, year: int, level: str | None, by: Sequence[str]) -> Floats:
        theirs = Inputs(self.results.structures[target.series], self.results, year)
        values = theirs.aggregate(self.result(ref, year).values, level)
        if not by:
            if theirs.series.denominator and theirs.series.category:
                raise InputError(f"{ref} holds rates by {theirs.series.category}, which cannot be added up.")
            return values.sum(axis=1)
        ours = self.labels(by[0])
        if set(ours) != set(theirs.categories):
            odd = listed(sorted(set(ours) ^ set(theirs.categories)))
            raise InputError(f"{ref} and this series differ in their labels of {by[0]}: {odd}. Make them match.")
        return values[:, theirs.categories.get_indexer(ours)]
