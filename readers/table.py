"""From one sheet to the columns that a study asks for."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..study.errors import InputError, count, listed
from ..study.extract import FILE, LINE, OUTSIDE
from ..study.labels import fold_name
from ..study.presets import OPEN_INTERVAL
from ..study.reading import TableFile
from .cells import Mask, as_labels, constant, distinct, rows_of, where
from .columns import Column, Columns, at_position, from_preset, label_column
from .encoding import looks_garbled
from .header import is_number
from .labels import recode
from .notes import Notes
from .numbers import read_numbers
from .patterns import NamePattern, matcher
from .sheet import CELLS, Sheet
from .unpivot import find_spread, matches, pattern_fields, unpivot

OTHER = "_other_"
"""Starts the name of a column that the study does not use, but that may show which rows are totals."""
_TOTAL = re.compile(r"(grand )?total", re.IGNORECASE)


@dataclass(frozen=True)
class Request:
    """The columns to deliver."""

    labels: Sequence[str]
    numbers: Callable[[list[str]], list[str]]
    """The numeric columns, given all the names that there are."""
    optional: Sequence[str] = ()
    """Further text or numeric columns, delivered as text if present."""
    levels: Sequence[str] = ()
    """Of these, the first that is present is the area column."""
    year: int | None = None
    others: bool = False
    """Also deliver the unused columns, under `OTHER`. The first column always is."""
    fractions: bool = False
    preview: bool = False
    """Only the header is being checked, and the levels may not be known."""
    errors: Mapping[str, str] = field(default_factory=dict)
    """For a published estimate, the column with its sampling error."""
    weight: str | None = None
    """Given for survey records. Those that a filter leaves out then stay, marked `OUTSIDE`."""
    design: Callable[[list[str]], list[str]] = lambda _: []
    """The columns that are read of such records, given all the names that there are."""


@dataclass(frozen=True)
class _Filter:
    option: str
    name: str
    patterns: list[str]
    preset: bool
    column: Column | None = field(default=None)
    """None for a field or measure of `unpivot`."""


class Table:
    """Making one checks the options against the header, and reads no rows."""

    def __init__(self, sheet: Sheet, options: TableFile, request: Request) -> None:
        self.sheet, self.options, self.request = sheet, options, request
        columns = Columns(sheet, options)
        measures = request.numbers(columns.names)
        patterns = self._patterns(columns, measures)
        spread = [*pattern_fields(patterns), *patterns]
        self.level = next((level for level in request.levels if level in [*spread, *columns.defined]), None)
        self.level = self.level or next((level for level in request.levels if columns.find(level)), None)
        labels = [*filter(None, [self.level]), *request.labels, *filter(columns.find, request.optional)]
        self.labels = {name: self._require(columns, name) for name in labels if name not in spread}
        self.numbers = {name: self._require(columns, name) for name in measures if name not in spread}
        self.filters = self._filters(columns, spread)
        self.fill = [at for name in options.fill_down for at in columns.require(name).positions]
        self.used = {at for column in [*self.labels.values(), *self.numbers.values()] for at in column.positions}
        self.spread = None
        if patterns:
            taken = self.used | {at for column in columns.defined.values() for at in column.positions}
            taken |= {at for test in self.filters if test.column for at in test.column.positions}
            area_names = {fold_name(level + suffix) for level in request.levels for suffix in ("", "name")}
            taken |= {at for at, name in enumerate(sheet.names) if fold_name(name) in area_names}
            self.spread = find_spread(sheet, patterns, taken)
        # A source with no area column may have one under another name.
        self.others = request.others or (bool(request.levels) and self.level is None)
        self.label_names, self.measures = list(dict.fromkeys(labels)), measures
        self._columns = columns
        for name in options.recode:
            if name not in [*labels, *measures] and not request.preview:
                raise InputError(
                    f'{sheet.name}: recode names "{name}", but the source uses only {listed([*labels, *measures])}.'
                )

    def _patterns(self, columns: Columns, measures: list[str]) -> dict[str, list[str]]:
        patterns = {}
        for name, texts in self.options.unpivot.items():
            if not from_preset(self.options, "unpivot", name):
                if name not in measures:
                    raise InputError(
                        f'{self.sheet.name}: unpivot makes "{name}", which is not in values. Add it there.'
                    )
                patterns[name] = texts
            elif (
                name in measures
                and name not in columns.defined
                and any(matches(self.sheet, NamePattern(text)) for text in texts)
            ):
                patterns[name] = texts
        return patterns

    def _require(self, columns: Columns, name: str) -> Column:
        if name != "year":
            return columns.require(name, f'To rename one, set columns = {{ {name} = "ITS NAME" }}.')
        if self.request.year is not None and not columns.defined.get(name) and self.sheet.find(name) is None:
            return label_column(str(self.request.year))
        return columns.require(name, "If there is none, set year, put {year} in path, or use unpivot.")

    def _filters(self, columns: Columns, spread: list[str]) -> list[_Filter]:
        filters = []
        for option in ("keep", "drop"):
            for name, patterns in getattr(self.options, option).items():
                preset = from_preset(self.options, option, name)
                if name in spread:
                    filters.append(_Filter(option, name, patterns, preset))
                elif not preset or columns.find(name):
                    filters.append(
                        _Filter(option, name, patterns, preset, self.labels.get(name) or columns.require(name))
                    )
        # Tests on the file's own columns come first, so that rows which go need not fit a join or a split.
        return sorted(filters, key=lambda test: not (test.column and test.column.plain))

    def read(self, notes: Notes) -> pd.DataFrame:
        """Labels as clean categoricals, numbers as floats with their `unread` companions, `FILE` and `LINE`."""
        sheet, name = self.sheet, self.sheet.name
        wide = {
            at for positions in (self.spread.positions.values() if self.spread else ()) for at in positions.values()
        }
        spare = [at for at in range(len(sheet.names) if self.others else 1) if at not in self.used | wide]
        tested = [at for test in self.filters if test.column for at in test.column.positions]
        numeric = wide | {at for column in self.numbers.values() if column.plain for at in column.positions}
        cells = sheet.load(
            {at: at in numeric for at in sorted({*self.used, *wide, *spare, *tested, *self.fill})}, notes
        )
        for at in self.fill:
            notes.add(
                "filled",
                f'Filled {count(int(cells[at].isna().sum()), "empty cell")} of "{sheet.names[at]}" from above.',
                name,
            )
            cells[at] = cells[at].ffill()
        inside = cells
        for test in self.filters:
            if test.column:
                inside = rows_of(inside, _stays(test, test.column.labels(inside), inside, name, notes))
        _check_lengths(inside, sheet, notes)
        cells = self._with_other_records(cells, inside) if self.request.weight else inside
        design = self.request.design(self._columns.names)
        frame = pd.DataFrame(
            {key: column.labels(cells if key in design else inside) for key, column in self.labels.items()}
            | {key: column.read(cells if key in design else inside) for key, column in self.numbers.items()},
            index=cells.index,
        )
        if self.request.weight:
            frame[OUTSIDE] = ~cells.index.isin(inside.index)
        others = {OTHER + sheet.names[at]: at_position(at) for at in spare}
        if self.others:
            others |= {
                OTHER + key: column
                for key, column in self._columns.implied.items()
                if key in sheet.captions or key in sheet.fields
            }
        found = {key: labels for key, column in others.items() if _classifies(labels := column.labels(inside))}
        frame = pd.concat([frame, pd.DataFrame(found, index=cells.index), cells[[LINE]]], axis=1)
        if self.spread:
            frame = unpivot(frame, cells, self.spread, name)
            notes.add(
                "unpivot", f"Turned {count(len(wide), 'column')} into rows by {listed(self.spread.fields)}.", name
            )
            for test in self.filters:
                if not test.column:
                    stays = _stays(test, as_labels(frame[test.name]), frame, name, notes)
                    if self.request.weight and test.name in self.measures:
                        frame[OUTSIDE] |= ~stays
                    else:
                        frame = rows_of(frame, stays)
            for key in self.spread.positions if self.request.weight else ():
                frame[key] = frame[key].mask(frame[OUTSIDE] & (key not in design))
            frame = frame.rename(
                columns={key: OTHER + key for key in self.spread.fields if key not in self.label_names}
            )
        del cells, inside
        frame[FILE] = constant(name, frame.index)
        self._check_encoding(frame, notes)
        for key in self.measures:
            if key in self.options.recode:
                frame[key] = recode(as_labels(frame[key]), key, self.options.recode[key], name, notes)
        self._void_open_intervals(frame, notes)
        return frame.assign(**read_numbers(frame, self.measures, self.options, sheet, self.request.fractions, notes))

    def _with_other_records(self, cells: pd.DataFrame, inside: pd.DataFrame) -> pd.DataFrame:
        """The rows that passed the filters, and those others that have a weight and are no closing total."""
        if len(inside) == len(cells):
            return inside
        weight = self.numbers.get(self.request.weight or "")
        records = np.ones(len(cells), bool)
        if weight and weight.plain and (weights := weight.read(cells)).dtype != "float64":
            records = weights.astype("str").str.contains("[0-9]", na=False).to_numpy(bool, copy=True)
        records[-1] &= not any(isinstance(cell, str) and _TOTAL.match(cell) for cell in cells.iloc[-1])
        return rows_of(cells, records | cells.index.isin(inside.index))

    def _void_open_intervals(self, frame: pd.DataFrame, notes: Notes) -> None:
        marks = [mark for mark in OPEN_INTERVAL if mark in self.options.missing and self.options.preset]
        for measure, error in self.request.errors.items() if marks else ():
            if (found := where(as_labels(frame[error]), marks.__contains__)).any():
                frame[measure] = frame[measure].mask(found)
                message = (
                    f'Read {count(int(found.sum()), "figure")} of "{measure}" as missing. By the mark in "{error}", '
                    "each is the top or bottom code of a median in an open interval, and no estimate."
                )
                notes.add("marks", message, self.sheet.name, int(frame[LINE][found].iloc[0]), "warning")

    def _check_encoding(self, frame: pd.DataFrame, notes: Notes) -> None:
        if not self.sheet.encoding_guessed:
            return
        for key in self.label_names:
            if (garbled := where(frame[key], looks_garbled)).any():
                raise InputError(
                    f"{self.sheet.name}, line {frame[LINE][garbled].iloc[0]}: the file is not UTF-8, and in the "
                    "Western "
                    f'code page "{key}" reads "{frame[key][garbled].iloc[0]}". Name its encoding, as in '
                    'encoding = "cp1250" (or "cp1252" if that is right), or save it as UTF-8.'
                )
        notes.add(
            "encoding",
            "This is not UTF-8, and was read as Windows-1252. Set encoding if names look wrong.",
            self.sheet.name,
        )


def _stays(test: _Filter, labels: pd.Series, frame: pd.DataFrame, name: str, notes: Notes) -> Mask:
    if not len(frame):
        return np.zeros(0, bool)
    stays = where(labels, matcher(test.patterns)) == (test.option == "keep")
    present = [*distinct(labels), ""]
    unmet = [f'"{pattern}"' for pattern in test.patterns if not any(map(matcher([pattern]), present))]
    if unmet and not test.preset:
        message = (
            f'No row has {listed(unmet)} in "{test.name}", which {test.option} names. It has {listed(present[:-1])}.'
        )
        notes.add("filter", message, name, severity="warning" if test.option == "keep" else "note")
    if not stays.all():
        message = f'Left out {count(int((~stays).sum()), "row")} by {test.option} on "{test.name}".'
        notes.add("filter", message, name, int(frame[LINE][~stays].iloc[0]))
    return stays


def _check_lengths(cells: pd.DataFrame, sheet: Sheet, notes: Notes) -> None:
    """A cell too many or too few shifts the others into the wrong columns."""
    if CELLS not in cells:
        return
    width, lengths = len(sheet.names), cells[CELLS].to_numpy()
    wrong, short = lengths > width, lengths < width
    if short.any():
        short &= ~where(as_labels(cells[0]), _TOTAL.match)
        last = cells[width - 1][lengths == width] if width - 1 in cells else None
        if last is None or (len(last) >= short.sum() and last.notna().all() and all(map(is_number, last.iloc[:20]))):
            wrong |= short
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{sheet.name}, line {cells[LINE].iloc[row]}: this row has {count(int(lengths[row]), 'cell')}, and the "
            f"header has {width}. Look for a stray or missing separator, a number with a comma that needs quotes, or a "
            "file cut short; or set header or separator."
        )
    if short.any():
        message = f"{count(int(short.sum()), 'row')} ended before the last column. The rest was read as empty."
        notes.add("short_rows", message, sheet.name, int(cells[LINE][short].iloc[0]), "warning")


def _classifies(column: pd.Series) -> bool:
    """False for a column of many different numbers, which is a measure."""
    labels = distinct(column)
    return len(labels) <= 200 or not all(map(is_number, labels))
