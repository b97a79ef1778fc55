"""Reading the censuses and the sources of `auto`, for the present period and for each earlier one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...estimators.array_checks import Floats, Integers
from ...estimators.automatic import evidence
from ...estimators.automatic.census_trend import CensusHistory, census_history
from ...estimators.automatic.constants import ROLES
from ...estimators.automatic.evidence import Evidence, FlowRecord
from ...estimators.automatic.updating import CensusPair
from ...estimators.automatic.weighing import Situation
from ...structures.controls import control_level
from ...study.calendar import TIME_TOLERANCE
from ..base import Inputs
from ..registers.common.register import Register, regions_of
from .role_options import RoleOptions

_LATEST_OWN_START = 1.5
"""Outside estimates that start later than this after the census are compared with the census itself."""
_EARLIEST_ROW = -4.0


@dataclass(frozen=True, eq=False, repr=False)
class DatedCensus:
    year: int
    time: float
    people: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Stretch:
    """The time from a census to estimate day, or to the next census."""

    census: DatedCensus
    length: float
    ends_in_census: bool


@dataclass(frozen=True, eq=False, repr=False)
class RoleReader:
    inputs: Inputs
    options: RoleOptions

    @cached_property
    def censuses(self) -> list[DatedCensus]:
        """The series' census and the earlier ones in its source, oldest first."""
        inputs, ref = self.inputs, self.inputs.series.base or ""
        is_measure = inputs.study.source_of(ref, inputs.structures.name) is not None
        years = [year for year in inputs.as_rows().layout(ref).years if is_measure and year < inputs.base_year]
        earlier = [DatedCensus(year, self._time_of(ref, year), self._earlier_census(ref, year)) for year in years]
        base = DatedCensus(inputs.base_year, inputs.structures.census_time, inputs.base()[:, 0])
        return [*(each for each in earlier if (each.people > 0).any()), base]

    @cached_property
    def totals(self) -> Integers:
        """For each area, the larger area whose total the control gives."""
        inputs = self.inputs
        level = control_level(inputs) if inputs.series.control and self.options.controlled else None
        return regions_of(inputs, None if level == inputs.geography.finest else level)

    def present(self) -> Situation:
        elapsed = self.inputs.calendar.elapsed(self.inputs.base_year, self.inputs.year)
        return self._situation(len(self.censuses) - 1, Stretch(self.censuses[-1], elapsed, False))

    def pairs(self) -> list[CensusPair]:
        """Each earlier pair of censuses, with the rows that there were before the second."""
        return [
            CensusPair(self._situation(at, self.stretch(at)), closing.people)
            for at, closing in enumerate(self.censuses[1:])
        ]

    def stretch(self, at: int) -> Stretch:
        """From the census at this position to the next."""
        opening, closing = self.censuses[at : at + 2]
        return Stretch(opening, closing.time - opening.time, True)

    def history(self, at: int) -> CensusHistory:
        """What the censuses up to the one at this position show."""
        return self.inputs.cached(("census history", at, self._boundaries), lambda: self._history(at))

    def latest_time(self, ref: str) -> float:
        """The day of a stock's latest row, or the end of a flow's."""
        inputs = self.inputs
        if not (years := inputs.row_years(ref)):
            return -np.inf
        if ref in self.options.events():
            return inputs.structures.census_time + inputs.flow_rows(ref).span(years[-1])[1]
        return self._time_of(ref, years[-1])

    def areas_with_figures(self, ref: str) -> Integers:
        """The areas for which the latest row of a measure, if it is by area, is above zero."""
        years = self.inputs.row_years(ref)
        if not years or self._level([ref]) != self.inputs.geography.finest:
            return np.zeros(0, np.int64)
        return np.flatnonzero(self._row(ref, years[-1], self._level([ref])) > 0)

    def _situation(self, at: int, stretch: Stretch) -> Situation:
        sources = [each for each in self._sources(stretch) if not np.isnan(each.growth).all()]
        return Situation(self.history(at), stretch.length, sources, self.totals)

    def _history(self, at: int) -> CensusHistory:
        geography, censuses = self.inputs.geography, self.censuses[: at + 1]
        levels = [level for level in reversed(geography.levels[1:]) if 1 < geography.size(level) < self.inputs.shape[0]]
        regions = [regions_of(self.inputs, level) for level in levels]
        return census_history([each.people for each in censuses], [each.time for each in censuses], regions)

    def _sources(self, stretch: Stretch) -> Iterator[Evidence]:
        options = self.options
        natural, migration = options.natural_flows(), [(1.0, ref) for ref in options.migration]
        components = self._added("components", [*natural, *migration], stretch) if natural and migration else None
        if components:
            yield components
        # Natural increase and migration count apart only in the areas where the two cannot be added up.
        for role, flows in (("natural_increase", natural), ("migration", migration)):
            if flows and (part := self._added(role, flows, stretch)):
                if components and (components.is_regional, components.is_national) == (
                    part.is_regional,
                    part.is_national,
                ):
                    part = replace(part, growth=np.where(np.isnan(components.growth), part.growth, np.nan))
                yield part
        for name, ref in options.stocks().items():
            if found := self.stock(name, name if name in ROLES else "others", ref, stretch):
                yield found
        permits = [(evidence.PEOPLE_PER_DWELLING, options.permits)] if options.permits else []
        if permits and (found := self._added("permits", permits, stretch)):
            yield found
        for role, ref in (("births", options.births), ("deaths", options.deaths)):
            if ref and (flow := self._flow(ref, self._level([ref]), stretch, is_symptom=True)):
                yield self._at_level(evidence.from_events(role, role, flow, stretch.length), self._level([ref]))

    def stock(self, name: str, role: str, ref: str, stretch: Stretch) -> Evidence | None:
        """What a stock shows over a stretch, if it has any rows for it."""
        level, length = self._level([ref]), stretch.length
        # Counts and estimates from before a census, or from the day of the next, would rest on the wrong census.
        is_tied = role in ("counts", "official")
        first = {"counts": TIME_TOLERANCE, "official": -TIME_TOLERANCE}.get(role, _EARLIEST_ROW)
        last = length + (-TIME_TOLERANCE if is_tied and stretch.ends_in_census else TIME_TOLERANCE)
        dated = {year: self._time_of(ref, year) - stretch.census.time for year in self.inputs.row_years(ref)}
        if not (dated := {year: time for year, time in dated.items() if first <= time <= last}):
            return None
        rows, times = np.array([self._symptom(ref, year) for year in dated]), np.array(list(dated.values()))
        if role == "counts" or (role == "official" and times.min() > _LATEST_OWN_START):
            found = evidence.from_counts(name, role, rows, times, length, self._census_at(level, stretch))
        else:
            found = evidence.from_stock(name, role, rows, times, length, by_chance=ROLES[role].measures != "people")
        return self._at_level(found, level)

    def _added(self, role: str, flows: Sequence[tuple[float, str]], stretch: Stretch) -> Evidence | None:
        level = self._level([ref for _, ref in flows])
        records = [(sign, record) for sign, ref in flows if (record := self._flow(ref, level, stretch))]
        if len(records) < len(flows):
            return None
        found = evidence.from_added_flows(role, role, records, stretch.length, self._census_at(level, stretch))
        return self._at_level(found, level)

    def _flow(self, ref: str, level: str | None, stretch: Stretch, *, is_symptom: bool = False) -> FlowRecord | None:
        """The rows of a flow that lie near a stretch or in it."""
        inputs, spans = self.inputs, {}
        periods, shift = inputs.flow_rows(ref), inputs.structures.census_time - stretch.census.time
        for year in inputs.row_years(ref):
            start, end = (time + shift for time in periods.span(year))
            # Unless its period is declared, the row in which an earlier census falls may start on census day, or not.
            is_in_doubt = inputs.measure(ref).period in (None, "from_census") and end - start > 1 - TIME_TOLERANCE
            if stretch.ends_in_census and is_in_doubt and start < -TIME_TOLERANCE and end > TIME_TOLERANCE:
                continue
            if end > (_EARLIEST_ROW if is_symptom else TIME_TOLERANCE) and start < stretch.length - TIME_TOLERANCE:
                spans[year] = start, end
        if not spans:
            return None
        rows = [self._symptom(ref, year) if is_symptom else self._row(ref, year, level) for year in spans]
        starts, ends = np.array(list(spans.values())).T
        return FlowRecord(np.array(rows), starts, ends)

    def _row(self, ref: str, year: int, level: str | None) -> Floats:
        """One row as it was written. Each area has the figure of its area at `level`."""

        def read() -> Floats:
            inputs = self.inputs.as_rows()
            values = inputs.table(ref, year, level=level, gaps=True)
            if (layout := inputs.layout(ref)).kind != "result" and layout.by:  # There, an absent area would be zero.
                absent = (~inputs.areas_with_rows(ref, year)).astype(np.float64)
                values = np.where(inputs.geography.add_up(absent, layout.level, level) > 0, np.nan, values)
            return values[regions_of(inputs, level)]

        return self.inputs.cached(("row", ref, year, level, self._boundaries), read)

    def _symptom(self, ref: str, year: int) -> Floats:
        """One row, on the boundaries of the census."""
        inputs = self.inputs
        if self._boundaries is None or ref in self.options.populations():  # Those are restated when they are read.
            return self._row(ref, year, self._level([ref]))
        register = Register(inputs, ref, inputs.base_year, inputs.year, flow=ref in self.options.events(), higher=True)
        return register.read(year, gaps=True)[:, 0]

    @cached_property
    def _boundaries(self) -> int | None:
        """This year, if any boundary has changed: rows must then be restated, and anew for each year."""
        inputs = self.inputs
        has_changed = (inputs.boundaries and inputs.boundaries.transfers) or inputs.structures.earlier_decisions
        return inputs.year if has_changed else None

    def _earlier_census(self, ref: str, year: int) -> Floats:
        people = self._row(ref, year, self.inputs.geography.finest)
        return np.where(people > 0, people, np.nan)

    def _census_at(self, level: str | None, stretch: Stretch) -> Floats:
        """The opening census of each area's area at `level`. NaN if that census lacks any part of it."""
        geography = self.inputs.geography
        return geography.add_up(stretch.census.people, geography.finest, level)[regions_of(self.inputs, level)]

    def _level(self, refs: Sequence[str]) -> str | None:
        """The finest level at which all these measures are known."""
        geography = self.inputs.geography
        return max(geography.finest, *(self.inputs.layout(ref).level for ref in refs), key=geography.rank)

    def _at_level(self, found: Evidence, level: str | None) -> Evidence:
        geography = self.inputs.geography
        is_larger = geography.size(level) < geography.size(geography.finest)
        return replace(found, is_regional=is_larger, is_national=is_larger and geography.size(level) == 1)

    def _time_of(self, ref: str, year: int) -> float:
        inputs = self.inputs
        if inputs.study.source_of(ref, inputs.structures.name) is None:
            return inputs.calendar.time(year)
        return inputs.study.time_of(ref.partition(".")[0], year)
