"""Parses cells as numbers. The decimal mark is inferred from the whole table, and an ambiguous one is refused."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ...study.errors import InputError, count
from ...study.extract import LINE, category_codes, unread
from ...study.keys.reading_keys import TableFile
from ...study.labels.label_forms import clean, fold
from ..common.cells import (
    NUMERIC_MARK,
    as_texts,
    distinct,
    drop_unused_labels,
    from_codes,
    labels_in,
    sum_by_label,
)
from ..common.notes import Notes, quoted
from ..common.publisher_terms import strip_footnote
from ..common.sheet import Sheet

EMPTY_MARKS = ("NA", "NULL", ".")
"""What R, databases, and Stata or SAS write for an empty cell."""

_MISSING = "missing, not as zero"
_SUPERSCRIPT = re.compile("[²³¹\u2070-\u2089\u2460-\u249b]")
"""Superscripts and other footnote marks, which `fold` would turn into digits."""
_POWER = re.compile(r"\d\d?[²³]")
_AMBIGUOUS_NUMBER = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
"""A number such as 1.234, whose mark may separate either decimals or thousands."""
_NUMBER_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+"
        rf"|[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
"""For each decimal mark, the pattern of a valid number."""


@dataclass(frozen=True)
class NumberHints:
    """What the study implies about a source's numbers."""

    fractions: bool = False
    """True if the numbers are likely to have decimals, unlike counts."""
    signed: Collection[str] = ()
    """The measures that may be negative."""
    is_microdata: bool = False
    """True if the rows are survey records."""


@dataclass
class _NumberColumn:
    """A column's distinct cells, parsed once with each decimal mark. A cell that is not a number gives NaN."""

    cells: pd.Series
    readings: dict[str, NDArray[np.float64]]
    marks: NDArray[np.bool_]
    """Which of the distinct cells are marks for a missing value."""

    def votes(self, mark: str) -> int:
        """Returns how many distinct cells are valid numbers with this decimal mark, but not with the other."""
        other = "," if mark == "." else "."
        return int((~np.isnan(self.readings[mark]) & np.isnan(self.readings[other])).sum())

    @property
    def ambiguous(self) -> NDArray[np.bool_]:
        """Which of the distinct cells are valid with both decimal marks, but with different values."""
        return np.abs(self.readings["."] - self.readings[","]) > 0

    @property
    def has_whole_numbers(self) -> bool:
        return any(text.isdecimal() and len(text) < 4 for text in distinct(self.cells))

    def looks_grouped(self, mark: str) -> bool:
        """Returns whether `mark` seems to separate thousands, as in 260 and 1.230, despite a few mistyped cells."""
        ambiguous = [text for text in compress(distinct(self.cells), self.ambiguous) if mark in text]
        is_round = any(text.endswith("0") for text in ambiguous)
        return 10 * self.votes(mark) < len(ambiguous) and self.has_whole_numbers and is_round


def read_numbers(
    frame: pd.DataFrame, names: list[str], options: TableFile, sheet: Sheet, expected: NumberHints, notes: Notes
) -> dict[str, pd.Series]:
    """Returns the named columns as floats, with an `unread` column for each that has cells that are not numbers."""
    result: dict[str, pd.Series] = {}
    slow_columns: dict[str, _NumberColumn] = {}
    votes = {".": 0, ",": 0}
    # The fast path would take a mark such as -999 for a number.
    has_numeric_marks = any(re.search(r"\d", mark) for mark in [*options.missing, *options.zero])
    for name in names:
        plain = None
        if options.decimal != "," and not has_numeric_marks:
            plain = _parse_plain(frame[name]) or _parse_plain_with_missing(frame[name], options, name, sheet, notes)
        if plain is None:
            slow_columns[name] = _parse_cells(frame[name], options, name, sheet, notes)
            _resolve_signs_and_bounds(slow_columns[name], name, frame[LINE], sheet, expected, notes)
            votes = {mark: total + slow_columns[name].votes(mark) for mark, total in votes.items()}
        else:
            result[name] = plain[0]
            votes["."] += plain[1]
    for name, column in slow_columns.items():
        own = {mark: column.votes(mark) for mark in votes}
        mark = options.decimal or _majority_mark(own) or (None if all(votes.values()) else _majority_mark(votes))
        if mark is None or (not options.decimal and column.looks_grouped(mark)):
            mark = _conventional_decimal_mark(column, name, frame[LINE], sheet, expected.fractions)
        values = column.readings[mark]
        if mark == "," and (own[","] or column.ambiguous.any()):
            notes.add("numbers", f'Read "{name}" with a decimal comma, and points between thousands.', sheet.name)
        elif any("," in text for text in distinct(column.cells)):
            notes.add("numbers", f'Read the commas in "{name}" as separators of thousands.', sheet.name)
        result[name] = pd.Series(np.append(values, np.nan)[category_codes(column.cells)], index=frame.index)
        if (bad := np.isnan(values) & ~column.marks).any():
            texts = [text.lstrip(NUMERIC_MARK) if bad[at] else "" for at, text in enumerate(distinct(column.cells))]
            result[unread(name)] = from_codes(category_codes(column.cells), texts, frame.index)
    return result


def _majority_mark(votes: Mapping[str, int]) -> str | None:
    """Returns the decimal mark with more votes, or None for a tie."""
    return None if votes["."] == votes[","] else "." if votes["."] > votes[","] else ","


def _parse_plain(column: pd.Series) -> tuple[pd.Series, bool] | None:
    """The fast path: parses a column whose cells are all plain numbers, or returns None.

    The second value is true if the cells prove that the decimal mark is a point.
    """
    if column.dtype == "float64":
        return None if np.isinf(column).any() else (column, False)
    try:
        cells = pa.array(column)
        values = pd.Series(cells.cast(pa.float64()).to_numpy(zero_copy_only=False), index=column.index, copy=False)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
    if np.isfinite(values).sum() + cells.null_count < len(values):
        return None
    texts = pd.Series(labels_in(column), dtype="str") if column.dtype == "category" else column
    pointed = texts[texts.str.contains(".", regex=False, na=False)]
    if len(pointed) and pointed.iloc[:1000].str.fullmatch(_AMBIGUOUS_NUMBER).mean() > 0.9:
        return None
    return values, len(pointed) > 0


def _parse_plain_with_missing(
    column: pd.Series, options: TableFile, name: str, sheet: Sheet, notes: Notes
) -> tuple[pd.Series, bool] | None:
    """Tries the fast path again, with the marks for missing values blanked."""
    marked = column.isin(
        [mark for mark in [*options.missing, *EMPTY_MARKS] if fold_mark(mark) not in map(fold_mark, options.zero)]
    )
    if marked.any() and (plain := _parse_plain(column.mask(marked))):
        _note_marks(column[marked].unique(), int(marked.sum()), _MISSING, name, sheet, notes)
        return plain
    return None


def _note_marks(marks: Iterable[str], cells: int, meaning: str, name: str, sheet: Sheet, notes: Notes) -> None:
    shown = quoted(mark.lstrip(NUMERIC_MARK) for mark in marks)
    notes.add("marks", f'Read {count(cells, "cell")} of "{name}" ({shown}) as {meaning}.', sheet.name)


def _parse_cells(column: pd.Series, options: TableFile, name: str, sheet: Sheet, notes: Notes) -> _NumberColumn:
    """The slow path: parses each distinct cell with both decimal marks, after removing footnotes, flags and symbols."""
    if column.dtype == "float64":
        column = as_texts(column)
    cells = drop_unused_labels(column.astype("category"))
    texts = distinct(cells)
    zero = {fold_mark(mark) for mark in options.zero}
    missing = {fold_mark(mark) for mark in [*options.missing, *EMPTY_MARKS]} - zero
    readings = {mark: np.full(len(texts), np.nan) for mark in _NUMBER_PATTERNS}
    marks, zeros, removed = np.zeros(len(texts), bool), np.zeros(len(texts), bool), set()
    for at, cell in enumerate(texts):
        text = cell if _SUPERSCRIPT.search(cell) else fold(cell)
        without_footnote = strip_footnote(clean(cell))
        if (
            without_footnote != clean(cell)
            and without_footnote[-1].isdecimal()
            and text not in missing | zero
            and not _POWER.fullmatch(cell)
        ):
            text = fold(without_footnote)
            removed.add("footnote marks")
        if options.flags and text not in missing and (flagged := re.fullmatch(r"(.*[^a-z ]) ?[a-z]{1,4}", text)):
            text = flagged[1]
            removed.add("flags")
        if fold_mark(text) in missing or not text:
            marks[at] = True
        elif fold_mark(text) in zero:
            zeros[at] = True
            readings["."][at] = readings[","][at] = 0
        elif cell.startswith(NUMERIC_MARK):
            readings["."][at] = readings[","][at] = float(text) if np.isfinite(float(text)) else np.nan
        else:
            if bare := re.fullmatch(r"[$€£]? ?(.*?) ?[%€]?", text):
                removed.add("currency or percent signs" if bare[1] != text and bare[1] else "")
                text = bare[1]
            for mark in _NUMBER_PATTERNS:
                readings[mark][at] = _parse_number(text, mark)
    rows = sum_by_label(cells)
    for found, meaning in ((marks, _MISSING), (zeros, "zero")):
        if found.any():
            _note_marks(compress(texts, found), int(rows[found].sum()), meaning, name, sheet, notes)
    for what in sorted(removed - {""}):
        notes.add("numbers", f'Left out the {what} beside the numbers in "{name}".', sheet.name)
    return _NumberColumn(cells, readings, marks)


def _resolve_signs_and_bounds(
    column: _NumberColumn, name: str, lines: pd.Series, sheet: Sheet, expected: NumberHints, notes: Notes
) -> None:
    """Tells the negative numbers "(12)" and "12-" from a footnote mark and a bottom code, and handles top codes."""
    texts = ["" if mark else fold(text) for text, mark in zip(distinct(column.cells), column.marks, strict=True)]

    def cells_matching(form: str) -> list[int]:
        return [at for at, text in enumerate(texts) if re.fullmatch(form, text)]

    def line_of(at: int) -> int:
        return int(lines.iloc[int(np.argmax(category_codes(column.cells) == at))])

    minus, brackets, signed = cells_matching(r"-[\d.,' ]+"), cells_matching(r"\([\d.,' ]+\)"), name in expected.signed
    short = [at for at in cells_matching(r"\([1-9]\d?\)") if column.readings["."][at]]
    if signed and short and (minus or len(brackets) == 1):
        text = texts[short[0]]
        raise InputError(
            f'{sheet.name}, line {line_of(short[0])}: is "{text}" in "{name}" a negative number, or the mark of a '
            f'footnote? Set missing = ["{text}"] for a mark, '
            f'or recode.{name} = {{ "-{text[1:-1]}" = "{text}" }} for a number.'
        )
    tops, bottoms = cells_matching(r"\$?\d[\d.,' ]*\+"), cells_matching(r"\$?\d[\d.,' ]*-")
    if not (tops or minus or (not signed and (expected.fractions or cells_matching(r"\$?[\d,]{4,}-")))):
        return
    if bounds := [at for at in tops + bottoms if column.readings["."][at] != 0]:
        shown = quoted(texts[at] for at in bounds)
        fault = f'{shown} in "{name}" is a top or bottom code: the figure is only known to lie beyond it.'
        remedy = f"Name it in missing, or give it a value with recode.{name}."
        if expected.is_microdata:
            raise InputError(f"{sheet.name}, line {line_of(bounds[0])}: {fault} {remedy}")
        notes.add("marks", f"{fault} It was read as missing. {remedy}", sheet.name, line_of(bounds[0]), "warning")
        column.marks[bounds] = True
        for values in column.readings.values():
            values[bounds] = np.nan


def fold_mark(text: str) -> str:
    """Returns the form in which a cell is compared with the marks in `missing` and `zero`."""
    return re.sub(r"(?<=\d)\.0+$", "", fold(text))


def _parse_number(text: str, mark: str) -> float:
    """Parses text with the given decimal mark. Returns NaN if it is not a number."""
    if negative := re.fullmatch(r"\(([\d.,' ]+)\)|([\d.,' ]+)-", text):
        text = "-" + (negative[1] or negative[2])
    if not _NUMBER_PATTERNS[mark].fullmatch(text):
        return np.nan
    value = float(re.sub(rf"[^0-9e+\-{mark}]", "", text).replace(",", "."))
    return value if np.isfinite(value) else np.nan


def _conventional_decimal_mark(
    column: _NumberColumn, name: str, lines: pd.Series, sheet: Sheet, fractions: bool
) -> str:
    """Chooses the decimal mark by convention when no cell proves it, or raises an error if it is ambiguous.

    A comma-separated file usually has a decimal point, but "1.234" in it may still be a count.
    """
    ambiguous = np.flatnonzero(column.ambiguous)
    if not len(ambiguous):
        return "."
    texts = distinct(column.cells)
    commas, points = (all(mark in fold(texts[at]) for at in ambiguous) for mark in ",.")
    whole = column.has_whole_numbers
    if sheet.separator == "," and (
        (commas and (whole or not fractions)) or (points and fractions and not column.looks_grouped("."))
    ):
        return "."
    if commas and whole and len(ambiguous) >= 5 and sheet.separator != ";":
        return "."
    row = int(np.argmax(np.isin(category_codes(column.cells), ambiguous)))
    at = category_codes(column.cells)[row]
    point, comma = (f"{column.readings[mark][at]:g}" for mark in ".,")
    raise InputError(
        f'{sheet.name}, line {lines.iloc[row]}: "{texts[at]}" in "{name}" is ambiguous, since its mark may separate '
        f'decimals or thousands. Set decimal = "." to read it as {point}, or decimal = "," to read it as {comma}.'
    )
