"""From cells to numbers. Which mark is the decimal one is settled from the whole table, never guessed."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ...study.errors import InputError, count, listed
from ...study.extract import LINE, unread
from ...study.keys.reading_keys import TableFile
from ...study.labels.label_forms import clean, fold
from ..common.cells import TYPED, as_texts, codes, distinct, from_codes, pruned, tally
from ..common.notes import Notes
from ..common.publisher_terms import unmarked
from ..common.sheet import Sheet

EMPTY_MARKS = ("NA", "NULL", ".")
"""How R, databases, and Stata or SAS write an empty cell."""

_MISSING = "missing, not as zero"
_RAISED = re.compile("[²³¹\u2070-\u2089\u2460-\u249b]")
"""Footnote marks, which folding would turn into digits."""
_POWER = re.compile(r"\d\d?[²³]")
_EITHER = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+"
        rf"|[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Expected:
    """What the study says of the numbers."""

    fractions: bool = False
    """They are not likely to be counts."""
    signed: Collection[str] = ()
    records: bool = False


@dataclass
class _NumberColumn:
    """A column's distinct cells, read under each decimal mark. NaN where a cell is no number."""

    cells: pd.Series
    readings: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    marks: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    """The cells that are marks for an empty cell."""

    def votes(self, mark: str) -> int:
        """How many distinct cells are numbers under this mark alone."""
        other = "," if mark == "." else "."
        return int((~np.isnan(self.readings[mark]) & np.isnan(self.readings[other])).sum())

    @property
    def doubtful(self) -> NDArray[np.bool_]:
        return np.abs(self.readings["."] - self.readings[","]) > 0

    @property
    def has_whole_numbers(self) -> bool:
        return any(text.isdecimal() and len(text) < 4 for text in distinct(self.cells))

    def looks_grouped(self, mark: str) -> bool:
        """Cells such as 260 and 1.230 suggest that `mark` groups thousands, whatever a few slips say."""
        doubtful = [
            text for text, doubt in zip(distinct(self.cells), self.doubtful, strict=True) if doubt and mark in text
        ]
        return (
            10 * self.votes(mark) < len(doubtful)
            and self.has_whole_numbers
            and any(text.endswith("0") for text in doubtful)
        )


def read_numbers(
    frame: pd.DataFrame, names: list[str], options: TableFile, sheet: Sheet, expected: Expected, notes: Notes
) -> dict[str, pd.Series]:
    """The named columns as floats, with their `unread` companions."""
    result: dict[str, pd.Series] = {}
    hard: dict[str, _NumberColumn] = {}
    votes = {".": 0, ",": 0}
    for name in names:
        plain = None
        if options.decimal != "," and not _numeric_marks(options):
            plain = _plain(frame[name]) or _plain_but_for_marks(frame[name], options, name, sheet, notes)
        if plain is None:
            hard[name] = _read(frame[name], options, name, sheet, notes)
            _settle_signs(hard[name], name, frame[LINE], sheet, expected, notes)
            votes = {mark: total + hard[name].votes(mark) for mark, total in votes.items()}
        else:
            result[name] = plain[0]
            votes["."] += plain[1]
    for name, column in hard.items():
        own = {mark: column.votes(mark) for mark in votes}
        mark = options.decimal or _leader(own) or (None if all(votes.values()) else _leader(votes))
        if mark is None or (not options.decimal and column.looks_grouped(mark)):
            mark = _by_custom(column, name, frame[LINE], sheet, expected.fractions)
        values = column.readings[mark]
        if mark == "," and (own[","] or column.doubtful.any()):
            notes.add("numbers", f'Read "{name}" with a decimal comma, and points between thousands.', sheet.name)
        elif any("," in text for text in distinct(column.cells)):
            notes.add("numbers", f'Read the commas in "{name}" as separators of thousands.', sheet.name)
        result[name] = pd.Series(np.append(values, np.nan)[codes(column.cells)], index=frame.index)
        if (bad := np.isnan(values) & ~column.marks).any():
            texts = [
                text.lstrip(TYPED) if wrong else "" for text, wrong in zip(distinct(column.cells), bad, strict=True)
            ]
            result[unread(name)] = from_codes(codes(column.cells), texts, frame.index)
    return result


def _numeric_marks(options: TableFile) -> bool:
    return any(re.search(r"\d", mark) for mark in [*options.missing, *options.zero])


def _leader(votes: Mapping[str, int]) -> str | None:
    return None if votes["."] == votes[","] else "." if votes["."] > votes[","] else ","


def _plain(column: pd.Series) -> tuple[pd.Series, bool] | None:
    """The fast way, for cells that are all plain numbers. Also says whether they prove a decimal point."""
    if column.dtype == "float64":
        return None if np.isinf(column).any() else (column, False)
    try:
        cells = pa.array(column)
        values = pd.Series(cells.cast(pa.float64()).to_numpy(zero_copy_only=False), index=column.index, copy=False)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
    if np.isfinite(values).sum() + cells.null_count < len(values):
        return None
    texts = pd.Series(distinct(pruned(column)), dtype="str") if column.dtype == "category" else column
    pointed = texts[texts.str.contains(".", regex=False, na=False)]
    if len(pointed) and pointed.iloc[:1000].str.fullmatch(_EITHER).mean() > 0.9:
        return None
    return values, len(pointed) > 0


def _plain_but_for_marks(
    column: pd.Series, options: TableFile, name: str, sheet: Sheet, notes: Notes
) -> tuple[pd.Series, bool] | None:
    """The fast way again, once the marks of missing cells are set aside."""
    marked = column.isin(
        [mark for mark in [*options.missing, *EMPTY_MARKS] if _mark(mark) not in map(_mark, options.zero)]
    )
    if marked.any() and (plain := _plain(column.mask(marked))):
        _note_marks(column[marked].unique(), int(marked.sum()), _MISSING, name, sheet, notes)
        return plain
    return None


def _note_marks(marks: Iterable[str], cells: int, meaning: str, name: str, sheet: Sheet, notes: Notes) -> None:
    shown = listed(f'"{mark.lstrip(TYPED)}"' for mark in marks)
    notes.add("marks", f'Read {count(cells, "cell")} of "{name}" ({shown}) as {meaning}.', sheet.name)


def _read(column: pd.Series, options: TableFile, name: str, sheet: Sheet, notes: Notes) -> _NumberColumn:
    if column.dtype == "float64":
        column = as_texts(column)
    cells = pruned(column.astype("category"))
    texts = distinct(cells)
    zero = {_mark(mark) for mark in options.zero}
    missing = {_mark(mark) for mark in [*options.missing, *EMPTY_MARKS]} - zero
    readings = {mark: np.full(len(texts), np.nan) for mark in _FORMS}
    marks, zeros, changed = np.zeros(len(texts), bool), np.zeros(len(texts), bool), set()
    for at, cell in enumerate(texts):
        text = cell if _RAISED.search(cell) else fold(cell)
        noted = unmarked(clean(cell))
        if noted != clean(cell) and noted[-1].isdecimal() and text not in missing | zero and not _POWER.fullmatch(cell):
            text = fold(noted)
            changed.add("marks of footnotes")
        if options.flags and text not in missing and (flagged := re.fullmatch(r"(.*[^a-z ]) ?[a-z]{1,4}", text)):
            text = flagged[1]
            changed.add("flags")
        if _mark(text) in missing or not text:
            marks[at] = True
        elif _mark(text) in zero:
            zeros[at] = True
            readings["."][at] = readings[","][at] = 0
        elif cell.startswith(TYPED):
            readings["."][at] = readings[","][at] = float(text) if np.isfinite(float(text)) else np.nan
        else:
            if bare := re.fullmatch(r"[$€£]? ?(.*?) ?[%€]?", text):
                changed.add("signs of currency or percent" if bare[1] != text and bare[1] else "")
                text = bare[1]
            for mark in _FORMS:
                readings[mark][at] = _number(text, mark)
    rows = tally(cells)
    for found, meaning in ((marks, _MISSING), (zeros, "zero")):
        if found.any():
            _note_marks(
                (texts[at] for at in np.flatnonzero(found)), int(rows[found].sum()), meaning, name, sheet, notes
            )
    for what in sorted(changed - {""}):
        notes.add("numbers", f'Left out the {what} beside the numbers in "{name}".', sheet.name)
    return _NumberColumn(cells, readings, marks)


def _settle_signs(
    column: _NumberColumn, name: str, lines: pd.Series, sheet: Sheet, expected: Expected, notes: Notes
) -> None:
    """Tells "(12)" and "12-" for a negative number from the mark of a footnote and from a bottom code."""
    texts = ["" if mark else fold(text) for text, mark in zip(distinct(column.cells), column.marks, strict=True)]

    def having(form: str) -> list[int]:
        return [at for at, text in enumerate(texts) if re.fullmatch(form, text)]

    def place(at: int) -> int:
        return int(lines.iloc[int(np.argmax(codes(column.cells) == at))])

    minus, brackets, signed = having(r"-[\d.,' ]+"), having(r"\([\d.,' ]+\)"), name in expected.signed
    short = [at for at in having(r"\([1-9]\d?\)") if column.readings["."][at]]
    if signed and short and (minus or len(brackets) == 1):
        text = texts[short[0]]
        raise InputError(
            f'{sheet.name}, line {place(short[0])}: is "{text}" in "{name}" a negative number, or the mark of a '
            f'footnote? Set missing = ["{text}"] for a mark, '
            f'or recode.{name} = {{ "-{text[1:-1]}" = "{text}" }} for a number.'
        )
    tops, bottoms = having(r"\$?\d[\d.,' ]*\+"), having(r"\$?\d[\d.,' ]*-")
    if not (tops or minus or (not signed and (expected.fractions or having(r"\$?[\d,]{4,}-")))):
        return
    if bounds := [at for at in tops + bottoms if column.readings["."][at] != 0]:
        shown = listed(f'"{texts[at]}"' for at in bounds)
        fault = f'{shown} in "{name}" is a top or bottom code: the figure is only known to lie beyond it.'
        remedy = f"Name it in missing, or give it a value with recode.{name}."
        if expected.records:
            raise InputError(f"{sheet.name}, line {place(bounds[0])}: {fault} {remedy}")
        notes.add("marks", f"{fault} It was read as missing. {remedy}", sheet.name, place(bounds[0]), "warning")
        column.marks[bounds] = True
        for values in column.readings.values():
            values[bounds] = np.nan


def _mark(text: str) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", fold(text))


def _number(text: str, mark: str) -> float:
    if negative := re.fullmatch(r"\(([\d.,' ]+)\)|([\d.,' ]+)-", text):
        text = "-" + (negative[1] or negative[2])
    if not _FORMS[mark].fullmatch(text):
        return np.nan
    value = float(re.sub(rf"[^0-9e+\-{mark}]", "", text).replace(",", "."))
    return value if np.isfinite(value) else np.nan


def _by_custom(column: _NumberColumn, name: str, lines: pd.Series, sheet: Sheet, fractions: bool) -> str:
    """No cell proves the mark. Commas between cells go with a decimal point, but "1.234" may still be a count."""
    doubtful = np.flatnonzero(column.doubtful)
    if not len(doubtful):
        return "."
    texts = distinct(column.cells)
    commas, points = (all(mark in fold(texts[at]) for at in doubtful) for mark in ",.")
    whole = column.has_whole_numbers
    if sheet.separator == "," and (
        (commas and (whole or not fractions)) or (points and fractions and not column.looks_grouped("."))
    ):
        return "."
    if commas and whole and len(doubtful) >= 5 and sheet.separator != ";":
        return "."
    row = int(np.argmax(np.isin(codes(column.cells), doubtful)))
    at = codes(column.cells)[row]
    point, comma = (f"{column.readings[mark][at]:g}" for mark in ".,")
    raise InputError(
        f'{sheet.name}, line {lines.iloc[row]}: "{texts[at]}" in "{name}" is ambiguous, since its mark may separate '
        f'decimals or thousands. Set decimal = "." to read it as {point}, or decimal = "," to read it as {comma}.'
    )
