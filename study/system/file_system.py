"""Moving files into place, where Windows differs from other systems.

Windows does not replace a file that any program has open, or move a folder with such a file in it. The program may be
a virus scanner that lets go within a second, or a spreadsheet that someone has left open.
"""

import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from time import sleep

WAIT_SECONDS = 10
"""Long enough for a virus scanner or a search indexer to let go of a file."""

_IN_USE = (5, 32, 33)
"""Windows' numbers for access denied, a sharing violation and a lock violation. An open file can give any of them."""
_MOVES_OPEN_FILES = sys.platform != "win32"
_PAUSE_SECONDS = 0.25


def is_in_use(error: BaseException) -> bool:
    """Returns whether Windows refused to change a file in the way that it does if another program has it open."""
    return getattr(error, "winerror", None) in _IN_USE


def when_closed(
    change: Callable[[], object], seconds: float = 0, on_waiting: Callable[[], object] | None = None
) -> None:
    """Calls `change`, and again while a file is in use, for `seconds` or `WAIT_SECONDS`, whichever is longer.

    Then it raises the last error. `on_waiting` is called once, if the file is still in use after a second.
    """
    for pauses in range(round(max(seconds, WAIT_SECONDS) / _PAUSE_SECONDS)):
        try:
            change()
            return
        except OSError as error:
            if not is_in_use(error):
                raise
        if on_waiting and pauses == round(1 / _PAUSE_SECONDS):
            on_waiting()
        sleep(_PAUSE_SECONDS)
    change()


def replace_file(new: Path, path: Path) -> None:
    """Moves `new` to `path` in one step, and waits briefly if either is in use."""
    when_closed(lambda: new.replace(path))


def first_in_use(folder: Path) -> Path | None:
    """Returns what would keep Windows from moving this folder: a file in it, or the folder itself. Changes nothing."""
    if _MOVES_OPEN_FILES or not folder.is_dir():
        return None
    for path in [*sorted(folder.rglob("*"), reverse=True), folder]:
        try:
            when_closed(partial(path.rename, path))
        except OSError as error:
            if is_in_use(error):
                return path
    return None


@contextmanager
def folder_for_drafts(parent: Path, prefix: str) -> Iterator[Path]:
    """Yields a new folder in `parent`, for files that are then moved out of it, and removes it afterwards.

    A folder made by `tempfile` is closed to other users, and on Windows a file that is moved out of it stays so.
    """
    (folder := parent / f"{prefix}{uuid.uuid4().hex[:8]}").mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
