"""Detects rows that count the same people twice, although no label marks them as totals."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ...study.errors import InputError
from ...study.extract import UNUSED_PREFIX, category_codes
from ...study.labels.age_labels import age_bands
from ..common.cells import distinct, key_ids, label_mask, labels_in, sum_by_label, with_blanks
from ..common.notes import Notes, first_location, quoted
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
        _check_largest_label(frame, keys, column, measure, protected, notes)
    for column in columns:
        if len(notes) == before:
            _check_labels(frame, keys, column, protected, notes)
    head = frame.iloc[:_SEARCHED_ROWS]
    # Of the unused columns, the one with the most labels is the likeliest to identify the rows.
    unused = sorted((name for name in columns if name not in keys), key=lambda name: -head[name].nunique())
    for column in [*unused[:1], *(key for key in keys if key != "year")]:
        if len(notes) == before:
            _check_subtotals(head, keys, column, measure, protected, notes)


def _check_largest_label(
    frame: pd.DataFrame, keys: Sequence[str], column: str, measure: str, protected: IsProtected, notes: Notes
) -> None:
    """Refuses a label, such as "0" or "99", that nearly always equals the sum of the others.

    It gives a warning instead if the label does so in only a few groups of rows, or if it is slightly above that sum,
    and never below, where no figure is suppressed.
    """
    figures, cells = frame[measure].to_numpy(), with_blanks(frame[column])
    sums = sum_by_label(cells, values := np.nan_to_num(figures))
    if np.count_nonzero(sums) < 3 or 2 * sums.max() < 0.99 * sums.sum():
        return
    second, top = np.argsort(sums)[-2:]
    label, name = distinct(cells)[top], column.removeprefix(UNUSED_PREFIX)
    found, ids = category_codes(cells) == top, key_ids(frame, [key for key in keys if key != column])
    total, parts = np.bincount(ids, values * found), np.bincount(ids, values * ~found)
    runner_up = np.bincount(ids, values * (category_codes(cells) == second))[total != 0] / total[total != 0]
    agreeing = agrees(total, parts).sum()
    is_sum = agrees(sums, sums.sum() - sums)[top] and agreeing >= 0.9 * len(runner_up) and np.ptp(runner_up) > 0.005
    whole = (total > 0) & (np.bincount(ids, np.isnan(figures)) == 0)
    shares = parts[whole] / total[whole]
    near = ((shares >= 1 - _UNSTATED_SHARE) & (shares <= 1.001)).sum()
    is_near = near >= max(4, 0.8 * len(shares)) and shares.max() <= 1.01 and sums[second] <= 0.9 * sums[top]
    if protected(column, label) or not (is_sum or is_near):
        return
    fault = "equals the sum of the other labels, so it would be counted twice"
    doubt = "is the sum of the other labels, or a little more, so it may be a total that is counted twice"
    message = (
        f'"{label}" in "{name}" {fault if is_sum else doubt}. Leave it out with drop = {{ "{name}" = "{label}" }}; if '
        "it is no total, name it in keep."
    )
    if is_sum and agreeing >= _MIN_GROUPS:
        raise HiddenTotalError(f"{first_location(frame.loc[found])}: {message}", name, label)
    notes.add_for_rows(frame.loc[found], "totals", message, "warning")


def _check_labels(frame: pd.DataFrame, keys: Sequence[str], column: str, protected: IsProtected, notes: Notes) -> None:
    """Warns of a label such as "of which women", or else of two age bands that overlap in the same area and year."""
    labels, name = labels_in(frame[column]), column.removeprefix(UNUSED_PREFIX)
    parts = [label for label in labels if is_of_which(label) and not protected(column, label)]
    if parts and len(parts) < len(labels):
        message = f'"{parts[0]}" in "{name}" reads as a part of another row, so a sum over them counts people twice.'
        notes.doubt_total(frame.loc[label_mask(frame[column], parts.__contains__)], message)
        return
    bands = age_bands(labels) if len(labels) < 300 else {}
    pairs = [(one, other) for one, other in combinations(bands, 2) if bands[one].overlaps(bands[other])]
    if not pairs or 2 * len(bands) <= len(labels):
        return
    ids = key_ids(frame, [key for key in keys if key != column])
    for one, other in pairs[:50]:
        both = label_mask(frame[column], one.__eq__) & np.isin(ids, ids[label_mask(frame[column], other.__eq__)])
        if both.any():
            message = (
                f'"{one}" and "{other}" in "{name}" overlap, so a sum over them counts people twice. Use keep or drop '
                "to choose bands that do not."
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
        fault = f'In "{column.removeprefix(UNUSED_PREFIX)}", the figure of {quoted(labels)} is the sum of the rows'
        message = f"{fault} beside it, so it may be a subtotal that is counted twice."
        notes.doubt_total(rows.loc[label_mask(cells, labels.__contains__)], message)
