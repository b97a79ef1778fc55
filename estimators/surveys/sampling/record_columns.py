"""Columns of survey records as checked numbers and as integer codes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...array_checks import Floats, Integers, checked_numbers
from ...estimation_error import EstimationError, list_first_few

Columns = str | Sequence[str] | None


def listed(columns: Columns) -> list[str]:
    """Return no column, one column or several as a list of names."""
    if columns is None:
        return []
    return [columns] if isinstance(columns, str) else list(columns)


def column(frame: pd.DataFrame, name: str) -> pd.Series:
    """Return the one column of this name."""
    if name not in frame.columns:
        raise EstimationError(f"There is no column {name!r}. The columns are {list_first_few(frame.columns)}.")
    values = frame[name]
    if not isinstance(values, pd.Series):
        raise EstimationError(f"Several columns are named {name!r}. Keep one.")
    return values


def numeric_column(frame: pd.DataFrame, name: str, *, missing: bool = False, negative: bool = True) -> Floats:
    """Return a column as checked floats."""
    values = column(frame, name)
    plain = values.to_numpy() if values.dtype == np.float64 else values.to_numpy(na_value=np.nan, dtype=_kind(values))
    try:
        return checked_numbers(f"Column {name!r}", plain, missing=missing, negative=negative)
    except EstimationError as error:  # The positions are those of records, so they must not be reported as areas.
        raise EstimationError(str(error)) from None


def _kind(values: pd.Series) -> type:
    return float if pd.api.types.is_numeric_dtype(values) else object


def coded_column(frame: pd.DataFrame, name: str, *, missing: bool = False) -> tuple[Integers, pd.Index]:
    """Return a code for each record (-1 where it has no label), and the sorted labels that the codes stand for."""
    values = column(frame, name)
    if values.dtype == np.int64 and len(values):
        whole = values.to_numpy()
        if 0 <= whole.min() <= whole.max() <= 2 * len(whole):
            codes, distinct = _ranked(whole)
            return codes, pd.Index(distinct)
    codes, labels = pd.factorize(values, sort=True)
    if not missing and codes.size and codes.min() < 0:
        raise EstimationError(
            f"Column {name!r} is missing at position {list_first_few(np.flatnonzero(codes < 0))}. "
            "Every record needs one."
        )
    return codes.astype(np.int64, copy=False), pd.Index(labels)


def _ranked(keys: Integers) -> tuple[Integers, Integers]:
    """Return the inverse and the values of `np.unique` for small keys, without a sort. The inverse may be `keys`."""
    present = np.zeros(keys.max() + 1, dtype=bool)
    present[keys] = True
    distinct = np.flatnonzero(present)
    if len(distinct) == len(present):
        return keys, distinct
    rank = np.empty(len(present), np.int64)
    rank[distinct] = np.arange(len(distinct))
    return rank[keys], distinct


def crossed_codes(outer: Integers, inner: Integers, inner_count: int) -> tuple[Integers, Integers, Integers]:
    """Number the distinct (outer, inner) pairs in order. Return each record's pair, and each pair's two codes."""
    if not outer.size:
        return outer, outer, inner
    key = outer * inner_count
    key += inner
    span = int(key.max()) + 1
    bits = key.size.bit_length()
    if span <= 8 * key.size:
        codes, pairs = _ranked(key)
    elif span.bit_length() + bits < 64:
        # Sorting the keys with each position packed in the low bits is several times faster than an argsort.
        key <<= bits
        key |= np.arange(key.size)
        key.sort()
        order = key & ((1 << bits) - 1)
        key >>= bits
        first = np.append(True, key[1:] != key[:-1])
        pairs = key[first]
        codes = np.empty_like(order)
        codes[order] = np.cumsum(first) - 1
    else:
        pairs, codes = np.unique(key, return_inverse=True)
    outers = pairs // inner_count
    return codes, outers, pairs - outers * inner_count


def sums(codes: Integers, values: Floats | None, count: int) -> Floats:
    """Return the sum of the values that have each code, or their number if `values` is None."""
    return np.bincount(codes, values, minlength=count).astype(np.float64, copy=False)
