"""A series' housing table: whole numbers that add up over areas, and the ratios that follow from them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.rounding import controlled_round
from ...structures.inputs import Inputs
from ...structures.people.boundary_changes import given_to_successors
from ...structures.people.facility_list import FacilityList
from ...structures.results import Results
from ...study.errors import Finding, FindingsError, InputError
from ...study.geography import Geography
from ...study.keys.model import MethodId
from .dwelling_stock import DwellingStock
from .grouping_parts import GroupingParts
from .housing_findings import Remark, row_findings, source_findings
from .method_terms import MethodTerm, group_quarters_of_method, occupancy_of_method
from .occupied_dwellings import households_on
from .stock_rows import HousingCounts, Rounded, stock_rows


@dataclass(frozen=True, eq=False, repr=False)
class HousingTable:
    rows: pd.DataFrame
    """The rows of `housing`."""
    rows_by_type: pd.DataFrame
    """The rows of `dwellings_by_type`."""
    types: list[str]
    findings: list[Finding]


@dataclass(eq=False, repr=False)
class _Year:
    """One year's whole numbers. Each is by area of the finest level at which it is known."""

    counts: dict[str, tuple[str | None, Floats]] = field(default_factory=dict)
    remarks: dict[Remark, tuple[str | None, Flags]] = field(default_factory=dict)
    shares: dict[str, Flags] = field(default_factory=dict)
    """For each count, the finest areas whose figure stands only as a part of a grouping's."""


@dataclass(frozen=True, eq=False, repr=False)
class _Sources:
    """What every year of the table is made from."""

    published: MethodId
    rounded: Rounded
    stock: DwellingStock
    households: HousingCounts | None
    facilities: FacilityList | None
    of_method: MethodTerm | None
    """The group quarters, where they are a method's option."""

    def year(self, year: int) -> _Year:
        people, facilities = self.rounded(self.published, year).sum(axis=1).astype(np.float64), self.facilities
        listed = _in_force(self.stock, facilities, self.of_method, year) if facilities else np.zeros(len(people))
        return _year(self.stock, self.households, year, people, listed)


def housing_table(results: Results, name: str, rounded: Rounded) -> HousingTable:
    """The table of a series that has `housing`, for every year of its published method."""
    with _errors_as_findings(name):
        return _table(_sources(results, name, rounded))


def households_by_level(results: Results, name: str, rounded: Rounded, year: int) -> dict[str, Floats]:
    """One year of the table's households, for each level from the finest up. An unknown figure is NaN."""
    with _errors_as_findings(name):
        sources = _sources(results, name, rounded)
        own, stock = sources.year(year), sources.stock
        return {
            level: np.asarray(_at_level(stock, own, level)[0]["households"]) for level in stock.inputs.geography.levels
        }


@contextmanager
def _errors_as_findings(name: str) -> Iterator[None]:
    try:
        yield
    except FindingsError:
        raise
    except InputError as error:
        raise FindingsError([Finding("error", "housing", f"For the housing table: {error}", series=name)]) from None


def _sources(results: Results, name: str, rounded: Rounded) -> _Sources:
    structures = results.structures[name]
    published = MethodId(name, structures.series.published)
    inputs = Inputs(structures, results, max(results[published].estimates))
    keys, geography = inputs.series.housing, inputs.geography
    assert keys
    dwellings = stock_rows(results, rounded, structures, keys.dwellings)
    households, counted = (
        stock_rows(results, rounded, structures, ref) if ref else None
        for ref in (keys.households, keys.dwellings_at_census)
    )
    ref = inputs.series.housing_group_quarters
    facilities = FacilityList(structures, ref) if ref else None
    transfers = [*(each for each in structures.earlier_decisions if each.is_transfer), *results.transfers(published)]
    of_method = group_quarters_of_method(inputs)
    at_census = _group_quarters(geography, facilities, inputs.base_year)
    if of_method:
        at_census = np.where(np.isnan(then := of_method.pair(inputs.year)[0]), at_census, then)
    stock = DwellingStock(
        inputs,
        dwellings,
        counted,
        at_census,
        sorted(dict.fromkeys(transfers), key=lambda each: (each.time, each.dissolves_area)),
        GroupingParts.of(geography, dwellings, households, counted),
        occupancy_of_method(inputs),
    )
    return _Sources(published, rounded, stock, households, facilities, of_method)


def _table(sources: _Sources) -> HousingTable:
    stock, households, facilities = sources.stock, sources.households, sources.facilities
    inputs, dwellings = stock.inputs, stock.rows
    structures, geography = inputs.structures, inputs.geography
    years, is_forecast = {}, {}
    for year, estimate in sorted(inputs.results[sources.published].estimates.items()):
        years[year] = own = sources.year(year)
        is_projected = any(year in each.projected for each in (dwellings, households) if each)
        is_forecast[year] = is_projected or estimate.forecast
        for remark, holds in (
            (Remark.FORECAST, is_forecast[year]),
            (Remark.NO_GROUP_QUARTERS, facilities is None),
        ):
            own.remarks[remark] = geography.finest, np.full(geography.size(geography.finest), holds)
    rows, by_type, marks = [], [], {}
    types = [] if dwellings.types == [""] else dwellings.types
    for level in [*geography.levels, *geography.groupings]:
        for year, own in years.items():
            key = {"series": structures.name, "level": level, "area": geography.codes(level), "year": year}
            columns, of_types, marks[level, year] = _at_level(stock, own, level)
            flags = {"simulated": inputs.study.simulated, "projection": is_forecast[year]}
            rows.append(pd.DataFrame({**key, **columns, **flags}))
            by_type += [
                pd.DataFrame(key | {"type": each, "dwellings": of_types[:, at]}) for at, each in enumerate(types)
            ]
    table = pd.concat(rows, ignore_index=True)
    # Methods report on their own.
    own_list = None if sources.of_method or inputs.series.group_quarters else facilities
    findings = [*source_findings(stock, households, own_list, list(years)), *row_findings(stock, table, marks)]
    typed = pd.concat(by_type, ignore_index=True).dropna() if by_type else pd.DataFrame()
    return HousingTable(table, typed, types, findings)


def _group_quarters(geography: Geography, facilities: FacilityList | None, year: int) -> Floats:
    size = geography.size(geography.finest)
    if facilities is None:
        return np.zeros(size)
    rows = facilities.rows_in_force(year)
    area = geography.containing_areas(rows, facilities.level, geography.finest)
    return np.bincount(area, rows[facilities.measure].to_numpy(dtype=np.float64), size).astype(np.float64)


def _in_force(stock: DwellingStock, facilities: FacilityList, of_method: MethodTerm | None, year: int) -> Floats:
    """The people in group quarters on estimate day, on that day's boundaries."""
    structures, geography, time = stock.inputs.structures, stock.inputs.geography, stock.inputs.calendar.time(year)
    people, source = _group_quarters(geography, facilities, facilities.latest_year(year)), facilities.table.source
    if of_method:  # A method works on the boundaries of the census.
        is_moved = stock.changed_areas(geography.finest, structures.census_time, time)
        own = of_method.pair(year)[1]
        people = np.where(np.isnan(own) | (is_moved & source.is_on_each_years_boundaries), people, own)
    made = [each for each in stock.transfers if each.is_made_by(time)]
    moved = given_to_successors(structures, made, people)
    is_left = (people > 0) & (moved == 0)
    if is_left.any() and not (source.boundaries == "base" or (of_method and not source.is_on_each_years_boundaries)):
        raise InputError(
            f"In {year}, {facilities.ref} still has people in an area that has been dissolved. Give each of its "
            'facilities 0 there, and a row in its new area, or give the source boundaries = "base". '
            f"Areas: {geography.describe(np.flatnonzero(is_left), geography.finest)}."
        )
    return moved


def _year(stock: DwellingStock, rows: HousingCounts | None, year: int, people: Floats, listed: Floats) -> _Year:
    geography, time, found = stock.inputs.geography, stock.inputs.calendar.time(year), _Year()
    finest, level, types = geography.finest, stock.rows.level, stock.rows.types
    listed = np.where(stock.inputs.structures.absent_areas, 0, listed)
    group_quarters = np.minimum(_whole(geography, finest, listed), people)
    found.counts |= {"population": (finest, people), "group_quarters": (finest, group_quarters)}
    found.remarks[Remark.GROUP_QUARTERS_LIMITED] = finest, listed - people >= 1
    dwellings = stock.on_estimate_day(time, level, types)
    dwellings = np.full((geography.size(level), len(types)), np.nan) if dwellings is None else dwellings
    whole = _whole(geography, level, dwellings, stock.parts if stock.rows.grouping else None)
    found.counts["dwellings"] = level, whole
    found.shares["dwellings"] = np.full(len(people), bool(stock.rows.grouping))
    if rows is None:
        return found
    own, residents = households_on(stock, rows, year), people - group_quarters
    found.shares["households"] = (own.is_estimated | bool(rows.grouping))[geography.parents(finest, own.level)]
    parts = stock.parts if own.level == finest else None
    # No limit applies to a share, since only its sum is published.
    is_share = found.shares["households"] & parts.cut_by(finest) if parts else np.zeros(len(own.values), bool)
    households = unlimited = _whole(geography, own.level, own.values, parts)
    if geography.adds_up(level, own.level):
        # Rounding must not fill more dwellings than there are, nor leave people with no household.
        exact, most = (geography.add_up(each.sum(axis=1), level, own.level) for each in (dwellings, whole))
        is_inhabited = geography.add_up(residents, finest, own.level) > 0
        households = np.where((own.values > 0) & is_inhabited, np.maximum(households, 1), households)
        households = np.where(own.values <= exact * (1 + 1e-9), np.minimum(households, most), households)
    residents = geography.add_up(residents, finest, own.level)
    households = np.where(is_share, unlimited, households)
    is_limited = own.is_estimated & (households > residents) & ~is_share
    found.counts["households"] = own.level, np.where(is_limited, residents, households)
    found.remarks[Remark.ESTIMATED] = own.level, own.is_estimated
    found.remarks[Remark.HOUSEHOLDS_LIMITED] = own.level, is_limited & (own.values - residents >= 1)
    return found


def _whole(geography: Geography, level: str | None, values: Floats, parts: GroupingParts | None = None) -> Floats:
    """Rounds so that the sum over each larger area, or area of the grouping, is rounded too. A gap stays a gap."""
    known = np.nan_to_num(values)
    if not np.array_equal(known, np.rint(known)):
        levels = geography.levels[geography.rank(level) : -1]
        parents = [parts.holders] if parts else [geography.parents(each, geography.above(each)) for each in levels]
        known = controlled_round(known, parents)
    return known + 0.0 * values


def _at_level(
    stock: DwellingStock, year: _Year, level: str
) -> tuple[Mapping[str, Floats | list[str]], Floats, dict[Remark, Flags]]:
    """One level's columns, its dwellings by type, and the areas that each remark applies to."""
    geography = stock.inputs.geography
    size = geography.size(level)

    def summed(own: str | None, values: Floats) -> Floats:
        is_known = own is not None and geography.adds_up(own, level)
        return geography.add_up(values, own, level) if is_known else np.full((size, *values.shape[1:]), np.nan)

    counts = {"households": np.full(size, np.nan)} | {name: summed(*each) for name, each in year.counts.items()}
    if stock.parts:
        for name, is_share in year.shares.items():
            is_cut = summed(geography.finest, (is_share & stock.parts.cut_by(level)).astype(np.float64)) > 0
            counts[name] = np.where(is_cut, np.nan, counts[name].T).T
    residents, households = counts["population"] - counts["group_quarters"], counts["households"]
    dwellings = counts["dwellings"].sum(axis=1)
    marks = {remark: summed(own, flags.astype(np.float64)) > 0 for remark, (own, flags) in year.remarks.items()}
    if Remark.ESTIMATED in marks:
        marks[Remark.ESTIMATED] &= ~np.isnan(households)
    marks |= {
        Remark.NO_DWELLING: (dwellings == 0) & (residents > 0),
        Remark.NO_HOUSEHOLD: (households == 0) & (residents > 0) & (dwellings != 0),
        Remark.TOO_FEW_PEOPLE: households > residents,
        Remark.TOO_FEW_DWELLINGS: households > dwellings,
    }
    shown = [remark for remark in Remark if remark in marks and marks[remark].any()]
    columns = counts | {
        "household_population": residents,
        "dwellings": dwellings,
        "household_size": np.where(households > residents, np.nan, ratio(residents, households)),
        "vacancy_percent": np.where(households > dwellings, np.nan, 100 * ratio(dwellings - households, dwellings)),
        "remark": ["; ".join(each.value for each in shown if marks[each][area]) for area in range(size)],
    }
    return columns, counts["dwellings"], marks
