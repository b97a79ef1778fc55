"""An office's decisions, as a source of kind "adjustment" holds them."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from .extract import FILE, LINE

AMOUNTS = ["set", "add"]
TEXTS = ["level", "area", "from", "reason"]
"""The text columns of the extract. In the file, the area's column is named after its level."""


@dataclass(frozen=True)
class Decision:
    """One row of a file of decisions: it sets an area's figure, adds to it, or transfers people between two areas."""

    level: str
    area: str
    year: int
    action: Literal["set", "add", "transfer"]
    value: float
    other_area: str | None
    """The area that a transfer takes people from."""
    reason: str
    place: str
    """The file and line."""

    @property
    def areas(self) -> list[str]:
        return [self.area, *filter(None, [self.other_area])]


def decisions_in(frame: pd.DataFrame) -> list[Decision]:
    """The decisions in the extract of a source of kind "adjustment"."""
    found = []
    for row in frame.to_dict("records"):
        other = None if pd.isna(row["from"]) else row["from"]
        action = "transfer" if other else "add" if pd.isna(row["set"]) else "set"
        value, place = row["set" if action == "set" else "add"], f"{row[FILE]}, line {row[LINE]}"
        found.append(Decision(row["level"], row["area"], int(row["year"]), action, value, other, row["reason"], place))
    return found
