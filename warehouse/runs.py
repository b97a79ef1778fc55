"""The record of runs and their findings."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from ..study.errors import Finding
from .database import Warehouse, now
from .output_tables import FINDINGS
from .releases.release_lookup import find_release, latest_number, statuses

RunOutcome = Literal["published", "held", "unchanged", "checked", "failed"]


@dataclass(frozen=True)
class RunRecord:
    """One row of the table `runs`."""

    number: int
    finished_at: datetime
    outcome: RunOutcome
    release: int | None
    simulated: bool | None


def record_run(
    warehouse: Warehouse, outcome: RunOutcome, findings: Sequence[Finding], simulated: bool, release: int | None = None
) -> int:
    """Stores a finished run with its findings, and returns the run's number."""
    import pandas as pd  # Readers of the warehouse start faster without it.

    from .frame_transfer import incoming

    run = warehouse.value("SELECT coalesce(max(run), 0) + 1 FROM runs")
    warehouse.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?)", [run, now(), outcome, release, simulated])
    if findings:
        with incoming(warehouse, pd.DataFrame([vars(finding) for finding in findings])):
            warehouse.execute("INSERT INTO findings BY NAME SELECT ? AS run, * FROM incoming", [run])
    return run


def release_findings(warehouse: Warehouse, release: int) -> list[Finding]:
    """Returns the findings of the run that made a release, in the order in which they were found."""
    rows = warehouse.records(
        f"""SELECT {", ".join(FINDINGS.column_names)} FROM findings JOIN runs USING (run)
            WHERE release = ? ORDER BY findings.rowid""",
        [release],
    )
    return [Finding(**row) for row in rows]


def last_run(warehouse: Warehouse) -> RunRecord | None:
    """Returns the most recent run or check, or None if there has been none."""
    rows = warehouse.execute("SELECT * FROM runs ORDER BY run DESC LIMIT 1")
    return RunRecord(*rows[0]) if rows else None


def record_equivalent(warehouse: Warehouse, release: int, fingerprint: str, through: int | None) -> None:
    """Records that a run with this fingerprint gave the release's figures, so that the next such run can be skipped."""
    warehouse.execute("INSERT INTO equivalents VALUES (?, ?, ?)", [release, fingerprint, through])


def releases_with_fingerprint(warehouse: Warehouse, fingerprint: str) -> list[tuple[int, int | None]]:
    """Returns the releases that this fingerprint is known to give, each with the last year that was requested."""
    return warehouse.execute(
        """SELECT release, through_year FROM releases WHERE fingerprint = $1
           UNION SELECT release, through_year FROM equivalents WHERE fingerprint = $1""",
        [fingerprint],
    )


def await_year(warehouse: Warehouse, year: int) -> None:
    """Records that a yearly run is trying to reach `year`."""
    warehouse.execute("INSERT INTO awaited_years VALUES (?, ?, ?)", [year, now(), latest_number(warehouse)])


def awaited_year(warehouse: Warehouse) -> int | None:
    """Returns the year that the last yearly run tried to reach, or None once a published release has reached it."""
    for year, after in warehouse.execute("SELECT year, after_release FROM awaited_years ORDER BY rowid DESC LIMIT 1"):
        since = (n for n, status in statuses(warehouse).items() if n > after and status == "published")
        if not any(last >= year for number in since for last in find_release(warehouse, number).last_years.values()):
            return year
    return None
