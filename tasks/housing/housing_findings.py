"""What the housing table cannot give, what it assumes, and which of its figures are impossible or unlikely."""

from collections.abc import Iterator, Mapping
from enum import Enum
from functools import partial

import numpy as np
import pandas as pd

from ...estimators.array_checks import Flags
from ...structures.inputs import Inputs
from ...structures.people.facility_list import FacilityList
from ...study.errors import Finding, listed
from ...study.keys.model import MethodId
from .dwelling_stock import DwellingStock
from .occupied_dwellings import occupancy_level, occupancy_types
from .stock_rows import HousingCounts

_LARGEST_CHANGE_OF_SIZE = 1.5
_FEWEST_HOUSEHOLDS = 100
"""An area with fewer households than this can change its household size by chance."""


class Remark(Enum):
    """The parts of the column `remark`."""

    FORECAST = "forecast"
    NO_GROUP_QUARTERS = "group quarters not given"
    ESTIMATED = "households from occupancy"
    GROUP_QUARTERS_LIMITED = "group quarters limited to the population"
    HOUSEHOLDS_LIMITED = "households limited to the household population"
    NO_DWELLING = "people but no dwellings"
    NO_HOUSEHOLD = "people but no households"
    TOO_FEW_PEOPLE = "more households than people"
    TOO_FEW_DWELLINGS = "more households than dwellings"


_WARNINGS = {
    Remark.GROUP_QUARTERS_LIMITED: "More people are listed in group quarters than the population has, so the table "
    "gives the population in their place. Check the list and the estimate.",
    Remark.HOUSEHOLDS_LIMITED: "At their last known occupancy, the dwellings would hold more households than there are "
    "people in households, so each of those people is counted as one. Check the dwellings, or give the households.",
    Remark.NO_DWELLING: "There are people in households, but no dwellings. Check the dwellings and the group quarters.",
    Remark.NO_HOUSEHOLD: "There are people outside group quarters, but no households, so there is no household size. "
    "Check the households and the group quarters.",
    Remark.TOO_FEW_PEOPLE: "More households are given than there are people in households, so the household size is "
    "left empty. Check the households and the group quarters.",
    Remark.TOO_FEW_DWELLINGS: "There are more households than dwellings, so the vacancy is left empty. Unless "
    "households share dwellings there, check both.",
}


def source_findings(
    stock: DwellingStock, households: HousingCounts | None, facilities: FacilityList | None, years: list[int]
) -> Iterator[Finding]:
    """What follows from the sources that the study names, and from their levels, days and boundaries.

    `facilities` is the list of group quarters, if only the table reads it.
    """
    inputs, dwellings, geography = stock.inputs, stock.rows, stock.inputs.geography
    note = partial(inputs.finding, "note", "housing", dated=False)
    if not inputs.series.housing_group_quarters:
        yield _no_group_quarters(inputs)
    elif facilities:
        doubts = {(kind, text): areas for year in years for kind, text, areas, _ in facilities.doubts(year)}
        for (kind, text), areas in doubts.items():
            yield inputs.finding("warning", kind, text, areas.tolist(), dated=False)
    if households is None:
        yield note("The housing table has no households, household size or vacancy. Name housing.households for them.")
    for rows in (each for each in (dwellings, stock.counted, households) if each):
        if rows.grouping:
            yield note(
                f"{rows.ref} is by {rows.grouping}, and the housing table does not share it out. The figures that "
                f"need it are empty for any area that is not made of whole areas of {rows.grouping}."
            )
        elif rows.level != geography.finest:
            yield note(
                f"{rows.ref} is by {rows.level or 'nation'} and is not shared out, so the figures that need it are "
                "empty for smaller areas."
            )
        is_moved = stock.changed_areas(rows.level, inputs.structures.census_time, inputs.calendar.time(years[-1]))
        if not rows.has_known_boundaries and is_moved.any():
            text = (
                f"The housing table takes {rows.ref} to be on the boundaries of the census. If it counts what was "
                'annexed in its new area, the move counts twice: give its source boundaries = "each_year". If not, '
                'give it boundaries = "base".'
            )
            yield inputs.finding("warning", "boundaries not declared", text, dated=False)
    if households and stock.occupancy:
        yield note(f"Where households are not given, occupancy changes as {stock.occupancy.symptom.measure} does.")
    if stock.moved_to_estimate_day:
        yield note(f"{dwellings.ref} is moved to estimate day, on the line through its two nearest rows.")
    if stock.counted and stock.count_was_held:
        yield note(f"Until {dwellings.ref} has a row, the dwellings are those of {stock.counted.ref}.")
    if stock.standing_for_census:
        yield note(
            f"For occupancy, the row of {dwellings.ref} for {listed(sorted(stock.standing_for_census))} stands for "
            "census day. If the census counted the dwellings, name that count in housing.dwellings_at_census."
        )
    if households and [""] not in (dwellings.types, households.types) and occupancy_types(stock, households) == [""]:
        yield note(f"Not all the counts have the types of {dwellings.ref}, so each area has one occupancy rate.")
    if households and occupancy_level(stock, households) is None:
        text = "Dwellings or households are given for the nation alone, so no area has a vacancy. Give them by area."
        yield inputs.finding("warning", "housing", text, dated=False)


def _no_group_quarters(inputs: Inputs) -> Finding:
    """It is a warning if a series with the same census, or one that this is made from, has a list."""
    study, name = inputs.study, inputs.structures.name
    text = (
        "No group quarters are named, so the housing table counts everyone in households. That overstates "
        "household size wherever there is a prison, barracks or college."
    )
    read = {each.series for ref in study.inputs(name) if isinstance(each := study.resolve(ref, name), MethodId)}
    for label, other in study.series.items():
        is_alike = label in read or (other.base, other.base_year) == (inputs.series.base, inputs.base_year)
        if is_alike and (ref := other.group_quarters or other.housing_group_quarters):
            text += f' The series {label} has them. To use its list, write housing.group_quarters = "{ref}".'
            return inputs.finding("warning", "housing", text, dated=False)
    return inputs.finding("note", "housing", f"{text} Name them in housing.group_quarters.", dated=False)


def row_findings(
    stock: DwellingStock, table: pd.DataFrame, marks: Mapping[tuple[str, int], Mapping[Remark, Flags]]
) -> Iterator[Finding]:
    """A finding for each kind of gap or doubt, with its years and the smallest areas that have it."""
    inputs, geography, keys = stock.inputs, stock.inputs.geography, stock.inputs.series.housing
    assert keys
    years, levels = sorted({year for _, year in marks}), [*geography.levels, *geography.groupings]
    rows = {level: table.loc[table["level"] == level] for level in levels}

    def column(level: str, name: str) -> np.ndarray:
        return rows[level][name].to_numpy().reshape(len(years), -1)

    def warning(kind: str, text: str, level: str, flags: Flags) -> Finding:
        when = listed(np.array(years)[flags.any(axis=1)].tolist(), 12)
        where = geography.describe(np.flatnonzero(flags.any(axis=0)), level)
        return inputs.finding("warning", kind, f"{text} Years: {when}. Areas: {where}.", dated=False)

    for remark, text in _WARNINGS.items():
        for level in levels:
            none = np.zeros(geography.size(level), bool)
            if (flags := np.array([marks[level, year].get(remark, none) for year in years])).any():
                yield warning("impossible housing", text, level, flags)
                break

    no_dwellings = np.zeros(len(years), bool)
    for name, ref in (("dwellings", keys.dwellings), ("households", keys.households)):
        if ref is None:
            continue
        remedy = f"Add the rows to {ref}, with 0 where there are none."
        if name == "households":
            remedy = (
                f"They need a figure of {ref} from the census or later, and dwellings within a year of it and on "
                "estimate day. Add them, or name housing.dwellings_at_census."
            )
        missing = {level: np.isnan(column(level, name)) for level in levels}
        is_absent = np.all([each.all(axis=1) for each in missing.values()], axis=0)
        if (lacking := is_absent & ~no_dwellings).any():
            # A file that is a year behind is usual, and the empty cells show it.
            is_waiting = name == "dwellings" and not is_absent[0] and is_absent[is_absent.argmax() :].all()
            text = f"The housing table has no {name} for {listed(np.array(years)[lacking].tolist(), 12)}"
            text += ", nor the figures that need them" if name == "dwellings" else ""
            text += f": {ref} does not reach so far." if is_waiting else f". {remedy}"
            yield inputs.finding("note" if is_waiting else "warning", "housing not reached", text, dated=False)
        grouping = stock.parts.grouping if stock.parts and name == "households" else stock.rows.grouping
        for level in [grouping] if grouping else geography.levels:
            flags = missing[level]
            if (gaps := flags & ~flags.all(axis=1, keepdims=True)).any():
                text = f"The housing table lacks {name} in some areas, and so in those that contain them. {remedy}"
                yield warning("housing gap", text, level, gaps)
                break
        no_dwellings = is_absent

    for level in levels:
        size = np.where(column(level, "households") >= _FEWEST_HOUSEHOLDS, column(level, "household_size"), np.nan)
        first = np.take_along_axis(size, np.isnan(size).argmin(axis=0)[None], axis=0)
        if (flags := np.maximum(size / first, first / size) > _LARGEST_CHANGE_OF_SIZE).any():
            text = (
                f"Household size differs from its first figure by a factor of over {_LARGEST_CHANGE_OF_SIZE}. Check "
                "that the population, group quarters and dwellings cover the same places."
            )
            yield warning("household size", text, level, flags)
            break
