"""A release's tables as files. CSV and Parquet need nothing but DuckDB."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import duckdb

from ...study.errors import Finding, InputError, suggestion
from ..database import Warehouse
from ..releases.categories import category_columns, free_names, sums_sql
from ..releases.release_lookup import Release
from ..releases.series_outline import Outline, Outlines
from ..schema import RELEASE_TABLES, columns_of, identifier, literal
from .publication import COLUMNS, publication_sql

_OPTIONS = {"csv": "FORMAT csv, HEADER, COMPRESSION none", "parquet": "FORMAT parquet, COMPRESSION zstd"}

_FIGURES = ("estimates", "cells", "accounts", "components", "decisions", "publication")
"""The tables that a back-test is left out of, unless it is asked for by name."""
_NAMED = ("components", "decisions")


@dataclass(frozen=True)
class Selection:
    """Rows of one of a release's tables. A filter that is empty lets every row through."""

    table: str
    release: Release
    series: Sequence[str] = ()
    levels: Sequence[str] = ()
    published: bool = False
    year: int | None = None
    sum_over: Sequence[str] = ()
    """Categories whose sums take the place of their labels."""

    def __post_init__(self) -> None:
        outlines = self.release.outlines
        for noun, asked, known in (
            ("series", self.series, outlines),
            ("level", self.levels, self.release.levels),
            ("category", self.sum_over, [name for each in outlines.values() for name in each.categories]),
        ):
            for name in asked:
                if name not in known:
                    raise InputError(f'Release {self.release.number} has no {noun} "{name}". {suggestion(name, known)}')
        if self.levels and "level" not in self.stored_columns:
            raise InputError(f"The {self.table} table has no levels. Leave out --level.")
        if self.sum_over and self.table != "estimates":
            raise InputError(f"--sum-over adds up estimates, not {self.table}. Leave out one of the two.")
        nearest = sorted(outlines, key=lambda name: not set(self.sum_over) <= set(outlines[name].categories))
        for name in self.series or ([] if self.chosen_series else nearest):
            if fault := self._why_no_sum(outlines[name]):
                raise InputError(f"{name} {fault}. Name another --series, or leave out --sum-over.")

    @property
    def stored_columns(self) -> list[str]:
        if self.table == "publication":
            return list(COLUMNS)
        return [field.name for field in fields(Finding)] if self.table == "findings" else columns_of(self.table)

    @property
    def chosen_series(self) -> list[str]:
        return [
            name
            for name, series in self.release.outlines.items()
            if (name in self.series if self.series else not (series.is_back_test and self.table in _FIGURES))
            and not self._why_no_sum(series)
        ]

    @property
    def groups(self) -> dict[str, str]:
        """For the `cells` table: each group's column, with its name in the study."""
        described = self.release.manifest["series"]
        names = [group for name in self.chosen_series for group in described[name]["groups"] if self.table == "cells"]
        return free_names(names, ["release", "position", *columns_of("cells"), *columns_of("estimates")], "group_")

    def sql(self) -> str:
        """It takes no parameters, so that it can stand inside any statement."""
        columns = ["release"]
        for name in self.stored_columns:
            if name == "groups":
                columns += [f"{self._label(group)} AS {identifier(column)}" for column, group in self.groups.items()]
            else:
                columns.append(_plain(self.table, name))
        if "simulated" not in self.stored_columns:
            columns.append(f"{bool(self.release.manifest['simulated'])} AS simulated")
        columns += category_columns(self.release.outlines, self.table, self.groups)
        columns += ["nullif(area_name, '') AS area_name"] if self.table in _NAMED else []
        return f"SELECT {', '.join(columns)} FROM {self._source()} WHERE {' AND '.join(self._conditions())}"

    def _why_no_sum(self, series: Outline) -> str | None:
        if lacking := [name for name in self.sum_over if name not in series.categories]:
            return f'has no category "{lacking[0]}"'
        return "is a mean or rate, which cannot be added up" if self.sum_over and series.is_rate else None

    def _source(self) -> str:
        number, chosen = self.release.number, [self.release.outlines[name] for name in self.chosen_series]
        if self.table == "publication":
            return f"({publication_sql(number, chosen, self.year)})"
        if self.sum_over and chosen:
            return f"({' UNION ALL '.join(sums_sql(series, self.sum_over, number) for series in chosen)})"
        if self.table in _NAMED:
            return f"""(FROM (SELECT *, rowid AS position FROM {self.table} WHERE release = {number})
                        LEFT JOIN (SELECT level, area, name AS area_name FROM areas WHERE release = {number})
                        USING (level, area) ORDER BY position)"""
        return "release_findings" if self.table == "findings" else self.table

    def _label(self, group: str) -> str:
        cases = [
            f"WHEN {literal(name)} THEN groups[{series['groups'].index(group) + 1}]"
            for name, series in self.release.manifest["series"].items()
            if group in series["groups"]
        ]
        return f"CASE series {' '.join(cases)} END"

    def _conditions(self) -> list[str]:
        """A finding about no series or method in particular bears on them all, and stays."""
        conditions = [f"release = {self.release.number}"]
        for column, names in (("series", self.chosen_series), ("level", self.levels or self.release.levels)):
            if column in self.stored_columns and (self.series or self.levels or self.table in _FIGURES):
                conditions.append(f"({column} IS NULL OR {_one_of(column, names)})")
        if self.year is not None:
            conditions.append(f"(year IS NULL OR year = {int(self.year)})")
        if self.published and "method" in self.stored_columns:
            conditions.append(f"(method IS NULL OR {_published(self.release.outlines)})")
        return conditions


def count_rows(warehouse: Warehouse, selection: Selection) -> int:
    return warehouse.value(f"SELECT count(*) FROM ({selection.sql()})")


def source_files(warehouse: Warehouse) -> list[str]:
    """Where every version of a source was read from."""
    return [origin for (origin,) in warehouse.execute("SELECT DISTINCT origin FROM vintage_files")]


def write_rows(warehouse: Warehouse, selection: Selection, path: Path, form: str) -> None:
    """`form` is "csv" or "parquet"."""
    _copy(warehouse, selection.sql(), path, form)


def write_table(
    warehouse: Warehouse,
    table: str,
    release: int,
    path: Path,
    outlines: Outlines | None = None,
    published: bool = False,
) -> None:
    """For the folder of a release, in the form that `path` ends in. With `published`, only each series' one method."""
    outlines = outlines or {}
    columns = ", ".join([*(_plain(table, name) for name in columns_of(table)), *category_columns(outlines, table)])
    left_out = [name for name, series in outlines.items() if series.is_back_test and table in _FIGURES]
    rows = f"release = {int(release)} AND NOT {_one_of('series', left_out)}"
    rows += f" AND {_published(outlines)}" if published else ""
    _copy(warehouse, f"SELECT release, {columns} FROM {table} WHERE {rows}", path, path.suffix.removeprefix("."))


def run_findings_sql(run: int) -> str:
    columns = ", ".join(field.name for field in fields(Finding))
    return f"""SELECT run, outcome, {columns}, simulated FROM findings JOIN runs USING (run)
               WHERE run = {int(run)} ORDER BY findings.rowid"""


def write_run_findings(warehouse: Warehouse, run: int, path: Path, form: str) -> None:
    _copy(warehouse, run_findings_sql(run), path, form)


def _published(outlines: Outlines) -> str:
    pairs = (f"(series = {literal(name)} AND method = {literal(each.published)})" for name, each in outlines.items())
    return f"({' OR '.join(pairs)})"


def _one_of(column: str, names: Sequence[str]) -> str:
    return f"({column} IN ({', '.join(map(literal, names))}))" if names else "false"


def _plain(table: str, column: str) -> str:
    """Empty text as NULL, or DuckDB would write it in quotes."""
    is_text = table in RELEASE_TABLES and any(
        (each.name, each.type) == (column, "VARCHAR") for each in RELEASE_TABLES[table].columns
    )
    return f"nullif({column}, '') AS {column}" if is_text else column


def _copy(warehouse: Warehouse, query: str, path: Path, form: str) -> None:
    try:
        warehouse.execute(f"COPY ({query}) TO {literal(str(path))} ({_OPTIONS[form]}, USE_TMP_FILE false)")
    except duckdb.IOException as error:
        raise OSError(str(error)) from None
