"""The data that a method may read when it estimates one year."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self, TypeVar

import numpy as np
import pandas as pd

from ..estimators.array_checks import Flags, Floats
from ..study.calendar import TIME_TOLERANCE
from ..study.decisions import Decision
from ..study.errors import Finding, InputError, Severity, listed
from ..study.keys.declaration import Declaration
from ..study.keys.measures import Measure, same_quantity
from ..study.keys.model import MeasureColumn, MethodId
from ..study.labels.classifications import Classes
from . import control_rebasing, household_reading
from .flow_periods import FlowRows, flow_rows_of
from .moving_stocks import moved_to
from .people.boundary_changes import Boundaries, Move, given_to_successors
from .people.facility_list import FacilityList
from .results import Estimate, MethodState, NotReachedError, Result, Results
from .tables.adding import Axes, Cells, Grouping, add_up, cells_of, gather, with_absent_rates_missing
from .tables.coarser_classes import Classification, category_positions, classification
from .tables.series_structures import Structures
from .tables.source_table import SourceTable
from .use_record import RecordedKey

T = TypeVar("T")
Level = str | Literal[False] | None
"""The name of a level; None for the nation; False for the series' finest level."""


@dataclass(frozen=True)
class Layout:
    """The dimensions of a measure or result."""

    kind: str
    """The kind of its source, or "result"."""
    level: str | None
    """None if it is national."""
    by: list[str]
    """Its classifying columns."""
    years: list[int]
    """Those of its years that the method may read."""


class Inputs:
    """A method's only access to the data. It gives nothing dated after estimate day of `year`.

    These members are public: `year`, `base_year`, `areas`, `categories`, `base`, `grid`, `flow` and `warn`. Any other
    may change between versions.

    A `ref` names a measure or another method's result. If it lacks this year, reading it raises `NotReachedError`,
    and the method skips the year; a missing earlier year is an error. The caller may modify the arrays that it is
    given, except those inside an `Estimate`.

    Attributes:
        year: The year to estimate.
        areas: The code of the area in each row.
        categories: The label of each column. A series without a category has one, which is empty.
    """

    year: int
    areas: pd.Index
    categories: pd.Index

    def __init__(
        self, structures: Structures, results: Results, year: int, label: str = "", state: MethodState | None = None
    ) -> None:
        self.structures, self.results, self.year, self.label = structures, results, year, label
        self.study, self.series, self.geography = structures.study, structures.series, structures.geography
        self.calendar, self.axes = structures.calendar, structures.axes(year)
        self.shape, self.categories = self.axes.shape, self.axes.categories
        self.areas = self.geography.codes(self.geography.finest)
        self.state = state or MethodState()
        self._row_years: dict[str, list[int]] = {}
        self.forecast = False
        """Whether anything read so far is a projection."""
        self.reads_rows = False
        """Whether every source is read on the days of its own rows, and none is moved to estimate day."""
        self.rebases_control = True
        """Whether `rebase_control` applies to what is read."""
        self.households_only = False
        """Whether the series' group quarters are subtracted from every count of the whole population."""
        self.boundaries: Boundaries | None = None
        """The boundaries to which every count of the whole population is converted. None leaves them as published."""

    # The public members.

    @property
    def base_year(self) -> int:
        """The year of the census."""
        if self.series.base_year is None:
            raise InputError("This needs a census. Give the series base and base_year.")
        return self.series.base_year

    def base(self) -> Floats:
        """The census, area x category."""
        return self.grid(self.series.base or "", self.base_year, gaps=False)

    def grid(self, ref: str, year: int | None = None, *, level: Level = False, gaps: bool | None = None) -> Floats:
        """A measure or result as area x category, in this year or an earlier one. `ref` is an option typed `Ref`.

        `level` and `gaps` are not public.
        """
        array = self.table(ref, year, level=level, by=[self.series.category] if self.series.category else [], gaps=gaps)
        return array.reshape(len(array), -1)

    def flow(self, ref: str) -> Floats:
        """A yearly flow added up from census day to estimate day, area x category."""
        years = self.calendar.flow_years(self.base_year, self.year)
        return sum((self.yearly_flow(ref, year) for year in reversed(years)), np.zeros(self.shape))

    def warn(self, kind: str, message: str, areas: Iterable[int] = (), *, dated: bool = True) -> None:
        """Puts a warning in the release. `kind` is two or three words, and `areas` are the rows to name."""
        self.state.record(self.finding("warning", kind, message, list(areas), dated))

    # The method, its findings and its cache.

    @property
    def method(self) -> Declaration | None:
        """The method that is reading, or None when a later stage reads."""
        return self.series.methods.get(self.label)

    def note(self, kind: str, message: str, areas: Iterable[int] = (), *, dated: bool = True) -> None:
        """Like `warn`, for something that needs no attention."""
        self.state.record(self.finding("note", kind, message, list(areas), dated))

    def note_use(self, key: RecordedKey) -> None:
        """Records that a key of the series has had an effect."""
        self.results.used.keys.add((self.structures.name, key))

    def finding(
        self, severity: Severity, kind: str, message: str, areas: Sequence[int] = (), dated: bool = True
    ) -> Finding:
        """Builds a finding about this method, and about this year if it is `dated`, without recording it."""
        if areas:
            message += f" Areas: {self.geography.describe(areas, self.geography.finest)}."
        year = self.year if dated else None
        return Finding(severity, kind, message, year=year, series=self.structures.name, method=self.label or None)

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Computes a value once for all years, such as a fit to the census, and again if areas or labels change."""
        key = (key, self.axes, self.boundaries.foundings if self.boundaries else ())
        if key not in self.state.cache:
            self.state.cache[key] = compute()
        return self.state.cache[key]

    # What a measure or result contains.

    def labels(self, column: str) -> pd.Index:
        """The series' labels for a classifying column."""
        return self.axes.labels[column]

    def layout(self, ref: str) -> Layout:
        """The level, columns and readable years of `ref`. Every read passes through here, which prevents look-ahead."""
        if self.method and self.method.defined_in and ref not in self.cached("declared", self._declared_refs):
            # A revision of an undeclared input would not make the method run again.
            raise LookupError(f'"{ref}" is no input of this method. Take it from an option that is typed Ref.')
        target = self.study.resolve(ref, self.structures.name)
        if isinstance(target, MethodId):
            other = self.study.series[target.series]
            years = [year for year in self._result(target).estimates if self._may_read(self.calendar.time(year))]
            return Layout("result", self._read_level(self.study.levels_of(other)[0]), other.category_columns, years)
        table = self.structures.tables[target.source]
        years = self.row_years(ref)
        if self.moves_to_estimate_day(ref):
            years = [
                year for year in self.study.years_served(table.name, years) if self._may_read(self.calendar.time(year))
            ]
        return Layout(table.source.kind, self._read_level(table.level), table.source.by, years)

    def row_years(self, ref: str) -> list[int]:
        """The years of those rows of a measure that are not dated after estimate day. For a result, its years."""
        target = self.study.resolve(ref, self.structures.name)
        if isinstance(target, MethodId):
            return self.layout(ref).years
        if ref not in self._row_years:
            table, time_of = self.structures.tables[target.source], partial(self.study.time_of, target.source)
            if self.measure(ref).censuses or ref in self.structures.unmoved:
                time_of = self.calendar.time
            self._row_years[ref] = [year for year in table.years if self._may_read(time_of(year))]
        return list(self._row_years[ref])

    def moves_to_estimate_day(self, ref: str) -> bool:
        """Whether `ref` is a register's count of the whole population on another day, and is read for estimate day."""
        source = self.study.source_of(ref, self.structures.name)
        if self.reads_rows or not (source and source.kind == "register" and source.day not in (None, "estimate")):
            return False
        name, is_census = ref.partition(".")[0], ref in (self.series.base, self.series.closing_census)
        if is_census or not self.counts_whole_population(ref):
            return False
        days = (
            self.study.time_of(name, year) - self.calendar.time(year) for year in self.structures.tables[name].years
        )
        return any(abs(each) > TIME_TOLERANCE for each in days)

    def is_by_category(self, ref: str) -> bool:
        """Whether the series has a category, and `ref` is classified by all of its columns."""
        by, columns = self.layout(ref).by, self.series.category_columns
        return bool(columns) and set(columns) <= set(by)

    def measure(self, ref: str) -> Measure:
        """Whether `ref` is a count or a rate, and a stock or a flow."""
        target = self.study.resolve(ref, self.structures.name)
        if isinstance(target, MethodId):
            return Measure(is_rate=self.study.series[target.series].denominator is not None)
        return self.structures.measures[target]

    def classes(self, ref: str, columns: Sequence[str], year: int | None = None) -> dict[str, Classes]:
        """For each column, the classes that both this series' labels and those of `ref` add up to."""
        if lacking := [column for column in columns if column not in self.layout(ref).by]:
            raise InputError(f"{ref} is not classified by {listed(lacking)}, but needs to be. Name a measure that is.")
        return self._common_classes(self.cells(ref, year), columns)

    def classify(self, ref: str | Cells, year: int | None = None) -> Classification:
        """The series' categories, grouped into the classes of `ref`, which may have fewer columns or wider bands."""
        cells = ref if isinstance(ref, Cells) else self.cells(ref, year)
        labels = {column: self.labels(column) for column in self.series.category_columns}
        return classification(labels, self._common_classes(cells, [name for name in labels if name in cells.labels]))

    # Measures and results as arrays.

    def table(
        self,
        ref: str,
        year: int | None = None,
        *,
        level: Level = False,
        by: Sequence[str] = (),
        gaps: bool | None = None,
    ) -> Floats:
        """`ref` as area x each axis in `by`, summed over its other columns.

        `year` defaults to this one; for a census, to the base year or else the latest. With `gaps`, which defaults
        to the method's `allows_gaps`, a missing value is NaN; without, it is an error.
        """
        year = self._year(ref, year)
        axes = self.classes(ref, self.series.columns_of(by), year)
        if wider := [column for column, classes in axes.items() if not classes.are_ours]:
            raise InputError(
                f"{ref} has wider bands of {listed(wider)} than this series. Name a measure with its bands."
            )
        array = self.table_by_classes(ref, axes, year, level=level, gaps=gaps)
        return array.reshape(len(array), *(len(self.labels(column)) for column in by))

    def table_by_classes(
        self, ref: str, axes: Axes, year: int | None = None, *, level: Level = False, gaps: bool | None = None
    ) -> Floats:
        """Like `table`, with any classes along its axes in place of the series' own labels."""
        layout, year = self.layout(ref), self._year(ref, year)
        level = self.geography.finest if level is False else level
        if not self.geography.adds_up(layout.level, level):
            raise InputError(f"{ref} is by {layout.level or 'nation'}, but is needed by {level}. Name a finer measure.")
        cells = self.cells(ref, year)
        is_moved = self.moves_to_estimate_day(ref)
        array = (
            self._on_estimate_day(ref, year, level, axes) if is_moved else add_up(cells, self.geography, level, axes)
        )
        if layout.kind == "result":
            for column, classes in axes.items() if year == self.year else ():
                if odd := [label for at, label in enumerate(classes.labels) if at not in classes.theirs.values()]:
                    raise InputError(f"{ref} lacks {column} {listed(odd)}, which this series has. Make them match.")
        elif np.isnan(array.sum()) and not (self.method and self.method.allows_gaps(ref) if gaps is None else gaps):
            area_totals = cells.sums({})
            if (areas := np.flatnonzero(np.isnan(area_totals))).size:
                raise InputError(
                    f"{cells.name} has no figure in {year} for {self.geography.describe(areas, cells.level)}. "
                    "Fill it in, or give the method a fallback."
                )
        if not self.counts_whole_population(ref):
            return array
        time = self.calendar.time(year) if is_moved else None
        return household_reading.as_households(self, ref, year, array, level, axes, time)

    def _on_estimate_day(self, ref: str, year: int, level: str | None, axes: Axes) -> Floats:
        """A count of the whole population, moved from the days of its rows to estimate day of `year`."""
        rows, reader, time = self.as_rows(), self.as_method_reads(), self.calendar.time(year)
        reader.households_only, name = bool(self.series.group_quarters), ref.partition(".")[0]
        times = {each: self.study.time_of(name, each) for each in rows.row_years(ref)}
        if len(times) == 1 and (months := 12 * (time - max(times.values()))) > TIME_TOLERANCE:
            text = f"The first row of {ref} is {months:.1f} months before estimate day of {year}, and is used as it is."
            self.warn("single earlier row", f"{text} Add the year before, so that it can be moved.", dated=False)
        elif max(times.values()) < time - TIME_TOLERANCE:
            text = f"{ref} is for an earlier day than the estimates, and is extrapolated from its last two rows."
            self.note("moved to estimate day", text, dated=False)
        return moved_to(
            year,
            time,
            times,
            lambda each: add_up(rows.cells(ref, each), self.geography, level, axes),
            lambda array, each, at: household_reading.as_households(reader, ref, each, array, level, axes, at),
            signed=self.structures.signed,
        )

    def as_rows(self) -> "Inputs":
        """These inputs, with no source moved to estimate day."""
        other = copy(self)
        other.reads_rows = True
        return other

    def cells(self, ref: str, year: int | None) -> Cells:
        """One year of a measure or result, in the form that `adding.add_up` takes. The control is rebased here."""
        cells = self._cells_as_issued(ref, year)
        is_rebased = self.rebases_control and control_rebasing.is_rebased(self, ref)
        return control_rebasing.rebased(self, cells) if is_rebased else cells

    def as_issued(self, series: str | None = None, label: str = "") -> Self:
        """This year's inputs, or another series', with each row as its source has it: neither moved nor rebased."""
        other = type(self)(
            self.results.structures[series] if series else self.structures, self.results, self.year, label
        )
        other.reads_rows, other.rebases_control = True, False
        return other

    def _cells_as_issued(self, ref: str, year: int | None) -> Cells:
        target, year = self.study.resolve(ref, self.structures.name), self._year(ref, year)
        if isinstance(target, MethodId):
            other = Inputs(self.results.structures[target.series], self.results, year)
            labels = {column: tuple(other.labels(column)) for column in other.series.category_columns}
            estimate, finest = self.result(ref, year), other.geography.finest
            values = estimate.values
            if estimate.is_quantile:  # It has no weights, so that it is never averaged over areas or labels.
                level = self._read_level(finest)
                return replace(cells_of(ref, level, estimate.above.get(level or "", values), labels), is_rate=True)
            if self.boundaries and self.counts_whole_population(ref) and target.series != self.structures.name:
                values = household_reading.result_on_census_boundaries(self, other, estimate)
            cells = cells_of(ref, finest, values, labels)
            if estimate.unweighted is not None:
                cells = replace(cells, unweighted=cells_of(ref, finest, estimate.unweighted, labels))
            return other.as_series_quantity(cells, year)
        if self.moves_to_estimate_day(ref):  # The latest row so far gives the labels, and the areas that have a figure.
            limit = self.calendar.time(year) + TIME_TOLERANCE
            year = max(each for each in self.row_years(ref) if self.study.time_of(target.source, each) <= limit)
        cells = self._source(target, year).cells(target.column, year)
        cells = cells.emptied(self.structures.absent_areas, self.geography)
        if not self.measure(ref).is_rate:
            return cells
        own = [ref for _, ref in same_quantity(self.study, self.structures.name)]
        is_weighted = ref in own and not self.measure(ref).is_quantile
        cells = self.as_series_quantity(cells, year) if is_weighted else replace(cells, is_rate=True)
        return with_absent_rates_missing(cells, self.geography)

    def as_series_quantity(self, cells: Cells, year: int) -> Cells:
        """Marks figures as being of this series' quantity. If that is a rate, its denominator weights them."""
        if (ref := self.series.denominator) is None:
            return cells
        layout = self.layout(ref)
        dated = None if layout.kind == "census" or year not in layout.years else year
        return replace(cells, is_rate=True, weights=lambda: self.cells(ref, dated))

    def result(self, ref: str, year: int | None = None) -> Estimate:
        """Another method's estimate, after controls, on its own series' categories."""
        target = self.study.resolve(ref, self.structures.name)
        if not isinstance(target, MethodId):
            raise InputError(f"{ref} is a measure, but a method's result is needed. Name a method's label.")
        estimate = self._result(target).estimates[self._year(ref, year)]
        self.forecast |= estimate.forecast
        return estimate

    def at_time(self, ref: str, time: float) -> Floats:
        """`grid`, interpolated from estimate days to `time`."""
        weights = self.calendar.weights_at(time)
        return sum((weight * self.grid(ref, each) for each, weight in weights.items()), np.zeros(self.shape))

    def yearly_flow(self, ref: str, year: int, read: Callable[[int], Floats] | None = None) -> Floats:
        """A flow over the year that ends on estimate day, or over the part of that year after the census.

        `read` gives the flow's row for a year, and defaults to `grid`.
        """
        periods = self.flow_rows(ref)
        shares, gap = periods.shares(year)
        self.note_extrapolation(ref, year)
        if gap and periods.measure.last_days:
            text = f"No row of {ref} covers {12 * gap:.0f} months before {year}. They take the next row's rate."
            self.warn("gap between rows", text, dated=False)
        elif gap:
            self.warn(
                "part-year row",
                f"The row of {ref} for {year} starts on census day, as a later series reads it. The {12 * gap:.0f} "
                f"months before are taken at the rate of {year - 1}. For the true figures, give this series a source "
                "of its own; if the row is a whole year's, set the source's period.",
                dated=False,
            )
        rows = [share * (read(row) if read else self.grid(ref, row)) for row, share in shares.items()]
        flow = np.sum(rows, axis=0) if rows else np.zeros(self.shape)
        # A row that spans census day may have figures for an area that was dissolved just before it.
        return given_to_successors(self.structures, self.structures.earlier_decisions, flow)

    def note_extrapolation(self, ref: str, year: int, lag: float = 0.0) -> None:
        """Records a note if a flow's latest row ends more than `lag` years before estimate day of `year`."""
        if beyond := self.flow_rows(ref).extrapolated(year, lag):
            text = f"The last {12 * beyond:.0f} months before each estimate take the rate of the latest row of {ref}."
            self.note("flow extrapolated", text, dated=False)

    def flow_rows(self, ref: str, base_year: int | None = None) -> FlowRows:
        """The periods that the rows of a flow cover, timed from the census of `base_year`."""
        return flow_rows_of(self.structures, ref, self.measure(ref), base_year or self.base_year, self.year)

    def denominators(self) -> Floats | None:
        """For a series of means or rates, the weight of each area x category."""
        if (ref := self.series.denominator) is None:
            return None
        classes = self.classify(ref)
        sizes = self.table_by_classes(ref, classes.columns, gaps=False)
        return sizes.reshape(self.shape[0], -1)[:, classes.of_category]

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

    # The account of people. See `households.py`.

    def as_method_reads(self, label: str | None = None) -> "Inputs":
        """These inputs, with every count of the whole population reduced to households on the census's boundaries."""
        reader = Inputs(self.structures, self.results, self.year, self.label if label is None else label, self.state)
        method = reader.method
        is_from_census = method is None or method.needs_base or method.combines_results
        reader.households_only = bool(self.series.group_quarters) and is_from_census
        reader.boundaries = self.boundaries_of(reader.label)
        return reader

    def in_year(self, year: int) -> "Inputs":
        """The same method's inputs for another year, on the same boundaries."""
        other = Inputs(self.structures, self.results, year, self.label, self.state)
        other.households_only, other.boundaries = self.households_only, self.boundaries
        return other

    def boundaries_of(self, label: str) -> Boundaries:
        """The boundaries on which a method works this year. Without a label, the published method's."""
        transfers = self.results.transfers(MethodId(self.structures.name, label or self.series.published))
        return Boundaries(self.structures, transfers, self.year)

    def as_published(self) -> Self:
        """These inputs, with every count of the whole population as its source has it."""
        return type(self)(self.structures, self.results, self.year)

    def as_households(self, ref: str, year: int, array: Floats, level: str | None, axes: Axes) -> Floats:
        """A count of the whole population, by `level` and `axes`, reduced as far as this reader asks."""
        return household_reading.as_households(self, ref, year, array, level, axes)

    def recorded_moves(self, year: int) -> Mapping[Decision, Move]:
        """The transfers by `year` in the result that this method is made from, if it has the same axes."""
        return household_reading.recorded_moves(self, year)

    def people_moved(self, transfer: Decision) -> float:
        """The number of people in a transfer."""
        return household_reading.people_moved(self, transfer)

    def facilities(self) -> FacilityList:
        """The series' list of group quarters."""
        return household_reading.facilities_of(self)

    def group_quarters(self, year: int | None = None, *, at_census: bool = False, like: Floats | None = None) -> Floats:
        """The series' people in group quarters, area x category, on estimate day or else at the census of `year`."""
        return household_reading.group_quarters(self, year, at_census=at_census, like=like)

    def note_projection(self, ref: str, year: int) -> None:
        """Sets `forecast` if a measure's rows of `year` are a projection."""
        self._source(self._column(ref), year)

    # Sources as rows.

    def records(self, ref: str, year: int | None = None) -> pd.DataFrame:
        """One year's rows of the source of `ref`, with columns for the series' finest level and its category."""
        target, year = self._column(ref), self._year(ref, year)
        rows, columns = self._source(target, year).records(year), self.series.category_columns
        self.results.used.rows.update(
            (target.source, each, int(year)) for each in self.study.sources[target.source].values
        )
        if (level := self.structures.tables[target.source].level) and self.geography.rank(level) < 0:
            if self.series.denominator and not self.study.sources[target.source].is_microdata:
                raise InputError(
                    f"{ref} holds rates by {level}, which cannot be added up. "
                    f"Name a measure by {self.geography.finest}."
                )
            holder = self.geography.containing_areas(rows, level, self.geography.finest)
            rows[self.geography.finest] = pd.Categorical.from_codes(holder, self.areas)
        if len(columns) > 1 and self.is_by_category(ref):
            positions = category_positions(ref, rows, self.classes(ref, columns, year))
            rows[self.series.category] = pd.Categorical.from_codes(positions, self.categories)
        return rows

    def records_outside(self, ref: str, year: int | None = None) -> pd.DataFrame | None:
        """The year's records of microdata that a filter left out. Only their design's columns may be used."""
        year = self._year(ref, year)
        outside = self._source(self._column(ref), year).outside
        return None if outside is None else outside.loc[outside["year"] == year]

    def areas_with_rows(self, ref: str, year: int | None = None) -> Flags:
        """For each area of the source's own level, whether it has any row."""
        year = self._year(ref, year)
        table = self._source(self._column(ref), year)
        absent = (~table.areas_with_rows(year)).astype(np.float64)
        sums = self.geography.add_up(np.column_stack([absent, 1 - absent]), table.level, self.layout(ref).level)
        return sums[:, 1] > 0 if table.source.is_microdata else sums[:, 0] == 0

    def _declared_refs(self) -> list[str]:
        method = MethodId(self.structures.name, self.label)
        return [*self.study.series_inputs(method.series), *self.study.method_inputs(method)]

    def _may_read(self, time: float) -> bool:
        return bool(self.series.closing_census) or time <= self.calendar.time(self.year) + TIME_TOLERANCE

    def _year(self, ref: str, year: int | None) -> int:
        """The year of `ref` to read. Raises if `ref` lacks it, or if it may not be read yet."""
        layout = self.layout(ref)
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
        self.results.used.rows.add((target.source, target.column, int(year)))
        self.forecast |= table.source.projected_from is not None and year >= table.source.projected_from
        return table

    def _result(self, target: MethodId) -> Result:
        is_same_series = (self.label or self.boundaries) and target.series == self.structures.name
        return self.results.before_decisions(target) if is_same_series else self.results[target]

    def _read_level(self, level: str | None) -> str | None:
        """The level at which figures are read. Those for smaller areas than the series has are summed."""
        return self.geography.finest if self.geography.rank(level) < 0 else level

    def _common_classes(self, cells: Cells, columns: Sequence[str]) -> dict[str, Classes]:
        axes = {column: cells.classes(column, self.labels(column).tolist()) for column in columns}
        for column, classes in axes.items():
            if not (classes.are_ours or classes.are_theirs):
                text = f"The bands of {column} in {cells.name} differ from the series'. Both are added up to"
                self.note("bands merged", f"{text} {listed(classes.labels, 30)}.", dated=False)
        return axes

    def counts_whole_population(self, ref: str) -> bool:
        series = self.series
        refs = (series.base, series.control, series.closing_census, *series.methods)
        return ref in refs or (self.method is not None and ref in self.method.populations())
