"""The files of a swap: making the copy, and who may open it afterwards."""

import logging
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

_SHARED_FROM_BYTES = 64 * 2**20
"""A smaller file is copied in no time."""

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


def copy_file(path: Path, to: Path) -> None:
    """Lets a file system that can, such as XFS or Btrfs, share the blocks, which takes no time and no room."""
    left = path.stat().st_size
    if sys.platform == "linux" and left >= _SHARED_FROM_BYTES:
        with suppress(OSError), path.open("rb") as source, to.open("wb") as copy:
            while copied := os.copy_file_range(source.fileno(), copy.fileno(), left):
                left -= copied
            if not left:
                return
    shutil.copyfile(path, to)
