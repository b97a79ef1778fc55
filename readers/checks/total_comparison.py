"""Compares the totals in a file with the rows that were read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...study.errors import count, figure
from ...study.labels.label_forms import fold_code
from ..common.cells import Mask, key_ids, relabel, stack
from ..common.notes import Notes

_ROUNDING = 15
"""How far one total may be from its parts because the publisher rounded them."""


def agrees(total: NDArray[np.number], parts: NDArray[np.number], tolerance: float = 0.005) -> Mask:
    """Publishers round and perturb cells, so a total need not be exact."""
    return (np.abs(total - parts) <= tolerance * np.abs(total)) & (total != 0)


@dataclass(frozen=True, eq=False)
class Gap:
    """Totals that differ from the rows they cover."""

    rows: pd.DataFrame
    measure: str
    total: float
    read: float
    everywhere: bool
    """The figures are those of all the totals together. Otherwise they are those of the first that differs."""

    def report(self, what: str, notes: Notes, cause: str = "") -> None:
        """A warning; or a note, if the study's own choice is the `cause`."""
        total, read = f"{figure(self.total)} for {self.measure}", figure(self.read)
        if self.everywhere:
            message = f"The total rows of {what} give {total}, but the rows they cover add up to {read}. "
            remedy = "Rows may be missing or suppressed, or may overlap. If the label is no total, name it in keep."
        else:
            message = (
                f"This total of {what} gives {total}, but the rows it covers add up to {read}, and only those are used "
                f"({count(len(self.rows), 'such total')}). "
            )
            remedy = "Add the missing rows, with an empty cell where the figure is unknown."
        notes.about(self.rows, "totals", message + (cause or remedy), "note" if cause else "warning")


def find_gap(totals: pd.DataFrame, parts: pd.DataFrame, keys: Sequence[str], measures: Sequence[str]) -> Gap | None:
    """Compares them key by key, in the first measure that adds up at all. A rate's total lies among its parts.

    Any other measure, a signed one too, is compared if most of its totals are met.
    """
    if not len(totals):
        return None
    both = stack([frame[list(keys)].assign(_=0) for frame in (totals, parts)])
    ids = key_ids(both.assign(**{key: relabel(both[key], fold_code) for key in keys}), keys)
    own, theirs, size = ids[: len(totals)], ids[len(totals) :], ids.max() + 1
    is_compared = False
    for measure in measures:
        figures, values = totals[measure].to_numpy(), parts[measure].to_numpy()
        total, read = np.bincount(own, np.nan_to_num(figures), size), np.bincount(theirs, np.nan_to_num(values), size)
        largest = np.zeros(size)
        np.fmax.at(largest, theirs, values)
        given = np.bincount(own, ~np.isnan(figures), size) > 0
        suppressed = np.bincount(theirs, np.isnan(values), size) > 0
        if is_compared or not given.any() or (values < 0).any() or (total < largest)[given].mean() > 0.5:
            known = given & ~suppressed & (np.bincount(theirs, minlength=size) > 1)
            met = known & agrees(total, read, 1e-9)
            off = (known & (np.abs(total - read) > np.maximum(_ROUNDING, 0.05 * np.abs(total))))[own]
            if off.any() and met.sum() >= max(2, 0.6 * known.sum()):
                return Gap(totals.loc[off], measure, float(total[own[off][0]]), float(read[own[off][0]]), False)
            continue
        whole, rest = total[given].sum(), read[given].sum()
        if whole != rest and not agrees(whole, rest):
            return Gap(totals, measure, float(whole), float(rest), everywhere=True)
        # A small area whose breakdown is withheld hardly shows in the sum of all, yet would lose its people.
        allowed = np.where(np.bincount(theirs, minlength=size), np.maximum(_ROUNDING, 0.05 * total), 0)
        if (off := (given & ~suppressed & (np.abs(total - read) > allowed))[own]).any():
            return Gap(totals.loc[off], measure, float(total[own[off][0]]), float(read[own[off][0]]), everywhere=False)
        is_compared = True
    return None
