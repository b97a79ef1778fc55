"""The cache of downloads. A file is checked for revisions on each run, and cached only once it has been read."""

import hashlib
import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from filelock import FileLock

from ...study.errors import Finding, InputError
from ...study.extract import Snapshot
from ...study.findings import DOWNLOAD_FAILED
from ...study.keys.reading_keys import TableFile
from ...study.system.file_system import replace_file
from ...study.system.secrets import expand, masked, shown_url
from . import transfer


@dataclass(frozen=True)
class Download:
    """A file that was fetched from a URL, with what is needed to cache it or to fall back on the cached copy."""

    file: Snapshot
    path: Path
    earlier: Snapshot | None = None
    """The cached copy, if `file` differs from it."""
    validators: dict[str, str] | None = field(default=None, repr=False)
    """The HTTP headers that ask whether this version is still current. None if there is nothing new to cache."""

    def cached_fallback(self, file: Snapshot, fault: str) -> Snapshot:
        """Returns the cached copy with a warning, to be used in place of `file`. Without one, returns `file`."""
        if self.earlier is None:
            return file
        return replace(_with_warning(self.earlier, fault), fields=file.fields, crosswalk=file.crosswalk)

    def save_to_cache(self) -> None:
        """Writes a new download to the cache."""
        if self.validators is not None:
            with FileLock(f"{self.path}.lock"):
                _write_atomically(self.path, self.file.data)
                record = {"sha256": self.file.sha256, "validators": self.validators}
                _write_atomically(Path(f"{self.path}.json"), json.dumps(record).encode())


def download(
    url: str,
    name: str,
    folder: Path,
    expected_hash: str | None,
    options: TableFile,
    responses: dict[str, str | Exception],
) -> Download:
    """Returns the current file at `url`, or the cached copy with a warning if the download fails.

    `expected_hash` is the SHA-256 hash that the study requires, if it gives one. `responses` has the hash or the
    failure of each request so far, so that a file which serves several tables is asked for once.
    """
    shown, address = shown_url(url), expand(url, address=True)
    folder.mkdir(parents=True, exist_ok=True)
    # Secrets are left out of the cached file's name, so that a new API key still finds the same copy.
    key = hashlib.sha256(masked(address).encode()).hexdigest()[:16]
    path = folder / (key + "-" + re.sub(r"[^\w.-]", "_", name, flags=re.A)[-80:])
    with FileLock(f"{path}.lock"):
        cached, validators = _read_cache(path, name, shown)
    if cached and expected_hash:
        if cached.sha256 == expected_hash:
            return Download(cached, path)
        cached, validators = None, {}
    known = responses.get(request := repr((address, options.headers, options.storage_options)))
    try:
        if isinstance(known, Exception):
            raise known
        is_current = cached and known == cached.sha256
        response = None if is_current else transfer.get(address, shown, name, validators, options)
    except (OSError, InputError) as error:
        message = options.redacted(str(error))
        if cached or isinstance(error, InputError):  # Otherwise the task is tried again, and must ask again.
            responses[request] = error
        if cached is None:
            raise (type(error) if isinstance(error, InputError) else OSError)(message) from None
        return Download(_with_warning(cached, message), path)
    if response is None:
        assert cached is not None
        responses[request] = cached.sha256
        return Download(cached, path)
    file = Snapshot(name, shown, hashlib.sha256(response.data).hexdigest(), response.data)
    responses[request] = file.sha256
    if expected_hash not in (None, file.sha256):
        raise InputError(
            f"{shown} has the hash {file.sha256}, not the sha256 in the study file, so it was not used. "
            "If the publisher has revised the file, update sha256."
        )
    return Download(file, path, cached if cached and cached.sha256 != file.sha256 else None, response.validators)


def _with_warning(cached: Snapshot, fault: str) -> Snapshot:
    """Adds a warning that the cached copy was used, and why."""
    message = f"{fault} The copy downloaded earlier was used, and may have been revised since."
    return replace(cached, notes=(Finding("warning", DOWNLOAD_FAILED, message, file=cached.name),))


def _read_cache(path: Path, name: str, shown: str) -> tuple[Snapshot | None, dict[str, str]]:
    """Returns the cached copy and its validators, unless it is missing or damaged."""
    try:
        record, data = json.loads(Path(f"{path}.json").read_bytes()), path.read_bytes()
        if hashlib.sha256(data).hexdigest() == record["sha256"]:
            return Snapshot(name, shown, record["sha256"], data), record["validators"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        pass
    return None, {}


def _write_atomically(path: Path, data: bytes) -> None:
    partial = Path(f"{path}.partial")
    partial.write_bytes(data)
    replace_file(partial, path)
