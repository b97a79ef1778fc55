"""A file's bytes at one moment."""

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
"""A file is accepted only once it has stood unchanged for this long."""


def take_snapshot(path: Path, name: str) -> Snapshot:
    """Raises `OSError` if the file changes meanwhile, so that the caller tries again."""
    try:
        before = _state(path)
        limits.check_bytes(name, before[0])
        with path.open("rb") as file:
            data = file.read(before[0] + 1)
    except PermissionError:
        raise InputError(f"{path} may not be read. Check its permissions, and close programs that lock it.") from None
    age = time.time() - before[1] / 1e9
    time.sleep(min(max(SETTLE_SECONDS - age, 0), SETTLE_SECONDS))
    if _state(path) != before or len(data) != before[0]:
        raise OSError(f"{path} changed while it was being read. Run again when it has been written in full.")
    return Snapshot(name, str(path), hashlib.sha256(data).hexdigest(), data)


def peek(path: Path, name: str) -> Snapshot | None:
    """Enough of a file to show its header: the first lines of text, or all of a small file. Otherwise None."""
    try:
        size = path.stat().st_size
        limits.check_bytes(name, size)
        with path.open("rb") as file:
            data = file.read(_PEEK_WHOLE)
        start = data[:_PEEK_TEXT]
        if data.startswith(GZIP):
            stream = zlib.decompressobj(wbits=31)
            start = stream.decompress(data, _PEEK_TEXT)
            if len(start) > limits.PACKING_RATIO * (len(data) - len(stream.unconsumed_tail)):
                start = b""  # It may be past the limits, which only the whole file shows.
    except (OSError, zlib.error):
        return None
    if (
        len(start) == _PEEK_TEXT
        and b"\n" in start
        and b"\0" not in start
        and not start.lstrip().startswith((b"[", b"{"))
    ):
        return Snapshot(name, str(path), "", start[: start.rfind(b"\n") + 1])
    return Snapshot(name, str(path), "", data) if size <= _PEEK_WHOLE else None


def _state(path: Path) -> tuple[int, int, int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
