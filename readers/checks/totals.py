"""Rows that add up other rows, and so must not be counted again."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ...study.errors import count, listed
from ...study.extract import FILE
from ..common.cells import OTHER, Mask, codes, distinct, key_ids, pruned, rows_of, stack, where
from ..common.notes import Notes
from ..common.publisher_terms import is_sum, is_total, may_be_total, names_total
from ..tidy.filters import TESTED, Aside
from .total_comparison import agrees, find_gap

Protected = Callable[[str, str], bool]
"""Whether a label of a column is known to be meant as data."""


def drop_closing_totals(
    frame: pd.DataFrame, columns: Sequence[str], protected: Protected, notes: Notes
) -> pd.DataFrame:
    """For lists of records or areas, in which only a "Total" row at the end of a file is one."""
    if not len(frame):
        return frame
    last = np.append(np.diff(codes(frame[FILE])) != 0, True)
    for column in columns:
        found = where(frame[column], lambda label, column=column: is_sum(label) and not protected(column, label))
        if (found & last).any() and not (found & ~last).any():
            return _without(frame, found, column, (), notes)
    return frame


def drop_totals(
    frame: pd.DataFrame, keys: Sequence[str], measures: Sequence[str], protected: Protected, notes: Notes
) -> pd.DataFrame:
    """Finds totals by their labels, in the key columns and in those that are not used."""
    for column in [*keys, *(name for name in frame.columns if name.startswith(OTHER))]:
        labels = [label for label in distinct(pruned(frame[column])) if may_be_total(label)]
        labels = [label for label in labels if not protected(column, label)]
        rest = [key for key in keys if key != column]
        if certain := list(filter(is_total, labels)):
            found = where(frame[column], certain.__contains__)
            if column in keys and not (~found & frame[column].notna().to_numpy()).any():
                continue
            ids = key_ids(frame, rest)
            beside = np.isin(ids, ids[~found])
            keyless = frame[rest].isna().any(axis=1).to_numpy()
            if column not in keys:
                found &= beside | keyless
            # A total over several columns at once need not have a total beside it for each label of this one.
            crossed = np.any([where(frame[key], is_total) for key in rest], axis=0)
            totals = found & ~keyless & (beside | ~crossed)
            parts = ~found & ~where(frame[column], names_total)
            gap = find_gap(frame.loc[totals], frame.loc[~found], rest, measures)
            if gap and (gap.read < gap.total or find_gap(frame.loc[totals], frame.loc[parts], rest, measures)):
                gap.report(f'"{column.removeprefix(OTHER)}"', notes)
            frame = _without(frame, found, column, measures, notes)
        if possible := [label for label in labels if label not in certain]:
            frame = _drop_proven(frame, column, possible, rest, measures, protected, notes)
    return frame


def compare_aside(
    aside: Aside, frame: pd.DataFrame, keys: Sequence[str], measures: Sequence[str], notes: Notes
) -> None:
    """Totals that the study leaves out are compared with what was read all the same."""
    tested = distinct(pruned(aside.rows[TESTED]))
    chosen = list(filter(is_total, tested)) or [label for label in tested if may_be_total(label)][-1:]
    parts = frame.loc[where(frame[FILE], distinct(aside.rows[FILE]).__contains__)]
    is_proven = not chosen and len(tested) == 1 and _adds_up(aside.rows, parts, keys, measures[0])
    chosen = tested if is_proven else chosen
    found = where(aside.rows[TESTED], chosen.__contains__)
    if not found.any() or not len(parts):
        return
    totals, others = (
        drop_totals(aside.rows.loc[rows], keys, measures, lambda *_: False, Notes()) for rows in (found, ~found)
    )
    shared = _shared(totals, parts, keys)
    totals = totals.dropna(subset=shared)
    if aside.nested:
        totals = totals.loc[~totals.duplicated(shared, keep=False)]
    notes.total(totals, f'"{chosen[0]}" in "{aside.name}"', measures)
    if gap := find_gap(totals, parts, shared, measures):
        whole = find_gap(totals, stack([parts, others]), shared, measures)
        meant = gap.read < gap.total and (
            whole is None or whole.read > whole.total or bool(others[gap.measure].isna().any())
        )
        if meant or is_proven or is_total(chosen[0]) or names_total(chosen[0]):
            gap.report(f'"{aside.name}"', notes, "The study's filter left out the rest." * meant)


def _shared(totals: pd.DataFrame, parts: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if set(distinct(pruned(totals[key]))) & set(distinct(pruned(parts[key])))]


def _adds_up(rows: pd.DataFrame, parts: pd.DataFrame, keys: Sequence[str], measure: str) -> bool:
    """Whether rows under an ordinary name, such as "0", are the sum of several others in most places."""
    shared = _shared(rows, parts, keys)
    both = stack([frame[[*shared, measure]] for frame in (rows, parts)])
    ids, values, own = key_ids(both, shared), np.nan_to_num(both[measure].to_numpy()), np.arange(len(both)) < len(rows)
    total = np.bincount(ids, values * own)
    met = agrees(total, np.bincount(ids, values * ~own), 0.001) & (np.bincount(ids, ~own & (values > 0)) > 1)
    return bool(met.sum() >= max(3, 0.6 * np.count_nonzero(total)))


def _drop_proven(
    frame: pd.DataFrame,
    column: str,
    labels: list[str],
    rest: Sequence[str],
    measures: Sequence[str],
    protected: Protected,
    notes: Notes,
) -> pd.DataFrame:
    """Labels such as "North total" or "All drivers" go only if, together or alone, they add up to the other rows."""
    name, unproven = column.removeprefix(OTHER), []
    for chosen in [labels, *([label] for label in labels[:20] if len(labels) > 1)]:
        found, ids = where(frame[column], chosen.__contains__), key_ids(frame, rest)
        # A subtotal may leave the other keys empty, as those of a pivot table do. One that stands alone is data.
        keyless = frame[list(rest)].isna().any(axis=1).to_numpy()
        found &= keyless | np.isin(ids, ids[~found])
        parts = ~found & (np.isin(ids, ids[found]) | keyless[found].all())
        if not found.any() or frame[column][parts].nunique() < 2:
            continue
        values = frame[list(measures)]
        # Where a figure is suppressed, nothing can be proved.
        whole = ~np.isin(ids, ids[values.isna().all(axis=1).to_numpy()]) | keyless[found].all()
        whole |= not (found & whole).any()
        total, read = values.loc[found & whole].sum().to_numpy(), values.loc[parts & whole].sum().to_numpy()
        if not agrees(total, read).any():
            sums = values.loc[parts & whole].groupby(frame[column], observed=True).sum()
            twice = [str(label) for label, own in sums.iterrows() if agrees(total, read - own.to_numpy(), 1e-9).all()]
            if len(twice) != 1 or not all(map(names_total, chosen)) or protected(column, twice[0]):
                unproven += [label for label in chosen if names_total(label) and total[0] >= sums.iloc[:, 0].max()]
                continue
            subtotal = parts & where(frame[column], twice.__contains__)
            message = (
                f'Left out "{twice[0]}" in "{name}" as a subtotal: only without it do the rows add up to '
                f'"{chosen[0]}". Name it in drop to confirm this, or in keep if it is data.'
            )
            notes.about(frame.loc[subtotal], "totals", message, "warning")
            frame, found = frame.loc[~subtotal], found[~subtotal]
        unproven = [label for label in unproven if label not in chosen]
        frame = _without(frame, found, column, measures, notes)
    if (found := where(frame[column], unproven.__contains__)).any():
        shown = listed(f'"{label}"' for label in dict.fromkeys(unproven))
        message = (
            f'{shown} in "{name}" looks like a total, but the other rows do not add up to it, so it was read as data '
            "and may be counted twice. Name it in drop, or in keep if it is data."
        )
        notes.about(frame.loc[found], "totals", message, "warning")
    return frame


def _without(frame: pd.DataFrame, found: Mask, column: str, measures: Sequence[str], notes: Notes) -> pd.DataFrame:
    if found.any():
        rows = frame.loc[found]
        labels = listed(f'"{label}"' for label in distinct(pruned(rows[column])))
        what = f'{labels} in "{column.removeprefix(OTHER)}"'
        notes.about(rows, "totals", f"Left out {count(len(rows), 'total row')}: {what}.")
        notes.total(rows, what, measures)
    return rows_of(frame, ~found)
