"""A source as it passes from the readers to the warehouse: its files, and its rows in tidy form."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import Finding

FILE = "_file"
LINE = "_line"
OUTSIDE = "_outside"
"""Marks the records of microdata that a filter left out. They are kept, because they are part of the design."""


def unread(column: str) -> str:
    """The companion of a numeric column. It holds the text of each cell that is not a number, and is otherwise null."""
    return f"_unread_{column}"


def positions(column: pd.Series, labels: pd.Index) -> NDArray[np.int64]:
    """Where each row's label stands among `labels`; -1 if nowhere."""
    return np.append(labels.get_indexer(column.cat.categories), -1).astype(np.int64)[column.cat.codes.to_numpy()]


@dataclass(frozen=True)
class Snapshot:
    """The hash and the extract both come from `data`."""

    name: str
    origin: str
    sha256: str
    data: bytes = field(repr=False)
    fields: dict[str, str] = field(default_factory=dict)
    """Labels taken from the file's name, such as its year."""
    crosswalk: int | None = None
    """Which of the source's crosswalks this file belongs to, if any."""
    codebook: bool = False
    """It describes the other files, and has no rows."""
    notes: tuple[Finding, ...] = ()
    """What happened in fetching it this time, such as a publisher that did not answer."""


@dataclass(frozen=True, eq=False, repr=False)
class Extract:
    """One row per record.

    `frame` has the area column (named after `level`; absent when the source is national), the classifying and other
    text columns as categoricals, `year` and the other numeric columns as floats, `FILE` and `LINE`. A numeric column
    with cells that could not be read has an `unread` companion. An empty or suppressed cell is null, never zero.
    `notes` say what the reader dropped, added up or changed.
    """

    frame: pd.DataFrame
    level: str | None
    notes: list[Finding] = field(default_factory=list)
    outside: pd.DataFrame | None = None
    """The records marked `OUTSIDE`, which are taken out of `frame` when the extract is read back."""

    @property
    def file_names(self) -> str:
        return ", ".join(self.frame[FILE].cat.categories)

    @property
    def years(self) -> list[int]:
        return sorted(int(year) for year in self.frame["year"].dropna().unique())


def moves(points: NDArray[np.float64] | NDArray[np.int64], ring: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which points start a ring, or differ from the one before."""
    return np.concatenate([[True], (np.diff(ring) != 0) | np.diff(points, axis=0).any(axis=1)])
