"""Detects rows that count the same people twice, although no label marks them as totals."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from ...study.errors import InputError, listed
from ...study.extract import UNUSED_PREFIX
from ...study.labels.age_labels import age_bands
from ..common.cells import (
    category_codes,
    distinct,
    drop_unused_labels,
    key_ids,
    label_mask,
    sum_by_label,
    with_blanks,
)
from ..common.notes import Notes, first_location
from ..common.publisher_terms import is_of_which
from .subtotals import find_subtotals
from .total_comparison import agrees
from .total_rows import IsProtected

_MIN_GROUPS = 10
"""A label with an ordinary name is refused as a total only if it equals the others' sum in this many groups of rows."""
_SEARCHED_ROWS = 20_000
_UNSTATED_SHARE = 0.05
"""The share of a total that may be in none of its parts, as when "not stated" is not shown."""


class HiddenTotalError(InputError):
    """A label with an ordinary name is the total of the other labels in its column."""

    def __init__(self, message: str, column: str, label: str) -> None:
        super().__init__(message)
        self.column, self.label = column, label


def check_overlaps(
    frame: pd.DataFrame, keys: Sequence[str], columns: Sequence[str], measure: str, protected: IsProtected, notes: Notes
) -> None:
    """Looks for double counting in `columns`, which are those that figures will be summed over.

    The checks run from the most certain to the least, and stop after the first kind that gives a warning.
    """
    before = len(notes)
    for column in columns:
        _check_hidden_total(frame, keys, column, measure, protected, notes)
    near_total = partial(_check_near_total, measure=measure, protected=protected)
    for check in (near_total, partial(_check_of_which_labels, protected=protected), _check_overlapping_ages):
        for column in columns:
            if len(notes) == before:
                check(frame, keys, column, notes=notes)
    head = frame.iloc[:_SEARCHED_ROWS]
    # Of the unused columns, the one with the most labels is the likeliest to identify the rows.
    unused = sorted((name for name in columns if name not in keys), key=lambda name: -head[name].nunique())
    for column in [*unused[:1], *(key for key in keys if key != "year")]:
        if len(notes) == before:
            _check_subtotals(head, keys, column, measure, protected, notes)


def _check_hidden_total(
    frame: pd.DataFrame, keys: Sequence[str], column: str, measure: str, protected: IsProtected, notes: Notes
) -> None:
    """Refuses a label, such as "0" or "99", that nearly always equals the sum of the others.

    If it does so in only a few groups of rows, gives a warning instead.
    """
    values, cells = np.nan_to_num(frame[measure].to_numpy()), with_blanks(frame[column])
    sums = sum_by_label(cells, values)
    if np.count_nonzero(sums) < 3 or not agrees(sums, sums.sum() - sums)[top := int(np.argmax(sums))]:
        return
    label, found = distinct(cells)[top], category_codes(cells) == top
    ids = key_ids(frame, [key for key in keys if key != column])
    total, parts = np.bincount(ids, values * found), np.bincount(ids, values * ~found)
    runner_up = (
        np.bincount(ids, values * (category_codes(cells) == np.argsort(sums)[-2]))[total != 0] / total[total != 0]
    )
    agreeing = agrees(total, parts).sum()
    if agreeing < 0.9 * np.count_nonzero(total) or np.ptp(runner_up) <= 0.005 or protected(column, label):
        return
    name = column.removeprefix(UNUSED_PREFIX)
    message = (
        f'"{label}" in "{name}" equals the sum of the other labels, so it would be counted twice. Leave it out '
        f'with drop = {{ "{name}" = "{label}" }}; if it is no total, name it in keep.'
    )
    if agreeing >= _MIN_GROUPS:
        raise HiddenTotalError(f"{first_location(frame.loc[found])}: {message}", name, label)
    notes.add_for_rows(frame.loc[found], "totals", message, "warning")


def _check_near_total(
    frame: pd.DataFrame, keys: Sequence[str], column: str, measure: str, protected: IsProtected, notes: Notes
) -> None:
    """Warns of a label that is slightly above the sum of the others, and never below, where none is suppressed."""
    figures, cells = frame[measure].to_numpy(), with_blanks(frame[column])
    sums = sum_by_label(cells, values := np.nan_to_num(figures))
    if np.count_nonzero(sums) < 3 or 2 * sums.max() < 0.99 * sums.sum() or np.sort(sums)[-2] > 0.9 * sums.max():
        return
    label, found = distinct(cells)[top := int(np.argmax(sums))], category_codes(cells) == top
    ids = key_ids(frame, [key for key in keys if key != column])
    total, parts = np.bincount(ids, values * found), np.bincount(ids, values * ~found)
    whole = (total > 0) & (np.bincount(ids, np.isnan(figures)) == 0)
    shares = parts[whole] / total[whole]
    near = (shares >= 1 - _UNSTATED_SHARE) & (shares <= 1.001)
    if near.sum() >= max(4, 0.8 * len(shares)) and shares.max() <= 1.01 and not protected(column, label):
        name = column.removeprefix(UNUSED_PREFIX)
        message = (
            f'"{label}" in "{name}" is the sum of the other labels, or a little more, so it may be a total that is '
            f'counted twice. Leave it out with drop = {{ "{name}" = "{label}" }}; if it is no total, name it in keep.'
        )
        notes.add_for_rows(frame.loc[found], "totals", message, "warning")


def _check_of_which_labels(
    frame: pd.DataFrame, _: Sequence[str], column: str, protected: IsProtected, notes: Notes
) -> None:
    """Warns of a label such as "of which women"."""
    labels = distinct(drop_unused_labels(frame[column]))
    parts = [label for label in labels if is_of_which(label) and not protected(column, label)]
    if parts and len(parts) < len(labels):
        message = (
            f'"{parts[0]}" in "{column.removeprefix(UNUSED_PREFIX)}" reads as a part of another row, so a sum over '
            "them counts people twice. Name it in drop, or in keep if it is data."
        )
        notes.add_for_rows(frame.loc[label_mask(frame[column], parts.__contains__)], "totals", message, "warning")


def _check_overlapping_ages(frame: pd.DataFrame, keys: Sequence[str], column: str, notes: Notes) -> None:
    """Warns of two age bands that overlap in the same area and year."""
    labels = distinct(drop_unused_labels(frame[column]))
    bands = age_bands(labels) if len(labels) < 300 else {}
    if 2 * len(bands) <= len(labels):
        return
    pairs = [(one, other) for one, other in combinations(bands, 2) if bands[one].overlaps(bands[other])]
    ids = key_ids(frame, [key for key in keys if key != column]) if pairs else np.zeros(0, int)
    for one, other in pairs[:50]:
        if (
            both := label_mask(frame[column], one.__eq__) & np.isin(ids, ids[label_mask(frame[column], other.__eq__)])
        ).any():
            message = (
                f'"{one}" and "{other}" in "{column.removeprefix(UNUSED_PREFIX)}" overlap, so a sum over them counts '
                "people twice. Use keep or drop to choose bands that do not."
            )
            notes.add_for_rows(frame.loc[both], "totals", message, "warning")
            return


def _check_subtotals(
    frame: pd.DataFrame, keys: Sequence[str], column: str, measure: str, protected: IsProtected, notes: Notes
) -> None:
    """Warns of a label that is the sum of the adjacent rows in most of its rows, and so may be a subtotal."""
    rows = frame.iloc[np.argsort(key_ids(frame, [key for key in keys if key != column]), kind="stable")]
    cells = with_blanks(rows[column])
    hits = sum_by_label(cells.iloc[find_subtotals(rows[measure].to_numpy())])
    labels = [label for label, most in zip(distinct(cells), 2 * hits > sum_by_label(cells), strict=True) if most]
    if labels := [label for label in labels if not protected(column, label)]:
        shown = listed(f'"{label}"' for label in labels)
        message = (
            f'In "{column.removeprefix(UNUSED_PREFIX)}", the figure of {shown} is the sum of the rows beside it, so '
            "it may be a subtotal that is counted twice. Name it in drop, or in keep if it is data."
        )
        notes.add_for_rows(rows.loc[label_mask(cells, labels.__contains__)], "totals", message, "warning")
