"""Compares the totals in a file with the rows that were read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...study.errors import count, figure
from ...study.labels.label_forms import fold_code
from ..common.cells import Mask, concat_rows, key_ids, relabel
from ..common.notes import Notes

_ROUNDING = 15
"""How far one total may be from the sum of its parts because the publisher rounded them."""


def agrees(total: NDArray[np.number], parts: NDArray[np.number], tolerance: float = 0.005) -> Mask:
    """Returns whether each non-zero total is close to the sum of its parts.

    Publishers round and perturb their cells.
    """
    return (np.abs(total - parts) <= tolerance * np.abs(total)) & (total != 0)


@dataclass(frozen=True, eq=False)
class TotalDiscrepancy:
    """Total rows that differ from the sum of the rows that they cover."""

    rows: pd.DataFrame
    measure: str
    total: float
    read: float
    is_overall: bool
    """True if `total` and `read` are summed over all the total rows. Otherwise they are for the first that differs."""

    def report(self, what: str, notes: Notes, cause: str = "") -> None:
        """Adds a warning, or only a note if `cause` explains that the study itself left the rows out."""
        total, read = f"{figure(self.total)} for {self.measure}", figure(self.read)
        if self.is_overall:
            message = f"The total rows of {what} give {total}, but the rows they cover add up to {read}. "
            remedy = "Rows may be missing or suppressed, or may overlap. If the label is no total, name it in keep."
        else:
            message = (
                f"This total of {what} gives {total}, but the rows it covers add up to {read}, and only those are used "
                f"({count(len(self.rows), 'such total')}). "
            )
            remedy = "Add the missing rows, with an empty cell where the figure is unknown."
        notes.add_for_rows(self.rows, "totals", message + (cause or remedy), "note" if cause else "warning")


def match_keys(totals: pd.DataFrame, parts: pd.DataFrame, keys: Sequence[str]) -> tuple[list[NDArray[np.int64]], int]:
    """Numbers the keys of both frames alike. Returns each frame's numbers, and how many keys there are."""
    both = concat_rows([frame[list(keys)].assign(_=0) for frame in (totals, parts)])
    ids = key_ids(both.assign(**{key: relabel(both[key], fold_code) for key in keys}), keys)
    return np.split(ids, [len(totals)]), int(ids.max(initial=0)) + 1


def find_discrepancy(
    totals: pd.DataFrame, parts: pd.DataFrame, keys: Sequence[str], measures: Sequence[str]
) -> TotalDiscrepancy | None:
    """Compares total rows with the sums of their parts, key by key, and returns the first discrepancy.

    The first additive measure is always compared. A rate is not additive: its total is smaller than its largest part.
    Any other measure, including a signed one, is compared only if most of its totals agree.
    """
    if not len(totals):
        return None
    (total_ids, part_ids), size = match_keys(totals, parts, keys)
    is_compared = False
    for measure in measures:
        figures, values = totals[measure].to_numpy(), parts[measure].to_numpy()
        total = np.bincount(total_ids, np.nan_to_num(figures), size)
        read = np.bincount(part_ids, np.nan_to_num(values), size)
        largest = np.zeros(size)
        np.fmax.at(largest, part_ids, values)
        given = np.bincount(total_ids, ~np.isnan(figures), size) > 0
        suppressed = np.bincount(part_ids, np.isnan(values), size) > 0
        if is_compared or not given.any() or (values < 0).any() or (total < largest)[given].mean() > 0.5:
            known = given & ~suppressed & (np.bincount(part_ids, minlength=size) > 1)
            is_additive = (known & agrees(total, read, 1e-9)).sum() >= max(2, 0.6 * known.sum())
            differs = known & is_additive & (np.abs(total - read) > np.maximum(_ROUNDING, 0.05 * np.abs(total)))
        else:
            overall_total, overall_read = total[given].sum(), read[given].sum()
            if overall_total != overall_read and not agrees(overall_total, overall_read):
                return TotalDiscrepancy(totals, measure, float(overall_total), float(overall_read), is_overall=True)
            # A small area with a suppressed breakdown hardly affects the overall sum, but its people would be lost.
            allowed = np.where(np.bincount(part_ids, minlength=size), np.maximum(_ROUNDING, 0.05 * total), 0)
            differs, is_compared = given & ~suppressed & (np.abs(total - read) > allowed), True
        if (rows := differs[total_ids]).any():
            first = total_ids[rows][0]
            return TotalDiscrepancy(totals.loc[rows], measure, float(total[first]), float(read[first]), False)
    return None
