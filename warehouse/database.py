"""A connection to the warehouse, and what its failures mean."""

import ctypes
import errno
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb

from ..study.errors import InputError, PostcensalError
from .schema import FORMAT_VERSION, MIGRATIONS, literal

# One thread makes sums of floats the same from run to run. Nothing is ever fetched.
_SETTINGS: dict[str, Any] = {
    "threads": 1,
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.4.0",
    "write_buffer_row_group_count": 1,  # Rows are compressed while they are still in the processor's cache.
}
_LEAST_MEMORY, _MEMORY_OF_ROW = 400_000_000, 200
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# DuckDB gives the system's words for a fault, and no number. Those of Windows are in the user's language.
if sys.platform == "win32":
    _NO_ROOM_WORDS = [os.strerror(errno.ENOSPC), *map(ctypes.FormatError, (39, 112, 1295))]
    _LOCKED_WORDS = ["already open in", *map(ctypes.FormatError, (32, 33))]
else:
    _NO_ROOM_WORDS = [os.strerror(number) for number in _NO_ROOM]
    _LOCKED_WORDS = ["set lock on file"]
IN_MEMORY = Path(":memory:")
"""The path that DuckDB takes for a database without a file."""


def new_instance(spill_in: Path | None = None) -> duckdb.DuckDBPyConnection:
    """Starts DuckDB, with no database attached. What does not fit in memory goes to `spill_in`, or the system's."""
    spill = (spill_in or Path(tempfile.gettempdir())) / f"postcensal-{uuid.uuid4().hex}"
    return duckdb.connect(config=_SETTINGS | {"temp_directory": str(spill)})


class Warehouse:
    """A connection to one warehouse."""

    extract_schema = "extracts"
    _statements_run = 0

    def __init__(self, path: Path, *, read_only: bool = True) -> None:
        self.path = path
        # Attaching, unlike connecting by path, never shares an instance that still holds a replaced file.
        self.connection = new_instance(None if read_only or path == IN_MEMORY else path.parent)
        try:
            self._hide_progress_bar()
            self.execute(f"ATTACH {literal(str(path))} AS warehouse (TYPE duckdb{', READ_ONLY' if read_only else ''})")
            self.execute("USE warehouse")
        except duckdb.Error as error:
            self.connection.close()
            if is_disk_full(error):
                raise
            raise _not_opened(path, error) from None

    def _hide_progress_bar(self) -> None:
        # In Jupyter without ipywidgets the bar is off already, and DuckDB refuses to set it either way.
        if self.value("SELECT current_setting('enable_progress_bar')"):
            self.execute("SET enable_progress_bar = false")

    def _connection_for(self, sql: str) -> duckdb.DuckDBPyConnection:
        """The connection, ready to run this statement."""
        self._statements_run += 1
        return self.connection

    def execute(self, sql: str, parameters: Sequence[object] = ()) -> list[tuple[Any, ...]]:
        return self._connection_for(sql).execute(sql, parameters).fetchall()

    def records(self, sql: str, parameters: Sequence[object] = ()) -> list[dict[str, Any]]:
        cursor = self._connection_for(sql).execute(sql, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def stream(self, sql: str, parameters: Sequence[object] = ()) -> Iterator[tuple[Any, ...]]:
        """Yields the rows without holding them all. The query runs when the first row is asked for.

        From then on, another statement would make DuckDB drop the remaining rows, so it leads to an error here.
        """
        cursor = self._connection_for(sql).execute(sql, parameters)
        statement = self._statements_run
        while rows := cursor.fetchmany(1_000):
            yield from rows
            if self._statements_run != statement:
                raise RuntimeError("Another statement ran while rows were being streamed from the warehouse.")

    def relation(self, sql: str, parameters: Sequence[object] = ()) -> duckdb.DuckDBPyRelation:
        return self._connection_for(sql).sql(sql, params=list(parameters) or None)

    def value(self, sql: str, parameters: Sequence[object] = ()) -> Any:
        """The first column of the first row, or None."""
        rows = self.execute(sql, parameters)
        return rows[0][0] if rows else None

    def little_memory(self, rows_held: int = 0) -> AbstractContextManager[None]:
        """Keeps DuckDB from holding on to the rows that it writes and reads. By default it may fill the machine.

        `rows_held` is the most rows that a query needs at once, as a median does.
        """
        return self.setting("memory_limit", f"{_LEAST_MEMORY + _MEMORY_OF_ROW * rows_held}B")

    @contextmanager
    def setting(self, name: str, value: str) -> Iterator[None]:
        """Changes one of DuckDB's settings, and afterwards restores its default."""
        self.execute(f"SET {name} = {literal(value)}")
        try:
            yield
        finally:
            with suppress(duckdb.Error):  # A transaction that has failed takes no statement.
                self.execute(f"RESET {name}")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.execute("BEGIN")
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.execute("ROLLBACK")
            raise
        self.execute("COMMIT")

    def format_version(self) -> int:
        """Refuses a file that is no warehouse, or that a later release of the product wrote."""
        try:
            found = self.value("SELECT version FROM format")
        except (duckdb.CatalogException, duckdb.BinderException):
            found = None
        if not isinstance(found, int) or found < 1:
            raise InputError(f"{self.path} is not a postcensal warehouse. Move it, or give another --out.")
        if found > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format {found}, and this postcensal knows formats up to {FORMAT_VERSION}. "
                "It was left untouched. Upgrade postcensal."
            )
        return found

    def is_current(self) -> bool:
        return self.format_version() == FORMAT_VERSION

    def close(self) -> None:
        self.connection.close()


def logs_of(path: Path) -> list[Path]:
    """The write-ahead logs beside a warehouse. We leave none; a client that wrote to it and crashed does."""
    return sorted(each for each in path.parent.iterdir() if each.name.startswith(f"{path.name}.wal"))


def real_path(path: Path) -> Path:
    """The file that a warehouse's symbolic link leads to."""
    return path.resolve() if path.is_symlink() else path


def open_copy(path: Path, to: Path, after_migration: Callable[[Warehouse], None]) -> Warehouse:
    """Opens for writing the file `to`, a copy of `path`, and brings it to today's format. The original is only read."""
    for log in logs_of(to):  # Of an attempt that failed.
        log.unlink()
    for log in logs_of(path):
        shutil.copyfile(log, to.with_name(to.name + log.name.removeprefix(path.name)))
    copy = Warehouse(to, read_only=False)
    try:
        steps = range(copy.format_version(), FORMAT_VERSION)
        for version in steps:
            copy.execute(MIGRATIONS[version])
            copy.execute("UPDATE format SET version = ?", [version + 1])
        if steps:
            after_migration(copy)
    except BaseException:
        copy.close()
        raise
    return copy


def is_disk_full(error: BaseException) -> bool:
    """Returns whether an error of the system or of DuckDB means that there is no room, or no quota, left."""
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return True
    return isinstance(error, OSError | duckdb.Error) and _mentions(error, _NO_ROOM_WORDS)


def _mentions(error: BaseException, phrases: Sequence[str]) -> bool:
    return any(phrase.rstrip(".") in str(error) for phrase in phrases)


@contextmanager
def explaining_faults(path: Path) -> Iterator[None]:
    """Says what to do about a full disk or a damaged file, and lets Ctrl-C in a query be Ctrl-C."""
    try:
        yield
    except (OSError, RuntimeError, duckdb.Error) as error:
        if isinstance(error, duckdb.InterruptException) or isinstance(error.__cause__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        if is_disk_full(error):
            raise PostcensalError(
                f"The disk is full. Every release in {path.parent} is whole. Free some space and try again: a run "
                f"needs room for a second copy of the warehouse. The system says: {error}"
            ) from None
        if isinstance(error, duckdb.IOException | duckdb.FatalException | duckdb.SerializationException):
            raise PostcensalError(
                f"A file could not be read or written. Check the disk and its permissions. If {path} is damaged, "
                f"restore it from a back-up. DuckDB says: {error}"
            ) from None
        raise


def _not_opened(path: Path, error: duckdb.Error) -> Exception:
    if _mentions(error, _LOCKED_WORDS):
        return PostcensalError(
            f"Another program has {path} open for writing. Close it there, or open it read-only "
            f"(duckdb -readonly, or read_only=True). DuckDB says: {error}"
        )
    logs = "".join(f" {log.name} was left by another program: move it away first." for log in logs_of(path)[:1])
    return PostcensalError(
        f"{path} cannot be opened, and was left untouched.{logs} If a later postcensal wrote it, upgrade. "
        f"If it is damaged, restore it from a back-up. DuckDB says: {error}"
    )


def now() -> datetime:
    """The warehouse's times are UTC, to the second."""
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)
