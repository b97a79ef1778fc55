"""Changing the warehouse: all of a run's changes appear together, or none does.

A run writes to a copy and swaps it in, because in DuckDB a reader blocks the writer and the writer blocks readers.
Meanwhile it keeps the original open read-only, which keeps out any client whose writes the swap would discard.

The copy takes longer with each release, so it is made while the run reads, checks and estimates. Until it is needed,
new vintages wait in an intake.
"""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ...study.errors import InputError, PostcensalError
from ...study.loading.paths import WAREHOUSE_FILE
from ...study.system.file_system import is_in_use, when_closed
from ..database import Warehouse, explaining_faults, is_disk_full, logs_of, open_copy, real_path
from ..releases.folders import (
    STAGING,
    complete_moves,
    flush,
    refuse_unknown_folders,
    release_folders,
    staged_folder,
)
from ..releases.release_lookup import Status
from ..releases.views import refresh_views
from ..schema import CREATE
from .copying import Copying
from .intake import attach_intake, take_in
from .lock import sole_writer
from .opening import read_warehouse
from .swapping import take_over_access

log = logging.getLogger("postcensal")


class Staging:
    """The warehouse as one run sees it. Nothing is copied for a run that changes nothing."""

    def __init__(self, out: Path, wait_minutes: float = 0) -> None:
        self.out = out
        self._wait_minutes = wait_minutes
        self.folder = out / STAGING
        self._path = real_path(out / WAREHOUSE_FILE)
        if not self._path.parent.is_dir():
            raise InputError(f"{out / WAREHOUSE_FILE} is a link into {self._path.parent}, which is missing. Repair it.")
        self._copy_path = _copy_folder(out) / self._path.name
        self._intake_path = self._copy_path.with_name(f"intake-{self._path.name}")
        self._original: Warehouse | None = None
        self._copying: Copying | None = None
        self._copy: Warehouse | None = None
        self._state = self._file_state()

    @property
    def has_changes(self) -> bool:
        return self._copy is not None or self._intake_path.exists()

    def reading(self) -> Warehouse:
        if self._copy is None and self._original is None:
            self._hold_original()
            if self._original is None or not self._original.is_current():
                return self.writing()
        return self._copy or self._original or self.writing()

    def expect_changes(self) -> None:
        """Starts on the copy, so that `writing` need not wait for it later."""
        if self._copy is None and self._path.exists():
            self._start_copying()

    def intake(self) -> Warehouse:
        """Takes new vintages, and nothing else, without waiting for the copy."""
        warehouse = self.reading()
        if warehouse is self._original:
            self._start_copying()
            attach_intake(warehouse, self._intake_path)
        return warehouse

    def writing(self) -> Warehouse:
        if self._copy is None:
            if self._copying is not None or self._path.exists():
                self._copy = self._open_copy()
                self._hold_original()
            else:
                self._copy_path.parent.mkdir(exist_ok=True)
                self._copy = Warehouse(self._copy_path, read_only=False)
                self._copy.execute(CREATE)
        return self._copy

    def release_folder(self, number: int, status: Status = "published") -> Path:
        """An empty folder in which to build a release where nobody sees it."""
        folder = staged_folder(self.out, number, status)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder

    def commit(self) -> None:
        """Swaps the copy in, and then moves the folders of releases into place."""
        copy = self.writing()
        copy.execute("CHECKPOINT")
        copy.close()
        self._copy = None
        try:
            if self._copying is not None:
                self._copying.finish()
            for path in {copy.path, *self.folder.rglob("*"), *self.out.glob(STAGING)}:
                flush(path)
            self._hold_original()
            if self._original is not None:
                take_over_access(self._path, copy.path)
            when_closed(lambda: self._swap_in(copy.path), 60 * self._wait_minutes, self._log_waiting)
            flush(self._path.parent)
            self.close()
            self._state = self._file_state()
            complete_moves(self.reading(), self.out)
        except OSError as error:
            if is_disk_full(error):
                raise
            if is_in_use(error):
                raise PostcensalError(
                    f"Another program has {self._path} open, or this user may not replace it, so nothing was saved. "
                    "On Windows even a reader is in the way. Close it there and try again, or use --wait."
                ) from None
            # Not an OSError, which would be retried: after a failed flush, the copy cannot be trusted.
            raise PostcensalError(f"The changes to {self.out} could not be saved: {error}. Run again.") from None

    def close(self) -> None:
        for each in filter(None, (self._copy, self._original, self._copying)):
            each.close()
        self._copy = self._original = self._copying = None

    def _swap_in(self, copy: Path) -> None:
        if os.name == "nt":  # Windows does not replace a file that is open.
            self.close()
        self._refuse_if_changed()
        for path in logs_of(self._path):  # Their changes are in the copy, and must not be replayed onto it.
            path.unlink()
            self._state = self._file_state()
        copy.replace(self._path)

    def _log_waiting(self) -> None:
        log.warning("Waiting for another program to close %s", self._path)

    def _start_copying(self) -> Copying:
        if self._copying is None:
            self._copy_path.parent.mkdir(exist_ok=True)
            self._copying = Copying(self._path, self._copy_path)
        return self._copying

    def _open_copy(self) -> Warehouse:
        """If this fails, the intake is still whole and the next attempt copies afresh."""
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._refuse_if_changed()
            self._start_copying().wait()
            copy = on_failure.enter_context(closing(open_copy(self._path, self._copy_path, refresh_views)))
            if self._intake_path.exists():
                self._let_go_of_original()
                take_in(copy, self._intake_path)
                self._intake_path.unlink()
            on_failure.pop_all()
        return copy

    def _let_go_of_original(self) -> None:
        if self._original is not None:
            self._original.close()
            self._original = None

    def _hold_original(self) -> None:
        """Opens it afresh, because the system drops a process's lock whenever it closes any handle on the file."""
        self._let_go_of_original()
        if self._path.exists():
            self._original = Warehouse(self._path)
            if self._intake_path.exists():
                attach_intake(self._original, self._intake_path)
        self._refuse_if_changed()

    def _refuse_if_changed(self) -> None:
        if self._file_state() != self._state:
            raise PostcensalError(
                f"Another program changed {self._path} during this run, so nothing was published. Run again."
            )

    def _file_state(self) -> list[tuple[int, int, int]]:
        files = (path.stat() for path in (self._path, *logs_of(self._path)) if path.exists())
        return [(file.st_ino, file.st_size, file.st_mtime_ns) for file in files]


@contextmanager
def stage(out: Path, wait_minutes: float = 0) -> Iterator[Staging]:
    """Locks the warehouse in `out` so that it can be changed. What is not committed is discarded."""
    with explaining_faults(out / WAREHOUSE_FILE), sole_writer(out, wait_minutes):
        _clear(out)
        try:
            with closing(Staging(out, wait_minutes)) as staging:
                complete_moves(staging.reading(), out)
                refuse_unknown_folders(staging.reading(), release_folders(out))
                yield staging
        finally:
            _clear(out)


def _copy_folder(out: Path) -> Path:
    """A file can only be swapped with one on its own disk, and a link may lead to another."""
    path = real_path(out / WAREHOUSE_FILE)
    return out / STAGING if path == out / WAREHOUSE_FILE else path.with_name(f"{STAGING}-{path.name}")


def _clear(out: Path) -> None:
    """Empties the staging folders, but first completes a release that was committed and is still there."""
    path = real_path(out / WAREHOUSE_FILE)
    if path.exists() and not (_copy_folder(out) / path.name).exists() and any((out / STAGING).glob("[0-9]*")):
        with read_warehouse(out) as warehouse:
            complete_moves(warehouse, out)
    for folder in (out / STAGING, _copy_folder(out)):
        shutil.rmtree(folder, ignore_errors=True)
