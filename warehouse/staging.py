"""Changing the warehouse: all of a run's changes appear together, or none does.

A run writes to a copy and swaps it in, because in DuckDB a reader blocks the writer and the writer blocks readers.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ..study.errors import InputError, PostcensalError
from .database import WAREHOUSE_FILE, Warehouse
from .schema import CREATE, FORMAT_VERSION, MIGRATIONS


class Staging:
    """The warehouse as one run sees it. The copy is made at the first write."""

    def __init__(self, out: Path) -> None:
        self.out = out
        self.folder = out / ".staging"
        self._live = out / WAREHOUSE_FILE
        self._copy = self.folder / WAREHOUSE_FILE
        self._open: Warehouse | None = None

    def reading(self) -> Warehouse:
        if self._open is None:
            if not self._live.exists():
                return self.writing()
            self._open = Warehouse(self._live)
            if self._open.format_version() < FORMAT_VERSION:
                return self.writing()
        return self._open

    def writing(self) -> Warehouse:
        if self._open is not None and self._open.path == self._copy:
            return self._open
        self.close()
        self.folder.mkdir(exist_ok=True)
        if self._live.exists():
            shutil.copy(self._live, self._copy)
            self._open = Warehouse(self._copy, read_only=False)
            for version in range(self._open.format_version(), FORMAT_VERSION):
                self._open.execute(MIGRATIONS[version])
                self._open.execute("UPDATE format SET version = ?", [version + 1])
        else:
            self._open = Warehouse(self._copy, read_only=False)
            self._open.execute(CREATE)
        return self._open

    def commit(self, folders: dict[Path, Path] | None = None) -> None:
        """Swap the copy in, then move each staged folder to its place."""
        self.writing().execute("CHECKPOINT")
        self.close()
        with self._copy.open("rb+") as file:
            os.fsync(file.fileno())
        self._copy.replace(self._live)
        for staged, final in (folders or {}).items():
            final.parent.mkdir(exist_ok=True)
            staged.rename(final)

    def close(self) -> None:
        if self._open is not None:
            self._open.close()
            self._open = None


@contextmanager
def stage(out: Path) -> Iterator[Staging]:
    """The right to change the warehouse in `out`. What is not committed is discarded."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        lock = FileLock(out / ".lock").acquire(timeout=0)
    except Timeout:
        raise PostcensalError(f"Another run is writing to {out}. Try again when it has ended.") from None
    except PermissionError:
        raise InputError(f"The output folder {out} cannot be written to. Give another with --out.") from None
    with lock:
        staging = Staging(out)
        shutil.rmtree(staging.folder, ignore_errors=True)
        try:
            staging.reading()
            yield staging
        finally:
            staging.close()
            shutil.rmtree(staging.folder, ignore_errors=True)
