"""A progress bar that replaces a run's log lines."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..flows.progress import steps

_WIDTH = 40

log = logging.getLogger("postcensal")

Advance = Callable[[str], None]


class _StepHandler(logging.Handler):
    """Advances the bar for each record of the `steps` logger."""

    def __init__(self, advance: Advance) -> None:
        super().__init__()
        self._advance = advance

    def emit(self, record: logging.LogRecord) -> None:
        self._advance(record.getMessage())


@contextmanager
def progress_bar(total: int) -> Iterator[None]:
    """Shows a bar of about `total` steps on standard error. Warnings are still printed."""
    level = log.level
    with (_terminal_bar if sys.stderr.isatty() else _append_only_bar)(total) as advance:
        handler = _StepHandler(advance)
        log.setLevel(logging.WARNING)
        steps.setLevel(logging.INFO)
        steps.addHandler(handler)
        try:
            yield
        finally:
            steps.removeHandler(handler)
            log.setLevel(level)


@contextmanager
def _terminal_bar(total: int) -> Iterator[Advance]:
    """Shows a bar that is redrawn in place, with the name of the current step."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting", total=total + 1)
        yield lambda name: bar.update(task, advance=1, description=name)


@contextmanager
def _append_only_bar(total: int) -> Iterator[Advance]:
    """Shows a bar that only appends characters to one line, for a file or pipe, which cannot be redrawn."""
    started, drawn, is_open = 0, 0, False

    def draw(width: int) -> None:
        nonlocal drawn, is_open
        print("#" * (width - drawn) if is_open else "[" + "#" * width, end="", file=sys.stderr, flush=True)
        drawn, is_open = width, True

    def advance(_name: str) -> None:
        nonlocal started
        started += 1
        draw(min(_WIDTH * started // total, _WIDTH - 1))

    def end_line_before(_warning: logging.LogRecord) -> bool:
        nonlocal is_open
        print(end="\n" * is_open, file=sys.stderr)
        is_open = False
        return True

    log.addFilter(end_line_before)
    try:
        draw(0)
        yield advance
        draw(_WIDTH)
    finally:
        log.removeFilter(end_line_before)
        if is_open:
            print(" " * (_WIDTH - drawn) + "]", file=sys.stderr)
