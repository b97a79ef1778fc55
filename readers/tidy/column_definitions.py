"""Resolves a column's name to a column of the file, or to one that the options derive from other columns."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import pandas as pd

from ...study.errors import InputError, listed, suggestion
from ...study.extract import LINE
from ...study.keys.presets import PRESETS
from ...study.keys.reading_keys import TableFile
from ...study.labels.label_forms import fold_name
from ..common.cells import as_labels, constant, distinct, label_mask, relabel, relabel_rows
from ..common.notes import Notes
from ..common.patterns import NamePattern
from ..common.publisher_terms import is_missing_code
from ..common.sheet import Sheet
from .label_cleaning import recode

Options = TypeVar("Options", bound=TableFile)

_FIELD = re.compile(r"(?P<name>.+?)(?::(?P<width>\d{1,2}))?(?:\[(?P<start>-?\d+)?:(?P<stop>-?\d+)?\])?", re.DOTALL)


@dataclass(frozen=True)
class FileColumn:
    """A column that can be read from a sheet's rows."""

    positions: frozenset[int]
    """The positions of the file's columns that it is made from."""
    read: Callable[[pd.DataFrame], pd.Series]
    plain: bool = False
    """True if it is one column of the file, unchanged."""

    def labels(self, frame: pd.DataFrame) -> pd.Series:
        """Reads the column as categorical text."""
        return as_labels(self.read(frame))


def with_preset(options: Options) -> Options:
    """Returns the options with those of their preset added. The study's own entries take precedence."""
    update = {}
    for option, preset in PRESETS.get(options.preset or "", {}).items():
        own = getattr(options, option)
        if isinstance(preset, dict):
            taken = {fold_name(name) for name in own}
            update[option] = {name: entry for name, entry in preset.items() if fold_name(name) not in taken} | own
        elif isinstance(preset, list):
            update[option] = [*(mark for mark in preset if mark not in [*options.missing, *options.zero, *own]), *own]
        elif option not in options.model_fields_set:
            update[option] = preset
    return options.model_copy(update=update)


def from_preset(options: TableFile, option: str, name: str) -> bool:
    """Returns whether an entry of an option comes from the preset.

    Such an entry is skipped if the file lacks its column.
    """
    return PRESETS.get(options.preset or "", {}).get(option, {}).get(name) is getattr(options, option)[name]


def expected_names(options: TableFile, wanted: Iterable[str]) -> set[str]:
    """Returns the folded names that the header is likely to hold."""
    names = [*wanted, *options.keep, *options.drop, *options.split, *options.fill_down]
    for text in (text for texts in options.columns.values() for text in texts):
        names += [field["name"] for piece in re.findall("{([^{}]+)}", text) if (field := _FIELD.fullmatch(piece))] or [
            text
        ]
    return {fold_name(name) for name in names}


def positions_of(columns: Iterable[FileColumn]) -> frozenset[int]:
    """Returns the positions of the file's columns that these are made from."""
    return frozenset(at for column in columns for at in column.positions)


def at_position(position: int) -> FileColumn:
    """Returns the file's column at a position."""
    return FileColumn(frozenset([position]), lambda frame: frame[position], plain=True)


def constant_column(text: str) -> FileColumn:
    """Returns a column that has the same text in every row."""
    return FileColumn(frozenset(), lambda frame: constant(text, frame.index))


def first_filled(columns: Sequence[FileColumn]) -> FileColumn:
    """Returns a column that takes, in each row, the first of `columns` that holds a code."""

    def read(frame: pd.DataFrame) -> pd.Series:
        labels = [column.labels(frame) for column in columns]
        return relabel_rows(labels, lambda *row: next((code for code in row if not is_missing_code(code)), row[0]))

    return FileColumn(positions_of(columns), read)


class ColumnResolver:
    """The column names that can be used with one sheet. Each definition in the options may use those before it."""

    def __init__(self, sheet: Sheet, options: TableFile, labels: Collection[str] = ()) -> None:
        """`labels` are the text columns to return, which are recoded later.

        Any other is recoded before it is joined.
        """
        self.sheet = sheet
        self.notes = Notes()
        """The findings from recoding columns as they are read."""
        self.recoded: set[str] = set()
        self._recode = {name: groups for name, groups in options.recode.items() if name not in labels}
        self.defined: dict[str, FileColumn] = {name: constant_column(text) for name, text in options.constants.items()}
        self.implied: dict[str, FileColumn] = {name: constant_column(text) for name, text in sheet.fields.items()}
        for caption in sheet.captions:
            self.implied[caption] = FileColumn(frozenset(), lambda frame, caption=caption: frame[caption])
        for at, name in enumerate(sheet.names):
            # A column that holds several keys, as "unit,sex,geo\time" does in Eurostat's tab-separated files.
            if re.fullmatch(r"\w+(,\w+)*\\\w+|\w+(,\w+)+", name):
                parts = name.partition("\\")[0].split(",")
                self.implied |= self._split(at_position(at), [",".join(f"{{{part}}}" for part in parts)], name)
        for name, patterns in options.split.items():
            self.defined |= self._split(self.require(name), patterns, name)
        for name, texts in options.columns.items():
            found = [column for text in texts if (column := self._template(text, strict=False))]
            preset = from_preset(options, "columns", name)
            if len(found) > 1 and name in labels and not preset:
                self.defined[name] = first_filled(found)
            elif found or not preset:
                self.defined[name] = found[0] if found else self._template(texts[0], strict=True) or self.require(name)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.defined, *self.sheet.names, *self.implied]))

    def find(self, name: str) -> FileColumn | None:
        """Returns the column of this name, or None.

        The options' definitions take precedence over the file's columns.
        """
        named = [*self.defined.items(), *self.implied.items()]
        folded = (column for other, column in named if fold_name(other) == fold_name(name))
        return self.defined.get(name) or self._in_file(name) or next(folded, None)

    def require(self, name: str, remedy: str = "") -> FileColumn:
        """Returns the column of this name, or raises an error that suggests the nearest name."""
        if column := self.find(name):
            return column
        raise InputError(
            f'{self.sheet.place}: there is no column "{name}". {suggestion(name, self.names)} {remedy}'.strip()
        )

    def _in_file(self, name: str) -> FileColumn | None:
        position = self.sheet.find(name)
        return None if position is None else at_position(position)

    def _template(self, text: str, strict: bool) -> FileColumn | None:
        """Resolves a name or a template such as "{STATE:2}{COUNTY:3}".

        A missing column is an error only if `strict`.
        """
        find = self.require if strict else self.find
        pieces = re.split("{([^{}]+)}", text)
        if len(pieces) == 1:
            return self._in_file(text) or find(text)
        fields = [field for piece in pieces[1::2] if (field := _FIELD.fullmatch(piece))]
        parts = [part for field in fields if (part := find(field["name"]))]
        if len(parts) < len(fields):
            return None
        self.recoded |= {field["name"] for field in fields} & set(self._recode)
        return FileColumn(positions_of(parts), partial(self._join, pieces[::2], fields, parts))

    def _join(
        self, between: list[str], fields: list[re.Match[str]], parts: list[FileColumn], frame: pd.DataFrame
    ) -> pd.Series:
        """Fills in a template for each row. A row with an empty part gives an empty cell."""
        adjacent = len(parts) > 1 and not all(between[1:-1])
        pieces = [self._piece(part.labels(frame), field, adjacent) for part, field in zip(parts, fields, strict=True)]
        return relabel_rows(pieces, lambda *row: (between[0] + "".join(map(str.__add__, row, between[1:]))) * all(row))

    def _piece(self, column: pd.Series, field: re.Match[str], adjacent: bool) -> pd.Series:
        """Recodes, pads and slices one field of a template.

        `adjacent` is true if fields are joined with nothing between.
        """
        if groups := self._recode.get(field["name"]):
            column = recode(column, field["name"], groups, self.sheet.name, self.notes)
        width = int(field["width"] or 0)
        cut = slice(*(int(end) if end else None for end in (field["start"], field["stop"])))

        def pad(label: str) -> str:
            digits = re.fullmatch(r"([0-9]+)(?:\.0+)?", label)
            return digits[1].zfill(width) if digits else label

        column = relabel(column, pad)
        digits = [label for label in distinct(column) if label.isdecimal()]
        counts_from_left = (cut.start or 0) > 0 or (cut.stop or 0) > 0
        if not width and (adjacent or counts_from_left) and len({len(label) for label in digits}) > 1:
            short, long = min(digits, key=len), max(digits, key=len)
            fixed = f"{{{field['name']}:{len(long)}{field[0][len(field['name']) :]}}}"
            raise InputError(
                f'{self.sheet.name}: the codes in "{field["name"]}" differ in length ("{short}", "{long}"), as if '
                f"leading zeros were lost. Give their full width, as in {fixed}."
            )
        return relabel(column, lambda label: label[cut].strip())

    def _split(self, column: FileColumn, texts: Sequence[str], name: str) -> dict[str, FileColumn]:
        """Returns a column for each field of the `split` patterns."""
        patterns = [NamePattern(text) for text in texts]

        def read(field: str, frame: pd.DataFrame) -> pd.Series:
            labels = column.labels(frame)
            found = {
                label: next((fields for pattern in patterns if (fields := pattern.match(label)) is not None), None)
                for label in distinct(labels)
            }
            if (unmatched := label_mask(labels, lambda label: label and found[label] is None)).any():
                raise InputError(
                    f'{self.sheet.name}, line {frame[LINE][unmatched].iloc[0]}: "{labels[unmatched].iloc[0]}" in '
                    f'"{name}" does not fit the pattern {listed(texts)}. Add a pattern for it to split, or drop the '
                    "row."
                )
            return relabel(labels, lambda label: (found[label] or {}).get(field, ""))

        return {
            field: FileColumn(column.positions, partial(read, field)) for pattern in patterns for field in pattern.names
        }
