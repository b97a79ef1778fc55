"""A release's tables as files. CSV and Parquet need nothing but DuckDB."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import duckdb

from ..study.errors import Finding, InputError, suggestion
from .database import Warehouse
from .releases import Release
from .schema import RELEASE_TABLES, columns_of, identifier, literal

_OPTIONS = {"csv": "FORMAT csv, HEADER, COMPRESSION none", "parquet": "FORMAT parquet, COMPRESSION zstd"}

Methods = Mapping[str, str]
"""A label for each series."""


@dataclass(frozen=True)
class Selection:
    """Rows of one of a release's tables. A filter that is empty lets every row through."""

    table: str
    release: Release
    series: Sequence[str] = ()
    levels: Sequence[str] = ()
    published: bool = False

    def __post_init__(self) -> None:
        manifest = self.release.manifest
        for noun, asked, known in (
            ("series", self.series, manifest["series"]),
            ("level", self.levels, manifest["levels"]),
        ):
            for name in asked:
                if name not in known:
                    raise InputError(f'Release {self.release.number} has no {noun} "{name}". {suggestion(name, known)}')
        if self.levels and "level" not in self.stored_columns:
            raise InputError(f"The {self.table} table has no levels. Leave out --level.")

    @property
    def stored_columns(self) -> list[str]:
        return [field.name for field in fields(Finding)] if self.table == "findings" else columns_of(self.table)

    @property
    def chosen_series(self) -> list[str]:
        return [name for name in self.release.manifest["series"] if not self.series or name in self.series]

    @property
    def groups(self) -> dict[str, str]:
        """For the `cells` table: each group's column, with its name in the study."""
        described = self.release.manifest["series"]
        taken = {name.casefold() for name in ("release", "position", *columns_of("cells"), *columns_of("estimates"))}
        columns = {}
        for group in dict.fromkeys(group for name in self.chosen_series for group in described[name]["groups"]):
            column = group
            while column.casefold() in taken:
                column = f"group_{column}"
            taken.add(column.casefold())
            columns[column] = group
        return columns if self.table == "cells" else {}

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
        source = "release_findings" if self.table == "findings" else self.table
        return f"SELECT {', '.join(columns)} FROM {source} WHERE {' AND '.join(self._conditions())}"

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
        for column, names in (("series", self.series), ("level", self.levels)):
            if names:
                conditions.append(f"({column} IS NULL OR {column} IN ({', '.join(map(literal, names))}))")
        if self.published and "method" in self.stored_columns:
            methods = {name: series["published"] for name, series in self.release.manifest["series"].items()}
            conditions.append(f"(method IS NULL OR {_among(methods)})")
        return conditions


def count_rows(warehouse: Warehouse, selection: Selection) -> int:
    return warehouse.value(f"SELECT count(*) FROM ({selection.sql()})")


def source_files(warehouse: Warehouse) -> list[str]:
    """Where every vintage was read from."""
    return [origin for (origin,) in warehouse.execute("SELECT DISTINCT origin FROM vintage_files")]


def write_rows(warehouse: Warehouse, selection: Selection, path: Path, form: str) -> None:
    """`form` is "csv" or "parquet"."""
    _copy(warehouse, selection.sql(), path, form)


def write_table(warehouse: Warehouse, table: str, release: int, path: Path, published: Methods | None = None) -> None:
    """For the folder of a release, in the form that `path` ends in. With `published`, only each series' one method."""
    columns = ", ".join(_plain(table, name) for name in columns_of(table))
    rows = f"release = {int(release)} AND {'true' if published is None else _among(published)}"
    _copy(warehouse, f"SELECT release, {columns} FROM {table} WHERE {rows}", path, path.suffix.removeprefix("."))


def run_findings_sql(run: int) -> str:
    columns = ", ".join(field.name for field in fields(Finding))
    return f"""SELECT run, outcome, {columns}, simulated FROM findings JOIN runs USING (run)
               WHERE run = {int(run)} ORDER BY findings.rowid"""


def write_run_findings(warehouse: Warehouse, run: int, path: Path, form: str) -> None:
    _copy(warehouse, run_findings_sql(run), path, form)


def _among(methods: Methods) -> str:
    pairs = (f"(series = {literal(series)} AND method = {literal(label)})" for series, label in methods.items())
    return f"({' OR '.join(pairs)})"


def _plain(table: str, column: str) -> str:
    """Empty text as NULL, or DuckDB would write it in quotes."""
    is_text = f"{column} VARCHAR" in RELEASE_TABLES.get(table, "")
    return f"nullif({column}, '') AS {column}" if is_text else column


def _copy(warehouse: Warehouse, query: str, path: Path, form: str) -> None:
    try:
        warehouse.execute(f"COPY ({query}) TO {literal(str(path))} ({_OPTIONS[form]}, USE_TMP_FILE false)")
    except duckdb.IOException as error:
        raise OSError(str(error)) from None
