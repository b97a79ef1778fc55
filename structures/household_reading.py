"""Reading a count of the whole population as households on the census's boundaries. See `households.py`."""

from collections.abc import Mapping, Sequence
from typing import Protocol, Self

import numpy as np
import pandas as pd

from ..estimators.array_checks import Floats
from ..study.calendar import TIME_TOLERANCE
from ..study.decisions import Decision
from ..study.errors import InputError
from ..study.geography import Geography
from ..study.keys.declaration import Declaration
from ..study.keys.model import MeasureColumn, MethodId, Study
from ..study.keys.series.series_keys import Series
from ..study.labels.classifications import classes_between
from .people.boundary_changes import Boundaries, Move, is_same_change
from .people.facility_list import FacilityList
from .people.group_quarters import people_in_group_quarters, subtract_group_quarters
from .people.households import mix_on_its_date, on_census_boundaries, with_earlier_additions
from .results import Estimate, Results
from .tables.adding import Axes, Cells, add_up, gather
from .tables.coarser_classes import classification
from .tables.series_structures import Labels, Structures


class PeopleReader(Protocol):
    """The members of `Inputs` that this module uses. `Inputs` imports it, so it cannot import `Inputs`."""

    structures: Structures
    results: Results
    study: Study
    series: Series
    geography: Geography
    axes: Labels
    shape: tuple[int, int]
    year: int
    label: str
    households_only: bool
    boundaries: Boundaries | None

    @property
    def base_year(self) -> int: ...
    @property
    def method(self) -> Declaration | None: ...
    def base(self) -> Floats: ...
    def table(
        self, ref: str, year: int | None = None, *, by: Sequence[str] = (), gaps: bool | None = None
    ) -> Floats: ...
    def cells(self, ref: str, year: int | None) -> Cells: ...
    def labels(self, column: str) -> pd.Index: ...
    def is_by_category(self, ref: str) -> bool: ...
    def as_published(self) -> Self: ...
    def boundaries_of(self, label: str) -> Boundaries: ...
    def note_projection(self, ref: str, year: int) -> None: ...


def as_households(
    inputs: PeopleReader, ref: str, year: int, array: Floats, level: str | None, axes: Axes, time: float | None = None
) -> Floats:
    """A count of the whole population, by `level` and `axes`, reduced as far as this reader asks.

    `time` is when it was counted, if that is not the day of its source's rows.
    """
    target = inputs.study.resolve(ref, inputs.structures.name)
    source = inputs.study.sources[target.source] if isinstance(target, MeasureColumn) else None
    is_census = bool(source and source.kind in ("census", "benchmark"))
    if time is None and isinstance(target, MeasureColumn) and ref == inputs.series.control and not is_census:
        time = inputs.study.time_of(target.source, year)
    if inputs.households_only:
        known = _known_of_group_quarters(inputs)
        if time is None:
            people = group_quarters(inputs, year, at_census=is_census)
        else:
            people = group_quarters(inputs, facilities_of(inputs).latest_year(year, time), at_census=True)
        labels = {column: inputs.labels(column) for column in inputs.series.category_columns}
        classes = classification(labels, {name: classes_between(*[tuple(labels[name])] * 2) for name in known})
        people = gather(people, [(np.arange(len(people)), len(people)), (classes.of_category, len(classes.parts))])
        array, short = subtract_group_quarters(
            inputs.structures, people, {name: labels[name] for name in known}, array, level, axes
        )
        is_own_census = ref == inputs.series.base and year == inputs.series.base_year
        is_symptom = ref not in (inputs.series.base, inputs.series.control) and ref in _symptoms(inputs)
        if short.size and source and not is_symptom and (is_own_census or year >= inputs.base_year):
            raise InputError(
                f"{inputs.series.group_quarters} has more people than {ref} in {year}, in "
                f"{inputs.geography.describe(short, level)}. Check both, and their {inputs.series.category or 'areas'}."
            )
    if not (inputs.boundaries and source and isinstance(target, MeasureColumn)) or inputs.series.denominator:
        return array
    is_dated = source.is_on_each_years_boundaries or (ref == inputs.series.control and not source.boundaries)
    is_base = ref == inputs.series.base and year == inputs.series.base_year
    time = inputs.study.time_of(target.source, year) if time is None else time
    time = time if is_dated and not is_base else inputs.structures.census_time
    moves: dict[Decision, Move] = {}
    if ref == inputs.series.closing_census and not is_base:
        # It may hold transfers that come after estimate day of its year.
        for each in (max(year, inputs.structures.calendar.first_year_from(time)), year):
            moves |= recorded_moves(inputs, each)
    amounts = {each: move.people for each, move in moves.items()}
    array = on_census_boundaries(
        inputs.boundaries,
        array,
        level,
        lambda each: each.is_made_by(time),
        moves if level == inputs.geography.finest and array.size == np.prod(inputs.shape) else {},
        lambda each: people_moved(inputs, each),
        lambda each: _mix_at_census(inputs, each, {column: classes.labels for column, classes in axes.items()}),
        amounts,
    )
    return with_earlier_additions(inputs.boundaries, array, level, time) if is_census else array


def _symptoms(inputs: PeopleReader) -> list[str]:
    return inputs.method.symptoms() if inputs.method else []


def result_on_census_boundaries(inputs: PeopleReader, other: PeopleReader, estimate: Estimate) -> Floats:
    """The figures of another series, which `other` reads, without the transfers since this series' census."""
    assert inputs.boundaries
    all_areas, now = inputs.structures.all_areas, other.structures.calendar.time(other.year)
    settled = max(other.structures.census_time, min(now, inputs.structures.census_time))
    labels = {column: other.labels(column).tolist() for column in other.series.category_columns}
    return on_census_boundaries(
        inputs.boundaries,
        _for_closing_census(inputs, estimate, now),
        other.geography.finest,
        lambda each: each.is_made_by(settled) or any(is_same_change(all_areas, each, it) for it in estimate.moves),
        estimate.moves,
        lambda each: people_moved(inputs, each),
        lambda each: _mix_at_census(inputs, each, labels),
    )


def _for_closing_census(inputs: PeopleReader, estimate: Estimate, time: float) -> Floats:
    """The figures of `time`. Those just after a closing census are read only to be interpolated to its day.

    Their corrections are weighted so that each then counts in full if it was made by that day, or else not at all.
    """
    if (year := inputs.structures.closing_year()) is None:
        return estimate.values
    closing = inputs.structures.closing_time(year)
    if not TIME_TOLERANCE < (weight := 1 - (time - closing)) < 1 - TIME_TOLERANCE:
        return estimate.values
    changes = ((each.is_made_by(closing) / weight - 1) * change for each, change in estimate.corrections.items())
    return estimate.values + sum(changes)


def _mix_at_census(inputs: PeopleReader, transfer: Decision, labels: Mapping[str, Sequence[str]]) -> Floats | None:
    """The census of the area that a transfer's people leave, on its boundaries of that date and by these labels.

    It is None if the census cannot give it.
    """
    counted, base, geography = inputs.as_published(), inputs.series.base, inputs.geography
    if not (base and labels and inputs.boundaries):
        return None
    cells = counted.cells(base, inputs.base_year)
    if not labels.keys() <= cells.labels.keys() or geography.rank(cells.level) > 0:
        return None
    axes = {column: cells.classes(column, each) for column, each in labels.items()}
    if not all(classes.are_ours and len(classes.theirs) == len(cells.labels[name]) for name, classes in axes.items()):
        return None
    counted.households_only = bool(inputs.series.group_quarters)
    table = add_up(cells, geography, geography.finest, axes)
    table = as_households(counted, base, inputs.base_year, table, geography.finest, axes)
    return mix_on_its_date(
        inputs.boundaries, table, geography.finest, transfer, lambda _: False, lambda each: people_moved(inputs, each)
    )


def recorded_moves(inputs: PeopleReader, year: int) -> Mapping[Decision, Move]:
    """The transfers by `year` in the result that this method is made from, if it has the same axes."""
    for ref in inputs.method.current_populations() if inputs.method else ():
        target = inputs.study.resolve(ref, inputs.structures.name)
        if isinstance(target, MethodId) and target.series != inputs.structures.name:
            estimates, other = inputs.results[target].estimates, inputs.results.structures[target.series]
            latest = min((each for each in estimates if each >= year), default=max(estimates, default=None))
            is_alike = other.geography.finest == inputs.geography.finest
            if latest and is_alike and other.axes(latest).category_parts == inputs.axes.category_parts:
                return estimates[latest].moves
    return {}


def people_moved(inputs: PeopleReader, transfer: Decision) -> float:
    """The number of people in a transfer. For an area that is dissolved, its households by census and transfers."""
    if not transfer.dissolves_area:
        return abs(transfer.value)
    counted = inputs.as_published()
    counted.households_only = bool(inputs.series.group_quarters)
    inside = inputs.geography.members(transfer.level, transfer.other_area or "")
    people = (
        np.nansum(counted.table(inputs.series.base, inputs.base_year, gaps=True)[inside]) if inputs.series.base else 0
    )
    for each in inputs.boundaries_of(inputs.label).transfers:
        if each.time < transfer.time and each.level == transfer.level and transfer.other_area in each.areas:
            people += people_moved(inputs, each) * (1 if each.from_and_to[1] == transfer.other_area else -1)
    return max(float(people), 0)


def facilities_of(inputs: PeopleReader) -> FacilityList:
    """The series' list of group quarters."""
    kept = inputs.results.facility_lists
    if inputs.structures.name not in kept:
        kept[inputs.structures.name] = FacilityList(inputs.structures)
    return kept[inputs.structures.name]


def group_quarters(
    inputs: PeopleReader, year: int | None = None, *, at_census: bool = False, like: Floats | None = None
) -> Floats:
    """The series' people in group quarters, area x category, on estimate day or else at the census of `year`.

    Where neither their list nor the census has a category, they are divided `like` other figures, or else evenly.
    """
    if inputs.series.group_quarters is None:
        return np.zeros(inputs.shape)
    facilities, date = facilities_of(inputs), inputs.year if year is None else year
    date = date if at_census else facilities.latest_year(date)
    inputs.note_projection(inputs.series.group_quarters, date)
    census = inputs.as_published()
    has_categories = not inputs.series.category_columns or census.is_by_category(inputs.series.base or "")
    is_present = ~inputs.structures.absent_areas[:, None]
    if like is not None and not has_categories:
        return people_in_group_quarters(facilities, date, inputs.axes, np.nan_to_num(like)) * is_present

    if (date, inputs.axes) not in facilities.people:
        pattern = census.base() if has_categories else np.ones(inputs.shape)
        facilities.people[date, inputs.axes] = people_in_group_quarters(facilities, date, inputs.axes, pattern)
    return facilities.people[date, inputs.axes] * is_present


def _known_of_group_quarters(inputs: PeopleReader) -> list[str]:
    """The category columns by which the people in group quarters are known, from their list or the census."""
    columns = inputs.series.category_columns
    if inputs.is_by_category(inputs.series.base or ""):
        return columns
    return [column for column in columns if column in facilities_of(inputs).table.source.by]
