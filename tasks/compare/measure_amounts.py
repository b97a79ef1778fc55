"""Reading a measure as its publisher issued it: at its own level, and with nothing filled in or extrapolated."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...estimators.array_checks import Floats
from ...structures.flow_periods import FlowRows
from ...structures.tables.adding import Cells
from ...structures.tables.series_structures import Structures
from ...structures.tables.source_table import SourceTable
from ...study.calendar import TIME_TOLERANCE
from ...study.extract import Extract
from ...study.geography import Geography
from ...study.keys.measures import measures_of
from ...study.keys.model import MeasureColumn


@dataclass(frozen=True, eq=False, repr=False)
class Amounts:
    """A number for each area, by level and grouping. It is NaN where it is not known."""

    by_level: Mapping[str, Floats]

    @classmethod
    def summed(cls, geography: Geography, level: str | None, values: Floats) -> "Amounts":
        """`values`, whose first axis is the areas of `level`, added up to each level that is made of those."""
        return cls(
            {
                upper: geography.add_up(values, level, upper)
                if geography.adds_up(level, upper) or (level is None and _is_whole(geography, upper))
                else np.full((geography.size(upper), *values.shape[1:]), np.nan)
                for upper in [*geography.levels, *geography.groupings]
            }
        )

    @property
    def is_known_anywhere(self) -> bool:
        return any(np.isfinite(each).any() for each in self.by_level.values())

    def __add__(self, other: "Amounts") -> "Amounts":
        return Amounts({level: each + other.by_level[level] for level, each in self.by_level.items()})

    def __mul__(self, factor: float) -> "Amounts":
        return Amounts({level: each * factor for level, each in self.by_level.items()})

    def __sub__(self, other: "Amounts") -> "Amounts":
        return self + other * -1


def _is_whole(geography: Geography, level: str) -> bool:
    return level in geography.levels and geography.size(level) == 1


@dataclass(eq=False, repr=False)
class IssuedRows:
    """The study's sources, read for one series' areas and calendar."""

    structures: Structures
    extracts: Mapping[str, Extract]
    _tables: dict[str, SourceTable] = field(default_factory=dict)
    _rows: dict[tuple[str, int], Amounts] = field(default_factory=dict)
    _periods: dict[str, FlowRows] = field(default_factory=dict)

    def everywhere(self, value: float) -> Amounts:
        geography = self.structures.geography
        return Amounts.summed(geography, geography.finest, np.full(geography.size(geography.finest), value))

    def table(self, ref: str) -> SourceTable:
        if (name := ref.partition(".")[0]) not in self._tables:
            source = self.structures.study.sources[name]
            self._tables[name] = SourceTable(name, source, self.extracts[name], self.structures.geography)
        return self._tables[name]

    def cells(self, ref: str, year: int) -> Cells:
        return self.table(ref).cells(ref.partition(".")[2], year)

    def of_areas_with_rows(self, ref: str, year: int, values: Floats) -> Amounts:
        """Sums of a year's `cells`. An area without any row is unknown, though a classified source reads it as zero."""
        table = self.table(ref)
        has_rows = table.areas_with_rows(year).reshape(-1, *[1] * (values.ndim - 1))
        return Amounts.summed(self.structures.geography, table.level, np.where(has_rows, values, np.nan))

    def row(self, ref: str, year: int) -> Amounts:
        """One year's row, summed over any categories."""
        if (ref, year) not in self._rows:
            self._rows[ref, year] = (
                self.of_areas_with_rows(ref, year, self.cells(ref, year).sums({}))
                if year in self.table(ref).years
                else self.everywhere(np.nan)
            )
        return self._rows[ref, year]

    def weights_at(self, ref: str, time: float) -> dict[int, float]:
        """The row of that very day, or else those of the two consecutive years around it, with their weights."""
        table = self.table(ref)
        times = {year: self.structures.study.time_of(table.name, year) for year in table.years}
        for year, own in times.items():
            if abs(own - time) <= TIME_TOLERANCE:
                return {year: 1.0}
        for year, own in times.items():
            if own < time < times.get(year + 1, own):
                share = (time - own) / (times[year + 1] - own)
                return {year: 1 - share, year + 1: share}
        return {}

    def stock(self, ref: str, time: float) -> Amounts:
        """A number of people at `time`."""
        weights = self.weights_at(ref, time)
        return self._weighted(ref, weights) if weights else self.everywhere(np.nan)

    def flow(self, ref: str, year: int) -> Amounts:
        """A flow from census day to estimate day of `year`, if its rows cover all that time."""
        structures, total = self.structures, self.everywhere(0.0)
        if structures.study.source_of(ref, structures.name) is None or not self.table(ref).years:
            return self.everywhere(np.nan)
        periods = self.periods(ref)
        for each in structures.calendar.flow_years(periods.base_year, year):
            shares, gap = periods.shares(each)
            if gap or periods.extrapolated(each, 0):
                return self.everywhere(np.nan)
            total += self._weighted(ref, shares)
        return total

    def periods(self, ref: str) -> FlowRows:
        """The times that the rows of a flow cover, as any method of the study reads them."""
        if ref not in self._periods:
            structures, table = self.structures, self.table(ref)
            measures = measures_of(structures.study, structures.name)
            own = {column: measures[MeasureColumn(table.name, column)] for column in table.source.values}
            counts = [column for column, each in own.items() if each.censuses and column not in table.source.signed]
            base_year, measure = structures.series.base_year or 0, own[ref.partition(".")[2]]
            latest = max(table.years, default=0)
            self._periods[ref] = FlowRows(structures.calendar, base_year, measure, table, counts, latest)
        return self._periods[ref]

    def _weighted(self, ref: str, weights: Mapping[int, float]) -> Amounts:
        return sum((self.row(ref, year) * weight for year, weight in weights.items()), self.everywhere(0.0))
