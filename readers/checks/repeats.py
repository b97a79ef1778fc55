"""Rows that share a key."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...study.errors import count, listed
from ...study.extract import unread
from ..common.cells import OTHER, codes, distinct, from_codes, key_ids, rows_of
from ..common.notes import Notes


def drop_identical(frame: pd.DataFrame, columns: Sequence[str], notes: Notes) -> pd.DataFrame:
    """Rows that repeat a key with other figures stay, for validation to report."""
    columns = [*columns, *(unread(name) for name in columns if unread(name) in frame)]
    repeated = pd.Series(key_ids(frame, columns)).duplicated().to_numpy()
    if repeated.any():
        notes.about(
            frame.loc[repeated], "repeats", f"Left out {count(int(repeated.sum()), 'row')} identical to an earlier one."
        )
    return rows_of(frame, ~repeated)


def combine_repeats(
    frame: pd.DataFrame, keys: Sequence[str], measures: Sequence[str], averaged: Collection[str], notes: Notes
) -> pd.DataFrame:
    ids = key_ids(frame, keys)
    repeated = pd.Series(ids).duplicated().to_numpy()
    if not repeated.any():
        return frame
    first = np.flatnonzero(~repeated)[ids]
    over = [
        name.removeprefix(OTHER)
        for name in frame.columns
        if name.startswith(OTHER) and (codes(frame[name]) != codes(frame[name])[first]).any()
    ]
    summed = [name for name in measures if name not in averaged]
    how = [f"{verb} {listed(names)}" for verb, names in (("adding up", summed), ("averaging", list(averaged))) if names]
    message = f"Combined {count(len(frame), 'row')} into {(~repeated).sum():,}, {' and '.join(how)}"
    notes.about(frame.loc[repeated].iloc[:1], "repeats", message + (f" over {listed(over)}." if over else "."))
    return combine(frame, ids, measures, averaged, notes)


def combine(
    frame: pd.DataFrame, ids: NDArray[np.int64], measures: Sequence[str], averaged: Collection[str], notes: Notes
) -> pd.DataFrame:
    """One row for each id. A missing part makes its sum missing, and a row that cannot be read lends its line."""
    companions = [unread(name) for name in measures if unread(name) in frame]
    faulty = np.flatnonzero(frame[companions].notna().any(axis=1).to_numpy()) if companions else np.zeros(0, int)
    chosen = np.unique(ids, return_index=True)[1]
    chosen[ids[faulty[::-1]]] = faulty[::-1]
    result = frame.iloc[chosen].reset_index(drop=True)
    sizes = np.bincount(ids)
    for name in measures:
        values = frame[name].to_numpy()
        result[name] = np.bincount(ids, values) / (sizes if name in averaged else 1)
        gaps = np.bincount(ids, np.isnan(values))
        if (lost := (gaps > 0) & (gaps < sizes)).any():
            message = (
                f'{count(int(lost.sum()), "combined figure")} of "{name}" lack a part that is empty or suppressed, '
                "and so are missing."
            )
            notes.about(frame.loc[np.isnan(values) & lost[ids]], "repeats", message, "warning")
    for name in companions:
        texts, rows = np.full(len(result), -1), np.flatnonzero(frame[name].notna().to_numpy())[::-1]
        texts[ids[rows]] = codes(frame[name])[rows]
        result[name] = from_codes(texts, distinct(frame[name]), result.index)
    return result
