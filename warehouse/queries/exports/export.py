"""Selecting rows of a release's tables, and writing them as CSV or Parquet with DuckDB alone."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import duckdb

from ....study.errors import InputError, suggestion
from ...database import Warehouse
from ...output_tables import (
    ALL_TABLES,
    ESTIMATES,
    FINDINGS,
    HOUSING,
    OVERLAY_SHARES,
    PUBLICATION,
    OutputColumn,
    OutputTable,
)
from ...releases.categories import category_columns, category_labels_sql, sums_sql, unused_names
from ...releases.release_lookup import Release
from ...releases.series_outline import SeriesOutline, SeriesOutlines
from ...schema import FORMAT_VERSION, identifier, literal
from ..housing import housing_sql, type_columns
from ..publication import publication_sql
from .area_filter import AreaFilter
from .coded_text import coded_columns

_OPTIONS = {"csv": "FORMAT csv, HEADER, COMPRESSION none", "parquet": "FORMAT parquet, COMPRESSION zstd"}


@dataclass(frozen=True)
class Selection:
    """Rows of one of a release's tables. An empty filter selects every row, and an invalid one raises InputError."""

    table: str
    release: Release
    series: Sequence[str] = ()
    levels: Sequence[str] = ()
    published: bool = False
    year: int | None = None
    sum_over: Sequence[str] = ()
    """The categories to sum over. Their label is then "all"."""
    areas: AreaFilter | None = None
    """If it is given, `levels` only served to find these areas, and selects no rows."""

    def __post_init__(self) -> None:
        outlines = self.release.outlines
        subject = f"Release {self.release.number}" if self.release.number else "The result"
        for noun, asked, known in (
            ("series", self.series, outlines),
            ("level", self.levels, self.release.levels),
            ("category", self.sum_over, [name for each in outlines.values() for name in each.categories]),
        ):
            for name in asked:
                if name not in known:
                    raise InputError(f'{subject} has no {noun} "{name}". {suggestion(name, known)}')
        if self.areas and "area" not in self.stored_columns:
            raise InputError(f"The {self.table} table has no areas. Leave out --area.")
        if self.levels and not self.areas and "level" not in self.stored_columns:
            raise InputError(f"The {self.table} table has no levels. Leave out --level.")
        if self.sum_over and not self.declaration.can_be_summed:
            raise InputError(f"--sum-over adds up estimates, not {self.table}. Leave out one of the two.")
        nearest = sorted(outlines, key=lambda name: not set(self.sum_over) <= set(outlines[name].categories))
        for name in self.series or ([] if self.chosen_series else nearest):
            if fault := self._why_no_sum(outlines[name]):
                raise InputError(f"{name} {fault}. Name another --series, or leave out --sum-over.")

    @property
    def declaration(self) -> OutputTable:
        return ALL_TABLES[self.table]

    @property
    def stored_columns(self) -> list[str]:
        """The names of the table's declared columns, without any that are newer than the release."""
        return [column.name for column in self.declaration.columns_in_format(self.release.format_version)]

    @property
    def chosen_levels(self) -> Sequence[str]:
        """The levels whose figures are selected. Empty if all are."""
        return self.areas.levels if self.areas else self.levels

    def has_area(self, level: str, code: str) -> bool:
        return self.areas is None or self.areas.has(level, code)

    @property
    def chosen_series(self) -> list[str]:
        """The names of the series whose rows are selected."""
        return [
            name
            for name, series in self.release.outlines.items()
            if (name in self.series if self.series else not self._must_be_named(series))
            and not self._why_no_sum(series)
        ]

    def _must_be_named(self, series: SeriesOutline) -> bool:
        """Whether a series is left out by default. The latest publication table is of estimates alone."""
        if series.projects and self.declaration is PUBLICATION and self.year is None:
            return True
        return series.is_back_test and self.declaration.omits_back_tests

    @property
    def groups(self) -> dict[str, str]:
        """For a table with the column `groups`: the name of each group in the study, by the name of its own column."""
        if "groups" not in self.stored_columns:
            return {}
        described = self.release.manifest["series"]
        names = [group for name in self.chosen_series for group in described[name]["groups"]]
        return unused_names(names, ["release", "position", *self.stored_columns, *ESTIMATES.column_names], "group_")

    def sql(self) -> str:
        """Returns the query of the selected rows. It takes no parameters, so it can be part of any statement."""
        table, columns = self.declaration, ["release"]
        for column in table.columns_in_format(self.release.format_version):
            if column.name == "groups":
                columns += [f"{self._label(group)} AS {identifier(name)}" for name, group in self.groups.items()]
            elif self.areas and table is OVERLAY_SHARES and column.name == "value":
                columns.append(f"if({self.areas.is_giver}, value, NULL) AS value")
            else:
                columns.append(f"{_value_sql(table, column)} AS {identifier(column.name)}")
        if "simulated" not in self.stored_columns:
            columns.append(f"{bool(self.release.manifest['simulated'])} AS simulated")
        columns += category_columns(self.release.outlines, self.table, self.groups)
        columns += ["nullif(area_name, '') AS area_name"] if table.adds_area_names else []
        if table is HOUSING:
            columns += map(identifier, type_columns(self.release.outlines[name] for name in self.chosen_series))
        return f"SELECT {', '.join(columns)} FROM {self._source()} WHERE {' AND '.join(self._conditions())}"

    def _why_no_sum(self, series: SeriesOutline) -> str | None:
        """Returns the reason why the series cannot be summed as requested, or None if it can."""
        if lacking := [name for name in self.sum_over if name not in series.categories]:
            return f'has no category "{lacking[0]}"'
        return "is a mean or rate, which cannot be added up" if self.sum_over and series.is_rate else None

    def _source(self) -> str:
        """Returns the table, view or subquery that the rows come from."""
        number, chosen = self.release.number, [self.release.outlines[name] for name in self.chosen_series]
        if self.declaration is PUBLICATION:
            return f"({publication_sql(number, chosen, self.year)})"
        if self.declaration is HOUSING:
            return f"({housing_sql(number, chosen)})"
        if self.sum_over and chosen:
            return f"({' UNION ALL '.join(sums_sql(series, self.sum_over, number) for series in chosen)})"
        if self.declaration.adds_area_names:
            return f"""(FROM (SELECT *, rowid AS position FROM {self.table} WHERE release = {number})
                        LEFT JOIN (SELECT level, area, name AS area_name FROM areas WHERE release = {number})
                        USING (level, area) ORDER BY position)"""
        return "release_findings" if self.declaration is FINDINGS else self.table

    def _label(self, group: str) -> str:
        """Returns SQL for a cell's label in one group."""
        cases = [
            f"WHEN {literal(name)} THEN groups[{series['groups'].index(group) + 1}]"
            for name, series in self.release.manifest["series"].items()
            if group in series["groups"]
        ]
        return f"CASE series {' '.join(cases)} END"

    def _conditions(self) -> list[str]:
        """Returns the SQL conditions of the filters.

        A finding that names no series or method applies to all, and is kept.
        """
        conditions = [f"release = {self.release.number}"]
        levels = self.levels if self.levels and not self.areas else self.release.levels
        for column, names in (("series", self.chosen_series), ("level", levels)):
            if column in self.stored_columns and (self.series or self.levels or self.declaration.omits_back_tests):
                conditions.append(f"({column} IS NULL OR {_one_of(column, names)})")
        if self.areas:
            conditions.append(self.areas.condition(self.declaration, self.release))
        if self.year is not None:
            conditions.append(f"(year IS NULL OR year = {int(self.year)})")
        if self.published and "method" in self.stored_columns:
            conditions.append(f"(method IS NULL OR {_published(self.release.outlines)})")
        return conditions


def count_rows(warehouse: Warehouse, selection: Selection) -> int:
    return warehouse.value(f"SELECT count(*) FROM ({selection.sql()})")


def source_files(warehouse: Warehouse) -> list[str]:
    """Returns the path or URL of every file that any vintage was read from."""
    return [origin for (origin,) in warehouse.execute("SELECT DISTINCT origin FROM vintage_files")]


def write_rows(warehouse: Warehouse, selection: Selection, path: Path, form: str) -> None:
    """Writes the selected rows to a file. `form` is "csv" or "parquet"."""
    copy_query(warehouse, selection.sql(), path, form)


def write_table(
    warehouse: Warehouse,
    table: str,
    release: int,
    path: Path,
    outlines: SeriesOutlines | None = None,
    published: bool = False,
    format_version: int = FORMAT_VERSION,
) -> None:
    """Writes a table for a release's folder, as CSV or Parquet according to the suffix of `path`.

    With `published`, only each series' published method is written. `format_version` is that of the release.
    """
    declared, outlines = ALL_TABLES[table], outlines or {}
    own, labels = declared.columns_in_format(format_version), category_labels_sql(outlines, table)
    left_out = [name for name, series in outlines.items() if series.is_back_test and declared.omits_back_tests]
    rows = f"FROM {table} WHERE release = {int(release)} AND NOT {_one_of('series', left_out)}"
    rows += f" AND {_published(outlines)}" if published else ""
    columns, form = {column.name: _value_sql(declared, column) for column in own} | labels, path.suffix[1:]
    # The quicker way gives other bytes, and an earlier release's file must keep the hash that its manifest records.
    if is_coded := form == "parquet" and format_version >= 3:
        columns |= coded_columns(warehouse, rows, [each.name for each in own if each.type == "VARCHAR"], labels)
    selected = ", ".join(f"{sql} AS {identifier(name)}" for name, sql in columns.items())
    with _without_statistics(warehouse) if is_coded else nullcontext():
        copy_query(warehouse, f"SELECT release, {selected} {rows}", path, form, quickly=is_coded)


def _without_statistics(warehouse: Warehouse) -> AbstractContextManager[None]:
    """Makes every column of a Parquet file optional, so that a release's file is the same whenever it is written.

    DuckDB otherwise marks a column as required if the whole table has no empty cell in it, which a later release can
    change.
    """
    return warehouse.setting("disabled_optimizers", "statistics_propagation")


def run_findings_sql(run: int) -> str:
    """Returns the query of one run's findings, in the order in which they were found."""
    return f"""SELECT run, outcome, {", ".join(FINDINGS.column_names)}, simulated FROM findings JOIN runs USING (run)
               WHERE run = {int(run)} ORDER BY findings.rowid"""


def write_run_findings(warehouse: Warehouse, run: int, path: Path, form: str) -> None:
    copy_query(warehouse, run_findings_sql(run), path, form)


def _published(outlines: SeriesOutlines) -> str:
    """Returns the SQL condition for rows of each series' published method."""
    pairs = (f"(series = {literal(name)} AND method = {literal(each.published)})" for name, each in outlines.items())
    return f"({' OR '.join(pairs)})"


def _one_of(column: str, names: Sequence[str]) -> str:
    return f"({column} IN ({', '.join(map(literal, names))}))" if names else "false"


def _value_sql(table: OutputTable, column: OutputColumn) -> str:
    """Returns SQL for a column's value. Empty text in a release table becomes NULL, or DuckDB would quote it."""
    is_stored_text = table.storage == "release" and column.type == "VARCHAR"
    return f"nullif({column.name}, '')" if is_stored_text else column.name


def copy_query(warehouse: Warehouse, query: str, path: Path, form: str, *, quickly: bool = False) -> None:
    """Writes the rows of a query to a file. `form` is "csv" or "parquet".

    Parquet that is written `quickly` has the lightest compression, which makes a file of estimates under 1% larger.
    """
    options = _OPTIONS[form] + (", COMPRESSION_LEVEL 1" if quickly else "")
    try:
        warehouse.execute(f"COPY ({query}) TO {literal(str(path))} ({options}, USE_TMP_FILE false)")
    except duckdb.IOException as error:
        raise OSError(str(error)) from None
