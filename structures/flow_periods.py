"""The period that each row of a flow covers, and the share of each row that falls between two dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor

from ..study.calendar import TIME_TOLERANCE, Calendar
from ..study.keys.measures import Measure
from ..study.keys.model import MeasureColumn
from .tables.series_structures import Structures
from .tables.source_table import SourceTable


@dataclass(frozen=True, eq=False)
class FlowRows:
    """The periods of one flow's rows. Times are in years from the census of `base_year`."""

    calendar: Calendar
    base_year: int
    measure: Measure
    table: SourceTable | None
    counts: list[str]
    """The source's flows that are never negative, whose size shows whether a row is a whole year's."""
    latest: int
    """The last year whose row may be read."""

    def span(self, year: int) -> tuple[float, float]:
        """The start and end of a year's row.

        If any series of the study takes the row to start on census day, all do.
        """
        start, end = self.calendar.row_span(self.base_year, year, self.measure.period, self.measure.last_day(year))
        for census in self.measure.censuses if not self.measure.last_days else ():
            first, last = self.calendar.row_span(census, year, self.measure.period)
            if last - first < end - start - TIME_TOLERANCE and (
                self.measure.period or not self._is_whole(year, last - first)
            ):
                return end - (last - first), end
        return start, end

    def shares(self, year: int) -> tuple[dict[int, float], float]:
        """The multiple of each row that makes up the year to estimate day, and how much of that time no row covers.

        Such a gap is filled at the rate of a neighbouring row.
        """
        end = self.calendar.elapsed(self.base_year, year)
        if self.measure.last_days:
            return self.between(max(end - 1, 0.0), end, range(self.latest + 1))
        start, shares, gap = max(end - 1, 0.0), {}, min(end, 1.0)
        for row in (year, year - 1):
            first, last = self.span(row)
            if (common := min(last, end) - max(first, start)) > TIME_TOLERANCE:
                shares[row], gap = round(common / (last - first), 12), gap - common
        if gap <= TIME_TOLERANCE:
            return shares, 0.0
        first, last = self.span(year - 1)
        return shares | {year - 1: gap / (last - first)}, gap

    def between(self, start: float, end: float, years: Sequence[int]) -> tuple[dict[int, float], float]:
        """The multiple of each row that makes up the time from `start` to `end`, and how much of it no row covers.

        `years` are the rows that exist. Time before the census that they do not cover is filled at the rate of the next
        row, and time after the latest row at the rate of that.
        """
        shares: dict[int, float] = {}
        reached, gap = start, 0.0
        for row in range(self.base_year + floor(start) - 1, self.base_year + ceil(end) + 3):
            first, last = self.span(row)
            if reached >= end - TIME_TOLERANCE:
                break
            if row == self.latest or (last > reached + TIME_TOLERANCE and (row in years or last > TIME_TOLERANCE)):
                until = end if row >= self.latest else min(last, end)
                gap += max(min(first, until) - reached, 0)
                shares[row], reached = round((until - reached) / (last - first), 12), until
        return shares, gap if gap > TIME_TOLERANCE else 0.0

    def extrapolated(self, year: int, lag: float) -> float:
        """The time up to `lag` years before estimate day of `year` that lies after the latest row."""
        beyond = self.calendar.elapsed(self.base_year, year) - lag - max(self.span(self.latest)[1], 0)
        return beyond if beyond > TIME_TOLERANCE else 0.0

    def _is_whole(self, year: int, part: float) -> bool:
        """Whether a row's total, beside the previous row's, looks more like a whole year's than like `part` of one."""
        if self.table is None or not self.counts or not {year - 1, year} <= set(self.table.years):
            return False
        before, own = (self.table.records(each)[self.counts].sum().sum() for each in (year - 1, year))
        return own > before * (1 + part) / 2


def flow_rows_of(structures: Structures, ref: str, measure: Measure, base_year: int, latest: int) -> FlowRows:
    """The periods that the rows of `ref` cover, timed from the census of `base_year`."""
    target = structures.study.resolve(ref, structures.name)
    table = structures.tables[target.source] if isinstance(target, MeasureColumn) else None
    counts = [
        key.column
        for key, each in structures.measures.items()
        if table and key.source == table.name and each.censuses and key.column not in table.source.signed
    ]
    return FlowRows(structures.calendar, base_year, measure, table, counts, latest)
