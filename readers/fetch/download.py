"""Downloads, kept in a folder and checked for revisions. A copy is kept only once it has been read."""

import hashlib
import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from filelock import FileLock

from ...study.errors import Finding, InputError
from ...study.extract import Snapshot
from ...study.keys.reading_keys import TableFile
from ...study.secrets import expand, masked
from . import transfer


@dataclass(frozen=True)
class Download:
    file: Snapshot
    path: Path
    earlier: Snapshot | None = None
    """The kept copy, where `file` differs from it."""
    validators: dict[str, str] | None = field(default=None, repr=False)
    """None if there is nothing new to keep."""

    def instead_of(self, file: Snapshot, fault: str) -> Snapshot:
        """The kept copy in the role of `file`, if there is one."""
        if self.earlier is None:
            return file
        return replace(_warned(self.earlier, fault), fields=file.fields, crosswalk=file.crosswalk)

    def keep(self) -> None:
        if self.validators is not None:
            with FileLock(f"{self.path}.lock"):
                _write(self.path, self.file.data)
                record = {"sha256": self.file.sha256, "validators": self.validators}
                _write(Path(f"{self.path}.json"), json.dumps(record).encode())


def download(url: str, name: str, folder: Path, wanted: str | None, options: TableFile) -> Download:
    """The current file at `url`; or the kept copy, with a warning, if the publisher does not deliver one."""
    shown, address = _shown(url), expand(url, address=True)
    folder.mkdir(parents=True, exist_ok=True)
    # A new key opens the same file, so it is no part of the copy's name.
    key = hashlib.sha256(masked(address).encode()).hexdigest()[:16]
    path = folder / (key + "-" + re.sub(r"[^\w.-]", "_", name, flags=re.A)[-80:])
    with FileLock(f"{path}.lock"):
        kept, validators = _kept(path, name, shown)
    if kept and wanted:
        if kept.sha256 == wanted:
            return Download(kept, path)
        kept, validators = None, {}
    try:
        answer = transfer.get(address, shown, name, validators, options)
    except (OSError, InputError) as error:
        message = options.redacted(str(error))
        if kept is None:
            raise (InputError if isinstance(error, InputError) else OSError)(message) from None
        return Download(_warned(kept, message), path)
    if answer is None:
        assert kept is not None
        return Download(kept, path)
    file = Snapshot(name, shown, hashlib.sha256(answer.data).hexdigest(), answer.data)
    if wanted not in (None, file.sha256):
        raise InputError(
            f"{shown} has the hash {file.sha256}, not the sha256 in the study file, so it was not used. "
            "If the publisher has revised the file, update sha256."
        )
    return Download(file, path, kept if kept and kept.sha256 != file.sha256 else None, answer.validators)


def _warned(kept: Snapshot, fault: str) -> Snapshot:
    message = f"{fault} The copy downloaded earlier was used, and may have been revised since."
    return replace(kept, notes=(Finding("warning", "download", message, file=kept.name),))


def _shown(url: str) -> str:
    """Without its user and its query, which may hold a key."""
    return re.sub(r"(?<=://)[^/]*@", "", masked(url).partition("?")[0])


def _kept(path: Path, name: str, shown: str) -> tuple[Snapshot | None, dict[str, str]]:
    try:
        record, data = json.loads(Path(f"{path}.json").read_bytes()), path.read_bytes()
        if hashlib.sha256(data).hexdigest() == record["sha256"]:
            return Snapshot(name, shown, record["sha256"], data), record["validators"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        pass
    return None, {}


def _write(path: Path, data: bytes) -> None:
    partial = Path(f"{path}.partial")
    partial.write_bytes(data)
    partial.replace(path)
