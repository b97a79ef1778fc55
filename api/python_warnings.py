"""Keeping Python's warnings visible in the caller's script or notebook."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def keeping_warnings_visible() -> Iterator[None]:
    """Wraps code that may import Great Expectations.

    That import sends all of the process's warnings to a logger that shows nothing. This undoes it, unless the caller
    had sent them to the log already.
    """
    shown_by = warnings.showwarning
    try:
        yield
    finally:
        if warnings.showwarning is not shown_by:
            logging.captureWarnings(False)
