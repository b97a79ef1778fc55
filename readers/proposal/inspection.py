"""What a file holds, as the reader sees it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from ...study.errors import InputError, count, listed
from ...study.extract import LINE, Snapshot
from ...study.keys.reading_keys import TableFile
from ..common.cells import as_labels, distinct, tally
from ..common.notes import Notes
from ..common.publisher_terms import YEAR, unmarked
from ..common.sheet import CELLS, SeveralTablesError, Sheet
from ..common.snapshot import take_snapshot
from ..formats.detection import open_sheets
from ..formats.header import is_number
from ..tidy.columns import Columns, at_position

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
    label: str = ""
    """What a further row of the header says of it."""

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
    files: list[Snapshot]
    doubts: list[str]

    @property
    def filled(self) -> list[Profile]:
        return [column for column in [*self.columns, *self.implied] if column.holds != "nothing"]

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
                printable(column.name, 60),
                column.holds,
                listed(printable(cell, 24) for cell in column.cells.dropna().unique()[:3]),
                f"{column.size:,}",
                f"{column.cells.isna().sum():,}",
            ]
            for number, column in [*numbered, *(("", column) for column in self.implied)]
        ]
        return rows + [["", f"and {len(self.columns) - _SHOWN:,} more", "", "", "", ""]] * (len(self.columns) > _SHOWN)


def inspect_file(path: Path, options: dict[str, Any]) -> Inspection:
    if not path.is_file():
        raise InputError(f"{path} does not exist, or is a folder. Name a file.")
    files, options, doubts = [take_snapshot(path, path.name)], dict(options), []
    if ".dat" in path.suffixes and (beside := path.with_name(f"{path.name.partition('.dat')[0]}.xml")).is_file():
        options["codebook"] = beside.as_posix()
        files.append(replace(take_snapshot(beside, beside.name), codebook=True))
    while True:
        try:
            table = TableFile.model_validate({"path": str(path), **options})
            sheet = open_sheets(files[0], table, (), *files[1:])[0]
            break
        except ValidationError as error:
            raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        except SeveralTablesError as error:
            if error.option in options or not any(error.sizes.values()):
                raise
            options[error.option] = _likeliest(error.sizes)
            doubts.append(
                f'Of several tables, "{options[error.option]}" was taken. '
                f"Choose with --{error.option}: {listed(error.sizes, 30)}."
            )
    notes = Notes()
    frame = sheet.load(dict.fromkeys(range(len(sheet.names)), False), notes)
    _refuse_other_text(sheet, frame)
    padded = "codebook" in options
    columns = [
        replace(
            _profile(
                name, name if sheet.names.count(name) == 1 else f"#{at + 1}", at_position(at).labels(frame), padded
            ),
            label=sheet.aliases[at][-1] if sheet.aliases and sheet.aliases[at] else "",
        )
        for at, name in enumerate(sheet.names)
    ]
    implied = [
        _profile(name, name, as_labels(column.read(frame))) for name, column in Columns(sheet, table).implied.items()
    ]
    return Inspection(path, options, sheet, frame[LINE], columns, implied, notes, files, doubts)


def _likeliest(sizes: Mapping[str, int]) -> str:
    """The largest part; or, of those named like it but for a year, the latest."""
    largest = max(sizes, key=sizes.__getitem__)
    return max(title for title in sizes if YEAR.sub("", title) == YEAR.sub("", largest))


def _refuse_other_text(sheet: Sheet, frame: pd.DataFrame) -> None:
    """Any text can be cut into lines, but that does not make it a table."""
    if not len(frame):
        raise InputError(
            f"{sheet.name} has no rows under its first line, so it is no table. Export or download it again."
        )
    if sheet.separator is None:
        return
    ragged = (
        CELLS in frame and (frame[CELLS] != len(sheet.names)).mean() > 0.5 and (frame[CELLS] > len(sheet.names)).any()
    )
    if ragged or (len(sheet.names) == 1 and frame[0].astype("str").str.contains(r"\s|.{15}").mean() > 0.5):
        raise InputError(
            f"{sheet.name} is not a table in a known format: its lines have no common separator. Give --separator or "
            "--header; for fixed-width text, give its source widths or a codebook."
        )


def _profile(name: str, key: str, cells: pd.Series, padded: bool = False) -> Profile:
    """`padded`: every number has leading zeros, so they do not mark a code."""
    labels = distinct(cells)
    numeric = [is_number(unmarked(label).lstrip("$€£").removesuffix("+")) for label in labels]
    marks = [label for label, number in zip(labels, numeric, strict=True) if not number]
    share = tally(cells)[numeric].sum() / max(cells.count(), 1) if labels else 0
    if not labels:
        holds = "nothing"
    elif all(re.fullmatch(r"(19|20)\d\d(\.0+)?", label) for label in labels):
        holds = "years"
    elif not any(numeric) or len(marks) > 20 or (share < 0.5 and len(marks) > 3):
        holds = "text"
    else:
        holds = "codes" if not padded and any(re.fullmatch(r"0\d+", label) for label in labels) else "numbers"
    return Profile(name, key, cells, holds, marks if holds == "numbers" else [])


def printable(text: str, most: int = 1000) -> str:
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return text if len(text) <= most else text[: most - 3] + "..."
