"""What a file holds, as the reader sees it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from ..study.errors import InputError, count, listed
from ..study.extract import LINE
from ..study.reading import TableFile
from .cells import as_labels, distinct, tally
from .columns import Columns, at_position
from .formats import open_sheets
from .header import is_number
from .notes import Notes
from .sheet import Sheet
from .snapshot import take_snapshot

_SHOWN = 40
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


@dataclass(frozen=True, eq=False)
class Profile:
    """One column."""

    name: str
    key: str
    """What a study file calls it: its name, or its position where the name is not unique."""
    cells: pd.Series
    holds: str
    """ "numbers", "codes", "years", "text" or "nothing"."""
    marks: list[str]
    """The cells of a column of numbers that are no numbers."""

    @property
    def size(self) -> int:
        return len(self.cells.cat.categories)


@dataclass(frozen=True, eq=False)
class Inspection:
    path: Path
    options: dict[str, Any]
    sheet: Sheet
    lines: pd.Series
    columns: list[Profile]
    implied: list[Profile]
    """Captions, and the parts of a packed key."""
    notes: Notes

    def summary(self) -> list[str]:
        sheet = self.sheet
        form = [sheet.format, sheet.encoding and sheet.encoding + " (a guess)" * sheet.encoding_guessed]
        form.append(sheet.separator and f"separated by {_SEPARATORS.get(sheet.separator, sheet.separator)}")
        header = f"header on line {' and '.join(map(str, sheet.header_lines))}, " if sheet.header_lines else ""
        span = f" on lines {self.lines.iloc[0]:,} to {self.lines.iloc[-1]:,}" if len(self.lines) else ""
        size = f"{count(len(self.columns), 'column')}, {header}{count(len(self.lines), 'row')}{span}"
        return [f"{sheet.name}: {', '.join(filter(None, form))}", size, *(note.message for note in self.notes)]

    def column_rows(self) -> list[list[str]]:
        numbered = [(str(at), column) for at, column in enumerate(self.columns[:_SHOWN], 1)]
        rows = [
            [
                number,
                _printable(column.name, 60),
                column.holds,
                listed(_printable(cell, 24) for cell in column.cells.dropna().unique()[:3]),
                f"{column.size:,}",
                f"{column.cells.isna().sum():,}",
            ]
            for number, column in [*numbered, *(("", column) for column in self.implied)]
        ]
        return rows + [["", f"and {len(self.columns) - _SHOWN:,} more", "", "", "", ""]] * (len(self.columns) > _SHOWN)


def inspect_file(path: Path, options: dict[str, Any]) -> Inspection:
    if not path.is_file():
        raise InputError(f"{path} does not exist, or is a folder. Name a file.")
    try:
        table = TableFile.model_validate({"path": str(path), **options})
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    notes = Notes()
    sheet = open_sheets(take_snapshot(path, path.name), table, ())[0]
    frame = sheet.load(dict.fromkeys(range(len(sheet.names)), False), notes)
    columns = [
        _profile(name, name if sheet.names.count(name) == 1 else f"#{at + 1}", at_position(at).labels(frame))
        for at, name in enumerate(sheet.names)
    ]
    implied = [
        _profile(name, name, as_labels(column.read(frame))) for name, column in Columns(sheet, table).implied.items()
    ]
    return Inspection(path, options, sheet, frame[LINE], columns, implied, notes)


def _profile(name: str, key: str, cells: pd.Series) -> Profile:
    labels = distinct(cells)
    numeric = [is_number(label.lstrip("$€£")) for label in labels]
    marks = [label for label, number in zip(labels, numeric, strict=True) if not number]
    share = tally(cells)[numeric].sum() / max(cells.count(), 1) if labels else 0
    if not labels:
        holds = "nothing"
    elif all(re.fullmatch(r"(19|20)\d\d", label) for label in labels):
        holds = "years"
    elif not any(numeric) or len(marks) > 20 or (share < 0.5 and len(marks) > 3):
        holds = "text"
    else:
        holds = "codes" if any(re.fullmatch(r"0\d+", label) for label in labels) else "numbers"
    return Profile(name, key, cells, holds, marks if holds == "numbers" else [])


def _printable(text: str, most: int) -> str:
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return text if len(text) <= most else text[: most - 3] + "..."
