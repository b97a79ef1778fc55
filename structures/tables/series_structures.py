"""The structures of a series: its axes, its years, and the tables that its methods may read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import inf

import numpy as np
import pandas as pd

from ...estimators.array_checks import Flags
from ...study.calendar import TIME_TOLERANCE
from ...study.census_labels import other_census_bands
from ...study.decisions import Decision, decisions_in
from ...study.errors import Finding, FindingsError
from ...study.extract import Extract, categories_of, category_codes
from ...study.geography import Geography
from ...study.keys.measures import measures_of, unmoved_stocks
from ...study.keys.model import MeasureColumn, MethodId, Study
from ...study.keys.sources.date_keys import day_in
from ...study.labels.classifications import in_order
from .coarser_classes import CategoryParts, joined
from .grouping_sources import by_series_areas, refuse_moved_boundaries
from .source_table import SourceTable, refuse_if_too_large


@dataclass(frozen=True, eq=False)
class Labels:
    """The labels that a series has in one year."""

    labels: Mapping[str, pd.Index]
    """By classifying column. Several category columns also have their joined labels, under their joined name."""
    category_parts: Sequence[CategoryParts]
    """For each category, its label in each of the category columns. The last column varies fastest."""
    categories: pd.Index
    """The name of each category, for output."""
    shape: tuple[int, int]


class Structures:
    """The axes, years, source tables and decisions of one series.

    It does not hold the series' own benchmark, so that the benchmark cannot influence an estimate.
    """

    def __init__(
        self, study: Study, name: str, extracts: Mapping[str, Extract], geography: Geography, through: int | None
    ) -> None:
        self.study, self.name, self.series, self.all_areas = study, name, study.series[name], geography
        self.geography = geography = geography.from_level(self.series.level)
        self.tables: dict[str, SourceTable] = {}
        self.notes: list[Finding] = []
        """What was done to the sources to fit them to the series' areas."""
        self.divided: dict[str, str] = {}
        """For each source whose rows were divided among the parts of a grouping, that grouping."""
        for source in sources_of(study, name, [*study.inputs(name), *self.series.housing_inputs]):
            extract, notes = by_series_areas(study, name, source, extracts, self.all_areas)
            self.tables[source] = SourceTable(source, study.sources[source], extract, geography)
            self.notes += notes
            if (level := extracts[source].level) in geography.groupings and extract.level == geography.finest:
                self.divided[source] = level
        self.measures = {key: measure for key, measure in measures_of(study, name).items() if key.source in self.tables}
        self.unmoved = unmoved_stocks(study, name)
        self.through, self.calendar = through, study.calendar_of(self.series)
        base_year = self.series.base_year
        self.census_time = -inf if base_year is None else self.calendar.census_time(base_year)
        self.neighbours: pd.DataFrame | None = None
        """The pairs of `area` and `neighbour`, with a `weight`, if a method uses them."""
        self.years = self._years(extracts, through)
        self.first_seen = self._first_seen(extracts)
        """For each classifying column, the first year in which each label may be used."""
        self.decisions = self._decisions()
        self.earlier_decisions = self._earlier_decisions(extracts)
        """The decisions that the census already holds, and that earlier censuses and rows may lack."""
        for source in self.tables:
            refuse_moved_boundaries(study, name, source, extracts[source], self.all_areas, self.decisions)
        self._axes: dict[int, Labels] = {}
        axes = {geography.finest: geography.codes(geography.finest)}
        refuse_if_too_large(
            f"Series {name}", axes | {column: self.first_seen[column] for column in self.series.columns}
        )
        self._refuse_ambiguous_categories()
        self.training_benchmarks = {
            earlier: SourceTable(source, study.sources[source], extracts[source], geography)
            for earlier in self.series.training_series
            for source in sources_of(study, earlier, [study.series[earlier].benchmark or ""])
        }
        """The benchmark of each series that this one learns from."""

    def axes(self, year: int) -> Labels:
        """The series' labels in `year`. Years that have the same labels share one object."""
        dates = [date for seen in self.first_seen.values() for date in seen.values()]
        date = max((date for date in dates if date <= year or self.series.closing_census), default=0)
        if date not in self._axes:
            labels = {
                column: pd.Index(
                    in_order(label for label, first in seen.items() if first <= max(date, min(seen.values()))),
                    dtype="str",
                    name=column,
                )
                for column, seen in self.first_seen.items()
            }
            parts = list(product(*(labels[column] for column in self.series.category_columns)))
            categories = joined(parts)
            if len(self.series.category_columns) > 1:
                labels[self.series.category or ""] = categories
            shape = (self.geography.size(self.geography.finest), len(categories))
            self._axes[date] = Labels(labels, parts, categories, shape)
        return self._axes[date]

    @property
    def signed(self) -> bool:
        """Whether the estimates may be negative."""
        base = self.study.resolve(self.series.base, self.name) if self.series.base else None
        return self.series.signed or (
            isinstance(base, MeasureColumn) and base.column in self.study.sources[base.source].signed
        )

    @cached_property
    def absent_areas(self) -> Flags:
        """For each of the finest areas, whether the series is a back-test whose census has no figure for it.

        Every source is read as zero there, and the area is not scored.
        """
        series, geography = self.series, self.geography
        base = self.study.resolve(series.base, self.name) if series.base and series.back_test else None
        if isinstance(base, MeasureColumn) and not series.denominator:
            table = self.tables[base.source]
            if series.base_year in table.years and geography.adds_up(table.level, geography.finest):
                counts = table.cells(base.column, series.base_year or 0).sums({})
                has_rows = table.areas_with_rows(series.base_year or 0).astype(np.float64)
                counts, has_rows = (
                    geography.add_up(each, table.level, geography.finest) for each in (counts, has_rows)
                )
                return np.isnan(counts) | (has_rows == 0)
        return np.zeros(geography.size(geography.finest), bool)

    def closing_year(self) -> int | None:
        """The year of an intercensal series' closing census, once it has arrived."""
        sources = sources_of(self.study, self.name, filter(None, [self.series.closing_census]))
        years = [year for source in sources for year in self.tables[source].years]
        return min((year for year in years if year > (self.series.base_year or 0)), default=None)

    def closing_time(self, year: int) -> float:
        """When the closing census of `year` was taken. A source that gives no day is taken to be on census day."""
        name = (self.series.closing_census or "").partition(".")[0]
        return (
            self.study.time_of(name, year)
            if self.study.sources[name].own_days
            else self.calendar.time(year) - self.calendar.lag
        )

    def _refuse_ambiguous_categories(self) -> None:
        """The outputs identify a category by its joined name, so no two categories may have the same one."""
        parts = list(product(*(self.first_seen[column] for column in self.series.category_columns)))
        by_name: dict[str, CategoryParts] = {}
        for name, own in zip(joined(parts), parts, strict=True):
            if (other := by_name.setdefault(name, own)) != own:
                text = f'The categories {other} and {own} would both be written "{name}". Change a label with recode.'
                raise FindingsError([Finding("error", "ambiguous labels", text, series=self.name)])

    def _years(self, extracts: Mapping[str, Extract], through: int | None) -> list[int]:
        """The years to estimate: those that any dated input has, from the census of the series that reads that
        input."""
        series, calendar = self.series, self.calendar
        first = calendar.first_year(series.base_year) if series.base_year is not None else 0
        if series.projects:  # Those up to its launch are left out once that is known.
            return list(range(first, (series.last_year or 0) + 1))
        awaited = (self._years_served(each, extracts[each].years) for each in self.study.waits_for(self.name))
        last = min(series.last_year or 9_999, through or 9_999, *(max(each, default=9_999) for each in awaited))
        if series.closing_census:
            closing = self.closing_year()
            if closing is None:
                return []
            after = calendar.first_year_from(time := self.closing_time(closing))
            return list(range(first, min(after - (calendar.time(after) > time + TIME_TOLERANCE), last) + 1))
        sources = all_sources_of(self.study, self.name)
        dated = [source for source in sources if self.study.sources[source].kind != "census"]
        # A source that has rows only where something changes sets the years only if no other source does.
        if yearly := [source for source in dated if not self.study.is_sparse(source)]:
            dated = yearly
        elif dated and series.base_year is not None:
            latest = max([first, *(year for source in dated for year in extracts[source].years)])
            if series.adjustments:
                latest = max(
                    [latest, *(each.year for each in decisions_in(extracts[series.adjustments].frame, calendar))]
                )
            return list(range(first, (latest if last == 9_999 else last) + 1))
        open_ended = _open_ended_methods(self.study, self.name)
        if not dated and series.base_year is not None and (last != 9_999 or not open_ended):
            return list(range(first, (first if last == 9_999 else last) + 1))
        years = set()
        for name in _series_behind(self.study, self.name):
            base_year = self.study.series[name].base_year
            start = 0 if base_year is None else calendar.first_year(base_year)
            for source in set(sources_of(self.study, name, self.study.inputs(name))) & set(dated or sources):
                years |= {year for year in self._years_served(source, extracts[source].years) if year >= start}
        if open_ended and series.base_year is not None:
            years = range(first, (series.last_year or max(first, self._furthest(open_ended, years, extracts))) + 1)
        return sorted(year for year in years if first <= year <= last)

    def _furthest(self, open_ended: Sequence[MethodId], years: set[int], extracts: Mapping[str, Extract]) -> int:
        """The last year that these methods are asked for, or else the last of `years` and of their counts."""
        study, reached = self.study, [0]
        for method in open_ended:
            own = sources_of(study, method.series, study.method_inputs(method))
            own = [each for each in own if study.sources[each].kind == "census"]
            counts = (study.years_served(each, extracts[each].years) for each in own)
            dated = [*years, *(year for each in counts for year in each)]
            reached.append(study.series[method.series].last_year or max(dated, default=0))
        return max(reached)

    def _decisions(self) -> list[Decision]:
        """The decisions that apply to this series: those dated after its census, for areas that it can add up to.

        Of the decisions for smaller areas than it has, only a transfer can change its figures.
        """
        if (source := self.series.adjustments) is None:
            return []
        sharing = [each for each in self.study.series.values() if each.adjustments == source]
        found = []
        for decision in decisions_in(self.tables[source].frame, self.calendar):
            if not any(self.all_areas.adds_up(self.study.levels_of(each)[0], decision.level) for each in sharing):
                text = (
                    f"{decision.place}: no series that takes it is by {decision.level}. Give such a series "
                    f'adjustments = "{source}", or name a larger area.'
                )
                raise FindingsError([Finding("error", "bad decision", text, source)])
            if self.is_changed_by(decision):
                self._refuse_unknown_number(decision)
                found.append(decision)
        return found

    def is_changed_by(self, decision: Decision) -> bool:
        """Whether a decision is later than the census, and changes any of the series' areas."""
        geography = self.geography
        if not decision.is_transfer:  # A correction may be for census day itself.
            is_later = decision.time >= self.census_time - TIME_TOLERANCE
            return is_later and geography.adds_up(geography.finest, decision.level)
        fits = geography.rank(decision.level) < 0 or geography.adds_up(geography.finest, decision.level)
        one, other = (geography.members(decision.level, area) for area in decision.areas)
        crosses = not np.array_equal(one, other)
        return fits and crosses and not decision.is_made_by(self.census_time)

    def _refuse_unknown_number(self, decision: Decision) -> None:
        if decision.dissolves_area and self.geography.rank(decision.level) < 0:
            text = (
                f"{decision.place}: this moves people to another {self.geography.finest}, and a series by "
                f'{self.geography.finest} cannot know how many "all" are. Give their number.'
            )
            raise FindingsError([Finding("error", "bad decision", text, series=self.name)])

    def _earlier_decisions(self, extracts: Mapping[str, Extract]) -> list[Decision]:
        """They come from the series' own file, or else from that of a series which it learns from or takes."""
        related = [self.name, *reversed(self.series.training_series), *_series_behind(self.study, self.name)]
        sources = filter(None, (self.study.series[name].adjustments for name in related))
        for source in (source for source in sources if source in extracts and not self.series.denominator):
            decisions = decisions_in(extracts[source].frame, self.calendar)
            if found := [
                each for each in decisions if each.is_made_by(self.census_time) and each not in self.decisions
            ]:
                return found
        return []

    def _years_served(self, source: str, years: list[int]) -> Iterable[int]:
        """The years for which a source can give estimates.

        They are its own years, and for a symptom those between its rows. If estimate day is 1 January, a calendar
        year's row serves the next year, as does a stock that is counted after estimate day.
        """
        options = self.study.sources[source]
        if years and any(measure.is_symptom for key, measure in self.measures.items() if key.source == source):
            years = list(range(years[0], years[-1] + (options.every or 1)))
        as_stock = []
        if (
            options.kind == "register"
            and options.day
            and all(each.partition(".")[0] != source for each in self.unmoved)
        ):
            as_stock = self.study.years_served(source, years)
        if days := options.last_days:
            return as_stock + [year + (self.calendar.after_estimate_day(day_in(days, year)) >= 1) for year in years]
        return as_stock + years if options.period or not as_stock else as_stock

    def _first_seen(self, extracts: Mapping[str, Extract]) -> dict[str, dict[str, int]]:
        """For each column, the first year of each label. If the base has the column, only its labels count."""
        found: dict[str, dict[str, int]] = {}
        base = sources_of(self.study, self.name, filter(None, [self.series.base]))
        decided = {column for source in base for column in self.study.sources[source].by} & set(self.series.columns)
        for source in all_sources_of(self.study, self.name):
            options, frame = self.study.sources[source], extracts[source].frame
            if self.study.is_sparse(source):
                continue
            for column in set(options.by) - (set() if source in base else decided):
                seen = found.setdefault(column, {})
                for label, year in _first_years(frame, column).items():
                    seen[label] = min(
                        self.calendar.first_year_from(self.study.time_of(source, year)), seen.get(label, 9_999)
                    )
                for label in other_census_bands(frame, column, self.series.base_year) if source in base else ():
                    del seen[label]
        for column in self.series.columns:
            if not found.get(column):
                text = f'No input has labels for "{column}". List it in the by of a source that this series uses.'
                raise FindingsError([Finding("error", "no labels", text, series=self.name)])
        return {column: dict(sorted(found[column].items())) for column in sorted(found) if found[column]}


def _first_years(frame: pd.DataFrame, column: str) -> dict[str, int]:
    """The year of each label's earliest row."""
    labels = categories_of(frame[column]).tolist()
    first = np.full(len(labels) + 1, np.nan)  # The last place takes the rows that have no label.
    np.fmin.at(first, category_codes(frame[column]), frame["year"].to_numpy(np.float64))
    return {label: int(year) for label, year in zip(labels, first, strict=False) if not np.isnan(year)}


def sources_of(study: Study, series: str, refs: Iterable[str]) -> list[str]:
    """The names of the sources that hold these references. References to results are ignored."""
    targets = (study.resolve(ref, series) for ref in refs)
    return list(dict.fromkeys(target.source for target in targets if isinstance(target, MeasureColumn)))


def all_sources_of(study: Study, name: str) -> list[str]:
    """The sources of a series, and of the other series whose results it takes."""
    names = _series_behind(study, name)
    return list(dict.fromkeys(source for each in names for source in sources_of(study, each, study.inputs(each))))


def _open_ended_methods(study: Study, name: str) -> list[MethodId]:
    """The methods that estimate every year, among a series' published one and those whose results that takes."""
    methods = [MethodId(name, study.series[name].published)]
    for current in methods:
        for ref in [*study.series_inputs(current.series), *study.method_inputs(current)]:
            if isinstance(target := study.resolve(ref, current.series), MethodId) and target not in methods:
                methods.append(target)
    return [each for each in methods if study.series[each.series].methods[each.label].estimates_every_year]


def _series_behind(study: Study, name: str) -> list[str]:
    """A series, and all those whose results it takes, directly or indirectly."""
    names = [name]
    for current in names:
        for ref in study.inputs(current):
            target = study.resolve(ref, current)
            if isinstance(target, MethodId) and target.series not in names:
                names.append(target.series)
    return names
