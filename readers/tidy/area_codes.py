"""Matches the codes in a file to the areas of the geography."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import pandas as pd

from ...study.boundaries import explaining_change
from ...study.errors import listed
from ...study.extract import OUTSIDE
from ...study.geography import Geography
from ...study.labels.label_forms import fold_code
from ..common.cells import Mask, distinct, drop_unused_labels, label_mask, labels_in, rows_of
from ..common.notes import Notes
from ..common.publisher_terms import strip_footnote
from .label_cleaning import replace_labels


def unambiguous_codes(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Maps each folded spelling to its code, or to empty text if it could mean several codes."""
    found: dict[str, str] = {}
    for spelling, code in pairs:
        key = fold_code(spelling)
        found[key] = code if found.get(key, code) == code else ""
    return found


def code_of(text: str, spellings: dict[str, list[str]]) -> str | None:
    """Returns the code of the area that `text` refers to, or None unless there is exactly one."""
    codes = spellings.get(text) or spellings.get(fold_code(text), [])
    return codes[0] if len(codes) == 1 else None


def match_areas(
    column: pd.Series, level: str, geography: Geography, extra: Iterable[str], file: str, notes: Notes
) -> pd.Series:
    """Rewrites area codes and names as the codes of the geography, or of a crosswalk (`extra`).

    Labels that match no area are left as they are.
    """
    known = geography.codes(level).tolist()
    listed_codes = {*known, *extra}
    column = drop_unused_labels(column)
    unmatched = [label for label in distinct(column) if label not in listed_codes]
    if not unmatched:
        return column
    by_code = unambiguous_codes((code, code) for code in extra) | unambiguous_codes((code, code) for code in known)
    changes = {label: code for label in unmatched if (code := by_code.get(fold_code(strip_decoration(label))))}
    why = "they differ only in leading zeros, letter case or punctuation"
    column = replace_labels(column, level, changes, why, file, notes)
    unmatched = [label for label in unmatched if label not in changes]
    by_name = unambiguous_codes(area_spellings(level, geography)) if unmatched else {}
    changes = {label: code for label in unmatched if (code := by_name.get(fold_code(strip_decoration(label))))}
    # "Nunavut 5" has a footnote number, unless Nunavut is listed too. "AT: Austria" is a code followed by a name.
    shortened = unambiguous_codes(
        (code, label)
        for label in unmatched
        if label not in changes
        for text in [fold_code(re.sub(r"(?<=[^\W\d]{3}) ?\d\d?$|: ?\D+$", "", strip_decoration(label)))]
        if (code := by_name.get(text) or by_code.get(text))
    )
    present = {*distinct(column), *changes.values()}
    changes |= {label: by_code[key] for key, label in shortened.items() if label and by_code[key] not in present}
    changes = {label: code for label, code in changes.items() if code}
    return replace_labels(column, level, changes, "the geography has these names", file, notes)


def area_spellings(level: str, geography: Geography) -> Iterator[tuple[str, str]]:
    """Yields each way to name an area, with its code: "Kent", "10001 Kent", "Kent, Delaware"."""
    named = [
        (at, name, code)
        for at, (name, code) in enumerate(zip(geography.names(level), geography.codes(level), strict=True))
        if name
    ]
    for _, name, code in named:
        yield from ((text, code) for text in (name, f"{code} {name}", f"{code}-{name}", f"{code} - {name}"))
    for upper in geography.levels[geography.rank(level) + 1 :]:
        parents = geography.parents(level, upper)
        for parent_labels in (geography.names(upper), geography.codes(upper).tolist()):
            for at, name, code in named:
                parent = parent_labels[parents[at]]
                yield from ((text, code) for text in (f"{name}, {parent}", f"{name} ({parent})", f"{name} - {parent}"))


def strip_decoration(label: str) -> str:
    """Removes the dots that indent a name, a footnote mark, or the ="..." that protects a code in a spreadsheet."""
    return strip_footnote(re.sub(r'^="(.*)"$', r"\1", label)).strip(". ") or label


def restore_zeros(
    frame: pd.DataFrame, levels: Sequence[str], sized: Sequence[str], file: str, notes: Notes
) -> pd.DataFrame:
    """Restores lost leading zeros in the geography's numeric codes, unless the codes are simply 1, 2, 3 and so on.

    The study gives the width of the levels in `sized`, so those are left alone.
    """
    frame = frame.copy(deep=False)
    for level in levels:
        replace = partial(replace_labels, name=level, file=file, notes=notes)
        plain = {label: re.sub(r"^\.+(?=\D)", "", label) for label in distinct(frame[level])}
        column = replace(frame[level], changes=plain, why="the dots are only indentation")
        labels = distinct(column)
        if level not in sized and labels and all(re.fullmatch("[0-9]+", label) for label in labels):
            widths, numbers = {len(label) for label in labels}, {int(label) for label in labels}
            numbering = max(numbers) - min(numbers) + 1 == len(numbers)
            zeros = any(label.startswith("0") and len(label) > 1 for label in labels)
            if len(numbers) == len(labels) and max(widths) - min(widths) == 1 and (zeros or not numbering):
                padded = {label: label.zfill(max(widths)) for label in labels}
                why = f'they have lost a leading zero. If not, set columns = {{ {level} = "{{{level}:1}}" }}'
                column = replace(column, changes=padded, why=why)
            if level != levels[0]:
                padded = _as_prefixes(column, frame[levels[0]])
                column = replace(column, changes=padded, why="they have lost a leading zero")
        frame[level] = column
    return frame


def _as_prefixes(upper: pd.Series, finest: pd.Series) -> dict[str, str]:
    """Returns the codes of larger areas padded with zeros, if they then start the codes of their finest areas."""
    pairs = list(zip(upper.astype("str").fillna(""), finest.astype("str").fillna(""), strict=True))
    width = max(len(code) for code, _ in pairs)
    for size in (width, width + 1):
        if all(area.startswith(code.zfill(size)) and len(area) > size for code, area in pairs):
            return {code: code.zfill(size) for code, _ in pairs}
    return {}


def drop_unknown_areas(frame: pd.DataFrame, level: str, geography: Geography, notes: Notes) -> pd.DataFrame:
    """Leaves out the rows for areas that are not in the geography, and warns if a boundary change explains one."""
    known = set(geography.codes(level))
    found = label_mask(frame[level], lambda label: label not in known)
    if OUTSIDE in frame:
        found &= ~frame[OUTSIDE].to_numpy()
    if found.any():
        rows = frame.loc[found]
        labels = labels_in(rows[level])
        shown = listed(labels) or "no code"
        notes.left_out(rows, "unknown_areas", f"for areas that are not in the geography: {shown}.")
        explained = {str(change[1]): label for label in labels if (change := explaining_change(label, known))}
        for change, label in explained.items():
            message = (
                f"{label} was left out, but its territory is in the geography under another code. {change} Use a "
                "crosswalk."
            )
            notes.add_for_rows(rows.loc[rows[level] == label], "unknown_areas", message, "warning")
    return leave_out(frame, found)


def leave_out(frame: pd.DataFrame, found: Mask) -> pd.DataFrame:
    """Removes the rows in `found`. Survey records are marked `OUTSIDE` instead, since the sample design needs them."""
    return frame.assign(**{OUTSIDE: frame[OUTSIDE] | found}) if OUTSIDE in frame else rows_of(frame, ~found)
