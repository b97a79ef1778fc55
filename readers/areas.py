"""Matches the codes in a file to the areas of the geography."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..study.boundaries import change_behind
from ..study.errors import count, listed
from ..study.extract import OUTSIDE
from ..study.geography import Geography
from ..study.labels import fold_code
from .cells import codes, distinct, pruned, rows_of, tally, where
from .labels import replace_labels
from .notes import Notes
from .totals import agrees


def _unique(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Each folded spelling with its code, or with empty text if it could be several."""
    found: dict[str, str] = {}
    for spelling, code in pairs:
        key = fold_code(spelling)
        found[key] = code if found.get(key, code) == code else ""
    return found


def match_areas(
    column: pd.Series, level: str, geography: Geography, extra: Iterable[str], file: str, notes: Notes
) -> pd.Series:
    """Codes as the geography writes them, or a crosswalk (`extra`). Unknown ones stay as they are."""
    known = geography.codes(level).tolist()
    listed_codes = {*known, *extra}
    column = pruned(column)
    strangers = [label for label in distinct(column) if label not in listed_codes]
    if not strangers:
        return column
    by_code = _unique((code, code) for code in extra) | _unique((code, code) for code in known)
    changes = {label: code for label in strangers if (code := by_code.get(fold_code(_bare(label))))}
    why = "they differ only in leading zeros, letter case or punctuation"
    column = replace_labels(column, level, changes, why, file, notes)
    by_name = _unique(zip(geography.names(level), known, strict=True))
    changes = {
        label: code for label in strangers if label not in changes and (code := by_name.get(fold_code(_bare(label))))
    }
    return replace_labels(column, level, changes, "the geography has these names", file, notes)


def _bare(label: str) -> str:
    """Without the dots that indent a name, or the ="..." that keeps a spreadsheet from changing a code."""
    return re.sub(r'^="(.*)"$', r"\1", label).strip(". ") or label


def restore_zeros(
    frame: pd.DataFrame, levels: Sequence[str], sized: Sequence[str], file: str, notes: Notes
) -> pd.DataFrame:
    """In the geography itself, pads codes of digits to one width, unless they look like plain numbering.

    The study gives the width of the levels in `sized`, so those are left alone.
    """
    frame = frame.copy(deep=False)
    for level in levels:
        column = replace_labels(
            frame[level],
            level,
            {label: re.sub(r"^\.+(?=\D)", "", label) for label in distinct(frame[level])},
            "the dots only indent",
            file,
            notes,
        )
        labels = distinct(column)
        if level not in sized and labels and all(re.fullmatch("[0-9]+", label) for label in labels):
            widths, numbers = {len(label) for label in labels}, {int(label) for label in labels}
            numbering = max(numbers) - min(numbers) + 1 == len(numbers)
            zeros = any(label.startswith("0") and len(label) > 1 for label in labels)
            if len(numbers) == len(labels) and max(widths) - min(widths) == 1 and (zeros or not numbering):
                padded = {label: label.zfill(max(widths)) for label in labels}
                why = f'they have lost a leading zero. If not, set columns = {{ {level} = "{{{level}:1}}" }}'
                column = replace_labels(column, level, padded, why, file, notes)
            if level != levels[0]:
                column = replace_labels(
                    column, level, _as_prefixes(column, frame[levels[0]]), "they have lost a leading zero", file, notes
                )
        frame[level] = column
    return frame


def _as_prefixes(upper: pd.Series, finest: pd.Series) -> dict[str, str]:
    """Upper codes with the zero that they have at the start of their areas' codes."""
    pairs = list(zip(upper.astype("str").fillna(""), finest.astype("str").fillna(""), strict=True))
    width = max(len(code) for code, _ in pairs)
    for size in (width, width + 1):
        if all(area.startswith(code.zfill(size)) and len(area) > size for code, area in pairs):
            return {code: code.zfill(size) for code, _ in pairs}
    return {}


def drop_larger_areas(
    frame: pd.DataFrame, level: str, geography: Geography, measures: Sequence[str], notes: Notes
) -> pd.DataFrame:
    """Rows for an area of a higher level, or for the nation, which equal the sum of their parts."""
    column = pruned(frame[level])
    labels = ["", *distinct(column)]
    positions = geography.codes(level).get_indexer(pd.Index(labels, dtype="str"))
    if (positions[1:] >= 0).all() and not column.isna().any():
        return frame
    rows = codes(column).astype(np.intp) + 1
    sums = np.column_stack([np.bincount(rows, np.nan_to_num(frame[name].to_numpy()), len(labels)) for name in measures])
    known = np.zeros((geography.size(level), len(measures)))
    known[positions[positions >= 0]] = sums[positions >= 0]
    complete = (positions >= 0).sum() == geography.size(level) > 1
    uppers = [
        (_spellings(geography, upper, level), geography.add_up(known, level, upper))
        for upper in geography.levels[geography.rank(level) + 1 :]
    ]
    totals = set()
    for at in np.flatnonzero(positions < 0):
        key = fold_code(_bare(labels[at]))
        parts = [parts[spellings[key]] for spellings, parts in uppers if key in spellings]
        if any(agrees(sums[at], part).any() for part in parts) or (
            complete and agrees(sums[at], known.sum(axis=0), 1e-4).any()
        ):
            totals.add(labels[at])
    if totals:
        found = where(column, totals.__contains__)
        shown = listed(label or "no code" for label in sorted(totals))
        notes.about(
            frame.loc[found],
            "totals",
            f"Left out {count(int(found.sum()), 'row')} for larger areas, which add up the others: {shown}.",
        )
        return rows_of(frame, ~found)
    return frame


def _spellings(geography: Geography, upper: str, level: str) -> dict[str, int]:
    """How a row for a whole `upper` area may be labelled among areas of `level`: 01, 01000 or Alabama."""
    width = len(geography.codes(level)[0])
    return {
        fold_code(spelling): at
        for at, (code, name) in enumerate(zip(geography.codes(upper), geography.names(upper), strict=True))
        for spelling in (code, code.ljust(width, "0"), name)
        if spelling
    }


def drop_unknown_areas(frame: pd.DataFrame, level: str, geography: Geography, notes: Notes) -> pd.DataFrame:
    known = set(geography.codes(level))
    found = where(frame[level], lambda label: label not in known)
    if OUTSIDE in frame:
        found &= ~frame[OUTSIDE].to_numpy()
    if found.any():
        rows = frame.loc[found]
        labels = [label for label, size in zip(distinct(rows[level]), tally(rows[level]), strict=True) if size]
        message = (
            f"Left out {count(len(rows), 'row')} for areas that are not in the geography: "
            f"{listed(labels) or 'no code'}."
        )
        notes.about(rows, "unknown_areas", message)
        behind = {str(change[1]): label for label in labels if (change := change_behind(label, known))}
        for change, label in behind.items():
            message = (
                f"{label} was left out, but its ground is in the geography under another code. {change} Use a "
                "crosswalk."
            )
            notes.about(rows.loc[rows[level] == label], "unknown_areas", message, "warning")
    return frame.assign(**{OUTSIDE: frame[OUTSIDE] | found}) if OUTSIDE in frame else rows_of(frame, ~found)
