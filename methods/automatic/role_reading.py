"""Reading the censuses and the sources of `auto`, for the present period and for each earlier one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...estimators.array_checks import Flags, Floats, Integers, ratio
from ...estimators.automatic import evidence
from ...estimators.automatic.census_trend import CensusHistory, census_history
from ...estimators.automatic.constants import ROLES
from ...estimators.automatic.evidence import Evidence, FlowRecord
from ...estimators.automatic.isolated_rows import JUMP, isolated_rows
from ...estimators.automatic.updating import CensusPair
from ...estimators.automatic.weighing import Situation
from ...structures.controls import control_level
from ...study.calendar import TIME_TOLERANCE
from ..base import Inputs
from ..registers.common.register import regions_of
from .role_options import RoleOptions
from .row_reading import SourceRows

LATEST_OWN_START = 1.5
"""Outside estimates that start later than this after the census are compared with the census itself."""
_EARLIEST_ROW = -4.0
_CONFIRMING_CHANGE = 1.5
"""An isolated row is borne out by another source that has changed by this factor, in the same direction."""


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
class StockRows:
    """The rows of one stock that bear on a stretch, as row x area. Their times are in years from its census."""

    name: str
    role: str
    ref: str
    years: list[int]
    times: Floats
    rows: Floats


@dataclass(frozen=True, eq=False, repr=False)
class RoleReader:
    inputs: Inputs
    options: RoleOptions

    @cached_property
    def rows(self) -> SourceRows:
        return SourceRows(self.inputs, self.options)

    @cached_property
    def founded(self) -> Flags:
        """The areas that have been founded since the census. No census has counted them."""
        return self.inputs.boundaries_of(self.inputs.label).areas_founded()

    @cached_property
    def censuses(self) -> list[DatedCensus]:
        """The series' census and the earlier ones in its source, oldest first."""
        inputs, ref = self.inputs, self.inputs.series.base or ""
        years = [year for year in inputs.row_years(ref) if self.rows.source(ref) and year < inputs.base_year]
        earlier = [DatedCensus(year, self.rows.time_of(ref, year), self._earlier_census(ref, year)) for year in years]
        people = np.where(self.founded, 0, inputs.base()[:, 0])
        base = DatedCensus(inputs.base_year, inputs.structures.census_time, people)
        return [*(each for each in earlier if (each.people > 0).any()), base]

    @cached_property
    def totals(self) -> Integers:
        """For each area, the larger area whose total the control gives."""
        inputs = self.inputs
        level = control_level(inputs) if inputs.series.control and self.options.controlled else None
        return regions_of(inputs, None if level == inputs.geography.finest else level)

    def present(self) -> Situation:
        elapsed = self.inputs.calendar.elapsed(self.inputs.base_year, self.inputs.year)
        return self._situation(self.history(len(self.censuses) - 1), Stretch(self.censuses[-1], elapsed, False))

    def since(self, year: int, people: Floats) -> Situation:
        """The present, as if `people` had been counted on estimate day of `year`."""
        start = DatedCensus(year, self.inputs.calendar.time(year), people)
        history = replace(self.history(len(self.censuses) - 1), census=people)
        return self._situation(history, Stretch(start, self.inputs.calendar.time(self.inputs.year) - start.time, False))

    def pairs(self) -> list[CensusPair]:
        """Each earlier pair of censuses, with the rows that there were before the second."""
        return [
            CensusPair(self._situation(self.history(at), self.stretch(at)), closing.people)
            for at, closing in enumerate(self.censuses[1:])
        ]

    def stretch(self, at: int) -> Stretch:
        """From the census at this position to the next."""
        opening, closing = self.censuses[at : at + 2]
        return Stretch(opening, closing.time - opening.time, True)

    def history(self, at: int) -> CensusHistory:
        """What the censuses up to the one at this position show."""
        return self.inputs.cached(("census history", at, self.rows.boundaries_year), lambda: self._history(at))

    def stock(self, name: str, role: str, ref: str, stretch: Stretch) -> Evidence | None:
        """What a stock shows over a stretch, if it has any rows for it."""
        stock = self._stock_rows(name, role, ref, stretch)
        return stock and self._growth_of(stock, stretch)

    def _situation(self, history: CensusHistory, stretch: Stretch) -> Situation:
        sources = [each for each in self._sources(stretch) if not np.isnan(each.growth).all()]
        return Situation(history, stretch.length, sources, self.totals)

    def _history(self, at: int) -> CensusHistory:
        geography, censuses = self.inputs.geography, self.censuses[: at + 1]
        levels = [level for level in reversed(geography.levels[1:]) if 1 < geography.size(level) < self.inputs.shape[0]]
        regions = [regions_of(self.inputs, level) for level in levels]
        return census_history([each.people for each in censuses], [each.time for each in censuses], regions)

    def _sources(self, stretch: Stretch) -> Iterator[Evidence]:
        options, added = self.options, list(self._flows_of_people(stretch))
        roles = [(name, name if name in ROLES else "others", ref) for name, ref in options.stocks().items()]
        stocks = [each for role in roles if (each := self._stock_rows(*role, stretch))]
        shown = [self._growth_of(each, stretch) for each in stocks]
        permits = options.permits and self._added("permits", [(evidence.PEOPLE_PER_DWELLING, options.permits)], stretch)
        permits = [permits] if permits else []
        yield from added
        for stock, found in zip(stocks, shown, strict=True):
            others = [each for each in [*added, *shown, *permits] if each is not found]
            yield self._without_isolated_rows(stock, found, others, stretch)
        yield from permits
        for role, ref in (("births", options.births), ("deaths", options.deaths)):
            if ref and (flow := self._flow(ref, self.rows.level([ref]), stretch, is_symptom=True)):
                yield self._at_level(evidence.from_events(role, role, flow, stretch.length), [ref])

    def _flows_of_people(self, stretch: Stretch) -> Iterator[Evidence]:
        """Natural increase and migration count apart only where their sum lacks most of the time that they cover."""
        natural, migration = self.options.natural_flows(), [(1.0, ref) for ref in self.options.migration]
        whole = self._added("components", [*natural, *migration], stretch) if natural and migration else None
        if whole:
            yield whole
        for role, flows in (("natural_increase", natural), ("migration", migration)):
            if flows and (part := self._added(role, flows, stretch)):
                if whole and (whole.is_regional, whole.is_national) == (part.is_regional, part.is_national):
                    is_added = ~np.isnan(whole.growth) & (whole.covered >= part.covered / 2)
                    part = replace(part, growth=np.where(is_added, np.nan, part.growth))
                yield part

    def _stock_rows(self, name: str, role: str, ref: str, stretch: Stretch) -> StockRows | None:
        # Counts and estimates from before a census, or from the day of the next, would rest on the wrong census.
        is_tied = role in ("counts", "official")
        first = {"counts": TIME_TOLERANCE, "official": -TIME_TOLERANCE}.get(role, _EARLIEST_ROW)
        last = stretch.length + (-TIME_TOLERANCE if is_tied and stretch.ends_in_census else TIME_TOLERANCE)
        dated = {year: self.rows.time_of(ref, year) - stretch.census.time for year in self.inputs.row_years(ref)}
        if not (dated := {year: time for year, time in dated.items() if first <= time <= last}):
            return None
        rows = np.array([self.rows.restated(ref, year) for year in dated])
        return StockRows(name, role, ref, list(dated), np.array(list(dated.values())), rows)

    def _growth_of(self, stock: StockRows, stretch: Stretch) -> Evidence:
        refs, read = [stock.ref], (stock.name, stock.role, stock.rows, stock.times, stretch.length)
        if stock.role == "counts" or (stock.role == "official" and stock.times.min() > LATEST_OWN_START):
            return self._at_level(evidence.from_counts(*read, self._census_for(refs, stretch)), refs)
        return self._at_level(evidence.from_stock(*read, by_chance=ROLES[stock.role].measures != "people"), refs)

    def _without_isolated_rows(
        self, stock: StockRows, found: Evidence, others: Sequence[Evidence], stretch: Stretch
    ) -> Evidence:
        """What a stock shows without the rows that look like typing errors, unless another source bears them out."""
        isolated = isolated_rows(stock.rows, stock.times, self._census_for([stock.ref], stretch))
        for other in others if isolated.any() else ():
            isolated &= ~(np.sign(found.growth) * other.growth > np.log(_CONFIRMING_CHANGE))
        if not isolated.any():
            return found
        kept = self._growth_of(replace(stock, rows=np.where(isolated, np.nan, stock.rows)), stretch)
        has_effect = (kept.growth != found.growth) & ~np.isnan(found.growth) & (stretch.census.people > 0)
        for year, areas in zip(stock.years, isolated & has_effect, strict=True):
            if areas.any():
                text = (
                    f"The figure of {stock.ref} for {year} differs from the area's nearest rows by a factor of more "
                    f"than {JUMP:g}, and no other source shows such a change, so it is left out. Correct it, or if it "
                    "is right, set the population by a decision."
                )
                self.inputs.warn("isolated figure", text, np.flatnonzero(areas), dated=False)
        return kept

    def _added(self, role: str, flows: Sequence[tuple[float, str]], stretch: Stretch) -> Evidence | None:
        """Migration is known by the smallest areas of any of its measures, and the others are shared out to those."""
        refs, migration = [ref for _, ref in flows], self.options.migration
        moves = sorted(set(refs) & set(migration), key=lambda ref: self.inputs.geography.rank(self.rows.level([ref])))
        refs = [*(ref for ref in refs if ref not in migration), *moves[:1]]
        level = self.rows.level(refs)
        records = [(sign, record) for sign, ref in flows if (record := self._flow(ref, level, stretch))]
        if len(records) < len(flows):
            return None
        found = evidence.from_added_flows(role, role, records, stretch.length, self._census_for(refs, stretch))
        return self._at_level(found, refs)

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
        own_level = max(level, self.rows.level([ref]), key=inputs.geography.rank)
        read = self.rows.restated if is_symptom else lambda ref, year: self.rows.as_written(ref, year, own_level)
        rows = np.array([read(ref, year) for year in spans])
        if own_level != level:
            rows = rows * self._shares(level, own_level, stretch)
        starts, ends = np.array(list(spans.values())).T
        return FlowRecord(rows, starts, ends)

    def _shares(self, level: str | None, larger: str | None, stretch: Stretch) -> Floats:
        """For each area, the share that its area at `level` has of the opening census of the `larger` one."""
        counted = replace(stretch, census=replace(stretch.census, people=np.nan_to_num(stretch.census.people)))
        return ratio(self._census_at(level, counted), self._census_at(larger, counted))

    def _earlier_census(self, ref: str, year: int) -> Floats:
        people = self.rows.as_written(ref, year, self.inputs.geography.finest)
        return np.where((people > 0) & ~self.founded, people, np.nan)

    def _census_at(self, level: str | None, stretch: Stretch) -> Floats:
        """The opening census of each area's area at `level`. NaN if that census lacks any part that has people now."""
        geography, is_empty = self.inputs.geography, self.censuses[-1].people <= 0
        people = np.where(is_empty, np.nan_to_num(stretch.census.people), stretch.census.people)
        return geography.add_up(people, geography.finest, level)[regions_of(self.inputs, level)]

    def _census_for(self, refs: Sequence[str], stretch: Stretch) -> Floats:
        """The opening census, to compare with these measures.

        Rows by a grouping were divided by the series' own census, which a back-test must not see. The opening census
        is divided likewise, so that the shares cancel.
        """
        geography, level, groupings = self.inputs.geography, self.rows.level(refs), self._groupings(refs)
        people = self._census_at(level, stretch)
        if level != geography.finest or len(groupings) != 1 or not (grouping := groupings.pop()):
            return people
        holders, base = regions_of(self.inputs, grouping) + 1, self.censuses[-1].people
        then, now = (np.bincount(holders, each).astype(np.float64) for each in (people, base))
        return base * ratio(then, now)[holders]

    def _groupings(self, refs: Sequence[str]) -> set[str | None]:
        """The grouping that each measure was given by, or None."""
        divided = self.inputs.structures.divided
        return {divided.get(ref.partition(".")[0]) if self.rows.source(ref) else None for ref in refs}

    def _at_level(self, found: Evidence, refs: Sequence[str]) -> Evidence:
        geography, level = self.inputs.geography, self.rows.level(refs)
        is_larger = geography.size(level) < geography.size(geography.finest)
        is_regional = is_larger or any(self._groupings(refs))
        return replace(found, is_regional=is_regional, is_national=is_larger and geography.size(level) == 1)
