"""Households on estimate day: as given for that day, or else the dwellings at their latest known occupancy."""

from dataclasses import dataclass

import numpy as np

from ...estimators.array_checks import Flags, Floats, ratio
from ...study.calendar import TIME_TOLERANCE
from .dwelling_stock import DwellingStock
from .stock_rows import HousingCounts


@dataclass(frozen=True, eq=False, repr=False)
class Households:
    """One year's households, by area of `level`, with NaN where they cannot be given."""

    level: str | None
    values: Floats
    is_estimated: Flags
    """Whether each figure follows from an occupancy rate, and was not given for estimate day."""


def households_on(stock: DwellingStock, rows: HousingCounts, year: int) -> Households:
    geography, time = stock.inputs.geography, stock.inputs.calendar.time(year)
    given = np.full(geography.size(rows.level), np.nan)
    if (own := rows.year_on(time)) is not None:
        is_changed = stock.changed_areas(rows.level, rows.boundaries[own], time)
        given = np.where(is_changed, np.nan, rows.row(own, rows.level, [""])[:, 0])
    if not np.isnan(given).any():
        return Households(rows.level, given, np.zeros(len(given), bool))
    level = occupancy_level(stock, rows)
    given, estimated = geography.add_up(given, rows.level, level), _at_known_occupancy(stock, rows, year, level)
    return Households(level, np.where(np.isnan(given), estimated, given), np.isnan(given) & ~np.isnan(estimated))


def occupancy_level(stock: DwellingStock, rows: HousingCounts) -> str | None:
    """The finest level at which both dwellings and households are known."""
    levels = [each.level for each in (stock.rows, stock.counted, rows) if each]
    return max(levels, key=stock.inputs.geography.rank)


def occupancy_types(stock: DwellingStock, rows: HousingCounts) -> list[str]:
    """The types that each have an occupancy rate. There is one, unless all the counts are by the dwellings' types."""
    types = stock.rows.types
    return types if all(set(each.types) <= set(types) for each in (stock.counted, rows) if each) else [""]


def _at_known_occupancy(stock: DwellingStock, rows: HousingCounts, estimate_year: int, level: str | None) -> Floats:
    """Each area goes on from its latest row. An intercensal series interpolates between that and the next."""
    time = stock.inputs.calendar.time(estimate_year)
    types, size = occupancy_types(stock, rows), stock.inputs.geography.size(level)
    now, years = stock.on_estimate_day(time, level, types), rows.years_by(time)
    earlier = [year for year in reversed(years) if rows.times[year] <= time + TIME_TOLERANCE]
    # Rows before the census say nothing that it does not, and an earlier census must not fill its gaps.
    earlier = [year for year in earlier if year >= stock.inputs.base_year] or earlier[:1]
    later = [year for year in years if rows.times[year] > time + TIME_TOLERANCE]
    values, distances = np.full((2, size), np.nan), np.full((2, size), np.nan)
    for side, candidates in enumerate((earlier, later)):
        for year in candidates:
            if now is not None and (lacking := np.isnan(values[side])).any():
                growth = _growth_of_occupancy(stock, rows, year, estimate_year, level)
                values[side, lacking] = (growth * _from_row(stock, rows, year, now, time, level))[lacking]
                distances[side, lacking] = abs(rows.times[year] - time)
    between = values[0] + (values[1] - values[0]) * ratio(distances[0], distances.sum(axis=0), 0)
    return np.where(np.isnan(values).any(axis=0), np.fmax(*values), between)


def _growth_of_occupancy(
    stock: DwellingStock, rows: HousingCounts, year: int, estimate_year: int, level: str | None
) -> Floats | float:
    """The factor by which the occupancy that a method is given has changed since the row of `year`."""
    if stock.occupancy is None:
        return 1.0
    now = stock.occupancy.growth(estimate_year, level)
    if year <= stock.inputs.base_year and (rows.is_census or rows.times[year] <= stock.inputs.structures.census_time):
        return now
    return ratio(now, stock.occupancy.growth(year, level), 1)


def _from_row(
    stock: DwellingStock, rows: HousingCounts, year: int, now: Floats, time: float, level: str | None
) -> Floats:
    """The households of one row, plus the change in each type's dwellings since, times its occupancy rate then."""
    geography, types = stock.inputs.geography, occupancy_types(stock, rows)
    if (dwellings := stock.beside(rows, year, time, level, types)) is None:
        return np.full(len(now), np.nan)
    households = rows.row(year, level, types)
    if stock.parts and level == geography.finest:
        households = stock.parts.at_one_occupancy(dwellings, households)
    both = np.hstack([dwellings, households])
    both = stock.restated(both, len(types), level, rows.boundaries[year], time, time)
    dwellings, households = np.hsplit(both, 2)
    # A type that an area lacked takes the area's rate, and an area that had no dwellings that of the larger area.
    totals, upper = np.column_stack([dwellings.sum(axis=1), households.sum(axis=1)]), level and geography.above(level)
    known = np.where(np.isnan(totals).any(axis=1, keepdims=True), 0, totals)
    around = geography.add_up(known, level, upper)[geography.parents(level, upper)]
    own = np.where(totals[:, :1] > 0, totals, around)
    occupancy = np.where(dwellings > 0, ratio(households, dwellings), ratio(own[:, 1:], own[:, :1]))
    change = np.where(now == dwellings, 0, occupancy * (now - dwellings))
    return np.maximum(households + change, 0).sum(axis=1)
