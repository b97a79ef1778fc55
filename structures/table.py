"""An extract, indexed so that any year of it can be had as an array."""

from collections.abc import Mapping
from math import prod

import numpy as np
import pandas as pd

from ..estimators.arrays import Flags, Floats, Integers
from ..study.errors import InputError
from ..study.extract import Extract, positions
from ..study.geography import Geography
from ..study.sources import Source

MOST_CELLS = 200_000_000


class Table:
    def __init__(self, name: str, source: Source, extract: Extract, geography: Geography) -> None:
        self.name, self.source, self.level, self.frame = name, source, extract.level, extract.frame
        self.file, self.outside = extract.file_names, extract.outside
        self.years = extract.years
        self._codes = geography.codes(self.level)
        self._by_year: dict[int, pd.DataFrame] = {}
        self._area_of_label = self._codes.get_indexer(self.frame[self.level].cat.categories) if self.level else None

    def records(self, year: int) -> pd.DataFrame:
        if year not in self._by_year:
            self._by_year[year] = self.frame if self.years == [year] else self.frame.loc[self.frame["year"] == year]
        return self._by_year[year].copy(deep=False)

    def labels(self, column: str) -> list[str]:
        return self.frame[column].dropna().unique().tolist()

    def present(self, year: int) -> Flags:
        """Which areas of the source's level have a row."""
        return self._present(self.records(year))

    def array(self, column: str | None, year: int, axes: Mapping[str, pd.Index]) -> Floats:
        """Area x each of `axes`, summed over any other classifying column. NaN is unknown.

        Microdata give weighted totals over the records that answered. With no column, each record counts as one.
        """
        rows, source = self.records(year), self.source
        if source.weight:
            rows = self._answered(rows, column, axes)
        values = rows[column].to_numpy(dtype=np.float64) if column else np.ones(len(rows))
        if source.weight:
            return self._summed(rows, values * rows[source.weight].to_numpy(dtype=np.float64), axes)
        array = self._summed(rows, values, axes)
        if not source.by or source.kind == "survey":
            array[~self._present(rows)] = np.nan
        return array

    def weights(self, column: str | None, year: int, axes: Mapping[str, pd.Index]) -> Floats:
        """For microdata, the sum of the weights behind each cell of `array`."""
        rows = self._answered(self.records(year), column, axes)
        return self._summed(rows, rows[self.source.weight].to_numpy(dtype=np.float64), axes)

    def _present(self, rows: pd.DataFrame) -> Flags:
        return np.bincount(self._areas(rows), minlength=len(self._codes)) > 0

    def _answered(self, rows: pd.DataFrame, column: str | None, axes: Mapping[str, pd.Index]) -> pd.DataFrame:
        return rows.dropna(subset=[*axes, *([column] if column else [])])

    def _summed(self, rows: pd.DataFrame, values: Floats, axes: Mapping[str, pd.Index]) -> Floats:
        refuse_if_too_large(self.file, {self.level or "nation": self._codes, **axes})
        cell, shape = self._areas(rows), [len(self._codes)]
        for name, labels in axes.items():
            position = positions(rows[name], labels)
            if len(position) and position.min() < 0:
                odd = rows[name].iloc[int(position.argmin())]
                raise InputError(f'{self.file} has {name} "{odd}", which this series lacks. Make the labels match.')
            cell *= len(labels)
            cell += position
            shape.append(len(labels))
        return np.bincount(cell, values, int(np.prod(shape))).astype(np.float64, copy=False).reshape(shape)

    def _areas(self, rows: pd.DataFrame) -> Integers:
        if self._area_of_label is None:
            return np.zeros(len(rows), dtype=np.int64)
        return self._area_of_label.astype(np.int64, copy=False)[rows[self.level].cat.codes.to_numpy()]


def refuse_if_too_large(what: str, axes: Mapping[str, pd.Index]) -> None:
    """Tables are held in full, so a few rows with many labels can ask for more memory than there is."""
    if (cells := prod(len(labels) for labels in axes.values())) > MOST_CELLS:
        sizes = " x ".join(f"{len(labels):,} {name}" for name, labels in axes.items())
        raise InputError(
            f"{what} makes a table of {cells:,} cells ({sizes}), and the limit is {MOST_CELLS:,}. "
            "Group the labels with recode, or check that each classifying column is the right one."
        )
