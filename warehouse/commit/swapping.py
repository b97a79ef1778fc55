"""Keeping the warehouse's owner and permissions when its file is replaced."""

import logging
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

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
