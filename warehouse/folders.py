"""Keeping the release folders in step with the warehouse.

A release exists from the moment that the warehouse holds it. Its folder is complete before then, in the staging
folder, and is moved into place just after. If a run dies between the two, whoever comes next makes the move.
"""

import json
import os
from contextlib import suppress
from pathlib import Path

from ..study.errors import InputError
from .database import Warehouse
from .releases import find_release, latest_number, release_folder

STAGING = ".staging"
MANIFEST = "manifest.json"


def staged_folder(out: Path, number: int) -> Path:
    return out / STAGING / release_folder(out, number).name


def finish_publication(warehouse: Warehouse, out: Path) -> None:
    """Moves the latest release's folder into place, if it is still staged. Any number of processes may try at once."""
    number = latest_number(warehouse)
    if not number or release_folder(out, number).exists():
        return
    with suppress(FileNotFoundError, ValueError):
        staged = json.loads((staged_folder(out, number) / MANIFEST).read_bytes())
        if staged == find_release(warehouse, number).manifest:
            place_folder(out, number)


def place_folder(out: Path, number: int) -> None:
    final = release_folder(out, number)
    final.parent.mkdir(exist_ok=True)
    staged_folder(out, number).rename(final)
    flush(final.parent)


def missing_folders(warehouse: Warehouse, out: Path) -> list[int]:
    return [number for number in range(1, latest_number(warehouse) + 1) if not release_folder(out, number).exists()]


def refuse_unknown_folders(out: Path, latest: int) -> None:
    """A later folder than the warehouse knows means an older or lost warehouse. Its number must not be given twice."""
    for folder in sorted(release_folder(out, 1).parent.glob("[0-9][0-9][0-9][0-9]")):
        if int(folder.name) > latest:
            raise InputError(
                f"{folder} holds a release that the warehouse beside it lacks. Restore the warehouse that made it, "
                "or move the folder away, or give another --out."
            )


def flush(path: Path) -> None:
    """Sees that a file's bytes, or a folder's list of names, would survive a power cut."""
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
