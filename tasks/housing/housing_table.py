"""A series' housing table: whole numbers that add up over areas, and the ratios that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.rounding import controlled_round
from ...structures.inputs import Inputs
from ...structures.people.facility_list import FacilityList
from ...structures.results import Results
from ...study.errors import Finding, FindingsError, InputError
from ...study.geography import Geography
from ...study.keys.model import MethodId
from .dwelling_stock import DwellingStock
from .housing_findings import Remark, row_findings, source_findings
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


def housing_table(results: Results, name: str, rounded: Rounded) -> HousingTable:
    """The table of a series that has `housing`, for every year of its published method."""
    published = MethodId(name, results.structures[name].series.published)
    population = {
        year: rounded(published, year).sum(axis=1).astype(np.float64) for year in results[published].estimates
    }
    try:
        return _table(Inputs(results.structures[name], results, max(population)), rounded, population)
    except FindingsError:
        raise
    except InputError as error:
        raise FindingsError([Finding("error", "housing", f"For the housing table: {error}", series=name)]) from None


def _table(inputs: Inputs, rounded: Rounded, population: Mapping[int, Floats]) -> HousingTable:
    structures, keys, geography = inputs.structures, inputs.series.housing, inputs.geography
    assert keys
    results = inputs.results
    dwellings = stock_rows(results, rounded, structures, keys.dwellings)
    households, counted = (
        stock_rows(results, rounded, structures, ref) if ref else None
        for ref in (keys.households, keys.dwellings_at_census)
    )
    ref, published = inputs.series.housing_group_quarters, MethodId(structures.name, inputs.series.published)
    facilities = FacilityList(structures, ref) if ref else None
    transfers = [*(each for each in structures.earlier_decisions if each.is_transfer), *results.transfers(published)]
    stock = DwellingStock(
        inputs,
        dwellings,
        counted,
        _group_quarters(geography, facilities, inputs.base_year),
        sorted(dict.fromkeys(transfers), key=lambda each: (each.time, each.dissolves_area)),
    )
    years = {}
    for year, people in sorted(population.items()):
        listed = _group_quarters(geography, facilities, facilities.latest_year(year) if facilities else year)
        years[year] = own = _year(stock, households, year, people, listed)
        is_projected = any(year in each.projected for each in (dwellings, households) if each)
        for remark, holds in (
            (Remark.FORECAST, is_projected or results[published].estimates[year].forecast),
            (Remark.NO_GROUP_QUARTERS, facilities is None),
        ):
            own.remarks[remark] = geography.finest, np.full(len(people), holds)
    rows, by_type, marks = [], [], {}
    types = [] if dwellings.types == [""] else dwellings.types
    for level in [*geography.levels, *geography.groupings]:
        for year, own in years.items():
            key = {"series": structures.name, "level": level, "area": geography.codes(level), "year": year}
            columns, of_types, marks[level, year] = _at_level(geography, own, level)
            rows.append(pd.DataFrame({**key, **columns}).assign(simulated=inputs.study.simulated))
            by_type += [
                pd.DataFrame(key | {"type": each, "dwellings": of_types[:, at]}) for at, each in enumerate(types)
            ]
    table = pd.concat(rows, ignore_index=True)
    findings = [*source_findings(stock, households, facilities, list(years)), *row_findings(inputs, table, marks)]
    typed = pd.concat(by_type, ignore_index=True).dropna() if by_type else pd.DataFrame()
    return HousingTable(table, typed, types, findings)


def _group_quarters(geography: Geography, facilities: FacilityList | None, year: int) -> Floats:
    size = geography.size(geography.finest)
    if facilities is None:
        return np.zeros(size)
    rows = facilities.rows_in_force(year)
    area = geography.containing_areas(rows, facilities.level, geography.finest)
    return np.bincount(area, rows[facilities.measure].to_numpy(dtype=np.float64), size).astype(np.float64)


def _year(stock: DwellingStock, rows: HousingCounts | None, year: int, people: Floats, listed: Floats) -> _Year:
    geography, time, found = stock.inputs.geography, stock.inputs.calendar.time(year), _Year()
    finest, level, types = geography.finest, stock.rows.level, stock.rows.types
    listed = np.where(stock.inputs.structures.absent_areas, 0, listed)
    group_quarters = np.minimum(_whole(geography, finest, listed), people)
    found.counts |= {"population": (finest, people), "group_quarters": (finest, group_quarters)}
    found.remarks[Remark.GROUP_QUARTERS_LIMITED] = finest, listed - people >= 1
    dwellings = stock.on_estimate_day(time, level, types)
    dwellings = np.full((geography.size(level), len(types)), np.nan) if dwellings is None else dwellings
    found.counts["dwellings"] = level, (whole := _whole(geography, level, dwellings))
    if rows is None:
        return found
    own = households_on(stock, rows, time)
    households, residents = _whole(geography, own.level, own.values), people - group_quarters
    if geography.adds_up(level, own.level):
        # Rounding must not fill more dwellings than there are, nor leave people with no household.
        exact, most = (geography.add_up(each.sum(axis=1), level, own.level) for each in (dwellings, whole))
        is_inhabited = geography.add_up(residents, finest, own.level) > 0
        households = np.where((own.values > 0) & is_inhabited, np.maximum(households, 1), households)
        households = np.where(own.values <= exact * (1 + 1e-9), np.minimum(households, most), households)
    residents = geography.add_up(residents, finest, own.level)
    is_limited = own.is_estimated & (households > residents)
    found.counts["households"] = own.level, np.where(is_limited, residents, households)
    found.remarks[Remark.ESTIMATED] = own.level, own.is_estimated
    found.remarks[Remark.HOUSEHOLDS_LIMITED] = own.level, is_limited & (own.values - residents >= 1)
    return found


def _whole(geography: Geography, level: str | None, values: Floats) -> Floats:
    """Rounds so that the sum over each larger area is rounded too. A missing figure stays missing."""
    known = np.nan_to_num(values)
    if not np.array_equal(known, np.rint(known)):
        levels = geography.levels[geography.rank(level) : -1]
        known = controlled_round(known, [geography.parents(each, geography.above(each)) for each in levels])
    return known + 0.0 * values


def _at_level(
    geography: Geography, year: _Year, level: str
) -> tuple[Mapping[str, Floats | list[str]], Floats, dict[Remark, Flags]]:
    """One level's columns, its dwellings by type, and the areas that each remark applies to."""
    size = geography.size(level)

    def summed(own: str | None, values: Floats) -> Floats:
        is_known = own is not None and geography.adds_up(own, level)
        return geography.add_up(values, own, level) if is_known else np.full((size, *values.shape[1:]), np.nan)

    counts = {"households": np.full(size, np.nan)} | {name: summed(*each) for name, each in year.counts.items()}
    residents, households = counts["population"] - counts["group_quarters"], counts["households"]
    dwellings = counts["dwellings"].sum(axis=1)
    marks = {remark: summed(own, flags.astype(np.float64)) > 0 for remark, (own, flags) in year.remarks.items()}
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
