"""An office's decisions, as a source of kind "adjustment" holds them."""

from dataclasses import dataclass
from math import inf
from typing import Literal

import pandas as pd

from .calendar import TIME_TOLERANCE, Calendar, fraction_of_year
from .extract import FILE, LINE
from .labels.decision_statuses import ACCEPTED

AMOUNTS = ["set", "add"]
TEXTS = ["level", "area", "from", "reason"]
"""The text columns of the extract. In the file, the area's column is named after its level."""
DAY = "day"
"""The column that holds a date's "MM-DD", beside its `year`. An extract has it only if some decision has a date."""
STATUS = "status"
"""The column that marks a row as pending or refused. It is empty for an accepted row, and absent if all are."""
FOUNDS_AREA = "founds_area"
"""The column that marks the transfers with which a new area begins. It is added once all the sources are read."""
EVERYONE = inf
"""The value of a transfer that moves all of an area's people, and so dissolves it."""


@dataclass(frozen=True)
class Decision:
    """One row of a file of decisions.

    A transfer is a boundary change: it moves people between two areas. `set` and `add` are corrections of one area.
    """

    level: str
    area: str
    year: int
    """The first year whose estimate it changes."""
    action: Literal["set", "add", "transfer"]
    value: float
    other_area: str | None
    """The area that a transfer takes people from."""
    reason: str
    file: str
    line: int
    time: float
    """When it took effect, as a year and its fraction. Without a date, that is estimate day of `year`."""
    is_dated: bool = False
    founds_area: bool = False
    """Whether `area` did not exist before this transfer."""
    status: str = ACCEPTED

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    @property
    def areas(self) -> list[str]:
        return [self.area, *filter(None, [self.other_area])]

    @property
    def is_transfer(self) -> bool:
        return self.action == "transfer"

    @property
    def dissolves_area(self) -> bool:
        """Whether `other_area` gives up all its people, and ceases to exist."""
        return self.value == EVERYONE

    @property
    def from_and_to(self) -> tuple[str, str]:
        """The area that a transfer's people leave, and the one that they join. A negative value reverses them."""
        other = self.other_area or ""
        return (other, self.area) if self.value >= 0 else (self.area, other)

    def is_made_by(self, time: float) -> bool:
        """Whether it is dated on or before `time`."""
        return self.time <= time + TIME_TOLERANCE


def decisions_in(frame: pd.DataFrame, calendar: Calendar) -> list[Decision]:
    """The decisions in the extract of a source of kind "adjustment", in order of time and then as written."""
    found = []
    columns = {str(name): column.tolist() for name, column in frame.items()}
    for row in (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)):
        other = None if pd.isna(row["from"]) else row["from"]
        action = "transfer" if other else "add" if pd.isna(row["set"]) else "set"
        is_dated = not pd.isna(row.get(DAY))
        time = int(row["year"]) + (fraction_of_year(row[DAY]) if is_dated else calendar.estimate_day)
        found.append(
            Decision(
                row["level"],
                row["area"],
                calendar.first_year_from(time),
                action,
                row["set" if action == "set" else "add"],
                other,
                row["reason"],
                row[FILE],
                int(row[LINE]),
                time,
                is_dated,
                bool(row.get(FOUNDS_AREA)),
                ACCEPTED if pd.isna(row.get(STATUS)) else row[STATUS],
            )
        )
    return sorted(found, key=lambda decision: decision.time)
