"""What a method may know when it estimates one year."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from ..estimators.arrays import Flags, Floats, ratio
from ..study.classes import Classes, refuse_unplaced
from ..study.declaration import Declaration
from ..study.errors import Finding, InputError, Severity, listed
from ..study.extract import positions
from ..study.measures import Measure, same_quantity
from ..study.model import Column, MethodId
from .adding import Axes, Cells, Grouping, add_up, cells_of, gather
from .classes import Classification, classification
from .flows import FlowRows
from .group_quarters import residents
from .results import Estimate, NotReachedError, Result, Results
from .series import Structures
from .table import Table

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
        self.calendar, self.axes = self.study.calendar, structures.axes(year)
        self.shape, self.categories = self.axes.shape, self.axes.categories
        self.areas = self.geography.codes(self.geography.finest)
        self.notebook = notebook or Notebook()
        self.forecast = False
        """Whether anything read so far is a projection."""
        self.households_only = False
        """Whether the series' group quarters are taken out of every count of all the people."""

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
        year = self._year(ref, self.layout(ref), year)
        axes = self.classes(ref, [part for column in by for part in self._parts(column)], year)
        if wider := [column for column, classes in axes.items() if not classes.are_ours]:
            raise InputError(
                f"{ref} has wider bands of {listed(wider)} than this series. Name a measure with its bands."
            )
        array = self.gathered(ref, axes, year, level=level, gaps=gaps)
        return array.reshape(len(array), *(len(self.labels(column)) for column in by))

    def classes(self, ref: str, columns: Sequence[str], year: int | None = None) -> dict[str, Classes]:
        """For each column, the classes that both this series' labels and those of `ref` add up to."""
        layout = self.layout(ref)
        if lacking := [column for column in columns if column not in layout.by]:
            raise InputError(f"{ref} is not classified by {listed(lacking)}, but needs to be. Name a measure that is.")
        cells = self.cells(ref, self._year(ref, layout, year))
        return self.classes_of(cells, columns)

    def classes_of(self, cells: Cells, columns: Sequence[str]) -> dict[str, Classes]:
        axes = {column: cells.classes(column, self.labels(column).tolist()) for column in columns}
        for column, classes in axes.items():
            if not (classes.are_ours or classes.are_theirs):
                text = f"The bands of {column} in {cells.name} differ from the series'. Both are added up to"
                self.note("bands merged", f"{text} {listed(classes.labels, 30)}.", dated=False)
        return axes

    def classify(self, ref: str | Cells, year: int | None = None) -> Classification:
        """The series' categories, gathered into the classes of `ref`, which may have fewer columns or wider bands."""
        cells = ref if isinstance(ref, Cells) else self.cells(ref, self._year(ref, self.layout(ref), year))
        labels = {column: self.labels(column) for column in self.series.category_columns}
        return classification(labels, self.classes_of(cells, [column for column in labels if column in cells.labels]))

    def gathered(
        self,
        ref: str,
        axes: Axes,
        year: int | None = None,
        *,
        level: str | Literal[False] | None = False,
        gaps: bool | None = None,
    ) -> Floats:
        """`table`, on any classes."""
        layout = self.layout(ref)
        year = self._year(ref, layout, year)
        level = self.geography.finest if level is False else level
        if not self.geography.adds_up(layout.level, level):
            raise InputError(f"{ref} is by {layout.level or 'nation'}, but is needed by {level}. Name a finer measure.")
        cells = self.cells(ref, year)
        array = add_up(cells, self.geography, level, axes)
        if layout.kind == "result":
            for column, classes in axes.items() if year == self.year else ():
                if odd := [label for at, label in enumerate(classes.labels) if at not in classes.theirs.values()]:
                    raise InputError(f"{ref} lacks {column} {listed(odd)}, which this series has. Make them match.")
        elif np.isnan(array.sum()) and not (self.method and self.method.allows_gaps(ref) if gaps is None else gaps):
            own = cells.sums({})
            if (areas := np.flatnonzero(np.isnan(own))).size:
                raise InputError(
                    f"{cells.name} has no figure in {year} for {self.geography.describe(areas, cells.level)}. "
                    "Fill it in, or give the method a fallback."
                )
        if self.households_only and self.method and self._counts_everyone(ref, self.method):
            return self._without_group_quarters(ref, array, axes, year, level)
        return array

    def group_quarters(self, year: int | None = None) -> Floats:
        """The series' people in group quarters, area x category. Before the census, they are taken as at it."""
        if self.series.group_quarters is None:
            return np.zeros(self.shape)
        date = max(self.year if year is None else year, self.base_year)

        def read() -> Floats:
            census = Inputs(self.structures, self.results, self.year)
            whole = (self.series.category or "") in [*census.layout(self.series.base or "").by, ""]
            return residents(self.structures, date, self.axes, census.base() if whole else np.ones(self.shape))

        return self.once(("group quarters", date), read).copy()

    def _counts_everyone(self, ref: str, method: Declaration) -> bool:
        series = self.series
        return ref in (series.base, series.control, series.closing_census, *series.methods, *method.populations())

    def _without_group_quarters(self, ref: str, array: Floats, axes: Axes, year: int, level: str | None) -> Floats:
        """Along an axis that is no category of the series, they are taken out in proportion."""
        labels = {column: tuple(self.labels(column)) for column in self.series.category_columns}
        shared = {
            column: Classes(to.labels, to.ours, dict(zip(labels[column], to.ours, strict=True)))
            for column, to in axes.items()
            if column in labels
        }
        apart = add_up(
            cells_of(ref, self.geography.finest, self.group_quarters(year), labels), self.geography, level, shared
        )
        everyone = array.sum(
            axis=tuple(1 + at for at, column in enumerate(axes) if column not in shared), keepdims=True
        )
        apart = apart.reshape(everyone.shape)
        if (areas := np.flatnonzero((apart > everyone * (1 + 1e-9)).reshape(len(array), -1).any(axis=1))).size:
            raise InputError(
                f"{self.series.group_quarters} has more people than {ref} in {year}, in "
                f"{self.geography.describe(areas, level)}. Check both, and their {self.series.category or 'areas'}."
            )
        return np.maximum(array - apart * ratio(array, everyone, 0), 0)

    def cells(self, ref: str, year: int) -> Cells:
        """A year of a measure or result, for `adding.add_up`."""
        target, year = self.study.resolve(ref, self.structures.name), self._year(ref, self.layout(ref), year)
        if isinstance(target, MethodId):
            theirs = Inputs(self.results.structures[target.series], self.results, year)
            labels = {column: tuple(theirs.labels(column)) for column in theirs.series.category_columns}
            return theirs.as_own(cells_of(ref, theirs.geography.finest, self.result(ref, year).values, labels), year)
        cells = self._source(target, year).cells(target.column, year)
        if not self.measure(ref).is_rate:
            return cells
        own = [ref for _, ref in same_quantity(self.study, self.structures.name)]
        return self.as_own(cells, year) if ref in own else replace(cells, is_rate=True)

    def as_own(self, cells: Cells, year: int) -> Cells:
        """Marks figures as this series' quantity: if that is a rate, its denominator weighs them."""
        if (ref := self.series.denominator) is None:
            return cells
        layout = self.layout(ref)
        dated = None if layout.kind == "census" or year not in layout.years else year
        return replace(cells, is_rate=True, weights=lambda: self.cells(ref, self._year(ref, layout, dated)))

    def measure(self, ref: str) -> Measure:
        target = self.study.resolve(ref, self.structures.name)
        if isinstance(target, MethodId):
            return Measure(is_rate=self.study.series[target.series].denominator is not None)
        return self.structures.measures[target]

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
        if self.calendar.lag == 0 and self.measure(ref).period is None and self.base_year in self.layout(ref).years:
            self.note(
                "base-year flow",
                f"The rows of {ref} for {self.base_year} are not added: census day and estimate day are the same, so "
                "they end on census day. If they follow the census, set census_day and estimate_day, or the source's "
                "period.",
                dated=False,
            )
        return sum((self.yearly_flow(ref, year) for year in reversed(years)), np.zeros(self.shape))

    def yearly_flow(self, ref: str, year: int, read: Callable[[int], Floats] | None = None) -> Floats:
        """A flow in the year to estimate day, or in the part of it after the census. `read` gives a row; by default,
        as `grid` does."""
        shares, gap = self.flow_rows(ref).shares(year)
        if gap:
            self.warn(
                "part-year row",
                f"The row of {ref} for {year} starts on census day, as a later series reads it. The {12 * gap:.0f} "
                f"months before are taken at the rate of {year - 1}. For the true figures, give this series a source "
                "of its own; if the row is a whole year's, set the source's period.",
                dated=False,
            )
        rows = [share * (read(row) if read else self.grid(ref, row)) for row, share in shares.items()]
        return np.sum(rows, axis=0) if rows else np.zeros(self.shape)

    def flow_rows(self, ref: str, base_year: int | None = None) -> FlowRows:
        target = self.study.resolve(ref, self.structures.name)
        table = self.structures.tables[target.source] if isinstance(target, Column) else None
        counts = [
            key.column
            for key, measure in self.structures.measures.items()
            if table and key.source == table.name and measure.censuses and key.column not in table.source.signed
        ]
        return FlowRows(self.calendar, base_year or self.base_year, self.measure(ref), table, counts)

    def records(self, ref: str, year: int | None = None) -> pd.DataFrame:
        """A year's rows of the source behind a reference. `study.extract.positions` places their areas and labels."""
        target = self._column(ref)
        year = self._year(ref, self.layout(ref), year)
        rows, columns = self._source(target, year).records(year), self.series.category_columns
        if (own := self.structures.tables[target.source].level) and self.geography.rank(own) < 0:
            if self.series.denominator and not self.study.sources[target.source].is_microdata:
                raise InputError(
                    f"{ref} holds rates by {own}, which cannot be added up. Name a measure by {self.geography.finest}."
                )
            holder = self.geography.parents(own, self.geography.finest)[positions(rows[own], self.geography.codes(own))]
            rows[self.geography.finest] = pd.Categorical.from_codes(holder, self.areas)
        if len(columns) > 1 and set(columns) <= set(self.layout(ref).by):
            place = np.zeros(len(rows), np.int64)
            for column, classes in self.classes(ref, columns, year).items():
                refuse_unplaced(ref, column, rows[column].dropna().unique(), classes)
                if not classes.are_ours:
                    raise InputError(
                        f"{ref} has wider bands of {column} than this series. Name a measure with its bands."
                    )
                own = np.array([*(classes.theirs.get(label, -1) for label in rows[column].cat.categories), -1])
                own = own[rows[column].cat.codes.to_numpy()]
                place = np.where((place < 0) | (own < 0), -1, place * len(classes.labels) + own)
            rows[self.series.category] = pd.Categorical.from_codes(place, self.categories)
        return rows

    def records_outside(self, ref: str, year: int | None = None) -> pd.DataFrame | None:
        """The year's records of microdata that a filter left out. Only their design's columns may be used."""
        year = self._year(ref, self.layout(ref), year)
        outside = self._source(self._column(ref), year).outside
        return None if outside is None else outside.loc[outside["year"] == year]

    def present(self, ref: str, year: int | None = None) -> Flags:
        """Which areas, of the source's own level, have any row."""
        year = self._year(ref, self.layout(ref), year)
        table = self._source(self._column(ref), year)
        absent = (~table.present(year)).astype(np.float64)
        sums = self.geography.add_up(np.column_stack([absent, 1 - absent]), table.level, self.layout(ref).level)
        return sums[:, 1] > 0 if table.source.is_microdata else sums[:, 0] == 0

    def result(self, ref: str, year: int | None = None) -> Estimate:
        """Another method's estimate, after controls, on its own series' categories."""
        target = self.study.resolve(ref, self.structures.name)
        if not isinstance(target, MethodId):
            raise InputError(f"{ref} is a measure, but a method's result is needed. Name a method's label.")
        estimate = self._result(target).estimates[self._year(ref, self.layout(ref), year)]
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
        classes = self.classify(ref)
        return self.gathered(ref, classes.columns, gaps=False).reshape(self.shape[0], -1)[:, classes.of_category]

    def aggregate(self, values: Floats, level: str | None, classes: Classification | None = None) -> Floats:
        """Estimates at a higher level, or in wider classes: sums, or with a denominator, weighted means."""
        geography, ref = self.geography, self.series.denominator
        groups: list[Grouping] = [(geography.parents(geography.finest, level), geography.size(level))]
        if classes and not classes.is_full:
            if ref and not self.classify(ref).is_full:
                raise InputError(
                    f"Rates by {self.series.category} cannot be added up, and {ref} is not by that to weigh them. "
                    f"Give the control and the benchmark by {self.series.category}, or else the denominator."
                )
            groups.append((classes.of_category, len(classes.labels)))
        weights = self.denominators()
        return values if level == geography.finest and len(groups) == 1 else gather(values, groups, weights)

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

    def _column(self, ref: str) -> Column:
        target = self.study.resolve(ref, self.structures.name)
        if not isinstance(target, Column):
            raise InputError(f"{ref} is a method's result, but a measure is needed. Name SOURCE.column.")
        return target

    def _source(self, target: Column, year: int) -> Table:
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
