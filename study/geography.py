"""The areas of a study, and how they nest."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import listed


class Geography:
    """Areas in order of their codes. Every array over a level's areas is in this order.

    The level `None` is the nation: one area that holds all the others.
    """

    def __init__(self, frame: pd.DataFrame, levels: Sequence[str]) -> None:
        self.levels = list(levels)
        self.finest = self.levels[0]
        self._codes: dict[str | None, pd.Index] = {None: pd.Index([""], dtype="str")}
        self._names: dict[str | None, list[str]] = {None: [""]}
        areas = frame.astype(dict.fromkeys(self.levels, "str")).drop_duplicates(self.finest).sort_values(self.finest)
        self._holder: dict[str | None, NDArray[np.int64]] = {None: np.zeros(len(areas), dtype=np.int64)}
        for level in self.levels:
            rows = areas.drop_duplicates(level).sort_values(level)
            self._codes[level] = pd.Index(rows[level], name=level)
            named = f"{level}_name" in rows
            self._names[level] = rows[f"{level}_name"].astype("str").fillna("").tolist() if named else [""] * len(rows)
            self._holder[level] = self._codes[level].get_indexer(pd.Index(areas[level])).astype(np.int64)

    def codes(self, level: str | None) -> pd.Index:
        return self._codes[level]

    def names(self, level: str | None) -> list[str]:
        """Empty text where the geography gives no name."""
        return self._names[level]

    def size(self, level: str | None) -> int:
        return len(self._codes[level])

    def rank(self, level: str | None) -> int:
        """0 for the finest level, rising to the nation."""
        return len(self.levels) if level is None else self.levels.index(level)

    def above(self, level: str) -> str | None:
        """The next level up."""
        return [*self.levels, None][self.rank(level) + 1]

    def parents(self, level: str | None, upper: str | None) -> NDArray[np.int64]:
        """For each area of `level`, the position of the area of `upper` that holds it."""
        parents = np.empty(self.size(level), dtype=np.int64)
        parents[self._holder[level]] = self._holder[upper]
        return parents

    def add_up(self, values: NDArray[np.float64], level: str | None, upper: str | None) -> NDArray[np.float64]:
        """Sum the first axis from the areas of `level` to those of `upper`. A missing part makes its sum missing."""
        if level == upper:
            return values
        totals = np.zeros((self.size(upper), *values.shape[1:]))
        np.add.at(totals, self.parents(level, upper), values)
        return totals

    def describe(self, positions: Iterable[int], level: str | None) -> str:
        """Areas as a message names them: '01001 (Autauga County), ... and 3 more'."""
        if level is None:
            return "the nation"
        codes, names = self._codes[level].tolist(), self._names[level]
        return listed(f"{codes[at]} ({names[at]})" if names[at] else codes[at] for at in positions)
