"""One bar in place of a run's lines of progress."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..flows.progress import steps

_WIDTH = 40

log = logging.getLogger("postcensal")

Advance = Callable[[str], None]


class _Steps(logging.Handler):
    def __init__(self, advance: Advance) -> None:
        super().__init__()
        self._advance = advance

    def emit(self, record: logging.LogRecord) -> None:
        self._advance(record.getMessage())


@contextmanager
def progress_bar(total: int) -> Iterator[None]:
    """On standard error, for about `total` steps. Warnings are still printed."""
    level = log.level
    with (_redrawn if sys.stderr.isatty() else _appended)(total) as advance:
        handler = _Steps(advance)
        log.setLevel(logging.WARNING)
        steps.setLevel(logging.INFO)
        steps.addHandler(handler)
        try:
            yield
        finally:
            steps.removeHandler(handler)
            log.setLevel(level)


@contextmanager
def _redrawn(total: int) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting", total=total + 1)
        yield lambda name: bar.update(task, advance=1, description=name)


@contextmanager
def _appended(total: int) -> Iterator[Advance]:
    """A file or a pipe cannot be redrawn, so there the bar only grows, on its one line."""
    started, drawn, is_open = 0, 0, False

    def draw(width: int) -> None:
        nonlocal drawn, is_open
        print("#" * (width - drawn) if is_open else "[" + "#" * width, end="", file=sys.stderr, flush=True)
        drawn, is_open = width, True

    def advance(_name: str) -> None:
        nonlocal started
        started += 1
        draw(min(_WIDTH * started // total, _WIDTH - 1))

    def make_way(_warning: logging.LogRecord) -> bool:
        nonlocal is_open
        print(end="\n" * is_open, file=sys.stderr)
        is_open = False
        return True

    log.addFilter(make_way)
    try:
        draw(0)
        yield advance
        draw(_WIDTH)
    finally:
        log.removeFilter(make_way)
        if is_open:
            print(" " * (_WIDTH - drawn) + "]", file=sys.stderr)
