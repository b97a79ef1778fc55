"""Each area's own inputs to a release's published figures, read as the run read them, for local review.

Only a measure whose areas lie inside the area is given. That of a larger area may be its draft, as a control is.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from ..estimators.array_checks import Floats
from ..methods.automatic.role_options import TITLES, RoleOptions
from ..report.local_review.input_rows import InputRow, SeriesInputs
from ..structures.flow_periods import flow_rows_of
from ..structures.people.facility_list import FacilityList
from ..structures.tables.series_structures import Structures
from ..structures.tables.source_table import SourceTable
from ..study.calendar import TIME_TOLERANCE
from ..study.decisions import Decision, decisions_in
from ..study.errors import capitalised, plural
from ..study.keys.measures import measures_of
from ..study.keys.model import MeasureColumn, MethodId
from ..study.loading.parsing import full_tables
from ..warehouse.database import Warehouse
from ..warehouse.queries.explaining.explanations import RecordedDecision
from ..warehouse.queries.places import Place
from ..warehouse.releases.release_lookup import Release
from ..warehouse.releases.series_outline import SeriesOutline, day_in_words
from ..warehouse.vintages import release_vintages
from .publish.release_files import study_of
from .run.data import Data
from .run.vintage_stores import WarehouseStore


class ReleaseInputs:
    """The sources of one release, from the versions that the warehouse keeps."""

    def __init__(self, warehouse: Warehouse, release: Release) -> None:
        self.study, self._release = study_of(release), release
        vintages = release_vintages(warehouse, release.number)
        self._data = Data(self.study, WarehouseStore(lambda: warehouse), vintages, release.through_year)
        self.geography = self._data.geography
        self._built: dict[str, Structures] = {}

    def of_series(self, series: SeriesOutline, level: str) -> SeriesInputs:
        """Returns the inputs of the published method, and of all the results that it is made from."""
        rows: dict[MeasureColumn, InputRow] = {}
        not_shown: dict[str, list[str]] = {}
        for target, reader in dict.fromkeys(self._inputs(series, level)):
            if isinstance(target, MethodId):
                other = self._release.outlines.get(target.series)
                name = f'the office\'s figures for "{other.title if other else target.series}"'
                why = _for_other_areas(self.study.levels_of(self.study.series[target.series])[0])
            elif why := self._why_not_shown(target, reader.series, level):
                name = f"{target.column.replace('_', ' ')} ({self._source_title(target.source)})"
            else:
                if target not in rows and (row := self._row(target, reader, series, level)):
                    rows[target] = row
                continue
            not_shown[why] = list(dict.fromkeys([*not_shown.get(why, ()), name]))
        return SeriesInputs(list(rows.values()), not_shown)

    def new_areas(self) -> dict[str, int]:
        """Returns each area that a transfer has created, in words, with its first year."""
        return {f"{each.level} {each.area}": each.year for _, each in self._accepted if each.founds_area}

    def dissolved_areas(self, level: str) -> dict[str, int]:
        """Returns the code of each area of `level` that is wholly dissolved, with its first year of no people."""
        geography, ends = self.geography, np.full(self.geography.size(self.geography.finest), np.inf)
        if level in self._release.overlays:
            return {}
        for each in (each for _, each in self._accepted if each.dissolves_area):
            parts = geography.members(each.level, each.other_area or "")
            ends[parts] = np.minimum(ends[parts], each.year)
        last = np.zeros(geography.size(level) + 1)  # The last place is for the parts outside a grouping.
        np.maximum.at(last, geography.parents(geography.finest, level), ends)
        pairs = zip(geography.codes(level).tolist(), last[:-1], strict=True)
        return {code: int(year) for code, year in pairs if np.isfinite(year)}

    def later_decisions(self) -> Iterator[RecordedDecision]:
        """Yields the accepted decisions that are later than every figure, which the table `decisions` does not hold.

        Each has the series that reach the furthest among those that take its file.
        """
        for source, each in self._accepted:
            ends = {
                name: outline.years[-1]
                for name, outline in self._release.outlines.items()
                if self.study.series[name].adjustments == source and outline.years and not outline.is_back_test
            }
            if ends and each.year > (last := max(ends.values())):
                place = self._place(each.level, each.area)
                other = self._place(each.level, each.other_area) if each.other_area else None
                value, series = None if each.dissolves_area else each.value, (n for n in ends if ends[n] == last)
                yield RecordedDecision(each.year, place, each.action, value, other, each.reason, tuple(series))

    @cached_property
    def _accepted(self) -> list[tuple[str, Decision]]:
        """Each accepted decision, after the name of its source."""
        extracts, calendar = self._data.extracts, self.study.calendar
        names = [name for name in extracts if self.study.sources[name].kind == "adjustment"]
        return [(name, each) for name in names for each in decisions_in(extracts[name].frame, calendar)]

    def _place(self, level: str, code: str) -> Place:
        return Place(level, code, self.geography.names(level)[self.geography.codes(level).tolist().index(code)])

    def _inputs(self, series: SeriesOutline, level: str) -> Iterator[tuple[MeasureColumn | MethodId, MethodId]]:
        """Yields each measure, and each result that is not made for `level`, with the method that reads it."""
        methods = [MethodId(series.name, series.published)]
        for method in methods:
            own = self.study.series[method.series]
            refs = [own.base, own.denominator, own.closing_census, *self._method_inputs(method), own.group_quarters]
            refs += [own.control] if own.methods[method.label].controlled else []
            refs += own.housing_inputs if method == methods[0] else []
            for target in (self.study.resolve(ref, method.series) for ref in refs if ref):
                other = self._release.outlines.get(target.series) if isinstance(target, MethodId) else None
                if isinstance(target, MethodId) and other and level in (*other.levels, *other.groupings):
                    methods += [target] if target not in methods else []
                else:
                    yield target, method

    def _method_inputs(self, method: MethodId) -> list[str]:
        options = self.study.series[method.series].methods[method.label]
        if not any(options.name in each["methods"] for each in self._release.plugins):
            outline = self._release.outlines.get(method.series)
            used = outline and outline.members_used.get(method.label)
            unweighted = {*options.same_quantity()} - {*used, options.fallback} if used else set()
            return [ref for ref in self.study.method_inputs(method) if ref not in unweighted]
        # A plug-in's code is not run, so which of its options are references is known only from their text.
        written = full_tables(self._release.study_text)["series"][method.series]["methods"].get(method.label, {})
        known = {f"{name}.{column}" for name, source in self.study.sources.items() for column in source.values}
        known |= {f"{each.series}.{each.label}" for each in self.study.all_methods()}
        known |= self.study.series[method.series].methods.keys()
        options = {key: value for key, value in written.items() if key not in ("use", "title")}
        return [text for text in _texts_in(options) if text in known]

    def _why_not_shown(self, column: MeasureColumn, reader: str, level: str) -> str:
        source, own_level = self.study.sources[column.source], self._data.extracts[column.source].level
        if source.is_microdata:
            return "which are confidential survey records"
        if own_level is None or not self.geography.adds_up(own_level, level):
            return _for_other_areas(own_level)
        cannot_be_added = source.kind == "survey" or measures_of(self.study, reader)[column].is_rate
        if cannot_be_added and (source.by or own_level != level):
            return "which are rates or survey results for smaller groups"
        return ""

    def _row(self, column: MeasureColumn, reader: MethodId, series: SeriesOutline, level: str) -> InputRow | None:
        source, own = self.study.sources[column.source], self.study.series[reader.series]
        table = SourceTable(column.source, source, self._data.extracts[column.source], self.geography)
        ref, last = f"{column.source}.{column.column}", series.latest_year or 0
        first = series.base_year or max(last - 1, series.years[0])
        if ref in (own.group_quarters, own.housing and own.housing.group_quarters):
            return self._group_quarters(column, reader.series, range(first, last + 1), level)
        method = own.methods[reader.label]
        is_flow = any(ref in (*each.flows(), *each.events()) for each in own.methods.values())
        if ref == own.closing_census:
            years = [first] * (ref == own.base) + [year for year in table.years if year > first][:1]
        elif ref == own.base:
            years = [year for year in table.years if year == first or (year < first and method.extrapolates)]
        elif source.kind == "census":
            years = [year for year in table.years if year <= last]
        else:
            is_after = self.study.time_of(column.source, last) > self.study.calendar.time(last) + TIME_TOLERANCE
            is_unread = is_after and not is_flow and source.kind == "register" and ref != own.denominator
            years = [year for year in table.years if year <= last - is_unread]
            # Of a source that stops before the census, the last row is the one that still counts.
            years = [year for year in years if year >= first] or years[-1:]
        if not years:
            return None
        values = np.column_stack([table.cells(column.column, year).sums({}) for year in years])
        timing = self._timing(column.source, is_flow)
        if is_flow and years[0] == own.base_year:
            structures = self._structures(reader.series)
            start, end = flow_rows_of(structures, ref, structures.measures[column], years[0], last).span(years[0])
            timing += f" ({years[0]}: part)" if end - start < 1 - TIME_TOLERANCE else ""
        title, note = self._title(ref, reader), ", ".join(filter(None, [self._source_title(column.source), timing]))
        by_area = self._by_area(values, table.level, level)
        return InputRow(ref, title, note, years, by_area, source.projected_from, is_base=ref == own.base)

    def _source_title(self, name: str) -> str:
        return self.study.sources[name].title or name.replace("_", " ")

    def _title(self, ref: str, reader: MethodId) -> str:
        """Returns what the arithmetic calls a measure, or else the name of its column."""
        series, title = self.study.series[reader.series], ref.partition(".")[2].replace("_", " ")
        if ref == series.base and series.denominator is None and series.base_is_same_quantity is not False:
            title = self._release.outlines[reader.series].base_title
        elif ref == series.closing_census:
            title = "closing census"
        elif isinstance(method := series.methods[reader.label], RoleOptions):
            roles = {measure: role for role, measure in method.stocks().items()}
            title = TITLES.get(roles[ref], roles[ref]) if ref in roles else title
        return capitalised(title)

    def _structures(self, series: str) -> Structures:
        if series not in self._built:
            self._built[series] = Structures(
                self.study, series, self._data.extracts, self.geography, self._data.through
            )
        return self._built[series]

    def _group_quarters(self, column: MeasureColumn, series: str, years: range, level: str) -> InputRow:
        """Returns the people in force in each year, since a facility has rows only where its number changes."""
        ref, source = f"{column.source}.{column.column}", self.study.sources[column.source]
        listed = FacilityList(self._structures(series), ref)
        rows = pd.concat([listed.rows_in_force(listed.latest_year(year)).assign(year=year) for year in years])
        rows["_area"] = self.geography.containing_areas(rows, listed.level, level)
        rows, codes = rows.loc[rows["_area"] >= 0], self.geography.codes(level).tolist()
        totals = np.zeros((len(codes), len(years)))
        np.add.at(
            totals, (rows["_area"].to_numpy(), rows["year"].to_numpy() - years[0]), rows[column.column].to_numpy()
        )
        facilities: dict[str, dict[str, list[float]]] = {}
        if source.facility:
            cells = rows[["_area", "year", column.column, *source.facility]].itertuples(index=False, name=None)
            for area, year, people, *names in cells:
                own = facilities.setdefault(codes[area], {}).setdefault(", ".join(map(str, names)), [0.0] * len(years))
                own[year - years[0]] += people
        values = dict(zip(codes, totals.tolist(), strict=True))
        note = self._source_title(column.source)
        return InputRow(ref, "In group quarters", note, years, values, source.projected_from, facilities=facilities)

    def _by_area(self, values: Floats, own_level: str | None, level: str) -> dict[str, list[float]]:
        sums = self.geography.add_up(values, own_level, level)
        return dict(zip(self.geography.codes(level).tolist(), sums.tolist(), strict=True))

    def _timing(self, name: str, is_flow: bool) -> str:
        """Returns the day or period of a source's rows, or nothing if it is unknown or differs from year to year."""
        source, study = self.study.sources[name], self.study
        usual = study.estimate_day or study.census_day
        if is_flow:
            day, words = source.last_days or usual, "year to"
        else:
            day, words = source.own_days or (source.on_census_day and study.census_day) or usual, "on"
        if is_flow and source.period == "calendar":
            return "calendar year"
        is_dated = isinstance(day, str) and (source.kind != "survey" or source.day)
        return f"{words} {day_in_words(str(day))}" if is_dated else ""


def _for_other_areas(level: str | None) -> str:
    return f"which are for whole {plural(level)}" if level else "which are for all areas together"


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _texts_in(item)
