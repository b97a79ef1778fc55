"""The dwellings on any day and on any day's boundaries, from rows that may be for others."""

from dataclasses import dataclass, field

import numpy as np

from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.registers.timing import interpolate_linearly
from ...structures.inputs import Inputs
from ...structures.people.boundary_changes import transfer_rows
from ...study.calendar import TIME_TOLERANCE
from ...study.decisions import Decision
from .grouping_parts import GroupingParts
from .method_terms import MethodTerm
from .stock_rows import HousingCounts


@dataclass(eq=False, repr=False)
class DwellingStock:
    """A series' dwellings. Arrays are area x type."""

    inputs: Inputs
    rows: HousingCounts
    counted: HousingCounts | None
    """The dwellings that censuses counted, if the study names them."""
    census_group_quarters: Floats
    transfers: list[Decision]
    """Every boundary change that the series knows of, in order of time."""
    parts: GroupingParts | None
    """The parts of the grouping that any of the table's counts is given for."""
    occupancy: MethodTerm | None
    """The occupancy rates that the published figures rest on."""
    moved_to_estimate_day: bool = field(default=False, init=False)
    """Whether any figure so far was interpolated or extrapolated to estimate day."""
    count_was_held: bool = field(default=False, init=False)
    """Whether the census's count has stood for an estimate day that the rows do not yet cover."""
    standing_for_census: set[int] = field(default_factory=set, init=False)
    """The years whose rows have stood for the day of a census, though they are for another."""

    def on_estimate_day(self, time: float, level: str | None, types: list[str]) -> Floats | None:
        """The dwellings on the boundaries of that day, or None if no row is recent enough."""
        years = self.rows.years_by(time)
        before = [self.rows.times[year] for year in years if self.rows.times[year] <= time + TIME_TOLERANCE]
        is_recent = bool(before) and time - max(before) < self.rows.every - TIME_TOLERANCE
        if not (is_recent or 0 < len(before) < len(years)):
            return self._held_count(time, level, types)
        self.moved_to_estimate_day |= self.rows.year_on(time) is None
        return self._on_line(years, time, time, time, level, types)

    def beside(
        self, households: HousingCounts, year: int, now: float, level: str | None, types: list[str]
    ) -> Floats | None:
        """The dwellings on the day and boundaries of a row of households, as known at `now`. None if no row is near."""
        time, boundaries, rows = households.times[year], households.boundaries[year], self.rows
        is_census = households.is_census or (year == self.inputs.base_year and rows.year_on(time) is None)
        if self.counted and year in self.counted.times and is_census:
            counted = self.counted.row(year, level, types)
            return self.restated(counted, len(types), level, self.counted.boundaries[year], boundaries, now)
        years = rows.years_by(now)
        nearest = min(years, key=lambda each: abs(rows.times[each] - time), default=None)
        if nearest is None or abs(rows.times[nearest] - time) >= rows.every - TIME_TOLERANCE:
            return None
        if households.is_census and not rows.has_own_days:
            years = [nearest]
            self.standing_for_census |= {nearest} if rows.year_on(time) is None else set()
        return self._on_line(years, time, boundaries, now, level, types)

    def between(self, one: float, other: float) -> list[Decision]:
        """The transfers that lie between the boundaries of two days."""
        return [each for each in self.transfers if each.is_made_by(one) != each.is_made_by(other)]

    def changed_areas(self, level: str | None, one: float, other: float) -> Flags:
        """The areas of `level` whose boundaries differ between two days."""
        changed = np.zeros(self.inputs.geography.size(level), bool)
        for transfer in self.between(one, other):
            giving, taking = transfer_rows(self.inputs.structures.all_areas, level, transfer)
            changed[np.setxor1d(giving, taking)] = True
        return changed

    def restated(self, values: Floats, types: int, level: str | None, start: float, end: float, now: float) -> Floats:
        """Figures on the boundaries of the day `start`, on those of `end`. The first `types` columns are dwellings.

        A transfer takes the same share of every column, so what it moves has the types and the occupancy of the area
        that it leaves. An area that ends, or has yet to begin, gives up all that it has.
        """
        all_areas, values, is_undone = self.inputs.structures.all_areas, values.copy(), end < start
        due = self.between(start, end)[:: -1 if is_undone else 1]
        for at, transfer in enumerate(due):
            giving, taking = transfer_rows(all_areas, level, transfer)[:: -1 if is_undone else 1]
            if np.array_equal(giving, taking):
                continue
            is_first = transfer.founds_area and not any(
                each.founds_area and each.area == transfer.area for each in due[at + 1 :]
            )
            if (is_first if is_undone else transfer.dissolves_area) and all_areas.adds_up(level, transfer.level):
                moved = values[giving]
                values[giving] = 0
            else:
                there = values[giving, :types].sum()
                moved = values[giving] * np.minimum(ratio(self._moved_by(transfer, now), there, 0), 1)
                values[giving] -= moved
            sizes = np.nan_to_num(values[taking, :types].sum(axis=1))
            values[taking] += np.outer(ratio(sizes, sizes.sum(), 1 / len(taking)), moved.sum(axis=0))
        return values

    def _held_count(self, time: float, level: str | None, types: list[str]) -> Floats | None:
        """The census's dwellings, if they were counted less than a year ago and have this level and these types."""
        counted, year = self.counted, self.inputs.base_year
        if not (
            counted and year in counted.times and -TIME_TOLERANCE <= time - counted.times[year] < 1 - TIME_TOLERANCE
        ):
            return None
        has_other_types = types != [""] and set(counted.types) - set(types)
        if counted.grouping or has_other_types or not self.inputs.geography.adds_up(counted.level, level):
            return None
        self.count_was_held = True
        return self.restated(counted.row(year, level, types), len(types), level, counted.boundaries[year], time, time)

    def _on_line(
        self, years: list[int], time: float, boundaries: float, now: float, level: str | None, types: list[str]
    ) -> Floats:
        """The figures at `time`, on the line through the two nearest rows.

        A boundary change is a step, so an area is interpolated only between rows that have it on the same boundaries.
        """
        rows = self.rows
        nearest, *others = sorted(years, key=lambda year: abs(rows.times[year] - time))[:3]
        values = rows.row(nearest, level, types)
        if others and abs(rows.times[nearest] - time) > TIME_TOLERANCE:
            points = [values]
            for year in others:
                is_changed = self.changed_areas(level, rows.boundaries[year], rows.boundaries[nearest])
                points.append(np.where(is_changed[:, None], np.nan, rows.row(year, level, types)))
            stacked, times = np.stack(points, axis=-1), np.array([rows.times[year] for year in (nearest, *others)])
            by_type, total = (interpolate_linearly(each, times, time) for each in (stacked, stacked.sum(axis=1)))
            # The types need not add up, as none goes below zero. An area that the nearest row lacks stays unknown.
            values = by_type * ratio(total, by_type.sum(axis=1), 0)[:, None] + 0 * values
        return self.restated(values, len(types), level, rows.boundaries[nearest], boundaries, now)

    def _moved_by(self, transfer: Decision, now: float) -> float:
        """The dwellings that go with a transfer: as many for each person as their old area had at the census."""
        inputs, census = self.inputs, self.inputs.structures.census_time
        stock = self.counted if self.counted and inputs.base_year in self.counted.times else self.rows
        year = min(stock.years_by(now), key=lambda each: abs(stock.times[each] - census))
        return inputs.cached(("dwellings moved", transfer, year), lambda: self._moved_by_row(transfer, stock, year))

    def _moved_by_row(self, transfer: Decision, stock: HousingCounts, year: int) -> float:
        inputs, census = self.inputs, self.inputs.structures.census_time
        all_areas, geography = inputs.structures.all_areas, inputs.geography
        people = inputs.table(inputs.series.base or "", inputs.base_year, level=stock.level, gaps=True)
        people = people - geography.add_up(self.census_group_quarters, geography.finest, stock.level)
        for each in self.between(census, stock.boundaries[year]):
            moved = inputs.people_moved(each) * (-1 if each.is_made_by(census) else 1)
            for side, sign in zip(transfer_rows(all_areas, stock.level, each), (-1, 1), strict=True):
                people[side] += sign * moved / len(side)
        dwellings, (giving, taking) = stock.read(year).sum(axis=1), transfer_rows(all_areas, stock.level, transfer)
        # An area that had no people then is like those that it came from, or else like the one that it gives to.
        origins = [
            transfer_rows(all_areas, stock.level, each)[0]
            for each in self.transfers
            if each.founds_area and each.area == transfer.from_and_to[0]
        ]
        for areas in (giving, *origins, taking):
            if people[areas].sum() > 0.5 and dwellings[areas].sum() != 0:
                return inputs.people_moved(transfer) * float(dwellings[areas].sum() / people[areas].sum())
        return np.nan
