"""Rows that add up other rows, and so must not be counted again."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..study.errors import InputError, count, figure, listed
from ..study.extract import FILE
from ..study.labels import fold
from .cells import Mask, codes, distinct, key_ids, pruned, rows_of, tally, where, with_blanks
from .notes import Notes, place
from .table import OTHER

Protected = Callable[[str, str], bool]
"""Whether a label of a column is known to be meant as data."""

_SUM = (
    r"(grand |sub-?|overall )?totals?|sum|summe|insgesamt|gesamt|totale|totaal|totalt|total general"
    r"|razem|ogółem|yhteensä|i alt|всего|итого|合計|合计|総数"
)
_WHOLE = (
    r"(all|total)( (ages?|age groups|persons|people|sexes|genders|races|origins|causes|areas|years|population))?"
    r"|all categories.*|all usual residents|both( sexes)?|ensemble|todos|todas|ambos sexos|_t"
)
_ADDED = re.compile(rf"({_SUM})[:.]?")
_CERTAIN = re.compile(rf"({_SUM}|{_WHOLE})[:.]?")
_POSSIBLE = re.compile(r"(all|totals?|subtotal)\b.*|.*\b(sub)?total\)?|persons|people|t")

_ROUNDING = 15
"""How far one total may be from its parts because the publisher rounded them."""
_FEWEST_GROUPS = 10
"""A label with an ordinary name is taken for a total only if it equals the others' sum in this many places."""


def agrees(total: NDArray[np.number], parts: NDArray[np.number], tolerance: float = 0.005) -> Mask:
    """Publishers round and perturb cells, so a total need not be exact."""
    return (np.abs(total - parts) <= tolerance * np.abs(total)) & (total != 0)


def drop_closing_totals(
    frame: pd.DataFrame, columns: Sequence[str], protected: Protected, notes: Notes
) -> pd.DataFrame:
    """For lists of records or areas, in which only a "Total" row at the end of a file is one."""
    if not len(frame):
        return frame
    last = np.append(np.diff(codes(frame[FILE])) != 0, True)
    for column in columns:
        found = where(
            frame[column], lambda label, column=column: _ADDED.fullmatch(fold(label)) and not protected(column, label)
        )
        if (found & last).any() and not (found & ~last).any():
            return _without(frame, found, column, notes)
    return frame


def drop_totals(
    frame: pd.DataFrame, keys: Sequence[str], measures: Sequence[str], protected: Protected, notes: Notes
) -> pd.DataFrame:
    """Finds totals by their labels, in the key columns and in those that are not used."""
    for column in [*keys, *(name for name in frame.columns if name.startswith(OTHER))]:
        labels = [label for label in distinct(pruned(frame[column])) if not protected(column, label)]
        certain = [label for label in labels if _CERTAIN.fullmatch(fold(label))]
        possible = [label for label in labels if label not in certain and _POSSIBLE.fullmatch(fold(label))]
        rest = [key for key in keys if key != column]
        if certain:
            found = where(frame[column], certain.__contains__)
            if column in keys and not (~found & frame[column].notna().to_numpy()).any():
                continue
            ids = key_ids(frame, rest)
            beside = np.isin(ids, ids[~found])
            keyless = frame[rest].isna().any(axis=1).to_numpy()
            if column not in keys:
                found &= beside | keyless
            elif (found & ~keyless).any():
                # A total over several columns at once need not have a total beside it for each label of this one.
                crossed = [where(frame[key], lambda label: _CERTAIN.fullmatch(fold(label))) for key in rest]
                totals = found & ~keyless & (beside | ~np.any(crossed, axis=0))
                if _compare(frame, totals, ~found & np.isin(ids, ids[totals]), column, measures, notes):
                    _compare_each(frame, totals, ~found, ids, column, measures, notes)
            frame = _without(frame, found, column, notes)
        if possible:
            frame = _drop_proven(frame, column, possible, rest, measures, notes)
    return frame


def refuse_hidden_totals(
    frame: pd.DataFrame, keys: Sequence[str], columns: Sequence[str], measure: str, protected: Protected, notes: Notes
) -> None:
    """A label such as "0" or "99" that is the sum of the others wherever it appears. In few places, a warning."""
    values = np.nan_to_num(frame[measure].to_numpy())
    for column in columns:
        cells = with_blanks(frame[column])
        sums = tally(cells, values)
        if np.count_nonzero(sums) < 3 or not agrees(sums, sums.sum() - sums)[top := int(np.argmax(sums))]:
            continue
        label, found = distinct(cells)[top], codes(cells) == top
        ids = key_ids(frame, [key for key in keys if key != column])
        total, parts = np.bincount(ids, values * found), np.bincount(ids, values * ~found)
        runner_up = np.bincount(ids, values * (codes(cells) == np.argsort(sums)[-2]))[total != 0] / total[total != 0]
        met = agrees(total, parts).sum()
        if met < 0.9 * np.count_nonzero(total) or np.ptp(runner_up) <= 0.005 or protected(column, label):
            continue
        name = column.removeprefix(OTHER)
        message = (
            f'"{label}" in "{name}" equals the sum of the other labels, so it would be counted twice. Leave it out '
            f'with drop = {{ "{name}" = "{label}" }}; if it is no total, name it in keep.'
        )
        if met >= _FEWEST_GROUPS:
            raise InputError(f"{place(frame.loc[found])}: {message}")
        notes.about(frame.loc[found], "totals", message, "warning")


def _drop_proven(
    frame: pd.DataFrame, column: str, labels: list[str], rest: Sequence[str], measures: Sequence[str], notes: Notes
) -> pd.DataFrame:
    """Labels such as "North total" or "All drivers" go only if, alone or together, they add up to the other rows."""
    for chosen in [labels, *([label] for label in labels[:20] if len(labels) > 1)]:
        found = where(frame[column], chosen.__contains__)
        ids = key_ids(frame, rest)
        # A subtotal may leave the other keys empty, as those of a pivot table do.
        parts = ~found & (np.isin(ids, ids[found]) | frame.loc[found, list(rest)].isna().any(axis=1).all())
        if frame[column][parts].nunique() > 1 and _adds_up(frame, found, parts, measures):
            return _without(frame, found, column, notes)
    return frame


def _adds_up(frame: pd.DataFrame, totals: Mask, parts: Mask, measures: Sequence[str]) -> bool:
    values = frame[list(measures)]
    return bool(agrees(values.loc[totals].sum().to_numpy(), values.loc[parts].sum().to_numpy()).any())


def _compare(
    frame: pd.DataFrame, totals: Mask, parts: Mask, column: str, measures: Sequence[str], notes: Notes
) -> bool:
    """Warns, and gives False, if the totals together differ from their parts together."""
    if measures and not _adds_up(frame, totals, parts, measures):
        total, rest = (figure(frame[measures[0]][rows].sum()) for rows in (totals, parts))
        if total != rest:
            message = (
                f'The total rows of "{column}" give {total} for {measures[0]}, but the rows they cover add up to '
                f"{rest}. "
                "Rows may be missing or suppressed, or may overlap. If the label is no total, name it in keep."
            )
            notes.about(frame.loc[totals], "totals", message, "warning")
            return False
    return True


def _compare_each(
    frame: pd.DataFrame,
    totals: Mask,
    parts: Mask,
    ids: NDArray[np.int64],
    column: str,
    measures: Sequence[str],
    notes: Notes,
) -> None:
    """A small area whose breakdown is withheld hardly shows in the sum of all, yet would lose its people."""
    values = frame[measures[0]].to_numpy()
    rest = np.bincount(ids, np.where(parts, values, 0))[ids]
    alone = np.bincount(ids, parts)[ids] == 0
    allowed = np.where(alone, 0, np.maximum(_ROUNDING, 0.05 * np.abs(values)))
    if (off := totals & (np.abs(values - rest) > allowed)).any():
        first = int(np.argmax(off))
        message = (
            f'This total of "{column}" gives {figure(values[first])} for {measures[0]}, but the rows it covers add up '
            f"to {figure(rest[first])}, and only those are used ({count(int(off.sum()), 'such total')}). "
            "Add the missing rows, with an empty cell where the figure is unknown."
        )
        notes.about(frame.loc[off], "totals", message, "warning")


def _without(frame: pd.DataFrame, found: Mask, column: str, notes: Notes) -> pd.DataFrame:
    if found.any():
        rows = frame.loc[found]
        labels = listed(f'"{label}"' for label in distinct(pruned(rows[column])))
        notes.about(
            rows, "totals", f'Left out {count(len(rows), "total row")}: {labels} in "{column.removeprefix(OTHER)}".'
        )
    return rows_of(frame, ~found)
