"""Finds total rows by their labels and leaves them out, so that they are not counted again."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ...study.errors import count
from ...study.extract import FILE, UNUSED_PREFIX, category_codes
from ..common.cells import Mask, concat_rows, distinct, key_ids, label_mask, labels_in, rows_of
from ..common.notes import Notes, quoted
from ..common.publisher_terms import contains_total_word, is_sum, is_total, may_be_total
from ..tidy.keep_and_drop import EXCLUDED_LABEL, ExcludedRows
from .total_comparison import agrees, find_discrepancy, match_keys

IsProtected = Callable[[str, str], bool]
"""A test of whether a label in a column is known to be data, and so is never taken for a total."""


def drop_closing_totals(
    frame: pd.DataFrame, columns: Sequence[str], protected: IsProtected, notes: Notes
) -> pd.DataFrame:
    """Leaves out a "Total" row at the end of a file.

    In a list of records or areas, no other row is taken for a total.
    """
    if not len(frame):
        return frame
    last = np.append(np.diff(category_codes(frame[FILE])) != 0, True)
    for column in columns:
        found = label_mask(frame[column], lambda label, column=column: is_sum(label) and not protected(column, label))
        if (found & last).any() and not (found & ~last).any():
            return _drop_total_rows(frame, found, column, (), notes)
    return frame


def drop_totals(
    frame: pd.DataFrame, keys: Sequence[str], measures: Sequence[str], protected: IsProtected, notes: Notes
) -> pd.DataFrame:
    """Leaves out total rows, found by their labels in key or unused columns, and warns if their parts do not add up."""
    for column in [*keys, *(name for name in frame.columns if name.startswith(UNUSED_PREFIX))]:
        labels = [label for label in labels_in(frame[column]) if may_be_total(label)]
        labels = [label for label in labels if not protected(column, label)]
        rest = [key for key in keys if key != column]
        if certain := list(filter(is_total, labels)):
            found = label_mask(frame[column], certain.__contains__)
            if column in keys and not (~found & frame[column].notna().to_numpy()).any():
                continue
            ids = key_ids(frame, rest)
            has_parts = np.isin(ids, ids[~found])
            keyless = frame[rest].isna().any(axis=1).to_numpy()
            if column not in keys:
                found &= has_parts | keyless
            # A total over several columns at once may have no rows for the separate labels of this column.
            crossed = np.any([label_mask(frame[key], is_total) for key in rest], axis=0)
            totals = found & ~keyless & (has_parts | ~crossed)
            parts = ~found & ~label_mask(frame[column], contains_total_word)
            discrepancy = find_discrepancy(frame.loc[totals], frame.loc[~found], rest, measures)
            if discrepancy and (
                discrepancy.read < discrepancy.total
                or find_discrepancy(frame.loc[totals], frame.loc[parts], rest, measures)
            ):
                discrepancy.report(f'"{column.removeprefix(UNUSED_PREFIX)}"', notes)
            frame = _drop_total_rows(frame, found, column, measures, notes)
        if possible := [label for label in labels if label not in certain]:
            frame = _drop_confirmed_totals(frame, column, possible, rest, measures, protected, notes)
    return frame


def compare_excluded_totals(
    excluded: ExcludedRows, frame: pd.DataFrame, keys: Sequence[str], measures: Sequence[str], notes: Notes
) -> None:
    """Compares the totals that the study's filters left out with the sums of the rows that were read."""
    tested = labels_in(excluded.rows[EXCLUDED_LABEL])
    chosen = list(filter(is_total, tested)) or [label for label in tested if may_be_total(label)][-1:]
    parts = frame.loc[label_mask(frame[FILE], distinct(excluded.rows[FILE]).__contains__)]
    is_proven = not chosen and len(tested) == 1 and _adds_up(excluded.rows, parts, keys, measures[0])
    chosen = tested if is_proven else chosen
    found = label_mask(excluded.rows[EXCLUDED_LABEL], chosen.__contains__)
    if not found.any() or not len(parts):
        return
    totals, others = (
        drop_totals(excluded.rows.loc[rows], keys, measures, lambda *_: False, Notes()) for rows in (found, ~found)
    )
    shared = _shared_keys(totals, parts, keys)
    totals = totals.dropna(subset=shared)
    if excluded.nested:
        totals = totals.loc[~totals.duplicated(shared, keep=False)]
    notes.record_total(totals, f'"{chosen[0]}" in "{excluded.name}"', measures, excluded.name)
    if discrepancy := find_discrepancy(totals, parts, shared, measures):
        with_other_rows = find_discrepancy(totals, concat_rows([parts, others]), shared, measures)
        is_explained = discrepancy.read < discrepancy.total and (
            with_other_rows is None
            or with_other_rows.read > with_other_rows.total
            or bool(others[discrepancy.measure].isna().any())
        )
        if is_explained or is_proven or is_total(chosen[0]) or contains_total_word(chosen[0]):
            discrepancy.report(f'"{excluded.name}"', notes, "The study's filter left out the rest." * is_explained)


def _shared_keys(totals: pd.DataFrame, parts: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Returns the key columns in which the totals and the parts have a label in common."""
    return [key for key in keys if set(labels_in(totals[key])) & set(labels_in(parts[key]))]


def _adds_up(rows: pd.DataFrame, parts: pd.DataFrame, keys: Sequence[str], measure: str) -> bool:
    """Returns whether rows with an ordinary label, such as "0", mostly equal the sum of several other rows."""
    (own, others), size = match_keys(rows, parts, _shared_keys(rows, parts, keys))
    total, values = np.bincount(own, np.nan_to_num(rows[measure]), size), np.nan_to_num(parts[measure])
    agreeing = agrees(total, np.bincount(others, values, size), 0.001) & (np.bincount(others, values > 0, size) > 1)
    return bool(agreeing.sum() >= max(3, 0.6 * np.count_nonzero(total)))


def _drop_confirmed_totals(
    frame: pd.DataFrame,
    column: str,
    labels: list[str],
    rest: Sequence[str],
    measures: Sequence[str],
    protected: IsProtected,
    notes: Notes,
) -> pd.DataFrame:
    """Leaves out labels such as "North total" or "All drivers", if together or alone they equal the sum of the rest."""
    name, unproven = column.removeprefix(UNUSED_PREFIX), []
    for chosen in [labels, *([label] for label in labels[:20] if len(labels) > 1)]:
        found, ids = label_mask(frame[column], chosen.__contains__), key_ids(frame, rest)
        # A subtotal may leave the other keys empty, as in a pivot table. A row with no others for its key is data.
        keyless = frame[list(rest)].isna().any(axis=1).to_numpy()
        found &= keyless | np.isin(ids, ids[~found])
        parts = ~found & (np.isin(ids, ids[found]) | keyless[found].all())
        values = frame[list(measures)]
        # A file may state one total twice, as "Total by district" and "Total by health board".
        sizes = values.iloc[:, 0].groupby(frame[column], observed=True).sum()
        copies = sizes.index[agrees(sizes.to_numpy(), np.array(values.iloc[:, 0][found].sum()))]
        parts &= ~label_mask(frame[column], set(filter(contains_total_word, copies)).__contains__)
        if not found.any() or frame[column][parts].nunique() < (1 if all(map(contains_total_word, chosen)) else 2):
            continue
        # Where a figure is suppressed, nothing can be proved.
        unsuppressed = ~np.isin(ids, ids[values.isna().all(axis=1).to_numpy()]) | keyless[found].all()
        unsuppressed |= not (found & unsuppressed).any()
        total, read = (values.loc[rows & unsuppressed].sum().to_numpy() for rows in (found, parts))
        if not agrees(total, read).any():
            sums = values.loc[parts & unsuppressed].groupby(frame[column], observed=True).sum()
            twice = [str(label) for label, own in sums.iterrows() if agrees(total, read - own.to_numpy(), 1e-9).all()]
            if len(twice) != 1 or not all(map(contains_total_word, chosen)) or protected(column, twice[0]):
                unproven += [
                    label for label in chosen if contains_total_word(label) and total[0] >= sums.iloc[:, 0].max()
                ]
                continue
            subtotal = parts & label_mask(frame[column], twice.__contains__)
            message = (
                f'Left out "{twice[0]}" in "{name}" as a subtotal: only without it do the rows add up to '
                f'"{chosen[0]}". Name it in drop to confirm this, or in keep if it is data.'
            )
            notes.add_for_rows(frame.loc[subtotal], "totals", message, "warning")
            frame, found = frame.loc[~subtotal], found[~subtotal]
        unproven = [label for label in unproven if label not in chosen]
        frame = _drop_total_rows(frame, found, column, measures, notes)
    if (found := label_mask(frame[column], unproven.__contains__)).any():
        fault = f'{quoted(dict.fromkeys(unproven))} in "{name}" looks like a total, but the other rows do not add up'
        notes.doubt_total(frame.loc[found], f"{fault} to it, so it was read as data and may be counted twice.")
    return frame


def _drop_total_rows(
    frame: pd.DataFrame, found: Mask, column: str, measures: Sequence[str], notes: Notes
) -> pd.DataFrame:
    """Leaves out the total rows in `found`, with a note, and records their sum."""
    if found.any():
        rows = frame.loc[found]
        what = f'{quoted(labels_in(rows[column]))} in "{column.removeprefix(UNUSED_PREFIX)}"'
        notes.add_for_rows(rows, "totals", f"Left out {count(len(rows), 'total row')}: {what}.")
        notes.record_total(rows, what, measures, column.removeprefix(UNUSED_PREFIX))
    return rows_of(frame, ~found)
