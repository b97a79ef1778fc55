"""The record of review: each step in the life of a release, and the warnings that were accepted.

A step that is still to be announced has an empty file in a folder of its own. It is made before the step is committed
and removed once the events are sent, so a kill loses none, and no second swap of the warehouse is needed.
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
    number: int
    release: int
    action: Action
    at: datetime
    by: str | None
    reason: str | None


def record_step(
    warehouse: Warehouse, out: Path, release: int, action: Action, by: str | None = None, reason: str | None = None
) -> ReviewStep:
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
    marked = {path.name for path in (out / UNSENT).glob("*")}
    return [step for step in all_steps(warehouse) if str(step.number) in marked]


def mark_sent(out: Path, step: ReviewStep) -> None:
    (out / UNSENT / str(step.number)).unlink(missing_ok=True)


def accept_warnings(warehouse: Warehouse, release: int, warnings: Iterable[Finding]) -> None:
    if rows := [(warning_key(each), each.kind, each.place, each.message) for each in warnings]:
        warehouse.execute(
            "INSERT INTO accepted_warnings SELECT ?, unnest(?), unnest(?), unnest(?), unnest(?)",
            [release, *map(list, zip(*rows, strict=True))],
        )


def accepted_warnings(warehouse: Warehouse) -> dict[str, tuple[int, str]]:
    """By key, the release that each was accepted with, and by whom. Withdrawing that release takes it back."""
    rows = warehouse.execute(
        """SELECT warning, release, done_by FROM accepted_warnings JOIN releases USING (release)
           JOIN reviews USING (release) WHERE status = 'published' AND action = 'approved' ORDER BY release DESC"""
    )
    return {key: (release, by) for key, release, by in rows}
