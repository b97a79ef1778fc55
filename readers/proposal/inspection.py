"""Opens a file with no study, and describes its layout and its columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import ValidationError

from ...study.errors import InputError, count, listed
from ...study.extract import LINE, Snapshot
from ...study.keys.reading_keys import TableFile
from ...study.labels.age_labels import age_bands
from ...study.labels.label_forms import fold
from ..common.cells import as_labels, distinct, key_ids, sum_by_label
from ..common.notes import Notes
from ..common.publisher_terms import YEAR, strip_footnote
from ..common.sheet import CELL_COUNT, SeveralTablesError, Sheet
from ..common.snapshot import take_snapshot
from ..formats.format_detection import open_sheets
from ..formats.header_rows import is_number
from ..tidy.column_definitions import ColumnResolver, at_position

_MAX_COLUMNS_SHOWN = 40
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_CODE = re.compile(
    r"(?<![a-z])(code?|c[oó]digo|codice|clave|cve|kode?|id|key)(?![a-z])|code$|\dcd$|schl[uü]ssel|コード"
)
_NOT_A_MEASURE = re.compile(
    r"^(no\.|nr\.?|rank)$|fips|^ssa|latitude|longitude|(^|[ _])(sumlev|sex[oe]?|geschlecht|[aâ]ge|edad|idade|alter|date"
    r"|month|division|region|state|county|psu|stratum|stub|serial|pernum|cpsidp?|sample|cluster|strata|cmsa)$"
)


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    """What one column of an inspected file contains."""

    name: str
    key: str
    """The column's name in a study file: its own name, or its position if the name is not unique."""
    cells: pd.Series
    holds: Literal["numbers", "codes", "years", "text", "nothing"]
    """The kind of its cells."""
    label: str = ""
    """The column's description in a further row of the header."""

    @property
    def size(self) -> int:
        """The number of distinct labels."""
        return len(self.cells.cat.categories)

    @property
    def is_named_as_code(self) -> bool:
        """Whether its name, or its description, has a word such as "code"."""
        return any(_CODE.search(fold(name)) for name in (self.name, self.label) if len(name) < 70)

    @cached_property
    def is_label(self) -> bool:
        """Whether it holds text, or numbers that are codes or ages and not a measure."""
        if self.holds != "numbers" or self.is_named_as_code:
            return True
        ages = age_bands(label for label in distinct(self.cells)[:200] if re.search(r"\d ?- ?\d", label))
        names = [name for name in (self.name, self.label) if len(name) < 40]
        return 4 * len(ages) > self.size or any(_NOT_A_MEASURE.search(fold(name)) for name in names)


def combinations(columns: Sequence[ColumnProfile]) -> int:
    """Returns the number of distinct rows that these columns make."""
    frame = pd.DataFrame({str(at): column.cells for at, column in enumerate(columns)})
    return int(key_ids(frame, list(frame.columns)).max(initial=0)) + 1


@dataclass(frozen=True, eq=False)
class Inspection:
    """The layout and the columns of a file."""

    path: Path
    options: dict[str, Any]
    sheet: Sheet
    lines: pd.Series
    columns: list[ColumnProfile]
    implied: list[ColumnProfile]
    """The columns that come from captions, or from splitting a column that holds several keys."""
    notes: Notes
    files: list[Snapshot]
    doubts: list[str]

    @property
    def filled(self) -> list[ColumnProfile]:
        """The columns that are not empty."""
        return [column for column in [*self.columns, *self.implied] if column.holds != "nothing"]

    def summary(self) -> list[str]:
        """Returns the lines that describe the file's format and size."""
        sheet = self.sheet
        form = [sheet.format, sheet.encoding and sheet.encoding + " (a guess)" * sheet.encoding_guessed]
        form.append(sheet.separator and f"separated by {_SEPARATORS.get(sheet.separator, sheet.separator)}")
        header = f"header on line {' and '.join(map(str, sheet.header_lines))}, " if sheet.header_lines else ""
        span = f" on lines {self.lines.iloc[0]:,} to {self.lines.iloc[-1]:,}" if len(self.lines) else ""
        size = f"{count(len(self.columns), 'column')}, {header}{count(len(self.lines), 'row')}{span}"
        return [f"{sheet.name}: {', '.join(filter(None, form))}", size, *(note.message for note in self.notes)]

    def column_rows(self) -> list[list[str]]:
        """Returns a row for each column: its number, name, kind, examples, and counts of distinct and empty cells."""
        numbered = [(str(at), column) for at, column in enumerate(self.columns[:_MAX_COLUMNS_SHOWN], 1)]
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
        return rows + [["", f"and {len(self.columns) - _MAX_COLUMNS_SHOWN:,} more", "", "", "", ""]] * (
            len(self.columns) > _MAX_COLUMNS_SHOWN
        )


def inspect_file(path: Path, options: dict[str, Any]) -> Inspection:
    """Opens a file and profiles its columns. Of several sheets or archive members, takes the likeliest."""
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
    columns = []
    for at, name in enumerate(sheet.names):
        key = name if sheet.names.count(name) == 1 else f"#{at + 1}"
        column = _profile(name, key, at_position(at).labels(frame), padded="codebook" in options)
        columns.append(replace(column, label=sheet.aliases[at][-1] if sheet.aliases and sheet.aliases[at] else ""))
    implied = [
        _profile(name, name, as_labels(column.read(frame)))
        for name, column in ColumnResolver(sheet, table).implied.items()
    ]
    return Inspection(path, options, sheet, frame[LINE], columns, implied, notes, files, doubts)


def _likeliest(sizes: Mapping[str, int]) -> str:
    """Returns the largest table, or the latest of those whose names differ from it only in a year."""
    largest = max(sizes, key=sizes.__getitem__)
    return max(title for title in sizes if YEAR.sub("", title) == YEAR.sub("", largest))


def _refuse_other_text(sheet: Sheet, frame: pd.DataFrame) -> None:
    """Refuses text that has lines but is not a table."""
    if not len(frame):
        raise InputError(
            f"{sheet.name} has no rows under its first line, so it is not a table. Export or download it again."
        )
    if sheet.separator is None:
        return
    lengths, width = frame.get(CELL_COUNT), len(sheet.names)
    ragged = lengths is not None and (lengths != width).mean() > 0.5 and (lengths > width).any()
    if ragged or (width == 1 and frame[0].astype("str").str.contains(r"\s|.{15}").mean() > 0.5):
        raise InputError(
            f"{sheet.name} is not a table in a known format: its lines have no common separator. Give --separator or "
            "--header; for fixed-width text, give its source widths or a codebook."
        )


def _profile(name: str, key: str, cells: pd.Series, padded: bool = False) -> ColumnProfile:
    """Classifies a column. `padded` is true if all numbers have leading zeros, which then do not indicate a code."""
    labels = distinct(cells)
    numeric = [is_number(strip_footnote(label).lstrip("$€£").removesuffix("+")) for label in labels]
    marks = numeric.count(False)
    share = sum_by_label(cells)[numeric].sum() / max(cells.count(), 1) if labels else 0
    if not labels:
        holds = "nothing"
    elif all(re.fullmatch(r"(19|20)\d\d(\.0+)?", label) for label in labels):
        holds = "years"
    elif not any(numeric) or marks > 20 or (share < 0.5 and marks > 3):
        holds = "text"
    else:
        holds = "codes" if not padded and any(re.fullmatch(r"0\d+", label) for label in labels) else "numbers"
    return ColumnProfile(name, key, cells, holds)


def printable(text: str, most: int = 1000) -> str:
    """Replaces control characters, and shortens the text to `most` characters."""
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return text if len(text) <= most else text[: most - 3] + "..."
