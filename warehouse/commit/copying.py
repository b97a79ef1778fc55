"""Copying a warehouse's file in a thread, so that a run can work meanwhile."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

_STEP_BYTES = 16 * 2**20
"""A copy that is no longer wanted stops after one such step."""


class Copying:
    """A copy of a file that is being made, and then flushed. An error is raised by the call that waits for it.

    The system drops a process's lock on a file when it closes any handle on it. So the thread closes nothing, and
    the caller, who can take the lock again, decides when that happens.
    """

    def __init__(self, path: Path, to: Path) -> None:
        self._unwanted = threading.Event()
        with ExitStack() as stack:
            self._source = stack.enter_context(path.open("rb"))
            self._copy = stack.enter_context(to.open("wb"))
            thread = stack.enter_context(ThreadPoolExecutor(1, "postcensal-copy"))
            stack.callback(self._unwanted.set)
            self._copied, self._flushed = thread.submit(self._copy_all), thread.submit(self._flush)
            self._open = stack.pop_all()

    def wait(self) -> None:
        """Waits until the copy can be opened. It may not be on the disk yet."""
        self._copied.result()
        self._source.close()
        if os.name == "nt":  # There DuckDB does not write to a file that is open.
            self.finish()

    def finish(self) -> None:
        """Waits until it is on the disk. The system may report a failed write only once, and then to the thread."""
        self._copied.result()
        self._flushed.result()
        self.close()

    def close(self) -> None:
        with suppress(OSError):  # The rest of a write that has failed already.
            self._open.close()

    def _copy_all(self) -> None:
        done = self._copy_in_kernel()
        self._source.seek(done)
        self._copy.seek(done)
        while not self._unwanted.is_set() and (step := self._source.read(_STEP_BYTES)):
            self._copy.write(step)
        self._copy.flush()

    def _copy_in_kernel(self) -> int:
        """Lets the system copy what it can. XFS and Btrfs share the blocks, which takes no room."""
        done = 0
        if sys.platform == "linux":
            source, copy = self._source.fileno(), self._copy.fileno()
            with suppress(OSError, AttributeError):  # A Python that was built for an old C library lacks the call.
                while not self._unwanted.is_set() and (
                    step := os.copy_file_range(source, copy, _STEP_BYTES, done, done)
                ):
                    done += step
        return done

    def _flush(self) -> None:
        if not self._unwanted.is_set():
            os.fsync(self._copy.fileno())
