"""A cache of the findings of the last `check`, which is valid until one of its inputs changes.

Importing the libraries takes several times as long as hashing the files, so this module imports none of them.
"""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from ..study.errors import Finding
from ..study.loading.paths import WAREHOUSE_FILE
from ..study.version import code_fingerprint, digest

_FILE = Path(".cache", "last-check.json")


def input_digest(study: Path, data_dir: Path, through: int | None, files: Sequence[Path], out: Path) -> str:
    """Returns a digest of everything that a check depends on.

    That is the request, the product's code, the files' bytes, and the names in their folders, which a path pattern
    might match.
    """
    folders = dict.fromkeys([data_dir, *(file.parent for file in files)])
    names = [sorted(each.name for each in folder.iterdir() if each != out) for folder in folders]
    return digest(
        code_fingerprint(), str(data_dir), through, [(str(file), _file_hash(file)) for file in (study, *files)], names
    )


def save_findings(out: Path, inputs: str, files: Sequence[Path], findings: Sequence[Finding]) -> None:
    """Saves the findings of a check. `inputs` is the result of `input_digest` from before the files were read."""
    record = {"files": [str(file) for file in files], "findings": [asdict(finding) for finding in findings]}
    with suppress(OSError):
        (out / _FILE).write_text(_json(record | {"checksum": _checksum(inputs, record, out)}), encoding="utf-8")


def load_findings(study: Path, data_dir: Path, through: int | None, out: Path) -> list[Finding] | None:
    """Returns the saved findings, or None if an input has changed or the record is absent or damaged."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((out / _FILE).read_text(encoding="utf-8"))
        inputs = input_digest(study, data_dir, through, [Path(file) for file in record["files"]], out)
        if record.pop("checksum") == _checksum(inputs, record, out):
            return [Finding(**finding) for finding in record["findings"]]
    return None


def _checksum(inputs: str, record: dict, out: Path) -> str:
    """Returns a digest of the inputs, the saved record and the state of the warehouse's files.

    The warehouse is included because an approval turns warnings into notes.
    """
    states = (file.stat() for file in sorted(out.glob(f"{WAREHOUSE_FILE}*")))
    return digest(inputs, _json(record), [(each.st_ino, each.st_size, each.st_mtime_ns) for each in states])


def _json(record: dict) -> str:
    return json.dumps(record, default=int)  # A line number or a year may be a NumPy integer.


def _file_hash(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
