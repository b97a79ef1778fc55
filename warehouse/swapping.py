"""The files of a swap: who may open the new warehouse, and the reuse of the old one as the next copy.

A large warehouse that is swapped out is kept as a spare. It lacks only the latest changes, so the next copy is made by
writing those blocks alone. Every byte is compared, so nothing rests on what the spare is believed to hold.
"""

import logging
import os
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

SPARE_FROM_BYTES = 64 * 2**20
"""A smaller warehouse is copied in no time."""
_BLOCK = 2**18

log = logging.getLogger("postcensal")


def take_over_access(original: Path, copy: Path) -> None:
    """Gives the copy the original's owner, group, mode and access lists, and says what the system did not allow."""
    wanted = original.stat()
    if sys.platform != "win32":
        for owner, group in ((-1, wanted.st_gid), (wanted.st_uid, -1)):
            with suppress(OSError):
                os.chown(copy, owner, group)
    shutil.copystat(original, copy)
    os.utime(copy)
    got = copy.stat()
    for what, old, new in (("owner", wanted.st_uid, got.st_uid), ("group", wanted.st_gid, got.st_gid)):
        if old != new:
            log.warning("This user may not keep the %s of %s, which goes from %d to %d.", what, original, old, new)


def spare_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.spare")


def keep_spare(path: Path) -> None:
    """Gives the warehouse a second name, which keeps it when it is replaced."""
    with suppress(OSError):
        spare_of(path).unlink(missing_ok=True)
        if sys.platform == "linux" and path.stat().st_size >= SPARE_FROM_BYTES:
            os.link(path, spare_of(path))


def copy_from_spare(path: Path, to: Path) -> None:
    """Makes `to` a copy of `path`, out of the spare if that is free."""
    spare = spare_of(path)
    if not _is_free(spare):
        with suppress(OSError):
            spare.unlink()
        shutil.copyfile(path, to)
        return
    spare.replace(to)
    with path.open("rb") as source, to.open("rb+") as copy:
        while block := source.read(_BLOCK):
            if copy.read(len(block)) != block:
                copy.seek(source.tell() - len(block))
                copy.write(block)
        copy.truncate(source.tell())


def _is_free(spare: Path) -> bool:
    """An analyst or a back-up may still have it open. Linux grants a write lease only if nobody does."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with spare.open("rb+") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # The usual signal of a broken lease would end us.
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            return os.fstat(file.fileno()).st_nlink == 1 and not spare.is_symlink()
    except OSError:
        return False
