"""Drops or combines rows that share a key, as the option `repeats` asks."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...study.errors import count, listed
from ...study.extract import FILE, UNUSED_PREFIX, category_codes, unread
from ..common.cells import key_ids, rows_of
from ..common.notes import Notes


def drop_identical(frame: pd.DataFrame, columns: Sequence[str], notes: Notes) -> pd.DataFrame:
    """Drops exact duplicates. Rows that repeat a key with different figures stay, so that validation reports them."""
    columns = [*columns, *(unread(name) for name in columns if unread(name) in frame)]
    repeated = pd.Series(key_ids(frame, columns)).duplicated().to_numpy()
    if repeated.any():
        notes.left_out(frame.loc[repeated], "repeats", "identical to an earlier one.")
    return rows_of(frame, ~repeated)


def drop_superseded(frame: pd.DataFrame, keys: Sequence[str], notes: Notes) -> pd.DataFrame:
    """Drops each row whose key is also in a later file. Repeats within a file stay, so that validation reports them."""
    files = pd.Series(pd.factorize(frame[FILE])[0])
    old = (files < files.groupby(key_ids(frame, keys)).transform("max")).to_numpy()
    if old.any():
        notes.left_out(frame.loc[old], "repeats", "that a later file has too.")
    return rows_of(frame, ~old)


def combine_repeats(
    frame: pd.DataFrame, keys: Sequence[str], measures: Sequence[str], averaged: Collection[str], notes: Notes
) -> pd.DataFrame:
    """Adds up or averages the rows that share a key, and notes which columns they were combined over."""
    ids = key_ids(frame, keys)
    repeated = pd.Series(ids).duplicated().to_numpy()
    if not repeated.any():
        return frame
    first = np.flatnonzero(~repeated)[ids]
    over = [
        name.removeprefix(UNUSED_PREFIX)
        for name in frame.columns
        if name.startswith(UNUSED_PREFIX) and (category_codes(frame[name]) != category_codes(frame[name])[first]).any()
    ]
    summed = [name for name in measures if name not in averaged]
    how = [f"{verb} {listed(names)}" for verb, names in (("adding up", summed), ("averaging", list(averaged))) if names]
    message = f"Combined {count(len(frame), 'row')} into {(~repeated).sum():,}, {' and '.join(how)}"
    notes.add_for_rows(frame.loc[repeated].iloc[:1], "repeats", message + (f" over {listed(over)}." if over else "."))
    return combine(frame, ids, measures, averaged, notes)


def combine(
    frame: pd.DataFrame, ids: NDArray[np.int64], measures: Sequence[str], averaged: Collection[str], notes: Notes
) -> pd.DataFrame:
    """Returns one row for each id, with its measures added up or averaged.

    A sum with a missing part is missing. If a part has an unreadable cell, the combined row takes that part's line
    number.
    """
    unread_columns = [unread(name) for name in measures if unread(name) in frame]
    faulty = np.flatnonzero(frame[unread_columns].notna().any(axis=1))
    chosen = np.unique(ids, return_index=True)[1]
    chosen[ids[faulty[::-1]]] = faulty[::-1]
    result = frame.iloc[chosen].reset_index(drop=True)
    sizes = np.bincount(ids)
    for name in measures:
        values = frame[name].to_numpy()
        result[name] = np.bincount(ids, values) / (sizes if name in averaged else 1)
        gaps = np.bincount(ids, np.isnan(values))
        if (incomplete := (gaps > 0) & (gaps < sizes)).any():
            message = (
                f'{count(int(incomplete.sum()), "combined figure")} of "{name}" lack a part that is empty or '
                "suppressed, and so are missing."
            )
            notes.add_for_rows(frame.loc[np.isnan(values) & incomplete[ids]], "repeats", message, "warning")
    for name in unread_columns:
        result[name] = frame[name].groupby(ids).first()
    return result
