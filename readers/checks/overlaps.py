"""Rows that count the same people again, though no label calls them a total."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from ...study.errors import InputError, listed
from ...study.labels.age_labels import age_bands
from ..common.cells import OTHER, codes, distinct, key_ids, pruned, tally, where, with_blanks
from ..common.notes import Notes, place
from ..common.publisher_terms import is_part
from .subtotals import subtotals
from .total_comparison import agrees
from .totals import Protected

_FEWEST_GROUPS = 10
"""A label with an ordinary name is taken for a total only if it equals the others' sum in this many places."""
_SEARCHED_ROWS = 20_000
_UNSTATED = 0.05
"""The share of a total that may lie in no row, as when "not stated" is not shown."""


class HiddenTotalError(InputError):
    def __init__(self, message: str, column: str, label: str) -> None:
        super().__init__(message)
        self.column, self.label = column, label


def check_overlaps(
    frame: pd.DataFrame, keys: Sequence[str], columns: Sequence[str], measure: str, protected: Protected, notes: Notes
) -> None:
    """`columns` are those over which figures will be added up. Gives one warning at most."""
    before = len(notes)
    for column in columns:
        _hidden_total(frame, keys, column, measure, protected, notes)
    for check in (partial(_near_total, measure=measure), _parts_of_others):
        for column in columns:
            if len(notes) == before:
                check(frame, keys, column, protected=protected, notes=notes)
    for column in columns:
        if len(notes) == before:
            _overlapping_ages(frame, keys, column, notes)
    head = frame.iloc[:_SEARCHED_ROWS]
    # Of the unused columns, the one with most labels tells the rows apart.
    unused = sorted((name for name in columns if name not in keys), key=lambda name: -head[name].nunique())
    for column in [*unused[:1], *(key for key in keys if key != "year")]:
        if len(notes) == before:
            _running_sums(head, keys, column, measure, protected, notes)


def _hidden_total(
    frame: pd.DataFrame, keys: Sequence[str], column: str, measure: str, protected: Protected, notes: Notes
) -> None:
    """A label such as "0" or "99" that is the sum of the others wherever it appears. In few places, a warning."""
    values, cells = np.nan_to_num(frame[measure].to_numpy()), with_blanks(frame[column])
    sums = tally(cells, values)
    if np.count_nonzero(sums) < 3 or not agrees(sums, sums.sum() - sums)[top := int(np.argmax(sums))]:
        return
    label, found = distinct(cells)[top], codes(cells) == top
    ids = key_ids(frame, [key for key in keys if key != column])
    total, parts = np.bincount(ids, values * found), np.bincount(ids, values * ~found)
    runner_up = np.bincount(ids, values * (codes(cells) == np.argsort(sums)[-2]))[total != 0] / total[total != 0]
    met = agrees(total, parts).sum()
    if met < 0.9 * np.count_nonzero(total) or np.ptp(runner_up) <= 0.005 or protected(column, label):
        return
    name = column.removeprefix(OTHER)
    message = (
        f'"{label}" in "{name}" equals the sum of the other labels, so it would be counted twice. Leave it out '
        f'with drop = {{ "{name}" = "{label}" }}; if it is no total, name it in keep.'
    )
    if met >= _FEWEST_GROUPS:
        raise HiddenTotalError(f"{place(frame.loc[found])}: {message}", name, label)
    notes.about(frame.loc[found], "totals", message, "warning")


def _near_total(
    frame: pd.DataFrame, keys: Sequence[str], column: str, measure: str, protected: Protected, notes: Notes
) -> None:
    """A label that is a little above the sum of the others, and never below, wherever none of them is suppressed."""
    figures, cells = frame[measure].to_numpy(), with_blanks(frame[column])
    sums = tally(cells, values := np.nan_to_num(figures))
    if np.count_nonzero(sums) < 3 or 2 * sums.max() < 0.99 * sums.sum() or np.sort(sums)[-2] > 0.9 * sums.max():
        return
    label, found = distinct(cells)[top := int(np.argmax(sums))], codes(cells) == top
    ids = key_ids(frame, [key for key in keys if key != column])
    total, parts = np.bincount(ids, values * found), np.bincount(ids, values * ~found)
    whole = (total > 0) & (np.bincount(ids, np.isnan(figures)) == 0)
    shares = parts[whole] / total[whole]
    near = (shares >= 1 - _UNSTATED) & (shares <= 1.001)
    if near.sum() >= max(4, 0.8 * len(shares)) and shares.max() <= 1.01 and not protected(column, label):
        name = column.removeprefix(OTHER)
        message = (
            f'"{label}" in "{name}" is the sum of the other labels, or a little more, so it may be a total that is '
            f'counted twice. Leave it out with drop = {{ "{name}" = "{label}" }}; if it is no total, name it in keep.'
        )
        notes.about(frame.loc[found], "totals", message, "warning")


def _parts_of_others(frame: pd.DataFrame, _: Sequence[str], column: str, protected: Protected, notes: Notes) -> None:
    labels = distinct(pruned(frame[column]))
    parts = [label for label in labels if is_part(label) and not protected(column, label)]
    if parts and len(parts) < len(labels):
        message = (
            f'"{parts[0]}" in "{column.removeprefix(OTHER)}" reads as a part of another row, so a sum over them counts '
            "people twice. Name it in drop, or in keep if it is data."
        )
        notes.about(frame.loc[where(frame[column], parts.__contains__)], "totals", message, "warning")


def _overlapping_ages(frame: pd.DataFrame, keys: Sequence[str], column: str, notes: Notes) -> None:
    labels = distinct(pruned(frame[column]))
    bands = age_bands(labels) if len(labels) < 300 else {}
    if 2 * len(bands) <= len(labels):
        return
    pairs = [(one, other) for one, other in combinations(bands, 2) if bands[one].overlaps(bands[other])]
    ids = key_ids(frame, [key for key in keys if key != column]) if pairs else np.zeros(0, int)
    for one, other in pairs[:50]:
        if (both := where(frame[column], one.__eq__) & np.isin(ids, ids[where(frame[column], other.__eq__)])).any():
            message = (
                f'"{one}" and "{other}" in "{column.removeprefix(OTHER)}" overlap, so a sum over them counts people '
                "twice. Use keep or drop to choose bands that do not."
            )
            notes.about(frame.loc[both], "totals", message, "warning")
            return


def _running_sums(
    frame: pd.DataFrame, keys: Sequence[str], column: str, measure: str, protected: Protected, notes: Notes
) -> None:
    """A label is a subtotal if it is one in most of its rows."""
    rows = frame.iloc[np.argsort(key_ids(frame, [key for key in keys if key != column]), kind="stable")]
    cells = with_blanks(rows[column])
    hits = tally(cells.iloc[subtotals(rows[measure].to_numpy())])
    labels = [label for label, most in zip(distinct(cells), 2 * hits > tally(cells), strict=True) if most]
    if labels := [label for label in labels if not protected(column, label)]:
        shown = listed(f'"{label}"' for label in labels)
        message = (
            f'In "{column.removeprefix(OTHER)}", the figure of {shown} is the sum of the rows beside it, so it may be '
            "a subtotal that is counted twice. Name it in drop, or in keep if it is data."
        )
        notes.about(rows.loc[where(cells, labels.__contains__)], "totals", message, "warning")
