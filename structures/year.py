"""One year of one method: which inputs it may see, and what it has to say."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from ..study.errors import Finding, InputError, Severity
from ..study.keys.declaration import Declaration
from ..study.keys.measures import Measure
from ..study.keys.model import MeasureColumn, MethodId
from .results import Estimate, NotReachedError, Result, Results
from .series_structures import Structures
from .source_table import SourceTable

T = TypeVar("T")


@dataclass(frozen=True)
class Layout:
    """What a measure or result has. `level` is None for a national one; `years` are those that may be seen.

    `by` also has the joined name of the series' several categories, if it has them all.
    """

    kind: str
    level: str | None
    by: list[str]
    years: list[int]


@dataclass(eq=False, repr=False)
class Notebook:
    """What a method keeps from year to year."""

    findings: list[Finding] = field(default_factory=list)
    remembered: dict[Hashable, Any] = field(default_factory=dict)


class Year:
    """Shows nothing dated after estimate day of `year`. A reference is a measure or a result."""

    def __init__(
        self, structures: Structures, results: Results, year: int, label: str = "", notebook: Notebook | None = None
    ) -> None:
        self.structures, self.results, self.year, self.label = structures, results, year, label
        self.study, self.series, self.geography = structures.study, structures.series, structures.geography
        self.calendar, self.axes = self.study.calendar, structures.axes(year)
        self.shape, self.categories = self.axes.shape, self.axes.categories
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
        return self.axes.labels[column]

    def layout(self, ref: str) -> Layout:
        if self.method and self.method.defined_in and ref not in self.once("declared", self._declared):
            # A revision of it would go unnoticed.
            raise LookupError(f'"{ref}" is no input of this method. Take it from an option that is typed Ref.')
        target = self.study.resolve(ref, self.structures.name)
        if isinstance(target, MethodId):
            theirs = self.study.series[target.series]
            years = [year for year in self._result(target).estimates if self._may_see(year, on_census_day=False)]
            return Layout(
                "result",
                self._seen_level(self.study.levels_of(theirs)[0]),
                self._with_joined(theirs.category_columns),
                years,
            )
        table = self.structures.tables[target.source]
        years = [year for year in table.years if self._may_see(year, table.source.on_census_day)]
        if table.level in self.structures.all_areas.groupings:
            raise InputError(
                f"{ref} is by {table.level}, a grouping, so it can only be a benchmark. Name a measure by a level."
            )
        return Layout(table.source.kind, self._seen_level(table.level), self._with_joined(table.source.by), years)

    def measure(self, ref: str) -> Measure:
        target = self.study.resolve(ref, self.structures.name)
        if isinstance(target, MethodId):
            return Measure(is_rate=self.study.series[target.series].denominator is not None)
        return self.structures.measures[target]

    def result(self, ref: str, year: int | None = None) -> Estimate:
        """Another method's estimate, after controls, on its own series' categories."""
        target = self.study.resolve(ref, self.structures.name)
        if not isinstance(target, MethodId):
            raise InputError(f"{ref} is a measure, but a method's result is needed. Name a method's label.")
        estimate = self._result(target).estimates[self._year(ref, self.layout(ref), year)]
        self.forecast |= estimate.forecast
        return estimate

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Keeps what does not change with the year, such as a fit to the census, until a new label appears."""
        key = (key, self.axes)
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

    def _column(self, ref: str) -> MeasureColumn:
        target = self.study.resolve(ref, self.structures.name)
        if not isinstance(target, MeasureColumn):
            raise InputError(f"{ref} is a method's result, but a measure is needed. Name SOURCE.column.")
        return target

    def _source(self, target: MeasureColumn, year: int) -> SourceTable:
        table = self.structures.tables[target.source]
        self.forecast |= table.source.projected_from is not None and year >= table.source.projected_from
        return table

    def _result(self, target: MethodId) -> Result:
        own = self.label and target.series == self.structures.name
        return self.results.before_decisions(target) if own else self.results[target]

    def _seen_level(self, level: str | None) -> str | None:
        """Figures for smaller areas than the series has are seen as their sums."""
        return self.geography.finest if self.geography.rank(level) < 0 else level

    def _parts(self, column: str) -> list[str]:
        return self.series.category_columns if column == self.series.category else [column]

    def _with_joined(self, columns: Sequence[str]) -> list[str]:
        own = self.series.category_columns
        return [*columns, *([self.series.category or ""] if len(own) > 1 and set(own) <= set(columns) else [])]
