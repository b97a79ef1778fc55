"""From one sheet to the columns that a study asks for."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd

from ...study.errors import InputError, count, listed
from ...study.extract import FILE, LINE, OUTSIDE
from ...study.keys.reading_keys import TableFile
from ...study.labels.label_forms import fold_name
from ..common.cells import OTHER, as_labels, constant, distinct, rows_of
from ..common.notes import Notes
from ..common.patterns import NamePattern
from ..common.publisher_terms import is_total, may_be_total
from ..common.sheet import Sheet
from ..formats.body import check_lengths
from ..formats.encoding import check_labels
from ..formats.header import is_number
from . import multipliers
from .code_vintages import twin_columns, with_twin
from .columns import Columns, FileColumn, at_position, from_preset, label_column
from .filters import TESTED, Aside, Filter, failing, filters
from .label_cleaning import recode
from .numbers import Expected, read_numbers
from .survey_records import void_open_intervals, with_other_records
from .unpivot import find_spread, matches, name_unread, pattern_fields, unpivot


@dataclass(frozen=True)
class ColumnRequest:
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
    expected: Expected = field(default_factory=Expected)
    totals: bool = False
    """Also set aside the rows left out that may be totals."""
    strict: bool = True
    """A row with no known area will be refused."""
    may_be_empty: bool = False
    """A header with no rows is a table, and no failed export."""
    preview: bool = False
    """Only the header is being checked, and the levels may not be known."""
    errors: Mapping[str, str] = field(default_factory=dict)
    """For a published estimate, the column with its sampling error."""
    weight: str | None = None
    """Given for survey records. Those that a filter leaves out then stay, marked `OUTSIDE`."""
    design: Callable[[list[str]], list[str]] = lambda _: []
    """The columns that are read of such records, given all the names that there are."""


class TidyTable:
    """Making one checks the options against the header, and reads no rows."""

    def __init__(self, sheet: Sheet, options: TableFile, request: ColumnRequest) -> None:
        self.sheet, self.options, self.request = sheet, options, request
        columns = self._columns = Columns(sheet, options, [*request.levels, *request.labels, *request.optional])
        measures = request.numbers(columns.names)
        patterns = self._patterns(columns, measures)
        spread = [*pattern_fields(patterns), *patterns]
        self.level = next((level for level in request.levels if level in [*spread, *columns.defined]), None)
        self.level = self.level or next((level for level in request.levels if columns.find(level)), None)
        labels = [*filter(None, [self.level]), *request.labels, *filter(columns.find, request.optional)]
        self.labels = {name: self._require(columns, name) for name in labels if name not in spread}
        self.numbers = {name: self._require(columns, name) for name in measures if name not in spread}
        self.filters = filters(options, columns, self.labels, spread)
        self._on_columns = [test for test in self.filters if test.column]
        self._on_fields = [test for test in self.filters if not test.column]
        self.fill = [at for name in options.fill_down for at in columns.require(name).positions]
        self.used = {at for column in [*self.labels.values(), *self.numbers.values()] for at in column.positions}
        self.label_names, self.measures = list(dict.fromkeys(labels)), measures
        self.asides: list[Aside] = []
        self._observed = [key for key, column in self.numbers.items() if _is_observation(column, sheet)]
        self._multiplier = next(filter(None, map(columns.find, multipliers.NAMES)), None) if self._observed else None
        self._taken = self.used | {at for column in columns.defined.values() for at in column.positions}
        self._taken |= {at for test in self.filters if test.column for at in test.column.positions}
        area_names = {fold_name(level + suffix) for level in request.levels for suffix in ("", "name")}
        self._taken |= {at for at, name in enumerate(sheet.names) if fold_name(name) in area_names}
        self.spread = find_spread(sheet, patterns, self._taken) if patterns else None
        self._wide = self.spread.columns if self.spread else set()
        for name in options.recode:
            known = name in [*labels, *measures, *columns.recoded] or from_preset(options, "recode", name)
            if not known and not request.preview:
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
            elif name in measures and name not in columns.defined:
                fitting = [text for text in texts if matches(self.sheet, NamePattern(text))]
                patterns |= {name: fitting} if fitting else {}
        return patterns

    def _require(self, columns: Columns, name: str) -> FileColumn:
        if name != "year":
            return columns.require(name, f'To rename one, set columns = {{ {name} = "ITS NAME" }}.')
        if self.request.year is not None and not columns.defined.get(name) and self.sheet.find(name) is None:
            return label_column(str(self.request.year))
        return columns.require(name, "If there is none, set year, put {year} in path, or use unpivot.")

    def read(self, notes: Notes) -> pd.DataFrame:
        """Labels as clean categoricals, numbers as floats with their `unread` companions, `FILE` and `LINE`."""
        sheet, others, twins, sums = (
            self.sheet,
            self._others(),
            twin_columns(self.sheet, self.labels.get(self.level or "")),
            self._total_columns(),
        )
        extra = [*others.values(), *twins.values(), *(test.column for test in self.filters if test.column)]
        extra += filter(None, [self._multiplier])
        numeric = {
            *self._wide,
            *sums,
            *(at for column in self.numbers.values() if column.plain for at in column.positions),
        }
        wanted = {*self.used, *numeric, *self.fill, *(at for column in extra for at in column.positions)}
        cells = sheet.load({at: at in numeric for at in sorted(wanted)}, notes)
        notes += sheet.notes
        for at in self.fill:
            filled = count(int(cells[at].isna().sum()), "empty cell")
            notes.add("filled", f'Filled {filled} of "{sheet.names[at]}" from above.', sheet.name)
            cells[at] = cells[at].ffill()
        telling: list[Filter] = []
        inside = self._filtered(cells, self._on_columns, telling, notes)
        check_lengths(inside, sheet, notes)
        if self.level and twins:
            area = self.labels[self.level]
            self.labels[self.level] = with_twin(area, twins, inside, self.level, self.request.strict, sheet, notes)
        records = (
            with_other_records(cells, inside, self.numbers.get(self.request.weight)) if self.request.weight else None
        )
        frame = self._long(inside, records, others)
        if self.spread:
            message = f"Turned {count(len(self._wide), 'column')} into rows by {listed(self.spread.fields)}."
            notes.add("unpivot", message, sheet.name)
            if own := [
                texts for name, texts in self.options.unpivot.items() if not from_preset(self.options, "unpivot", name)
            ]:
                name_unread(sheet, [text for texts in own for text in texts], self.spread, self._taken, notes)
            frame = self._filtered(frame, self._on_fields, telling, notes)
        notes += list(dict.fromkeys(self._columns.notes))
        if self.request.totals:
            self._set_aside(cells, inside, others, telling, sums)
        del cells, inside, records
        check_labels(frame, self.label_names, sheet, notes)
        return self._with_numbers(frame, notes)

    def _others(self) -> dict[str, FileColumn]:
        """The columns that the study does not use, but that may show totals or larger areas."""
        request, sheet, columns = self.request, self.sheet, self._columns
        above = request.levels[request.levels.index(self.level) + 1 :] if self.level else []
        names = [name for level in above for name in (level, f"{level}_name") if name not in self.label_names]
        larger = {name: column for name in names if name not in self.measures and (column := columns.find(name))}
        used = self.used | self._wide | {at for column in larger.values() if column.plain for at in column.positions}
        # A source with no area column may have one under another name.
        every = request.others or (bool(request.levels) and self.level is None)
        others = {sheet.names[at]: at_position(at) for at in range(len(sheet.names) if every else 1) if at not in used}
        if every:
            others |= {
                key: column for key, column in columns.implied.items() if key in [*sheet.captions, *sheet.fields]
            }
        return {OTHER + name: column for name, column in (others | larger).items()}

    def _total_columns(self) -> list[int]:
        """A column such as "All ages", beside those that `unpivot` takes."""
        spread = self.spread
        if (
            not spread
            or len(self.measures) > 1
            or "year" in spread.fields
            or not all(test.column for test in self.filters)
        ):
            return []
        found = [
            at for at, name in enumerate(self.sheet.names) if is_total(name) and at not in self._wide | self._taken
        ]
        return found if len(found) == 1 else []

    def _filtered(self, rows: pd.DataFrame, tests: list[Filter], telling: list[Filter], notes: Notes) -> pd.DataFrame:
        """Adds to `telling` the tests that may have left out totals: by their labels, or because they are few."""
        for test in tests:
            stays, gone = test.apply(rows, self.sheet.name, notes)
            if any(map(may_be_total, gone)) or (
                test.column and self.level and 0.5 <= stays.sum() / max(len(rows), 1) < 1
            ):
                telling.append(test)
            if OUTSIDE in rows and test.name in self.measures:
                rows[OUTSIDE] |= ~stays
            else:
                rows = rows_of(rows, stays)
        return rows

    def _long(
        self, inside: pd.DataFrame, records: pd.DataFrame | None, others: Mapping[str, FileColumn]
    ) -> pd.DataFrame:
        """The study's columns. Of `records` that are not `inside`, only the design is read."""
        cells = inside if records is None else records
        design = self.request.design(self._columns.names)
        columns = {key: column.labels(cells if key in design else inside) for key, column in self.labels.items()}
        columns |= {key: column.read(cells if key in design else inside) for key, column in self.numbers.items()}
        for key, column in others.items():
            if _classifies(labels := column.labels(inside)) or key.removeprefix(OTHER) in self.request.levels:
                columns[key] = labels
        if self._multiplier:
            columns[multipliers.MULTIPLIER] = self._multiplier.labels(inside)
        frame = pd.DataFrame(columns | {LINE: cells[LINE]}, index=cells.index)
        if records is not None:
            frame[OUTSIDE] = ~cells.index.isin(inside.index)
        if TESTED in cells:
            frame[TESTED] = cells[TESTED]
        if self.spread:
            frame = unpivot(frame, cells, self.spread, self.sheet.name)
            for key in self.spread.positions if records is not None else ():
                frame[key] = frame[key].mask(frame[OUTSIDE] & (key not in design))
        return frame

    def _with_numbers(self, frame: pd.DataFrame, notes: Notes) -> pd.DataFrame:
        name, fields = self.sheet.name, self.spread.fields if self.spread else []
        frame = frame.rename(columns={key: OTHER + key for key in fields if key not in self.label_names})
        frame[FILE] = constant(name, frame.index)
        for key in self.measures:
            if key in self.options.recode:
                frame[key] = recode(as_labels(frame[key]), key, self.options.recode[key], name, notes)
        void_open_intervals(frame, self.request.errors, self.options, name, notes)
        frame = frame.assign(
            **read_numbers(frame, self.measures, self.options, self.sheet, self.request.expected, notes)
        )
        if multipliers.MULTIPLIER in frame:
            return multipliers.in_units(frame, self._observed, self.options.preset == "sdmx", notes)
        return frame

    def _set_aside(
        self,
        cells: pd.DataFrame,
        inside: pd.DataFrame,
        others: Mapping[str, FileColumn],
        tests: list[Filter],
        sums: Collection[int],
    ) -> None:
        """Rows that were left out need not be readable. If they are not, they cannot be compared."""
        for name, test in {test.name: test for test in tests}.items():
            with suppress(InputError):
                rows = self._long(failing(cells, self._on_columns, name), None, others)
                if len(rows := failing(rows, self._on_fields, name)):
                    self.asides.append(Aside(test.name, self._with_numbers(rows, Notes()), test.preset))
        for at in sums:
            name, fields = self.sheet.names[at], self.spread.fields if self.spread else []
            rows = pd.DataFrame({key: column.labels(inside) for key, column in self.labels.items()}, inside.index)
            rows = rows.assign(**{key: constant(name, rows.index) for key in [*fields, TESTED]})
            with suppress(InputError):
                rows = rows.assign(**{self.measures[0]: inside[at], LINE: inside[LINE]})
                self.asides.append(Aside(name, self._with_numbers(rows, Notes())))


def _is_observation(column: FileColumn, sheet: Sheet) -> bool:
    return any(sheet.names[at].upper().startswith("OBS_VALUE") for at in column.positions)


def _classifies(column: pd.Series) -> bool:
    """False for a column of many different numbers, which is a measure."""
    labels = distinct(column)
    return len(labels) <= 200 or not all(map(is_number, labels))
