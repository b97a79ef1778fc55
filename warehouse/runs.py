"""The record of runs and their findings."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import UTC, datetime
from typing import Literal

from ..study.errors import Finding
from .database import Warehouse

RunOutcome = Literal["published", "unchanged", "checked", "failed"]
_FINDING_COLUMNS = [field.name for field in fields(Finding)]


def now() -> datetime:
    """The warehouse's times are UTC, to the second."""
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


def record_run(
    warehouse: Warehouse, outcome: RunOutcome, findings: Sequence[Finding], release: int | None = None
) -> int:
    import pandas as pd  # Readers of the warehouse start faster without it.

    from .frames import incoming

    run = warehouse.value("SELECT coalesce(max(run), 0) + 1 FROM runs")
    warehouse.execute("INSERT INTO runs VALUES (?, ?, ?, ?)", [run, now(), outcome, release])
    if findings:
        with incoming(warehouse, pd.DataFrame([vars(finding) for finding in findings])):
            warehouse.execute("INSERT INTO findings BY NAME SELECT ? AS run, * FROM incoming", [run])
    return run


def release_findings(warehouse: Warehouse, release: int) -> list[Finding]:
    rows = warehouse.execute(
        f"""SELECT {", ".join(_FINDING_COLUMNS)} FROM findings JOIN runs USING (run)
            WHERE release = ? ORDER BY findings.rowid""",
        [release],
    )
    return [Finding(*row) for row in rows]
