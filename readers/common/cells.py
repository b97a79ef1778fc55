"""Columns of cells. Text is cleaned once for each distinct value, never row by row."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...study.labels.label_forms import clean

Mask = NDArray[np.bool_]

OTHER = "_other_"
"""Starts the name of a column that the study does not use, but that may show which rows are totals."""
TYPED = "\u2063"
"""An invisible mark on a fraction that its file stores as a number, so that its point is never in doubt."""


def as_text(value: Any) -> str:
    """A typed cell as text."""
    if value is None or value != value:
        return ""
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else f"{TYPED}{value}"
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value).strip()


def distinct(column: pd.Series) -> list[str]:
    """The categories of a categorical column, in the order of its codes."""
    return column.cat.categories.tolist()


def codes(column: pd.Series) -> NDArray[np.integer]:
    """-1 marks an empty cell."""
    return column.cat.codes.to_numpy()


def from_codes(positions: NDArray[np.integer], texts: Sequence[str], index: pd.Index) -> pd.Series:
    """A categorical column of `texts[positions]`. Equal texts become one category, and empty text is null."""
    recoded, categories = pd.factorize(pd.Index([text or None for text in texts], dtype="str"))
    lookup = np.append(recoded, -1).astype(np.min_scalar_type(-len(texts) - 1))
    return pd.Series(pd.Categorical.from_codes(lookup[positions], dtype=pd.CategoricalDtype(categories)), index=index)


def constant(text: str, index: pd.Index) -> pd.Series:
    return from_codes(np.zeros(len(index), np.int8), [text], index)


def relabel(column: pd.Series, change: Callable[[str], str]) -> pd.Series:
    return from_codes(codes(column), [change(label) for label in distinct(column)], column.index)


def tally(column: pd.Series, weights: NDArray[np.float64] | None = None) -> NDArray[Any]:
    """For each category, the number of its rows or the sum of their weights."""
    return np.bincount(codes(column).astype(np.intp) + 1, weights, len(column.cat.categories) + 1)[1:]


def pruned(column: pd.Series) -> pd.Series:
    """Without the categories that no row has."""
    used = np.zeros(len(column.cat.categories) + 1, bool)
    used[codes(column)] = True
    used = used[:-1]
    if used.all():
        return column
    texts = [label if wanted else "" for label, wanted in zip(distinct(column), used, strict=True)]
    return from_codes(codes(column), texts, column.index)


def as_labels(column: pd.Series) -> pd.Series:
    """Any column as clean categorical text."""
    column = pruned(column) if isinstance(column.dtype, pd.CategoricalDtype) else column.astype("category")
    return relabel(column, lambda value: clean(as_text(value)))


def as_texts(column: pd.Series) -> pd.Series:
    """A column of floats as categorical text."""
    return relabel(column.astype("category"), as_text)


def with_blanks(column: pd.Series) -> pd.Series:
    """A categorical column in which empty text is a label like any other."""
    return column.cat.add_categories([""]).fillna("") if column.isna().any() else column


def where(column: pd.Series, test: Callable[[str], object]) -> Mask:
    """The rows of a categorical column whose label passes a test. An empty cell is tested as empty text."""
    return np.array([bool(test(label)) for label in [*distinct(column), ""]])[codes(column)]


def rows_of(frame: pd.DataFrame, mask: Mask) -> pd.DataFrame:
    return frame if mask.all() else frame.loc[mask]


def key_ids(frame: pd.DataFrame, keys: Sequence[str]) -> NDArray[np.int64]:
    """One number for each combination of keys, counted in order of first appearance. Empty is a key like any other."""
    ids = np.zeros(len(frame), np.int64)
    for key in keys:
        positions, labels = pd.factorize(frame[key], use_na_sentinel=False)
        ids = pd.factorize(ids * len(labels) + positions)[0].astype(np.int64, copy=False)
    return ids


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One frame under another. Categorical columns stay so, also where some frames lack them."""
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
