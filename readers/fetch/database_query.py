"""Runs a query, and returns its result as the bytes of a Parquet file, which is then read like any other file."""

import os
import re
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import pyarrow as pa

from ...study.errors import InputError
from ...study.extract import Snapshot
from ...study.keys.reading_keys import TableFile
from ...study.system.secrets import expand
from ..common import limits
from .data_frames import table_snapshot

_BATCH = 100_000
_DRIVER_PACKAGES = {"psycopg": "'postcensal[postgres]'", "MySQLdb": "mysqlclient", "mysql": "mysql-connector-python"}


def query_url(options: TableFile, data_dir: Path) -> Snapshot:
    """Runs the query on the database at the SQLAlchemy URL in `options.database`."""
    assert options.database and options.query
    address = expand(options.database, address=True)
    if local := re.fullmatch(r"(?:sqlite|duckdb)(?:\+\w+)?:///([^?]+)", address):
        return query_file(data_dir / local[1], Path(local[1]).name, options)
    shown = re.sub(r"(?<=://).*@", "", options.redacted(options.database)).partition("?")[0]
    return _snapshot(shown, shown, _query_server(address, shown, options), options.query)


def query_file(path: Path, name: str, options: TableFile) -> Snapshot:
    """Runs the query on a DuckDB or SQLite file, which is opened read-only."""
    import duckdb

    assert options.query
    if not path.is_file():
        raise InputError(f"{path} does not exist. Correct it in the study file, or give --data-dir.")
    with path.open("rb") as file:
        start = file.read(16)
    try:
        if start.startswith(b"SQLite"):
            with closing(sqlite3.connect(read_only_uri(path.resolve()), uri=True)) as connection:
                table = _run(connection.execute, options.query, name, (sqlite3.Error,))
        elif start[8:12] == b"DUCK":
            # The query may read only this file. It cannot reach other files or URLs, or install extensions.
            settings: Any = {"enable_external_access": False, "autoinstall_known_extensions": False, "threads": 1}
            with duckdb.connect(str(path), read_only=True, config=settings) as connection:
                table = _run(connection.execute, options.query, name, (duckdb.Error,))
        else:
            raise InputError(f"{name} is not a DuckDB or SQLite file, so it cannot be queried. Remove query.")
    except (sqlite3.Error, duckdb.Error) as error:
        raise _query_error(name, error, options) from None
    return _snapshot(name, str(path), table, options.query)


def read_only_uri(path: PurePath) -> str:
    """Returns the URI with which SQLite reads this file. It takes no host, so a server's name joins the path."""
    place = path.as_posix()
    return f"file://{quote(os.fsencode(place if place.startswith('/') else f'/{place}'), safe='/:')}?mode=ro"


def _query_server(address: str, shown: str, options: TableFile) -> pa.Table:
    """Runs the query on a server. Nothing is committed, and a PostgreSQL transaction is read-only."""
    import sqlalchemy
    from sqlalchemy.exc import ArgumentError, SQLAlchemyError

    try:
        url = sqlalchemy.make_url(re.sub("^postgres(ql)?:", "postgresql+psycopg:", address))
        if url.drivername.endswith("psycopg") and "connect_timeout" not in url.query:
            url = url.update_query_dict({"connect_timeout": "15"})
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except ImportError as error:
        package = _DRIVER_PACKAGES.get(str(error.name).partition(".")[0], error.name)
        raise InputError(f"{shown} needs a driver that is not installed. Run: pip install {package}") from None
    except (ArgumentError, ValueError):
        raise InputError(
            f"{shown} is not a database URL that SQLAlchemy recognises. Write it as "
            "postgresql://USER:${PASSWORD}@HOST/NAME, or install the database's dialect."
        ) from None
    errors = (SQLAlchemyError, engine.dialect.loaded_dbapi.Error)
    try:
        with engine.connect() as connection:
            connection = connection.execution_options(no_parameters=True, postgresql_readonly=True)

            def execute(query: str) -> Any:
                connection.rollback()  # After a statement has failed, PostgreSQL takes no other.
                return connection.exec_driver_sql(query).cursor

            return _run(execute, str(options.query), shown, errors)
    except errors as error:
        raise _query_error(shown, getattr(error, "orig", None) or error, options) from None


def _query_error(name: str, error: BaseException, options: TableFile) -> InputError:
    cause = options.redacted(" ".join(str(error).split()))[:400]
    return InputError(f"{name} could not be queried ({cause}). Check the URL, the password and the query.")


def _run(execute: Callable[[str], Any], query: str, name: str, errors: tuple[type[Exception], ...]) -> pa.Table:
    """Runs a query, but first asks the database for a row past the limit, which is far quicker than fetching to it."""
    rows = "(\n" + re.sub(r";\s*(--.*\s*)*$", "", query) + "\n) AS counted"
    # If the dialect has no LIMIT or the statement cannot be a subquery, the limit is met while fetching.
    with suppress(*errors):
        columns = len(execute(f"SELECT * FROM {rows} LIMIT 0").description)
        most = min(limits.ROWS, limits.CELLS // columns)
        if execute(f"SELECT 1 FROM {rows} LIMIT 1 OFFSET {most}").fetchall():
            raise InputError(
                f"{name}: the query's result is too large: the limit is {most:,} rows of {columns:,} columns. Add the "
                "rows up with GROUP BY, or choose fewer with WHERE."
            )
    return _fetch_rows(execute(query), name)


def _fetch_rows(cursor: Any, name: str) -> pa.Table:
    """Fetches all of a cursor's rows in batches, within the size limits."""
    if cursor is None or not cursor.description:
        raise InputError(f"{name}: the query gives no table. Write one SELECT statement.")
    names = [column[0] for column in cursor.description]
    if len(set(names)) < len(names):
        raise InputError(f"{name}: two columns of the query have the same name. Name each with AS.")
    batches: list[list[pa.Array]] = []
    while rows := cursor.fetchmany(_BATCH):
        batches.append([_array(values) for values in zip(*rows, strict=True)])
        limits.check_cells(name, sum(len(batch[0]) for batch in batches), len(names))
    if not batches:
        raise InputError(f"{name}: the query gives no rows. Correct it.")
    return pa.table([_join_batches(parts) for parts in zip(*batches, strict=True)], names)


def _array(values: Sequence[Any]) -> pa.Array:
    """Converts one column of a batch. Numbers stay numbers. Anything else, or a mix of types, becomes text."""
    try:
        array = pa.array(values)
        if pa.types.is_decimal(array.type) or pa.types.is_boolean(array.type):
            return array.cast(pa.float64())
        if array.type in (pa.int64(), pa.float64(), pa.string(), pa.null()):
            return array
    except (pa.ArrowException, OverflowError):
        pass
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _join_batches(parts: Sequence[pa.Array]) -> pa.ChunkedArray:
    """Joins the batches of one column, in a type that can hold them all."""
    kinds = {part.type for part in parts}
    kind = next((kind for kind in (pa.string(), pa.float64(), pa.int64()) if kind in kinds), pa.string())
    return pa.chunked_array([part.cast(kind, safe=False) for part in parts], kind)


def _snapshot(name: str, origin: str, table: pa.Table, query: str) -> Snapshot:
    # Sort the rows, so that the same rows in another order are not taken for a revision.
    if not re.search(r"\border\s+by\b[^)]*$", query, re.IGNORECASE):
        table = table.sort_by([(column, "ascending") for column in table.column_names])
    return table_snapshot(table.combine_chunks(), name, origin)
