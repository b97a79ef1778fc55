"""One run at a time in an output folder."""

import errno
import getpass
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from ...study.errors import InputError, PostcensalError

log = logging.getLogger("postcensal")


@contextmanager
def sole_writer(out: Path, wait_minutes: float = 0) -> Iterator[None]:
    """The system frees the lock when its process ends, however it ends, so there is never a stale one to remove."""
    lock, note = FileLock(out / ".lock"), out / ".lock-holder"
    try:
        out.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if wait_minutes > 0:
                log.info("Waiting for another run to end%s", _holder(note))
            lock.acquire(timeout=max(60 * wait_minutes, 0.5))
    except Timeout:
        raise PostcensalError(
            f"Another run holds the lock on {out}{_holder(note)}. Try again when it has ended, or use `run --wait`."
        ) from None
    except OSError as error:
        if isinstance(error, PermissionError) or error.errno == errno.EROFS:
            raise InputError(f"The output folder {out} cannot be written to. Give another with --out.") from None
        raise
    try:
        with suppress(OSError):
            note.write_text(_this_process(), encoding="utf-8")
        yield
    finally:
        with suppress(OSError):
            note.unlink()
        lock.release()


def _this_process() -> str:
    user = "an unnamed user"
    with suppress(KeyError, OSError):
        user = getpass.getuser()
    return f"process {os.getpid()} of {user} on {socket.gethostname()}, since {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"


def _holder(note: Path) -> str:
    try:
        text = note.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
    return f" ({text})" if text else ""
