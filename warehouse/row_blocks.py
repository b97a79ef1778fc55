"""Rows that are held as arrays of area x category until they are stored.

A release has such a block for each series, method, level and year. A data frame for each would take a millisecond to
make, however few its rows, and would repeat every text in every row.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray


@dataclass(eq=False, slots=True)
class CodedText:
    """An array of texts, as their positions among `texts`."""

    texts: pd.Index | Sequence[str]
    codes: NDArray[Any]


@dataclass(eq=False, slots=True)
class RowBlock:
    """A row for each area and category, with the categories varying fastest."""

    shape: tuple[int, int]
    columns: Mapping[str, Any]
    """Each is broadcast to `shape`: a number, an array of numbers, a text, a tuple of texts, or a `CodedText`."""
    kept: NDArray[np.bool_] | None = None
    """Which cells have a row, if not all. It is broadcast too."""

    def __len__(self) -> int:
        """The number of cells, with those that are not kept."""
        return self.shape[0] * self.shape[1]

    def assign(self, **columns: Any) -> "RowBlock":
        """Returns the block with these columns added or replaced."""
        return RowBlock(self.shape, {**self.columns, **columns}, self.kept)


def row_block(
    areas: pd.Index,
    labels: pd.Index | Sequence[str],
    columns: Mapping[str, Any],
    label_column: str = "category",
    kept: NDArray[np.bool_] | None = None,
) -> RowBlock:
    """Returns a block that has the columns `area` and `label_column` beside those given."""
    shape = len(areas), len(labels)
    down, across = _positions(*shape)
    return RowBlock(shape, {**columns, "area": CodedText(areas, down), label_column: CodedText(labels, across)}, kept)


@lru_cache(maxsize=32)
def _positions(areas: int, labels: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    return np.arange(areas, dtype=np.int32)[:, None], np.arange(labels, dtype=np.int32)


def joined_blocks(blocks: Sequence[RowBlock]) -> pa.Table:
    """Returns the rows of blocks that have the same columns. Text is dictionary-encoded, and NaN is null."""
    places = _BlockPlaces(blocks)
    table = pa.table({name: places.column([each.columns[name] for each in blocks]) for name in blocks[0].columns})
    if all(each.kept is None for each in blocks):
        return table
    return table.filter(places.spread([True if each.kept is None else each.kept for each in blocks], np.dtype(bool)))


class _BlockPlaces:
    """Where each of several blocks lies among the rows of all."""

    def __init__(self, blocks: Sequence[RowBlock]) -> None:
        self._shapes, self._sizes = [each.shape for each in blocks], [len(each) for each in blocks]
        self._ends = list(accumulate(self._sizes, initial=0))

    def column(self, values: Sequence[Any]) -> pa.Array:
        """Returns a column from each block's value of it."""
        if not isinstance(values[0], str | tuple | CodedText):
            kinds = {getattr(each, "dtype", type(each)) for each in values}
            return pa.array(self.spread(values, np.result_type(*kinds)), from_pandas=True)
        known: dict[object, int] = {}
        recoded: dict[tuple[int, int], NDArray[np.int32]] = {}  # By identity, since most blocks share their labels.
        codes = []
        for each in values:
            if not isinstance(each, CodedText):
                codes.append(known.setdefault(each, len(known)))
                continue
            if (key := (id(each.texts), id(each.codes))) not in recoded:
                texts = each.texts.tolist() if isinstance(each.texts, pd.Index) else each.texts
                recoded[key] = np.array([known.setdefault(text, len(known)) for text in texts], np.int32)[each.codes]
            codes.append(recoded[key])
        positions = self.spread(codes, np.dtype(np.int32))
        if isinstance(values[0], tuple):
            return pa.array(list(known), pa.list_(pa.string())).take(positions)
        return pa.DictionaryArray.from_arrays(positions, pa.array(list(known), pa.large_string()), safe=False)

    def spread(self, values: Sequence[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
        """Returns a value for each row, by broadcasting each block's."""
        if not any(issubclass(kind, np.ndarray) for kind in set(map(type, values))):
            return np.repeat(np.array(values, dtype), self._sizes)
        rows = np.empty(self._ends[-1], dtype)
        for value, shape, (start, end) in zip(values, self._shapes, pairwise(self._ends), strict=True):
            rows[start:end].reshape(shape)[...] = value
        return rows
