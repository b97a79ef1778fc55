"""Writing a file that the user names: whole or not at all, and never over the record."""

import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..study.errors import InputError, PostcensalError


def checked_destination(to: Path, endings: Collection[str], out: Path) -> Path:
    from ..warehouse.releases.release_lookup import HOMES

    path = Path(os.path.realpath(to.expanduser()))
    if path.is_dir() or to.suffix.lower() not in endings:
        fault = "is a folder" if path.is_dir() else "does not end in a format that can be written"
        raise InputError(f"{to} {fault}. Give --to a file that ends in {' or '.join(endings)}.")
    in_a_release = any(folder.name.isdigit() and (folder / "manifest.json").is_file() for folder in path.parents)
    if in_a_release or any(path.is_relative_to((out / home).resolve()) for home in HOMES.values()):
        raise InputError(f"{to} is among the releases, and a release never changes. Give --to another place.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or give --to another place.")
    return path


def refuse_source(path: Path, sources: Collection[str]) -> None:
    if any(os.path.realpath(source) == str(path) for source in sources):
        raise InputError(f"{path} is one of the study's own sources, and was left alone. Give --to another name.")


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` only if all goes well."""
    try:
        with tempfile.TemporaryDirectory(prefix=".postcensal-", dir=path.parent) as folder:
            draft = Path(folder) / "draft"
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.replace(path)
    except PermissionError:
        raise InputError(f"{path} may not be written. Close it where it is open, or give --to another place.") from None
    except OSError as error:
        raise PostcensalError(f"{path} could not be written, and nothing there has changed: {error}") from None
