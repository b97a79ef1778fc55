"""The record of what was done to a file."""

import pandas as pd

from ..study.errors import Finding, Severity
from ..study.extract import FILE, LINE


class Notes(list[Finding]):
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
