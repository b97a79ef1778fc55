"""The record of what was done to a file."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ...study.errors import Finding, Severity
from ...study.extract import FILE, LINE


@dataclass(frozen=True)
class Total:
    """A figure that a file itself gives for all its rows."""

    what: str
    measure: str
    year: str
    value: float


class Notes(list[Finding]):
    def __init__(self) -> None:
        super().__init__()
        self.totals: list[Total] = []
        """For `inspect`, which shows them beside what was read."""

    def total(self, rows: pd.DataFrame, what: str, measures: Sequence[str]) -> None:
        for measure in measures[:1] if len(rows) else ():
            for year, value in rows.groupby("year", observed=True)[measure].sum().items():
                self.totals.append(Total(what, measure, str(year).removesuffix(".0"), value))

    def add(
        self, kind: str, message: str, file: str | None, line: int | None = None, severity: Severity = "note"
    ) -> None:
        self.append(Finding(severity, kind, message, file=file, line=line))

    def about(self, rows: pd.DataFrame, kind: str, message: str, severity: Severity = "note") -> None:
        """A note that points at the first of some rows."""
        self.add(kind, message, str(rows[FILE].iloc[0]), int(rows[LINE].iloc[0]), severity)


def place(rows: pd.DataFrame) -> str:
    """The file and line of the first of some rows."""
    return f"{rows[FILE].iloc[0]}, line {rows[LINE].iloc[0]}"
