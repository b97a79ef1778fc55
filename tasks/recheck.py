"""The answer of the last `check`, for as long as all that it read is as it was.

Loading the libraries takes several times as long as hashing the files, so this module needs none of them.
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


def stamp(study: Path, data_dir: Path, through: int | None, files: Sequence[Path], out: Path) -> str:
    """Of the request, the product, the files' bytes, and the names beside them, which a pattern might match."""
    folders = dict.fromkeys([data_dir, *(file.parent for file in files)])
    names = [sorted(each.name for each in folder.iterdir() if each != out) for folder in folders]
    return digest(
        code_fingerprint(), str(data_dir), through, [(str(file), _hash(file)) for file in (study, *files)], names
    )


def remember(out: Path, inputs: str, files: Sequence[Path], findings: Sequence[Finding]) -> None:
    """`inputs` is the stamp from before the files were read."""
    record = {"files": [str(file) for file in files], "findings": [asdict(finding) for finding in findings]}
    with suppress(OSError):
        (out / _FILE).write_text(_json(record | {"seal": _seal(inputs, record, out)}), encoding="utf-8")


def recall(study: Path, data_dir: Path, through: int | None, out: Path) -> list[Finding] | None:
    """None if anything has changed, or the record is absent or damaged."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((out / _FILE).read_text(encoding="utf-8"))
        inputs = stamp(study, data_dir, through, [Path(file) for file in record["files"]], out)
        if record.pop("seal") == _seal(inputs, record, out):
            return [Finding(**finding) for finding in record["findings"]]
    return None


def _seal(inputs: str, record: dict, out: Path) -> str:
    """An approval turns warnings into notes, so the warehouse too must be untouched."""
    states = (file.stat() for file in sorted(out.glob(f"{WAREHOUSE_FILE}*")))
    return digest(inputs, _json(record), [(each.st_ino, each.st_size, each.st_mtime_ns) for each in states])


def _json(record: dict) -> str:
    return json.dumps(record, default=int)  # A line or a year may be NumPy's.


def _hash(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
