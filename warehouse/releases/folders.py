"""Keeping the release folders consistent with the warehouse.

A release's status takes effect when the warehouse is committed. Its folder is completed before then, in the staging
folder, and is moved into place just after. If the process is killed in between, the next one makes the move.
"""

import json
import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...study.errors import InputError, PostcensalError
from ...study.system.file_system import is_in_use, when_closed
from ..database import Warehouse
from .release_lookup import STATUS_FOLDERS, Status, find_release, release_folder, statuses

STAGING = ".staging"
MANIFEST = "manifest.json"
REPORT = "report.html"

_ORDER = list(STATUS_FOLDERS)


def staged_folder(out: Path, number: int, status: Status = "published") -> Path:
    """Returns the folder in which a release's files are written before it is committed."""
    return out / STAGING / (f"{number:04d}" if status == "published" else f"{number:04d}-{status}")


def staged_withdrawal(out: Path, number: int) -> Path:
    """Returns the folder of the documents that replace a release's own once its withdrawal is committed."""
    return out / STAGING / f"{number:04d}-withdrawal"


def move_folders_to_status(warehouse: Warehouse, out: Path) -> None:
    """Moves each release's folder to the place for its status. Any number of processes may call this at once.

    A folder only moves forward, from draft to published to withdrawn, so a reader that still sees an older warehouse
    cannot undo a move.
    """
    for number, status in statuses(warehouse).items():
        final, staged = release_folder(out, number, status), staged_folder(out, number, status)
        earlier = [release_folder(out, number, each) for each in _ORDER[: _ORDER.index(status)]]
        with suppress(FileNotFoundError, ValueError):
            if status == "withdrawn":
                for folder in reversed(earlier):
                    if folder.exists() and not final.exists():
                        move_folder(folder, final)
            elif not final.exists() and _manifest_in(staged) == find_release(warehouse, number).manifest:
                move_folder(staged, final)
        if status == "withdrawn":
            for name in (REPORT, MANIFEST):
                with suppress(FileNotFoundError):
                    (staged_withdrawal(out, number) / name).replace(final / name)
                    flush(final)
        if status == "published" and final.exists():  # It replaces the draft's folder.
            shutil.rmtree(release_folder(out, number, "draft"), ignore_errors=True)


def complete_moves(warehouse: Warehouse, out: Path) -> None:
    """Does `move_folders_to_status` for a writer, who may not go on until each folder is in its place."""
    try:
        when_closed(lambda: move_folders_to_status(warehouse, out))
    except OSError as error:
        if not is_in_use(error):
            raise
        raise PostcensalError(
            f"The warehouse is up to date, but {error.filename} could not be moved to {error.filename2}: another "
            "program has a file there open, or this user may not move it. Close that program. Any later command, "
            "such as `postcensal releases`, then makes the move."
        ) from None


def _manifest_in(folder: Path) -> object:
    return json.loads((folder / MANIFEST).read_bytes())


def move_folder(folder: Path, final: Path) -> None:
    """Renames a folder in one step, and flushes the change to disk."""
    final.parent.mkdir(exist_ok=True)
    folder.rename(final)
    flush(final.parent)


def missing_folders(warehouse: Warehouse, out: Path) -> list[int]:
    """Returns the numbers of the releases that have no folder."""
    return [n for n, status in statuses(warehouse).items() if not release_folder(out, n, status).exists()]


def release_folders(out: Path) -> dict[Path, Status]:
    """Returns the folders of releases that are in `out` now, each with the status that its place gives it."""
    return {
        folder: status
        for status, home in STATUS_FOLDERS.items()
        for folder in sorted((out / home).glob("[0-9][0-9][0-9][0-9]"))
    }


def refuse_unknown_folders(warehouse: Warehouse, folders: Mapping[Path, Status]) -> None:
    """Raises InputError if a folder holds a release, or a status, that the warehouse does not record.

    The warehouse has then been lost or replaced by an older one. A run would reuse a release number, and a reader
    would take old figures for the published ones.
    """
    known = statuses(warehouse)
    for folder, status in folders.items():
        stored = known.get(int(folder.name))
        if stored is None or _ORDER.index(stored) < _ORDER.index(status):
            fault = f"still records as {stored}" if stored else "lacks"
            raise InputError(
                f"{folder} holds a release that the warehouse beside it {fault}. Restore the warehouse that made "
                "it, or move the folder away, or give another --out."
            )


def flush(path: Path) -> None:
    """Writes a file's bytes, or a folder's entries, to disk, so that they would survive a power cut."""
    if path.is_dir():
        with suppress(OSError):  # Not every system can do this for a folder.
            _fsync(path, os.O_RDONLY)
    else:
        _fsync(path, os.O_RDWR)


def _fsync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
