"""Helpers for categorical columns of cells. Text is cleaned once for each distinct value, never row by row."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...study.extract import categories_of, category_codes
from ...study.labels.label_forms import clean

Mask = NDArray[np.bool_]

NUMERIC_MARK = "\u2063"
"""An invisible prefix on the text of a fraction that the file stores as a number. Its point is a decimal point."""
_MOST_REMEMBERED = 300
"""The categories of this many labels or fewer are kept, since the same ones come again at each step of tidying."""


def as_text(value: Any) -> str:
    """Converts a cell of any type to text. A missing value becomes empty text."""
    if value is None or value != value:
        return ""
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else f"{NUMERIC_MARK}{value}"
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value).strip()


def distinct(column: pd.Series) -> list[str]:
    """Returns the categories of a categorical column, in the order of its codes."""
    return categories_of(column).tolist()


def from_codes(positions: NDArray[np.integer], texts: Sequence[str | None], index: pd.Index) -> pd.Series:
    """Returns `texts[positions]` as a categorical column. Equal texts become one category, and empty text is null."""
    lookup, dtype = (_remembered_categories if len(texts) <= _MOST_REMEMBERED else _categories)(tuple(texts))
    cells = pd.Categorical.from_codes(lookup[positions], dtype=dtype, validate=False)
    return pd.Series(cells, index=index, copy=False)


def _categories(texts: tuple[str | None, ...]) -> tuple[NDArray[np.integer], pd.CategoricalDtype]:
    """Returns the code of each text, followed by that of an empty cell, and the categories."""
    recoded, categories = pd.factorize(pd.Index([text or None for text in texts], dtype="str"))
    return np.append(recoded, -1).astype(np.min_scalar_type(-len(texts) - 1)), pd.CategoricalDtype(categories)


_remembered_categories = lru_cache(maxsize=256)(_categories)


def constant(text: str, index: pd.Index) -> pd.Series:
    """Returns a categorical column with the same text in every row."""
    return from_codes(np.zeros(len(index), np.int8), [text], index)


def relabel(column: pd.Series, change: Callable[[str], str | None]) -> pd.Series:
    """Applies `change` to each label of a categorical column."""
    return from_codes(category_codes(column), [change(label) for label in distinct(column)], column.index)


def relabel_rows(columns: Sequence[pd.Series], change: Callable[..., str]) -> pd.Series:
    """Makes one column from several, by calling `change` with each distinct row. An empty cell is empty text."""
    rows = pd.DataFrame({str(at): column for at, column in enumerate(columns)})
    ids = key_ids(rows, list(rows.columns))
    firsts = rows.iloc[np.unique(ids, return_index=True)[1]].astype("str").fillna("").to_numpy()
    return from_codes(ids, [change(*row) for row in firsts], rows.index)


def sum_by_label(column: pd.Series, weights: NDArray[np.float64] | None = None) -> NDArray[Any]:
    """Returns, for each category, the number of its rows or the sum of their weights."""
    return np.bincount(category_codes(column).astype(np.intp) + 1, weights, len(categories_of(column)) + 1)[1:]


def drop_unused_labels(column: pd.Series) -> pd.Series:
    """Returns a categorical column without the categories that no row has."""
    used = sum_by_label(column) > 0
    if used.all():
        return column
    texts = [label if wanted else "" for label, wanted in zip(distinct(column), used, strict=True)]
    return from_codes(category_codes(column), texts, column.index)


def labels_in(column: pd.Series) -> list[str]:
    """Returns the categories that some row has."""
    return distinct(drop_unused_labels(column))


def as_labels(column: pd.Series) -> pd.Series:
    """Converts any column to categorical text, without stray spaces or invisible characters."""
    column = drop_unused_labels(column) if isinstance(column.dtype, pd.CategoricalDtype) else column.astype("category")
    return relabel(column, lambda value: clean(as_text(value)))


def as_texts(column: pd.Series) -> pd.Series:
    """Converts a column to categorical text, as it stands."""
    return relabel(column.astype("category"), as_text)


def with_blanks(column: pd.Series) -> pd.Series:
    """Returns a categorical column in which empty cells have the label "" instead of being null."""
    return column.cat.add_categories([""]).fillna("") if column.isna().any() else column


def label_mask(column: pd.Series, test: Callable[[str], object]) -> Mask:
    """Returns a mask of the rows whose label passes `test`. An empty cell is tested as empty text."""
    return np.array([bool(test(label)) for label in [*distinct(column), ""]])[category_codes(column)]


def rows_of(frame: pd.DataFrame, mask: Mask) -> pd.DataFrame:
    """Returns the rows that `mask` selects, without a copy if it selects them all."""
    return frame if mask.all() else frame.loc[mask]


def key_ids(frame: pd.DataFrame, keys: Sequence[str]) -> NDArray[np.int64]:
    """Numbers each row by its combination of `keys`, in order of first appearance. An empty cell counts as a value."""
    ids = np.zeros(len(frame), np.int64)
    for key in keys:
        positions, labels = pd.factorize(frame[key], use_na_sentinel=False)
        ids = pd.factorize(ids * len(labels) + positions)[0].astype(np.int64, copy=False)
    return ids


def concat_rows(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Concatenates frames. Categorical columns stay categorical, even where some frames lack them."""
    if len(frames) == 1:
        return frames[0].reset_index(drop=True)
    types: dict[Any, list[str]] = {}
    for frame in frames:
        for name, column in frame.items():
            if isinstance(column.dtype, pd.CategoricalDtype):
                types.setdefault(name, []).extend(distinct(column))
    shared = {name: pd.CategoricalDtype(pd.Index(labels, dtype="str").unique()) for name, labels in types.items()}
    aligned = [frame.copy(deep=False) for frame in frames]
    for frame in aligned:
        for name, dtype in shared.items():
            frame[name] = (frame[name] if name in frame else constant("", frame.index)).cat.set_categories(
                dtype.categories
            )
    return pd.concat(aligned, ignore_index=True)
