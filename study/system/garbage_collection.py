"""Python's garbage collector, in a process that exists to run one command or flow."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Raises the collector's threshold, and skips its last search at exit.

    The libraries make very many objects that last as long as the process, and searching them wastes seconds.
    """
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
