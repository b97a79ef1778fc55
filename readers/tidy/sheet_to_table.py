"""Turns one sheet into a tidy table with the columns that a study asks for."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd

from ...study.errors import InputError, count, listed
from ...study.extract import FILE, LINE, OUTSIDE, UNUSED_PREFIX
from ...study.keys.preset_checks import check_preset, checked_columns, without_unknown_values
from ...study.keys.reading_keys import TableFile
from ...study.labels.label_forms import fold_name
from ..common.cells import as_labels, constant, distinct, rows_of
from ..common.notes import Notes
from ..common.patterns import NamePattern
from ..common.publisher_terms import is_total, may_be_total
from ..common.sheet import Sheet
from ..formats.body_rows import check_row_lengths
from ..formats.encoding import check_guessed_encoding
from ..formats.header_rows import is_number
from . import sdmx_units
from .code_vintages import combine_vintages, other_vintage_columns
from .column_definitions import ColumnResolver, FileColumn, at_position, constant_column, from_preset, positions_of
from .keep_and_drop import EXCLUDED_LABEL, ExcludedRows, RowFilter, excluded_only_by, row_filters
from .label_cleaning import recode
from .number_parsing import NumberHints, read_numbers
from .survey_records import blank_open_intervals, with_excluded_records
from .unpivot import find_wide_layout, matching_columns, note_unmatched_columns, pattern_fields, unpivot


@dataclass(frozen=True)
class ColumnRequest:
    """The columns to read from a sheet, and how to treat them."""

    labels: Sequence[str]
    """The text columns that are required."""
    numbers: Callable[[list[str]], list[str]]
    """Returns the numeric columns, given all the available column names."""
    optional: Sequence[str] = ()
    """Further columns, which are read as text if they are present."""
    levels: Sequence[str] = ()
    """The candidates for the area column. The first that is present is used."""
    year: int | None = None
    read_unused: bool = False
    """Whether to read all the unused columns too, under `UNUSED_PREFIX`. The first column is always read."""
    number_hints: NumberHints = field(default_factory=NumberHints)
    compare_totals: bool = False
    """Whether to retain filtered-out rows that may be totals, to compare them with the rows that were read."""
    refuses_unknown_areas: bool = True
    """True if a row with no known area will be refused."""
    may_be_empty: bool = False
    """True if a header with no rows is a valid table, and not a failed export."""
    preview: bool = False
    """True if only the header is being checked, so that the levels may not be known yet."""
    errors: Mapping[str, str] = field(default_factory=dict)
    """For each published survey estimate, the column with its sampling error."""
    weight: str | None = None
    """The weight column of survey records. Records that a filter leaves out are then kept, marked `OUTSIDE`."""
    design: Callable[[list[str]], list[str]] = lambda _: []
    """Returns the sample design's columns, which are read for those records too, given all the column names."""


class TidyTable:
    """A sheet with a study's options applied. Creating one checks the options against the header, and reads no rows."""

    def __init__(self, sheet: Sheet, options: TableFile, request: ColumnRequest) -> None:
        self.sheet, self.options, self.request = sheet, options, request
        columns = self._columns = ColumnResolver(sheet, options, [*request.levels, *request.labels, *request.optional])
        measures = request.numbers(columns.names)
        self._own_patterns: list[str] = []
        patterns = self._unpivot_patterns(columns, measures)
        unpivoted = [*pattern_fields(patterns), *patterns]
        self.level = next((level for level in request.levels if level in [*unpivoted, *columns.defined]), None)
        self.level = self.level or next((level for level in request.levels if columns.find(level)), None)
        labels = [*filter(None, [self.level]), *request.labels, *filter(columns.find, request.optional)]
        self.labels = {name: self._require(columns, name) for name in labels if name not in unpivoted}
        self.numbers = {name: self._require(columns, name) for name in measures if name not in unpivoted}
        self.filters = row_filters(options, columns, self.labels, unpivoted)
        self._on_columns = [test for test in self.filters if test.column]
        self._on_fields = [test for test in self.filters if not test.column]
        self.fill = [at for name in options.fill_down for at in columns.require(name).positions]
        self.used = positions_of([*self.labels.values(), *self.numbers.values()])
        self.label_names, self.measures = list(dict.fromkeys(labels)), measures
        self.excluded: list[ExcludedRows] = []
        self._observed = [key for key, column in self.numbers.items() if _is_observation(column, sheet)]
        self._multiplier = next(filter(None, map(columns.find, sdmx_units.NAMES)), None) if self._observed else None
        self._tested = [test.column for test in self.filters if test.column]
        self._reserved_positions = self.used | positions_of([*columns.defined.values(), *self._tested])
        area_names = {fold_name(level + suffix) for level in request.levels for suffix in ("", "name")}
        self._reserved_positions |= {at for at, name in enumerate(sheet.names) if fold_name(name) in area_names}
        self.wide_layout = find_wide_layout(sheet, patterns, self._reserved_positions) if patterns else None
        self._wide_positions = self.wide_layout.columns if self.wide_layout else set()
        self._fields = self.wide_layout.fields if self.wide_layout else []
        for name in options.recode:
            known = name in [*labels, *measures, *columns.recoded] or from_preset(options, "recode", name)
            if not known and not request.preview:
                raise InputError(
                    f'{sheet.name}: recode names "{name}", but the source uses only {listed([*labels, *measures])}.'
                )

    def _unpivot_patterns(self, columns: ColumnResolver, measures: list[str]) -> dict[str, list[str]]:
        """Returns the `unpivot` patterns of each measure. A preset's patterns count only if they match a column."""
        patterns = {}
        for name, texts in self.options.unpivot.items():
            if not from_preset(self.options, "unpivot", name):
                if name not in measures:
                    raise InputError(
                        f'{self.sheet.name}: unpivot makes "{name}", which is not in values. Add it there.'
                    )
                patterns[name] = texts
                self._own_patterns += texts
            elif name in measures and name not in columns.defined:
                fitting = [text for text in texts if matching_columns(self.sheet, NamePattern(text))]
                patterns |= {name: fitting} if fitting else {}
        return patterns

    def _require(self, columns: ColumnResolver, name: str) -> FileColumn:
        if name != "year":
            return columns.require(name, f'To rename one, set columns = {{ {name} = "ITS NAME" }}.')
        if self.request.year is not None and not columns.defined.get(name) and self.sheet.find(name) is None:
            return constant_column(str(self.request.year))
        return columns.require(name, "If there is none, set year, put {year} in path, or use unpivot.")

    def read(self, notes: Notes) -> pd.DataFrame:
        """Reads the rows.

        Labels are categorical text, and numbers are floats with their `unread` columns. `FILE` and `LINE` are added.
        """
        sheet, others, total_columns = self.sheet, self._unused_columns(), self._total_columns()
        vintages = other_vintage_columns(sheet, self.labels.get(self.level or ""))
        extra = [*others.values(), *vintages.values(), *self._tested, *filter(None, [self._multiplier])]
        numeric = {*self._wide_positions, *total_columns, *checked_columns(self.options.preset, sheet.names)}
        numeric |= positions_of(column for column in self.numbers.values() if column.plain)
        wanted = {*self.used, *numeric, *self.fill, *positions_of(extra)}
        cells = sheet.load({at: at in numeric for at in sorted(wanted)}, notes)
        notes += sheet.notes
        notes += check_preset(self.options, sheet.name, sheet.names, cells, self._wide_positions)
        for at in self.fill:
            filled = count(int(cells[at].isna().sum()), "empty cell")
            notes.add("filled", f'Filled {filled} of "{sheet.names[at]}" from above.', sheet.name)
            cells[at] = cells[at].ffill()
        may_drop_totals: list[RowFilter] = []
        inside = self._filtered(cells, self._on_columns, may_drop_totals, notes)
        check_row_lengths(inside, sheet, notes)
        if self.level and vintages:
            area = self.labels[self.level]
            self.labels[self.level] = combine_vintages(
                area, vintages, inside, self.level, self.request.refuses_unknown_areas, sheet, notes
            )
        records = (
            with_excluded_records(cells, inside, self.numbers.get(self.request.weight)) if self.request.weight else None
        )
        frame = self._to_long_form(inside, records, others)
        if self.wide_layout:
            turned, fields = count(len(self._wide_positions), "column"), listed(self._fields)
            notes.add("unpivot", f"Turned {turned} into rows by {fields}.", sheet.name)
            if self._own_patterns:
                note_unmatched_columns(sheet, self._own_patterns, self.wide_layout, self._reserved_positions, notes)
            frame = self._filtered(frame, self._on_fields, may_drop_totals, notes)
        notes += list(dict.fromkeys(self._columns.notes))
        if self.request.compare_totals:
            self._store_excluded(cells, inside, others, may_drop_totals, total_columns)
        del cells, inside, records
        check_guessed_encoding(frame, self.label_names, sheet, notes)
        return self._with_numbers(frame, notes)

    def _unused_columns(self) -> dict[str, FileColumn]:
        """Returns the columns that the study does not use, but that may show totals or larger areas."""
        request, sheet, columns = self.request, self.sheet, self._columns
        above = request.levels[request.levels.index(self.level) + 1 :] if self.level else []
        names = [name for level in above for name in (level, f"{level}_name") if name not in self.label_names]
        larger = {name: column for name in names if name not in self.measures and (column := columns.find(name))}
        used = self.used | self._wide_positions | positions_of(column for column in larger.values() if column.plain)
        # A source with no area column may have one under another name.
        every = request.read_unused or (bool(request.levels) and self.level is None)
        others = {sheet.names[at]: at_position(at) for at in range(len(sheet.names) if every else 1) if at not in used}
        if every:
            others |= {
                key: column for key, column in columns.implied.items() if key in [*sheet.captions, *sheet.fields]
            }
        return {UNUSED_PREFIX + name: column for name, column in (others | larger).items()}

    def _total_columns(self) -> list[int]:
        """Returns the position of a total column, such as "All ages", beside the columns that are unpivoted."""
        if not self._fields or "year" in self._fields or len(self.measures) > 1 or self._on_fields:
            return []
        taken = self._wide_positions | self._reserved_positions
        found = [at for at, name in enumerate(self.sheet.names) if is_total(name) and at not in taken]
        return found if len(found) == 1 else []

    def _filtered(
        self, rows: pd.DataFrame, tests: list[RowFilter], may_drop_totals: list[RowFilter], notes: Notes
    ) -> pd.DataFrame:
        """Applies filters, and adds to `may_drop_totals` those that may have left out total rows.

        A filter is added if it left out a label that looks like a total, or if it left out no more than half of the
        rows.
        """
        for test in tests:
            stays, gone = test.apply(rows, self.sheet.name, notes)
            if any(map(may_be_total, gone)) or (
                test.column and self.level and 0.5 <= stays.sum() / max(len(rows), 1) < 1
            ):
                may_drop_totals.append(test)
            if OUTSIDE in rows and test.name in self.measures:
                rows[OUTSIDE] |= ~stays
            else:
                rows = rows_of(rows, stays)
        return rows

    def _to_long_form(
        self, inside: pd.DataFrame, records: pd.DataFrame | None, others: Mapping[str, FileColumn]
    ) -> pd.DataFrame:
        """Selects the study's columns and unpivots them. For `records` that are not `inside`, reads only the design."""
        cells = inside if records is None else records
        design = self.request.design(self._columns.names)
        columns = {key: column.labels(cells if key in design else inside) for key, column in self.labels.items()}
        columns |= {key: column.read(cells if key in design else inside) for key, column in self.numbers.items()}
        for key, column in others.items():
            labels = column.labels(inside)
            if _may_hold_categories(labels) or key.removeprefix(UNUSED_PREFIX) in self.request.levels:
                columns[key] = labels
        if self._multiplier:
            columns[sdmx_units.MULTIPLIER] = self._multiplier.labels(inside)
        frame = pd.DataFrame(columns | {LINE: cells[LINE]}, index=cells.index)
        if records is not None:
            frame[OUTSIDE] = ~cells.index.isin(inside.index)
        if EXCLUDED_LABEL in cells:
            frame[EXCLUDED_LABEL] = cells[EXCLUDED_LABEL]
        if self.wide_layout:
            frame = unpivot(frame, cells, self.wide_layout, self.sheet.name)
            for key in self.wide_layout.positions if records is not None else ():
                frame[key] = frame[key].mask(frame[OUTSIDE] & (key not in design))
        return frame

    def _with_numbers(self, frame: pd.DataFrame, notes: Notes) -> pd.DataFrame:
        """Recodes the measures and parses them as numbers."""
        name, fields = self.sheet.name, self._fields
        unused = {key: UNUSED_PREFIX + key for key in fields if key not in self.label_names}
        frame = frame.rename(columns=unused) if unused else frame.copy(deep=False)
        frame[FILE] = constant(name, frame.index)
        for key in self.measures:
            for at in self.numbers[key].positions if key in self.numbers else ():
                frame[key] = without_unknown_values(frame[key], self.options, name, self.sheet.names, at, notes)
            if key in self.options.recode:
                frame[key] = recode(as_labels(frame[key]), key, self.options.recode[key], name, notes)
        blank_open_intervals(frame, self.request.errors, self.options, name, notes)
        frame = frame.assign(
            **read_numbers(frame, self.measures, self.options, self.sheet, self.request.number_hints, notes)
        )
        if sdmx_units.MULTIPLIER in frame:
            return sdmx_units.apply_multiplier(frame, self._observed, self.options.preset == "sdmx", notes)
        return frame

    def _store_excluded(
        self,
        cells: pd.DataFrame,
        inside: pd.DataFrame,
        others: Mapping[str, FileColumn],
        tests: list[RowFilter],
        total_columns: Collection[int],
    ) -> None:
        """Stores the filtered-out rows and total columns in `excluded`, to compare them with the rows that are read.

        Rows that were left out need not be readable. If they are not, they are not compared.
        """
        for name, test in {test.name: test for test in tests}.items():
            with suppress(InputError):
                rows = self._to_long_form(excluded_only_by(cells, self._on_columns, name), None, others)
                if len(rows := excluded_only_by(rows, self._on_fields, name)):
                    self.excluded.append(ExcludedRows(test.name, self._with_numbers(rows, Notes()), test.preset))
        for at in total_columns:
            name = self.sheet.names[at]
            rows = pd.DataFrame({key: column.labels(inside) for key, column in self.labels.items()}, inside.index)
            rows = rows.assign(**{key: constant(name, rows.index) for key in [*self._fields, EXCLUDED_LABEL]})
            with suppress(InputError):
                rows = rows.assign(**{self.measures[0]: inside[at], LINE: inside[LINE]})
                self.excluded.append(ExcludedRows(name, self._with_numbers(rows, Notes())))


def _is_observation(column: FileColumn, sheet: Sheet) -> bool:
    """Returns whether a column comes from SDMX's OBS_VALUE."""
    return any(sheet.names[at].upper().startswith("OBS_VALUE") for at in column.positions)


def _may_hold_categories(column: pd.Series) -> bool:
    """Returns whether a column may hold categories. A column of many different numbers is a measure."""
    labels = distinct(column)
    return len(labels) <= 200 or not all(map(is_number, labels))
