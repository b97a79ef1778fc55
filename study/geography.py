"""The areas of a study, and how they nest."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import listed
from .extract import positions
from .labels.label_forms import fold_code

_LONG_ROW = 100


class Geography:
    """A study's areas at each level, in order of their codes. Every array over a level's areas is in this order.

    The level `None` is the nation: one area that contains all the others. A grouping is like a level, but need not nest
    in the levels or cover every area.
    """

    def __init__(self, frame: pd.DataFrame, levels: Sequence[str], groupings: Sequence[str] = ()) -> None:
        self.levels, self.groupings, self._all_levels = list(levels), list(groupings), list(levels)
        self.finest = self.levels[0]
        self._codes: dict[str | None, pd.Index] = {None: pd.Index([""], dtype="str")}
        self._names: dict[str | None, list[str]] = {None: [""]}
        areas = _first_rows(pd.factorize(frame[self.finest].astype("str"), sort=True, use_na_sentinel=False)[0])
        self._containing_area: dict[str | None, NDArray[np.int64]] = {None: np.zeros(len(areas), dtype=np.int64)}
        for level in [*levels, *groupings]:
            containing, codes = pd.factorize(_texts(frame, level, areas), sort=True, use_na_sentinel=level in groupings)
            self._codes[level], self._containing_area[level] = pd.Index(codes, name=level), containing.astype(np.int64)
            self._names[level] = [""] * len(codes)
            if f"{level}_name" in frame:
                self._names[level] = _texts(frame, f"{level}_name", areas[_first_rows(containing)]).fillna("").tolist()

    def from_level(self, level: str | None) -> "Geography":
        """Returns the geography with `level` as its finest level. Smaller areas can still be added up to it."""
        view = copy(self)
        view.finest = level or self.finest
        view.levels = self.levels[self.rank(view.finest) :]
        view.groupings = [name for name in self.groupings if self.adds_up(view.finest, name)]
        return view

    @property
    def area_columns(self) -> list[str]:
        """The levels and groupings, those with the most areas first."""
        return sorted([*self.levels, *self.groupings], key=lambda name: -self.size(name))

    def codes(self, level: str | None) -> pd.Index:
        """Returns the codes of a level's areas, in order."""
        return self._codes[level]

    def names(self, level: str | None) -> list[str]:
        """Returns the names of a level's areas, with empty text where the geography gives no name."""
        return self._names[level]

    def spellings(self, level: str) -> dict[str, list[str]]:
        """Returns the codes of the areas that each code or name could refer to."""
        found: dict[str, list[str]] = {}
        for code, name in zip(self.codes(level), self.names(level), strict=True):
            for spelling in {fold_code(code), fold_code(name)} - {""}:
                found.setdefault(spelling, []).append(code)
        return found | {code: [code] for code in self.codes(level)}

    def finer_grouping(self, areas: pd.Series, others: Mapping[str, pd.Series], *, are_summed: bool) -> str | None:
        """Returns the grouping that a file's rows are for, if their column of a level only says where each lies.

        `areas` is that column, and `others` has the file's columns for groupings. Rows that `are_summed` to a level
        below the top are for that level.
        """
        level = str(areas.name)
        for name in (name for name in self.area_columns if name in others and level in self.levels[1:]):
            known, cells = self.spellings(name), others[name]
            if cells.notna().all() and all(fold_code(label) in known for label in cells.unique()):
                is_split = len(pd.DataFrame({"area": areas, "cell": cells}).drop_duplicates()) > areas.nunique()
                if level == self.levels[-1] and (is_split or self.size(level) == 1):
                    return name
                if is_split and not are_summed:
                    return name
        return None

    def size(self, level: str | None) -> int:
        """Returns the number of areas in a level."""
        return len(self._names[level])

    def rank(self, level: str | None) -> int:
        """Returns 0 for the finest level, rising to the nation, and less for smaller levels.

        Groupings rank as the nation.
        """
        position = self._all_levels.index(level) if level in self._all_levels else len(self._all_levels)
        return position - self._all_levels.index(self.finest)

    def above(self, level: str) -> str | None:
        """Returns the next larger level, or None for the nation."""
        return [*self.levels, None, None][self.rank(level) + 1]

    def adds_up(self, level: str | None, upper: str | None) -> bool:
        """Returns whether each area of `upper` is made of whole areas of `level`."""
        if upper is None or upper in self._all_levels:
            return level == upper or (level in self._all_levels and self.rank(level) < self.rank(upper))
        inside = self._containing_area[level] >= 0
        return np.array_equal(
            np.where(inside, self.parents(level, upper)[self._containing_area[level]], -1), self._containing_area[upper]
        )

    def parents(self, level: str | None, upper: str | None) -> NDArray[np.int64]:
        """Returns, for each area of `level`, the position of the area of `upper` that contains it, or -1."""
        parents = np.empty(self.size(level) + 1, dtype=np.int64)
        parents[self._containing_area[level]] = self._containing_area[upper]
        return parents[:-1]

    def containing_areas(self, rows: pd.DataFrame, level: str, upper: str | None) -> NDArray[np.int64]:
        """Returns, for each row, the position of the area of `upper` that contains the area in its column `level`."""
        return self.parents(level, upper)[positions(rows[level], self.codes(level))]

    def members(self, level: str, code: str) -> NDArray[np.bool_]:
        """Returns a mask of the finest areas that overlap the given area."""
        inside = self._containing_area[self.finest][self._containing_area[level] == self._codes[level].get_loc(code)]
        return np.bincount(inside, minlength=self.size(self.finest)) > 0

    def add_up(self, values: NDArray[np.float64], level: str | None, upper: str | None) -> NDArray[np.float64]:
        """Sums the first axis from the areas of `level` to those of `upper`. A sum with a missing part is missing."""
        if level == upper:
            return values
        return sum_rows(values, self.parents(level, upper), self.size(upper))

    def describe(self, areas: Iterable[int], level: str | None) -> str:
        """Lists areas for a message: '01001 (Autauga County), ... and 3 more'."""
        if level is None:
            return "the nation"
        codes, names = self._codes[level].tolist(), self._names[level]
        return listed(f"{codes[at]} ({names[at]})" if names[at] else codes[at] for at in areas)


def _first_rows(numbers: NDArray[np.integer]) -> NDArray[np.intp]:
    """Returns the position at which each of 0, 1, 2 and so on first appears."""
    found, first = np.unique(numbers, return_index=True)
    return first[found >= 0]


def _texts(frame: pd.DataFrame, column: str, rows: NDArray[np.intp]) -> pd.Series:
    return frame[column].take(rows).astype("str")


def sum_rows(values: NDArray[np.float64], groups: NDArray[np.int64], size: int) -> NDArray[np.float64]:
    """Sums the first axis into `size` groups, in the order of the rows. A row whose group is -1 is left out."""
    totals = np.zeros((size + 1, *values.shape[1:]))
    if totals[0].size < _LONG_ROW:
        np.add.at(totals, groups, values)
    else:  # This gives the same sums, several times as fast.
        for group, row in zip(groups.tolist(), values, strict=True):
            totals[group] += row
    return totals[:-1]
