"""The record of review: each step in the life of a release, and the warnings that were accepted.

A step that is still to be announced has an empty marker file. The file is made before the step is committed, and is
removed once the events are sent. So no event is lost if the process is killed, and the warehouse is committed once.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from ...study.errors import Finding
from ...study.findings import warning_key
from ..database import Warehouse, now
from .folders import flush

Action = Literal["published", "held", "approved", "withdrawn", "named"]
UNSENT = ".unsent"


@dataclass(frozen=True)
class ReviewStep:
    """One change to a release's status or name: what was done, when, by whom and why."""

    number: int
    release: int
    action: Action
    at: datetime
    by: str | None
    reason: str | None


def record_step(
    warehouse: Warehouse, out: Path, release: int, action: Action, by: str | None = None, reason: str | None = None
) -> ReviewStep:
    """Stores a review step and, unless it only names the release, marks it as still to be announced."""
    step = ReviewStep(
        warehouse.value("SELECT coalesce(max(step), 0) + 1 FROM reviews"), release, action, now(), by, reason
    )
    warehouse.execute("INSERT INTO reviews VALUES (?, ?, ?, ?, ?, ?)", list(vars(step).values()))
    if action != "named":
        (out / UNSENT).mkdir(exist_ok=True)
        (out / UNSENT / str(step.number)).touch()
        flush(out / UNSENT)
    return step


def all_steps(warehouse: Warehouse) -> list[ReviewStep]:
    return [ReviewStep(*row) for row in warehouse.execute("SELECT * FROM reviews ORDER BY step")]


def unsent_steps(warehouse: Warehouse, out: Path) -> list[ReviewStep]:
    """Returns the steps whose events have not been sent yet, oldest first."""
    marked = {path.name for path in (out / UNSENT).glob("*")}
    return [step for step in all_steps(warehouse) if str(step.number) in marked]


def mark_sent(out: Path, step: ReviewStep) -> None:
    """Records that a step's events have been sent."""
    (out / UNSENT / str(step.number)).unlink(missing_ok=True)


def accept_warnings(warehouse: Warehouse, release: int, warnings: Iterable[Finding]) -> None:
    """Records the warnings that a reviewer accepted by approving the release."""
    if rows := [(warning_key(each), each.kind, each.place, each.message) for each in warnings]:
        warehouse.execute(
            "INSERT INTO accepted_warnings SELECT ?, unnest(?), unnest(?), unnest(?), unnest(?)",
            [release, *map(list, zip(*rows, strict=True))],
        )


def accepted_warnings(warehouse: Warehouse) -> dict[str, tuple[int, str]]:
    """Returns, by warning key, the release with which each warning was accepted and the person who approved it.

    Withdrawing that release cancels the acceptance.
    """
    rows = warehouse.execute(
        """SELECT warning, release, done_by FROM accepted_warnings JOIN releases USING (release)
           JOIN reviews USING (release) WHERE status = 'published' AND action = 'approved' ORDER BY release DESC"""
    )
    return {key: (release, by) for key, release, by in rows}
