"""An extract, indexed so that any year of it can be read as an array."""

from collections.abc import Callable, Mapping, Sized
from functools import partial
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...estimators.array_checks import Flags, Floats, Integers
from ...study.errors import InputError
from ...study.extract import Extract, categories_of, category_codes, labels_of
from ...study.geography import Geography
from ...study.keys.sources.source_keys import Source
from .adding import Axes, Cells

MOST_CELLS = 200_000_000
_Columns = Callable[[str], NDArray[Any]]


class SourceTable:
    """One source's rows, with their areas matched to a series' geography."""

    def __init__(self, name: str, source: Source, extract: Extract, geography: Geography) -> None:
        self.name, self.source, self.level, self.frame = name, source, extract.level, extract.frame
        self.file, self.outside, self.unapplied = extract.file_names, extract.outside, extract.unapplied
        self.years = extract.years
        self._codes = geography.codes(self.level)
        self._by_year: dict[int, NDArray[np.intp] | slice] = {}
        self._records: dict[int, pd.DataFrame] = {}
        self._arrays: dict[str, NDArray[Any]] = {}
        self._categories: dict[str, list[str]] = {}
        self._labels: dict[int, dict[str, tuple[str, ...]]] = {}
        self._area_of_label = self._codes.get_indexer(categories_of(self.frame[self.level])) if self.level else None

    def records(self, year: int) -> pd.DataFrame:
        if year not in self._records:
            self._records[year] = self.frame.iloc[self._rows(year)]
        return self._records[year].copy(deep=False)

    def _rows(self, year: int) -> NDArray[np.intp] | slice:
        """The positions of a year's rows."""
        if year not in self._by_year:
            is_of_year = self._whole_column("year") == year
            self._by_year[year] = slice(None) if self.years == [year] else np.flatnonzero(is_of_year)
        return self._by_year[year]

    def _whole_column(self, name: str) -> NDArray[Any]:
        """A column's numbers, or the codes of its labels. It is kept, since pandas is slow to give out a column."""
        if name not in self._arrays:
            self._arrays[name] = _array(self.frame, name)
        return self._arrays[name]

    def _column(self, year: int, name: str) -> NDArray[Any]:
        return self._whole_column(name)[self._rows(year)]

    def areas_with_rows(self, year: int) -> Flags:
        """Which areas of the source's level have a row."""
        return np.bincount(self._areas(partial(self._column, year)), minlength=len(self._codes)) > 0

    def cells(self, column: str, year: int, *, of_weights: bool = False) -> Cells:
        """One year of a measure, with NaN for a missing value.

        Microdata give weighted totals over the records that have an answer, or with `of_weights` the sums of those
        records' weights.
        """
        source, columns = self.source, partial(self._column, year)

        def sums(axes: Axes) -> Floats:
            if source.weight:
                rows = self.records(year).dropna(subset=[*axes, column])
                values = 1 if of_weights else rows[column].to_numpy(dtype=np.float64)
                return self._summed(partial(_array, rows), values * _array(rows, source.weight), axes)
            array = self._summed(columns, columns(column), axes)
            if not source.by or source.kind == "survey":
                array[~self.areas_with_rows(year)] = np.nan
            return array

        def present(axes: Axes) -> Flags:
            return self._summed(columns, np.ones(len(columns("year"))), axes) > 0

        if year not in self._labels:
            rows = self._rows(year)
            self._labels[year] = {name: tuple(sorted(labels_of(self.frame[name], rows))) for name in source.by}
        return Cells(f"{self.name}.{column} ({self.file})", self.level, self._labels[year], sums, present=present)

    def _summed(self, columns: _Columns, values: Floats, axes: Axes) -> Floats:
        sizes = {self.level or "nation": self._codes} | {name: classes.labels for name, classes in axes.items()}
        refuse_if_too_large(self.file, sizes)
        cell, shape = self._areas(columns), [len(labels) for labels in sizes.values()]
        for name, classes in axes.items():
            if name not in self._categories:
                self._categories[name] = categories_of(self.frame[name]).tolist()
            place = np.array([classes.theirs.get(label, -1) for label in self._categories[name]], dtype=np.int64)
            cell *= len(classes.labels)
            cell += place[columns(name)]
        return np.bincount(cell, values, prod(shape)).astype(np.float64, copy=False).reshape(shape)

    def _areas(self, columns: _Columns) -> Integers:
        if self._area_of_label is None:
            return np.zeros(len(columns("year")), dtype=np.int64)
        return self._area_of_label.astype(np.int64, copy=False)[columns(self.level or "")]


def _array(rows: pd.DataFrame, name: str) -> NDArray[Any]:
    """A column's numbers, or the codes of its labels."""
    column = rows[name]
    is_labels = isinstance(column.dtype, pd.CategoricalDtype)
    return category_codes(column) if is_labels else column.to_numpy(dtype=np.float64)


def refuse_if_too_large(what: str, axes: Mapping[str, Sized]) -> None:
    """Raises if a table would exceed `MOST_CELLS`.

    Tables are dense, so a few rows with many labels can exhaust memory.
    """
    if (cells := prod(len(labels) for labels in axes.values())) > MOST_CELLS:
        sizes = " x ".join(f"{len(labels):,} {name}" for name, labels in axes.items())
        raise InputError(
            f"{what} makes a table of {cells:,} cells ({sizes}), and the limit is {MOST_CELLS:,}. "
            "Group the labels with recode, or check that each classifying column is the right one."
        )
