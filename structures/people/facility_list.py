"""A series' list of group quarters: which of its rows are in force in a year, and what is doubtful about them."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...estimators.array_checks import Floats, Integers
from ...study.calendar import TIME_TOLERANCE
from ...study.errors import InputError, listed
from ...study.extract import LINE, category_codes
from ...study.labels.age_labels import age_band
from ...study.labels.label_forms import fold
from ...study.labels.unknown_labels import is_sex_in_english
from ..tables.series_structures import Labels, Structures

Doubt = tuple[str, str, Integers, bool]
"""A warning's kind, its message, the areas that it names, and whether it is about one year."""


class FacilityList:
    """A facility's rows stand until it has later ones, which replace them all. Without facilities, an area's do."""

    def __init__(self, structures: Structures, ref: str | None = None) -> None:
        """`ref` defaults to the series' `group_quarters`."""
        self.structures, self.ref = structures, ref or structures.series.group_quarters or ""
        source, _, self.measure = self.ref.partition(".")
        self.table, geography = structures.tables[source], structures.geography
        if geography.rank(self.table.level) > 0 or self.table.level is None:
            raise InputError(f"The group quarters in {self.table.file} must be by {geography.finest}. Add that column.")
        self.level = self.table.level
        declared = self.table.source.facility
        self._keys = [self.level, *(self._likely_facility_columns() if declared is None else declared)]
        self.people: dict[tuple[int, Labels], Floats] = {}
        """The people by area and category, for each year and axes that have been asked for."""
        self._doubts_by_year: dict[int, list[Doubt]] = {}
        self._rows_by_year: dict[tuple[int | str, ...], pd.DataFrame] = {}
        self._numbers: dict[tuple[str, ...], NDArray[Any]] = {}
        self._first_listed: dict[tuple[str, ...], pd.Series] = {}

    def latest_year(self, year: int, time: float | None = None) -> int:
        """The last year whose rows are in force at `time`, by default estimate day.

        Those of the census's year are in force from census day, even if the list is of a later day.
        """
        structures = self.structures
        time = structures.calendar.time(year) if time is None else time
        is_later = structures.study.time_of(self.table.name, year) > time + TIME_TOLERANCE
        if is_later and year == structures.series.base_year:
            is_later = min(structures.census_time, structures.calendar.time(year)) > time + TIME_TOLERANCE
        return year - is_later

    def rows_in_force(self, year: int) -> pd.DataFrame:
        """Each facility's latest rows up to `year`. Where the list does not reach back so far, those of the census."""
        return self._in_force(year, self._keys)

    def doubts(self, year: int) -> list[Doubt]:
        """What the user should check about the rows that an estimate for `year` uses."""
        if year not in self._doubts_by_year:
            self._doubts_by_year[year] = list(self._doubts(year))
        return self._doubts_by_year[year]

    def _doubts(self, year: int) -> Iterator[Doubt]:
        year, base_year, frame = self.latest_year(year), self.structures.series.base_year or 0, self.table.frame
        if (
            len(late := self._rows.loc[(self._rows["year"] <= year) & (self._rows[self.measure] > 0)])
            and not (frame["year"] <= base_year).any()
        ):
            text = (
                f"{self.ref} has no rows at the census, so all its people are added as new. Give the source their "
                f"numbers for {base_year}, with 0 for a facility that had not opened."
            )
            yield "no group quarters at census", text, self._areas(late), False
        if len(areas := self._areas_with_unlisted_facility(year)):
            text = (
                f"{self.ref} no longer lists a facility, which keeps its last figure. If it has closed or been "
                "renamed, give its old name a row with 0. If it is still open, repeat its row."
            )
            yield "facility unlisted", text, areas, True
        if len(blank := frame.loc[frame[self.measure].isna() & (frame["year"] <= year)]):
            text = (
                f"{self.ref} is empty on line {listed(blank[LINE])}. Such a row keeps its last figure. If it has never "
                "had one, its people are estimated with those in households. Fill it in."
            )
            yield "group quarters unknown", text, self._areas(blank), False
        if len(areas := self._areas_that_need_the_key(year)):
            named = listed(self._keys[1:]) or "no column"
            text = (
                f"The figures of {self.ref} depend on which columns tell facilities apart, and that is taken to be "
                f'{named}. Say so on its source, as in facility = "name", or facility = [] if none does.'
            )
            yield "facility not declared", text, areas, False

    @cached_property
    def _rows(self) -> pd.DataFrame:
        """The rows that have a figure. An empty cell takes the last figure that its row had."""
        frame, cell = self.table.frame.sort_values("year", kind="stable"), [self.level, *self.table.source.by]
        frame = frame.assign(**{self.measure: frame.groupby(cell, observed=True)[self.measure].ffill()})
        known = frame[self.measure].notna()
        partly = ~known & known.groupby([frame[key] for key in [*self._keys, "year"]], observed=True).transform("any")
        # A figure that is first given after the census would count in full as growth.
        has_later_figure = known.groupby([frame[key] for key in cell], observed=True).transform("any")
        unknown = partly | (~known & has_later_figure & (frame["year"] <= (self.structures.series.base_year or 0)))
        if unknown.any():
            raise InputError(
                f"{self.table.file}, line {frame.loc[unknown, LINE].iloc[0]}: {self.measure} is empty, and has no "
                "earlier figure to keep. Fill it in, with 0 if nobody lived there."
            )
        return frame.loc[known].sort_index()

    def _in_force(self, year: int, keys: list[str]) -> pd.DataFrame:
        """Each method asks for each year, so the answer is kept."""
        if (key := (year, *keys)) not in self._rows_by_year:
            self._rows_by_year[key] = self._find_in_force(year, keys)
        return self._rows_by_year[key].copy(deep=False)

    def _find_in_force(self, year: int, keys: list[str]) -> pd.DataFrame:
        rows, base_year = self._rows, self.structures.series.base_year or 0
        years = rows["year"].to_numpy()
        # Before the census, the list may not have begun, or may have nothing for an area until the census.
        is_unlisted = (years > year).all() | self._is_first_listed(keys).to_numpy()
        known = np.where(years <= np.where(is_unlisted, max(year, base_year), year), years, np.nan)
        latest = pd.Series(known).groupby(self._facility_numbers(keys)).transform("max").to_numpy()
        return rows.iloc[np.flatnonzero(known == latest)]

    def _facility_numbers(self, keys: list[str]) -> NDArray[Any]:
        """For each row, a number that it shares with the other rows of its facility."""
        if (key := tuple(keys)) not in self._numbers:
            self._numbers[key] = self._rows.groupby(keys, observed=True).ngroup().to_numpy()
        return self._numbers[key]

    def _is_first_listed(self, keys: list[str]) -> pd.Series:
        """The rows of the facilities with which an area's list begins, if that is not before the census."""
        if (key := tuple(keys)) not in self._first_listed:
            rows, base_year = self._rows, self.structures.series.base_year or 0
            first, in_area = (rows.groupby(by, observed=True)["year"].transform("min") for by in (keys, self.level))
            self._first_listed[key] = (first == in_area) & (first >= base_year) & ~self._has_moved_in(keys, first)
        return self._first_listed[key]

    def _has_moved_in(self, keys: list[str], first: pd.Series) -> pd.Series:
        """The rows of a named facility that begin in the year in which another area's rows for it fall to 0."""
        rows, names = self._rows, keys[1:]
        people = rows.groupby([*keys, "year"], observed=True)[self.measure].transform("sum")
        is_left = (people == 0) & (rows["year"] > first) & bool(names)
        is_moved = is_left.groupby([rows[each] for each in [*names, "year"]], observed=True).transform("any")
        return is_moved & (rows["year"] == first)

    def _areas(self, rows: pd.DataFrame) -> Integers:
        geography = self.structures.geography
        return np.unique(geography.containing_areas(rows, self.level, geography.finest))

    def _areas_with_unlisted_facility(self, year: int) -> Integers:
        """The areas with an occupied facility that seems to have been left off this year's list.

        That is so if its area has a new name, or if it was on the last list and most of the others are repeated.
        """
        facilities, years, people = self._lists
        if (years <= year).sum() < 2 or year not in years or year <= (self.structures.series.base_year or 0):
            return np.empty(0, np.int64)
        has_begun = ~np.isnan(people[:, years <= year]).all(axis=1)
        lists, area = people[has_begun][:, years <= year], category_codes(facilities[self.level])[has_begun]
        is_listed = ~np.isnan(lists)
        latest = lists[np.arange(len(lists)), -1 - is_listed[:, ::-1].argmax(axis=1)]
        missing = (latest > 0) & ~is_listed[:, -1]
        with_new_name = np.isin(area, area[~is_listed[:, :-1].any(axis=1)])
        occupied = lists[:, -2] > 0
        is_complete_list = 2 * (occupied & is_listed[:, -1]).sum() > occupied.sum()
        is_unlisted = missing & (with_new_name | (occupied & is_complete_list))
        return self._areas(facilities.iloc[np.flatnonzero(has_begun)[is_unlisted]])

    @cached_property
    def _lists(self) -> tuple[pd.DataFrame, Floats, Floats]:
        """The facilities, the years that have a list, and the people as facility x year, with NaN if not listed."""
        lists = self._rows.pivot_table(self.measure, self._keys, "year", "sum", observed=True)
        return lists.index.to_frame(), lists.columns.to_numpy(np.float64), lists.to_numpy(np.float64)

    def _areas_that_need_the_key(self, year: int) -> Integers:
        """The areas whose people would differ if the undeclared columns were read in another way."""
        if self.table.source.facility is not None:
            return np.empty(0, np.int64)
        certain = [self.level, *(name for name in self._keys[1:] if fold(name) == "facility")]
        possible = [self.level, *(name for name in self.table.source.by if not self._is_known_to_classify_people(name))]
        few, many = (self._in_force(year, keys) for keys in (certain, possible))
        differing = many.loc[many.index.difference(few.index)]
        return self._areas(differing.loc[differing[self.measure] > 0])

    def _likely_facility_columns(self) -> list[str]:
        """Without the key `facility`: the columns that are not known to classify people, and hold no ages."""

        def holds_ages(name: str) -> bool:
            labels = self.table.frame[name].cat.categories
            return 2 * sum(age_band(label) is not None and not label.isdecimal() for label in labels) > len(labels)

        by = self.table.source.by
        return [name for name in by if not (self._is_known_to_classify_people(name) or holds_ages(name))]

    def _is_known_to_classify_people(self, name: str) -> bool:
        series, study = self.structures.series, self.structures.study
        base = study.source_of(series.base or "", self.structures.name)
        return name in (*series.columns, *(base.by if base else ())) or fold(name) == "age" or is_sex_in_english(name)
