"""Writing a file that the user names: atomically, and never over a release or a source."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..study.errors import InputError, PostcensalError
from ..study.system.file_system import folder_for_drafts, replace_file


def checked_destination(to: Path, endings: Collection[str], out: Path) -> Path:
    """Returns the real path of `to`, or raises `InputError` if a file should not be written there.

    `endings` are the file extensions that are allowed, and `out` is the output folder.
    """
    path = Path(os.path.realpath(to.expanduser()))
    if path.is_dir() or to.suffix.lower() not in endings:
        fault = "is a folder" if path.is_dir() else "does not end in a format that can be written"
        raise InputError(f"{to} {fault}. Give --to a file that ends in {' or '.join(endings)}.")
    _refuse_among_releases(to, path, out)
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or give --to another place.")
    return path


def checked_folder(to: Path, out: Path) -> Path:
    """Returns the real path of `to`, or raises `InputError` if a set of pages should not be written there."""
    path = Path(os.path.realpath(to.expanduser()))
    _refuse_among_releases(to, path, out)
    if out.resolve().is_relative_to(path):
        raise InputError(
            f"{to} holds the study's warehouse and drafts, which are not to be handed out with the pages. "
            "Give --to a folder of their own."
        )
    return path


def _refuse_among_releases(to: Path, path: Path, out: Path) -> None:
    from ..warehouse.releases.release_lookup import STATUS_FOLDERS

    in_a_release = any(each.name.isdigit() and (each / "manifest.json").is_file() for each in (path, *path.parents))
    if in_a_release or any(path.is_relative_to((out / home).resolve()) for home in STATUS_FOLDERS.values()):
        raise InputError(f"{to} is among the releases, which must not be changed. Give --to another place.")


def refuse_to_overwrite_source(path: Path, sources: Collection[str]) -> None:
    """Raises `InputError` if `path` is one of the study's source files."""
    if any(os.path.realpath(source) == str(path) for source in sources):
        raise InputError(f"{path} is one of the study's own sources, and was not overwritten. Give --to another name.")


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yields a temporary path to write to, which replaces `path` only if the block succeeds."""
    try:
        with folder_for_drafts(path.parent, ".postcensal-") as folder:
            draft = folder / "draft"
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            replace_file(draft, path)
    except PermissionError:
        raise InputError(
            f"{path} cannot be written: permission denied. Close any program that has it open, "
            "or give --to another place."
        ) from None
    except OSError as error:
        raise PostcensalError(f"{path} could not be written, and nothing there has changed: {error}") from None
