"""Boundary changes: which transfers bear on a method, and how their people move between the rows of a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...estimators.array_checks import Flags, Floats, Integers, ratio
from ...study.decisions import Decision
from ...study.geography import Geography
from ...study.keys.model import MethodId
from ..tables.coarser_classes import CategoryParts
from ..tables.series_structures import Structures


@dataclass(frozen=True, eq=False, repr=False)
class Move:
    """The people of one transfer, as the rows and cells of a table that they leave and join."""

    from_rows: Integers
    leaving: Floats
    to_rows: Integers
    joining: Floats
    categories: Sequence[CategoryParts] = ()
    """The columns of `leaving` and `joining`, if the table is a series' estimate."""

    @property
    def people(self) -> float:
        return float(self.joining.sum())

    def change(self, shape: tuple[int, ...], *, leave: float = 1, join: float = 1) -> Floats:
        """What the move adds to each cell. `leave` and `join` multiply its two sides: -1 undoes one, and 0 omits it."""
        change = np.zeros(shape)
        change[self.from_rows] -= leave * self.leaving
        change[self.to_rows] += join * self.joining
        return change

    def in_categories(self, categories: Sequence[CategoryParts]) -> "Move":
        """The same move in a year that has other categories. Nobody moves in one that is new."""
        position = {parts: at for at, parts in enumerate(self.categories)}
        columns = np.array([position.get(parts, -1) for parts in categories])
        leaving, joining = (np.where(columns >= 0, side[:, columns], 0) for side in (self.leaving, self.joining))
        return Move(self.from_rows, leaving, self.to_rows, joining, categories)


def rows_of(all_areas: Geography, level: str | None, decision: Decision, area: str) -> Integers:
    """The positions of the areas of `level` that overlap one of a decision's areas."""
    return np.unique(all_areas.parents(all_areas.finest, level)[all_areas.members(decision.level, area)])


def transfer_rows(all_areas: Geography, level: str | None, transfer: Decision) -> tuple[Integers, Integers]:
    """The areas of `level` that a transfer's people leave, and those that they join."""
    leave, join = (rows_of(all_areas, level, transfer, area) for area in transfer.from_and_to)
    return leave, join


def move_in(table: Floats, from_rows: Integers, to_rows: Integers, people: float, mix: Floats | None = None) -> Move:
    """Moves people between the rows of a table of area x cell. By default they have the `mix` of the rows they leave.

    Rows that are empty lend no mix, and that of the rows joined, or of the whole table, is used instead.
    """
    sizes = np.abs(np.nan_to_num(table))
    mixes = (sizes[from_rows], sizes[to_rows], sizes, np.ones((1, table.shape[1])))
    cells = mix if mix is not None and mix.any() else next(each for each in mixes if each.any()).sum(axis=0)
    moved, there = people * cells / cells.sum(), sizes[from_rows]
    leaving = np.where(there.any(axis=0), moved * ratio(there, there.sum(axis=0), 0), _shared(there, moved))
    return Move(from_rows, leaving, to_rows, _shared(sizes[to_rows], moved))


def is_same_change(all_areas: Geography, one: Decision, other: Decision) -> bool:
    """Whether two transfers are one boundary change. The files of two series may each list it, for their own areas."""
    pairs = zip(one.from_and_to, other.from_and_to, strict=True)
    return one == other or (
        (one.file != other.file and one.year == other.year)
        and all((all_areas.members(one.level, a) & all_areas.members(other.level, b)).any() for a, b in pairs)
    )


def without_negative_cells(table: Floats) -> Floats:
    """Sets negative cells to zero, and takes what that adds from the other cells of their row."""
    rows = np.flatnonzero((table < 0).any(axis=1))
    if rows.size:
        table, positive = table.copy(), np.maximum(table[rows], 0)
        totals = np.maximum(table[rows].sum(axis=1, keepdims=True), 0)
        table[rows] = positive * ratio(totals, positive.sum(axis=1, keepdims=True), 0)
    return table


def given_to_successors(structures: Structures, decisions: Iterable[Decision], changes: Floats) -> Floats:
    """`changes` by area, with those of each area that one of `decisions` dissolves added to the area that it joined."""
    geography, changes = structures.geography, changes.copy()
    for each in sorted(decisions, key=lambda each: each.time):
        if each.dissolves_area and geography.adds_up(geography.finest, each.level):
            ended, successor = transfer_rows(structures.all_areas, geography.finest, each)
            changes[successor] += changes[ended].sum(axis=0) / len(successor)
            changes[ended] = 0
    return changes


def _shared(sizes: Floats, moved: Floats) -> Floats:
    totals = sizes.sum(axis=1)
    return np.outer(totals / totals.sum() if totals.any() else np.full(len(sizes), 1 / len(sizes)), moved)


def transfers_of(all_structures: Mapping[str, Structures], method: MethodId) -> list[Decision]:
    """The transfers since the census that a method's published figures hold, in order of time.

    They are its series' own, and those of every other series whose figures it is controlled to or made from.
    """
    structures = all_structures[method.series]
    own = [each for each in structures.decisions if each.is_transfer and structures.series.is_adjusted(method.label)]
    others = inherited_transfers(all_structures, method)
    found = [*own, *(each for each in others if not any(is_same_change(structures.all_areas, each, it) for it in own))]
    # Even a result without its series' decisions must found an area that is party to a transfer that it inherits.
    for founding in sorted((each for each in structures.decisions if each.founds_area), key=lambda each: -each.time):
        if any(each.level == founding.level and founding.area in each.areas for each in found):
            is_held = any(is_same_change(structures.all_areas, founding, each) for each in found)
            found += [] if is_held else [founding]
    return sorted(dict.fromkeys(found), key=lambda transfer: transfer.time)


def inherited_transfers(all_structures: Mapping[str, Structures], method: MethodId) -> list[Decision]:
    """Those of a method's transfers that come with the results of other series."""
    structures = all_structures[method.series]
    series, options = structures.series, structures.series.methods[method.label]
    if series.denominator or options.is_survey_estimate:  # A survey is taken on the boundaries of its own day.
        return []
    found = []
    for ref in filter(None, [series.control if options.controlled else None, *options.current_populations()]):
        other = structures.study.resolve(ref, method.series)
        if isinstance(other, MethodId) and other.series in all_structures:
            found += (inherited_transfers if other.series == method.series else transfers_of)(all_structures, other)
    return [each for each in found if structures.is_changed_by(each)]


@dataclass(frozen=True, eq=False, repr=False)
class Boundaries:
    """The boundaries on which a method works in one year: those of its census.

    An area that was founded since has no census. It stands beside the others, with the people that it began with, and
    the area that they came from keeps them too, until the transfer is applied to the published figures.
    """

    structures: Structures
    transfers: Sequence[Decision]
    """Those since the census."""
    year: int

    def founds(self, transfer: Decision) -> bool:
        """Whether the transfer founds one of the series' own areas, and not just a part of one."""
        return transfer.founds_area and self.structures.geography.rank(transfer.level) >= 0

    def wanted_sides(self, transfer: Decision) -> tuple[bool, bool]:
        """Whether, on these boundaries, a transfer's people have left their old area, and have joined their new one."""
        is_in_census = transfer.is_made_by(self.structures.census_time)
        return is_in_census, is_in_census or (self.founds(transfer) and transfer.year <= self.year)

    @property
    def foundings(self) -> tuple[Decision, ...]:
        """The transfers that have founded an area since the census."""
        return tuple(each for each in self.transfers if self.founds(each) and each.year <= self.year)

    def areas_founded(self) -> Flags:
        """The series' areas that have been founded since the census."""
        return self._areas([(each, each.area) for each in self.foundings])

    def areas_not_yet_founded(self) -> Flags:
        """The series' areas that lack a census and do not exist on these boundaries."""
        transfers = dict.fromkeys([*self.transfers, *self.structures.decisions])
        later = [each for each in transfers if self.founds(each) and each not in self.foundings]
        return self._areas([(each, each.area) for each in later])

    def areas_dissolved(self) -> Flags:
        """The series' areas that have ceased to exist by this year."""
        structures = self.structures
        every = [*structures.earlier_decisions, *structures.decisions, *self.transfers]
        ended = [each for each in every if each.dissolves_area]
        ended = [each for each in ended if each.year <= self.year and structures.geography.rank(each.level) >= 0]
        return self._areas([(each, each.other_area or "") for each in ended])

    def _areas(self, named: Sequence[tuple[Decision, str]]) -> Flags:
        geography = self.structures.geography
        flags = np.zeros(geography.size(geography.finest), bool)
        for decision, area in named:
            flags |= geography.members(decision.level, area)
        return flags
