"""Progress, findings and tables in the terminal."""

import io
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..study.errors import Finding, FindingsError, InputError, capitalised
from ..study.findings import grouped
from ..study.system.shell import shell_command as shell_command

if TYPE_CHECKING:
    from ..warehouse.releases.release_lookup import Release

_MAX_SHOWN = {"error": 5, "warning": 3, "note": 1}
"""How many findings of one kind and place are printed, by severity."""


def set_output_encoding() -> None:
    """Makes every name printable, here and in child processes.

    Windows would write to a file or pipe in a code page that lacks most letters. A character that the encoding of the
    locale, or of PYTHONIOENCODING, lacks is written as an escape.
    """
    encoding = None
    if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
        encoding = os.environ["PYTHONIOENCODING"] = "utf-8"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def print_status(text: str) -> None:
    """Prints to standard error, which keeps standard output free for results."""
    print(text, file=sys.stderr)


class _StatusHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print_status(record.getMessage())


def show_progress() -> None:
    """Sends postcensal's log to standard error, and hides Prefect's. Call it before Prefect is imported."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    logger = logging.getLogger("postcensal")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    if not any(isinstance(handler, _StatusHandler) for handler in logger.handlers):
        logger.addHandler(_StatusHandler())


def show_findings(findings: Sequence[Finding], severities: Sequence[str] = ("warning", "error")) -> None:
    """Prints the first few findings of each kind, in the order of `severities`: by default, errors last."""
    is_truncated = False
    for severity in severities:
        for group in grouped(finding for finding in findings if finding.severity == severity):
            for finding in group.shown(_MAX_SHOWN[severity]):
                print_status(f"{severity.capitalize()}: {_source_prefix(finding)}{finding}")
            if rest := group.rest(_MAX_SHOWN[severity]):
                print_status(f"  ... and {rest}")
                is_truncated = True
    if is_truncated:
        print_status("To export them all: postcensal export STUDY --table findings --last-run --to findings.xlsx")


def note_if_unpublished(release: "Release") -> None:
    if release.status != "published":
        state = "is a draft" if release.status == "draft" else "was withdrawn"
        print_status(f"Note: release {release.number} {state}, and is not published.")


def release_heading(release: "Release") -> str:
    """Returns the release's title with a capital letter, to start a line."""
    return capitalised(release.title)


def simulated_label(release: "Release") -> str:
    """Returns the words to append to a title if the release was made from simulated data, or else nothing."""
    return " (simulated data)" if release.manifest["simulated"] else ""


def _source_prefix(finding: Finding) -> str:
    """Returns "source NAME, ", because one file may serve several sources, or "" if the file has that name."""
    named = not (finding.source and finding.file) or finding.file.partition(".")[0] == finding.source
    return "" if named else f"source {finding.source}, "


@contextmanager
def reporting_findings() -> Iterator[None]:
    """Prints the findings of a `FindingsError`, and raises a short `InputError` in its place."""
    try:
        yield
    except FindingsError as error:
        show_findings(error.findings)
        raise InputError(f"The data have {error.tally}: see above. Nothing was published.") from None


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Prints a table to standard output. No cell is read as markup.

    The first `text_columns` columns are aligned left, and the others, which hold numbers, right.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=len(columns) > 6)
    for position, column in enumerate(columns):
        table.add_column(Text(column), justify="left" if position < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    console.print(Text(f"\n{title}", style="bold"), soft_wrap=True)
    console.print(table)
