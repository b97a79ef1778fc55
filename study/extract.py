"""A source as it passes from the readers to the warehouse: its files, and its rows in tidy form."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import Finding
from .labels.label_forms import fold_name

FILE = "_file"
LINE = "_line"
UNUSED_PREFIX = "_other_"
"""Starts the name of a column that the study does not use, and that is read only to be checked."""
OUTSIDE = "_outside"
"""The column that marks the survey records that a filter left out. They are kept, because the sample design needs
them."""


def unread(column: str) -> str:
    """Returns the name of the column that holds the text of a numeric column's unreadable cells, and is otherwise
    null."""
    return f"_unread_{column}"


def positions(column: pd.Series, labels: pd.Index) -> NDArray[np.int64]:
    """Returns the position of each row's label in `labels`, or -1 if it is not there."""
    return np.append(labels.get_indexer(categories_of(column)), -1).astype(np.int64)[category_codes(column)]


def category_codes(column: pd.Series) -> NDArray[np.integer]:
    """Returns the position of each row's category, or -1 for an empty cell. It is far quicker than `cat.codes`."""
    return cast(pd.Categorical, column.array).codes


def categories_of(column: pd.Series) -> pd.Index:
    """Returns the categories, in the order of their codes. It is far quicker than `cat.categories`."""
    return cast(pd.CategoricalDtype, column.dtype).categories


def labels_of(column: pd.Series, rows: NDArray[np.bool_] | NDArray[np.intp] | slice = slice(None)) -> list[str]:
    """Returns the labels that these rows of a categorical column have, in the order in which they first appear."""
    labels = categories_of(column).tolist()
    return [labels[code] for code in pd.unique(category_codes(column)[rows]).tolist() if code >= 0]


def years_of(frame: pd.DataFrame, rows: NDArray[np.bool_] | slice = slice(None)) -> list[int]:
    """Returns the years that these rows have, in order."""
    return sorted(int(year) for year in pd.unique(frame["year"].to_numpy()[rows]).tolist() if not pd.isna(year))


@dataclass(frozen=True)
class Snapshot:
    """A file's bytes at one moment. Its hash and its extract both come from `data`, so they always agree."""

    name: str
    origin: str
    sha256: str
    data: bytes = field(repr=False)
    fields: dict[str, str] = field(default_factory=dict)
    """Labels taken from the file's name, such as its year."""
    crosswalk: int | None = None
    """Which of the source's crosswalks this file belongs to, if any."""
    codebook: bool = False
    """True if the file describes the other files, and has no rows itself."""
    notes: tuple[Finding, ...] = ()
    """The findings from fetching it this time, such as a server that did not respond."""
    ends_in_line_break: bool | None = None
    """Whether its text does. It is set once the file has been read, and stays None if the file is not text."""


@dataclass(frozen=True, eq=False, repr=False)
class TypedRows:
    """The rows of a file whose columns the product names, with every other column under `UNUSED_PREFIX`.

    Of any other source, only the other columns that may name areas are there.
    """

    kind: Literal["decisions", "crosswalk", "source"]
    rows: pd.DataFrame
    named: Sequence[str]
    """The columns that the options name, to filter or split them."""

    def unread_columns(self) -> dict[str, pd.Series]:
        """Returns the filled columns that were not read, and that no option names, by their headings."""
        named = {fold_name(name) for name in self.named}
        headings = [name.removeprefix(UNUSED_PREFIX) for name in self.rows.columns if name.startswith(UNUSED_PREFIX)]
        columns = {name: self.rows[UNUSED_PREFIX + name] for name in headings if fold_name(name) not in named}
        return {name: cells for name, cells in columns.items() if cells.notna().any()}


@dataclass(frozen=True, eq=False, repr=False)
class Extract:
    """The tidy table that was read from a source, with one row for each record.

    `frame` has the area column (named after `level`; absent when the source is national), the classifying and other
    text columns as categoricals, `year` and the other numeric columns as floats, `FILE` and `LINE`. A numeric column
    with cells that could not be read has an `unread` column beside it. An empty or suppressed cell is null, never
    zero. `notes` say what the reader dropped, added up or changed.
    """

    frame: pd.DataFrame
    level: str | None
    notes: list[Finding] = field(default_factory=list)
    outside: pd.DataFrame | None = None
    """The records marked `OUTSIDE`, which are taken out of `frame` when the extract is read back."""
    unapplied: pd.DataFrame | None = None
    """The decisions that are pending or refused, which are taken out of `frame` when a run loads its sources."""
    void_areas: frozenset[tuple[str, int]] = frozenset()
    """Each area and year for which `frame` has been given zeros, because the area did not exist then."""
    typed_rows: Sequence[TypedRows] = ()
    """The typed files that it was just read from. They are checked, and not stored."""

    def is_void(self, year: int | None = None) -> NDArray[np.bool_]:
        """For each row, whether its area is one of `void_areas` in the row's own year, or else in `year`."""
        if not self.void_areas:
            return np.zeros(len(self.frame), bool)
        years = self.frame["year"] if year is None else np.full(len(self.frame), year)
        return pd.MultiIndex.from_arrays([self.frame[self.level or ""], years]).isin(self.void_areas)

    @cached_property
    def file_names(self) -> str:
        return ", ".join(categories_of(self.frame[FILE]).tolist())

    @property
    def years(self) -> list[int]:
        return list(self._years)

    @cached_property
    def _years(self) -> list[int]:
        return years_of(self.frame)


def is_new_point(points: NDArray[np.float64] | NDArray[np.int64], ring: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Returns a mask of the points of an outline that start a ring, or differ from the point before."""
    return np.concatenate([[True], (np.diff(ring) != 0) | np.diff(points, axis=0).any(axis=1)])
