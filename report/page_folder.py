"""Writes a set of pages into a folder that the user names, in place of the set that was written there before.

A hidden record in the folder lists each file with its hash. So only files that postcensal wrote, and that nobody has
changed since, are ever replaced or removed.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..study.errors import InputError, PostcensalError, count, listed
from ..study.system.file_system import folder_for_drafts, replace_file
from .area_files import folded_name

RECORD = ".postcensal-files.json"
_STAGING = ".postcensal-staging-"


@dataclass(frozen=True)
class FolderChanges:
    """What writing a set of pages did to a folder. Each file is named by its path within the folder."""

    written: list[str]
    replaced: list[str]
    removed: list[str]
    """The files of the earlier set that the new one does not have."""
    others: list[str]
    """The files and folders at the top that are not postcensal's, and were left alone. Hidden ones are not listed."""

    def notes(self) -> list[str]:
        """Returns sentences for the terminal on all that happened, apart from the writing of new files."""
        notes = []
        if self.replaced:
            notes.append(f"Replaced {count(len(self.replaced), 'file')} that postcensal wrote there before.")
        if self.removed:
            notes.append(f"Removed {count(len(self.removed), 'stale file')}: {listed(self.removed, 4)}.")
        if self.others:
            notes.append(f"The folder also holds {listed(self.others, 4)}, which postcensal did not write or change.")
        return notes


def write_folder(folder: Path, contents: str, files: Iterable[tuple[str, bytes]]) -> FolderChanges:
    """Writes each file, given as its path within `folder` (with "/") and its bytes. The folder is made if need be.

    `contents` says what the set is, such as "a public site". A folder with a set of other contents is refused, and so
    is one in which a file of the user's would be lost. Nothing changes until all the files have been made.
    """
    try:
        earlier = _earlier_files(folder, contents)
        folder.mkdir(parents=True, exist_ok=True)
        with folder_for_drafts(folder, _STAGING) as staging:
            hashes = _stage(staging, files)
            _refuse_to_lose(folder, [name for name in hashes if name not in earlier], "postcensal did not write")
            # If the move is interrupted, this record still owns the files of both sets.
            both = {name: [*earlier.get(name, ()), *hashes.get(name, ())] for name in earlier | hashes}
            _write_record(folder, staging, contents, both)
            removed = [name for name in earlier if name not in hashes]
            _remove(folder, removed)
            for parent in {(folder / name).parent for name in hashes}:
                parent.mkdir(parents=True, exist_ok=True)
            for name in hashes:
                replace_file(staging / name, folder / name)
            _write_record(folder, staging, contents, hashes)
        own = {name.partition("/")[0] for name in hashes}
        others = sorted(each.name for each in folder.iterdir() if each.name not in own and each.name[0] != ".")
    except PermissionError:
        raise InputError(
            f"{folder} cannot be written: permission denied. Close any program that has its files open, "
            "or give --to another folder."
        ) from None
    except OSError as error:
        raise PostcensalError(f"{folder} could not be written. Do not use it until it has been: {error}") from None
    return FolderChanges(list(hashes), [name for name in hashes if name in earlier], removed, others)


def _earlier_files(folder: Path, contents: str) -> dict[str, list[str]]:
    """Returns the recorded files that are still there, with their hashes. Raises if they must not be replaced."""
    if blocker := next((each for each in (folder, *folder.parents) if each.is_file()), None):
        raise InputError(f"{blocker} is a file, where a folder is needed. Give --to another folder.")
    if not (folder / RECORD).is_file():
        return {}
    try:
        record = json.loads((folder / RECORD).read_bytes())
        held, recorded = record["contents"], {name: list(hashes) for name, hashes in record["files"].items()}
        if any(Path(name).anchor or ".." in Path(name).parts for name in recorded):
            raise ValueError("A path leaves the folder.")
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{folder / RECORD} is damaged. Empty the folder, or give --to another.") from None
    present = {name: hashes for name, hashes in recorded.items() if (folder / name).is_file()}
    if present and held != contents:
        raise InputError(f"{folder} holds {held}. Give --to another folder for {contents}, or empty this one.")
    edited = [name for name, hashes in present.items() if _hash((folder / name).read_bytes()) not in hashes]
    _refuse_to_lose(folder, edited, "someone has changed since postcensal wrote there")
    return present


def _refuse_to_lose(folder: Path, names: Iterable[str], why: str) -> None:
    if lost := [name for name in names if (folder / name).exists() or (folder / name).is_symlink()]:
        raise InputError(
            f"{folder} holds {listed(lost, 4)}, which {why}. Nothing was overwritten. "
            f"Move {'them' if lost[1:] else 'it'} away, or give --to another folder."
        )


def _stage(staging: Path, files: Iterable[tuple[str, bytes]]) -> dict[str, list[str]]:
    hashes, taken, parents = dict[str, list[str]](), {RECORD}, {staging}
    for name, data in files:
        if folded_name(name) in taken:
            raise PostcensalError(f"Two files would have the name {name}, so nothing was written.")
        taken.add(folded_name(name))
        if (path := staging / name).parent not in parents:
            path.parent.mkdir(parents=True, exist_ok=True)
            parents.add(path.parent)
        path.write_bytes(data)
        hashes[name] = [_hash(data)]
    return hashes


def _remove(folder: Path, names: Iterable[str]) -> None:
    """Removes files, and the folders that this leaves empty."""
    for name in names:
        (folder / name).unlink()
        with suppress(OSError):
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()


def _write_record(folder: Path, staging: Path, contents: str, hashes: Mapping[str, list[str]]) -> None:
    (staging / RECORD).write_text(json.dumps({"contents": contents, "files": hashes}), encoding="utf-8")
    replace_file(staging / RECORD, folder / RECORD)


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
