"""Reads a local file's bytes, and makes sure that it was not being written at the time."""

import hashlib
import time
import zlib
from pathlib import Path

from ...study.errors import InputError
from ...study.extract import Snapshot
from . import limits
from .compression import GZIP

_PEEK_TEXT = limits.MB
_PEEK_WHOLE = 8 * limits.MB

SETTLE_SECONDS = 0.25
"""A file is accepted only once it has been unchanged for this long."""


def take_snapshot(path: Path, name: str) -> Snapshot:
    """Reads a whole file and hashes it. Raises `OSError` if the file changes meanwhile, so that the caller retries."""
    try:
        before = _file_status(path)
        limits.check_bytes(name, before[0])
        with path.open("rb") as file:
            data = file.read(before[0] + 1)
    except PermissionError:
        raise InputError(
            f"{path} cannot be read: permission was denied. Check its permissions, and close programs that lock it."
        ) from None
    age = time.time() - before[1] / 1e9
    time.sleep(min(max(SETTLE_SECONDS - age, 0), SETTLE_SECONDS))
    if _file_status(path) != before or len(data) != before[0]:
        raise OSError(f"{path} changed while it was being read. Run again when it has been written in full.")
    return Snapshot(name, str(path), hashlib.sha256(data).hexdigest(), data)


def read_start(path: Path, name: str) -> Snapshot | None:
    """Reads enough of a file to show its header: the first lines of text, or all of a small file. Otherwise None."""
    try:
        size = path.stat().st_size
        limits.check_bytes(name, size)
        with path.open("rb") as file:
            data = file.read(_PEEK_WHOLE)
        start = data[:_PEEK_TEXT]
        if data.startswith(GZIP):
            stream = zlib.decompressobj(wbits=31)
            start = stream.decompress(data, _PEEK_TEXT)
            if len(start) > limits.COMPRESSION_RATIO * (len(data) - len(stream.unconsumed_tail)):
                # It may exceed the size limits, which can only be checked on the whole file.
                start = b""
    except (OSError, zlib.error):
        return None
    is_text = b"\n" in start and b"\0" not in start and not start.lstrip().startswith((b"[", b"{"))
    if is_text and len(start) == _PEEK_TEXT:
        return Snapshot(name, str(path), "", start[: start.rfind(b"\n") + 1])
    return Snapshot(name, str(path), "", data) if size <= _PEEK_WHOLE else None


def _file_status(path: Path) -> tuple[int, int, int, int]:
    """Returns the parts of a file's status that change when it is written or replaced."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
