"""Matches the codes in a file to the areas of the geography."""

import re
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from ...study.boundaries import change_behind
from ...study.errors import count, listed
from ...study.extract import OUTSIDE
from ...study.geography import Geography
from ...study.labels.label_forms import fold_code
from ..common.cells import Mask, distinct, pruned, rows_of, tally, where
from ..common.notes import Notes
from ..common.publisher_terms import unmarked
from .label_cleaning import replace_labels


def unique(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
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
    by_code = unique((code, code) for code in extra) | unique((code, code) for code in known)
    changes = {label: code for label in strangers if (code := by_code.get(fold_code(bare(label))))}
    why = "they differ only in leading zeros, letter case or punctuation"
    column = replace_labels(column, level, changes, why, file, notes)
    strangers = [label for label in strangers if label not in changes]
    by_name = unique(spellings(level, geography)) if strangers else {}
    changes = {label: code for label in strangers if (code := by_name.get(fold_code(bare(label))))}
    # "Nunavut 5" has the number of a footnote, unless Nunavut is there too; "AT: Austria" has a label.
    shortened = unique(
        (code, label)
        for label in strangers
        if label not in changes
        for text in [fold_code(re.sub(r"(?<=[^\W\d]{3}) ?\d\d?$|: ?\D+$", "", bare(label)))]
        if (code := by_name.get(text) or by_code.get(text))
    )
    present = {*distinct(column), *changes.values()}
    changes |= {label: by_code[key] for key, label in shortened.items() if label and by_code[key] not in present}
    changes = {label: code for label, code in changes.items() if code}
    return replace_labels(column, level, changes, "the geography has these names", file, notes)


def spellings(level: str, geography: Geography) -> Iterator[tuple[str, str]]:
    """Each way to name an area, with its code: "Kent", "10001 Kent", "Kent, Delaware"."""
    named = [
        (at, name, code)
        for at, (name, code) in enumerate(zip(geography.names(level), geography.codes(level), strict=True))
        if name
    ]
    for _, name, code in named:
        yield from ((text, code) for text in (name, f"{code} {name}", f"{code}-{name}", f"{code} - {name}"))
    for upper in geography.levels[geography.rank(level) + 1 :]:
        parents = geography.parents(level, upper)
        for holders in (geography.names(upper), geography.codes(upper).tolist()):
            for at, name, code in named:
                holder = holders[parents[at]]
                yield from ((text, code) for text in (f"{name}, {holder}", f"{name} ({holder})", f"{name} - {holder}"))


def bare(label: str) -> str:
    """Without the dots that indent a name, a footnote's mark, or the ="..." that guards a code in a spreadsheet."""
    return unmarked(re.sub(r'^="(.*)"$', r"\1", label)).strip(". ") or label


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
    return leave_out(frame, found)


def leave_out(frame: pd.DataFrame, found: Mask) -> pd.DataFrame:
    """Survey records stay, as part of the design."""
    return frame.assign(**{OUTSIDE: frame[OUTSIDE] | found}) if OUTSIDE in frame else rows_of(frame, ~found)
