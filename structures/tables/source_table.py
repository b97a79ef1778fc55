"""An extract, indexed so that any year of it can be read as an array."""

from collections.abc import Mapping, Sized
from math import prod

import numpy as np
import pandas as pd

from ...estimators.array_checks import Flags, Floats, Integers
from ...study.errors import InputError
from ...study.extract import Extract, category_codes
from ...study.geography import Geography
from ...study.keys.sources.source_keys import Source
from .adding import Axes, Cells

MOST_CELLS = 200_000_000


class SourceTable:
    """One source's rows, with their areas matched to a series' geography."""

    def __init__(self, name: str, source: Source, extract: Extract, geography: Geography) -> None:
        self.name, self.source, self.level, self.frame = name, source, extract.level, extract.frame
        self.file, self.outside, self.unapplied = extract.file_names, extract.outside, extract.unapplied
        self.years = extract.years
        self._codes = geography.codes(self.level)
        self._by_year: dict[int, pd.DataFrame] = {}
        self._labels: dict[int, dict[str, tuple[str, ...]]] = {}
        self._area_of_label = self._codes.get_indexer(self.frame[self.level].cat.categories) if self.level else None

    def records(self, year: int) -> pd.DataFrame:
        return self._rows(year).copy(deep=False)

    def _rows(self, year: int) -> pd.DataFrame:
        if year not in self._by_year:
            is_of_year = self.frame["year"].to_numpy() == year
            self._by_year[year] = self.frame if self.years == [year] else self.frame.take(np.flatnonzero(is_of_year))
        return self._by_year[year]

    def areas_with_rows(self, year: int) -> Flags:
        """Which areas of the source's level have a row."""
        return self._present(self._rows(year))

    def cells(self, column: str, year: int, *, of_weights: bool = False) -> Cells:
        """One year of a measure, with NaN for a missing value.

        Microdata give weighted totals over the records that have an answer, or with `of_weights` the sums of those
        records' weights.
        """
        source = self.source

        def sums(axes: Axes) -> Floats:
            rows = self._rows(year)
            if source.weight:
                rows = rows.dropna(subset=[*axes, column])
                values = 1 if of_weights else rows[column].to_numpy(dtype=np.float64)
                return self._summed(rows, values * rows[source.weight].to_numpy(dtype=np.float64), axes)
            array = self._summed(rows, rows[column].to_numpy(dtype=np.float64), axes)
            if not source.by or source.kind == "survey":
                array[~self._present(rows)] = np.nan
            return array

        def present(axes: Axes) -> Flags:
            rows = self._rows(year)
            return self._summed(rows, np.ones(len(rows)), axes) > 0

        if year not in self._labels:
            rows = self._rows(year)
            self._labels[year] = {name: tuple(sorted(rows[name].dropna().unique())) for name in source.by}
        return Cells(f"{self.name}.{column} ({self.file})", self.level, self._labels[year], sums, present=present)

    def _present(self, rows: pd.DataFrame) -> Flags:
        return np.bincount(self._areas(rows), minlength=len(self._codes)) > 0

    def _summed(self, rows: pd.DataFrame, values: Floats, axes: Axes) -> Floats:
        sizes = {self.level or "nation": self._codes} | {name: classes.labels for name, classes in axes.items()}
        refuse_if_too_large(self.file, sizes)
        cell, shape = self._areas(rows), [len(labels) for labels in sizes.values()]
        for name, classes in axes.items():
            place = np.array([classes.theirs.get(label, -1) for label in rows[name].cat.categories], dtype=np.int64)
            cell *= len(classes.labels)
            cell += place[category_codes(rows[name])]
        return np.bincount(cell, values, prod(shape)).astype(np.float64, copy=False).reshape(shape)

    def _areas(self, rows: pd.DataFrame) -> Integers:
        if self._area_of_label is None:
            return np.zeros(len(rows), dtype=np.int64)
        return self._area_of_label.astype(np.int64, copy=False)[category_codes(rows[self.level or ""])]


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
