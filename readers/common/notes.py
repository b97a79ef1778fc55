"""Records what the reader did to a file, as findings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from ...study.errors import Finding, Severity, count, listed
from ...study.extract import FILE, LINE


@dataclass(frozen=True)
class StatedTotal:
    """A total that a file itself states for its rows."""

    what: str
    """Where the file states it, in words for the user."""
    measure: str
    year: str
    value: float
    column: str | None = None
    """The column whose label marks it as a total. None for the total of a larger area."""


class Notes(list[Finding]):
    """The findings from reading one source, and the totals that its files state."""

    def __init__(self) -> None:
        super().__init__()
        self.totals: list[StatedTotal] = []
        """`inspect` shows these beside the sum of the rows that were read."""

    def record_total(self, rows: pd.DataFrame, what: str, measures: Sequence[str], column: str | None = None) -> None:
        """Records the sum of some total rows for each year, in the first measure."""
        for measure in measures[:1] if len(rows) else ():
            for year, value in rows.groupby("year", observed=True)[measure].sum().items():
                self.totals.append(StatedTotal(what, measure, str(year).removesuffix(".0"), value, column))

    def add(
        self, kind: str, message: str, file: str | None, line: int | None = None, severity: Severity = "note"
    ) -> None:
        """Adds a finding about a file."""
        self.append(Finding(severity, kind, message, file=file, line=line))

    def add_for_rows(self, rows: pd.DataFrame, kind: str, message: str, severity: Severity = "note") -> None:
        """Adds a finding that points to the file and line of the first of `rows`."""
        self.add(kind, message, str(rows[FILE].iloc[0]), int(rows[LINE].iloc[0]), severity)

    def left_out(self, rows: pd.DataFrame, kind: str, reason: str, noun: str = "row") -> None:
        """Notes how many rows were left out, and why."""
        self.add_for_rows(rows, kind, f"Left out {count(len(rows), noun)} {reason}")

    def doubt_total(self, rows: pd.DataFrame, message: str) -> None:
        """Warns that `rows` may be counted twice, and says how to settle it."""
        self.add_for_rows(rows, "totals", f"{message} Name it in drop, or in keep if it is data.", "warning")


def quoted(labels: Iterable[str], most: int = 8) -> str:
    """Lists labels in quotation marks, for a message."""
    return listed((f'"{label}"' for label in labels), most)


def first_location(rows: pd.DataFrame) -> str:
    """Returns the file and line of the first of `rows`, for a message."""
    return f"{rows[FILE].iloc[0]}, line {rows[LINE].iloc[0]}"
