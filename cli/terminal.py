"""Progress, findings and tables in the terminal."""

import io
import logging
import os
import shlex
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..study.errors import Finding, FindingsError, InputError
from ..study.findings import grouped

if TYPE_CHECKING:
    from ..warehouse.releases.release_lookup import Release

_SHOWN = {"error": 5, "warning": 3, "note": 1}
"""Findings of one kind and place that are printed."""


def say(text: str) -> None:
    print(text, file=sys.stderr)


def typed(*words: object) -> str:
    """As this system's shell needs them quoted."""
    return (subprocess.list2cmdline if sys.platform == "win32" else shlex.join)([str(word) for word in words])


class _Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def show_progress() -> None:
    """Our own lines on standard error, and none of the libraries'. Call it before Prefect is imported."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A log on Windows is in a code page, which lacks most letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("postcensal")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    if not any(isinstance(handler, _Progress) for handler in logger.handlers):
        logger.addHandler(_Progress())


def show_findings(findings: Sequence[Finding], severities: Sequence[str] = ("warning", "error")) -> None:
    """Errors come last, where they are seen."""
    is_cut = False
    for severity in severities:
        for group in grouped(finding for finding in findings if finding.severity == severity):
            for finding in group.shown(_SHOWN[severity]):
                say(f"{severity.capitalize()}: {_source_of(finding)}{finding}")
            if rest := group.rest(_SHOWN[severity]):
                say(f"  ... and {rest}")
                is_cut = True
    if is_cut:
        say("To have them all in a file: postcensal export STUDY --table findings --last-run --to findings.xlsx")


def say_if_unpublished(release: "Release") -> None:
    if release.status != "published":
        state = "is a draft" if release.status == "draft" else "was withdrawn"
        say(f"Note: release {release.number} {state}, and is not published.")


def _source_of(finding: Finding) -> str:
    """One file may serve several sources, so say which block of the study is meant, unless the file's name does."""
    named = not (finding.source and finding.file) or finding.file.partition(".")[0] == finding.source
    return "" if named else f"source {finding.source}, "


@contextmanager
def reporting_findings() -> Iterator[None]:
    try:
        yield
    except FindingsError as error:
        show_findings(error.findings)
        raise InputError(f"The data have {error.tally}: see above. Nothing was published.") from None


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """On standard output. The first columns are text, and the rest are numbers. No cell is read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, column in enumerate(columns):
        table.add_column(Text(column), justify="left" if position < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    console.print(Text(f"\n{title}", style="bold"), soft_wrap=True)
    console.print(table)
