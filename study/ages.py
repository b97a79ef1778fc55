"""The one place where a label is understood as an age."""

import re
from dataclasses import dataclass

from .labels import fold


@dataclass(frozen=True)
class AgeBand:
    """Completed years, both ends included. `high` is None in an open last band."""

    low: int
    high: int | None

    def holds(self, other: "AgeBand") -> bool:
        return self.low <= other.low and (self.high is None or (other.high is not None and other.high <= self.high))


def age_band(label: str) -> AgeBand | None:
    """None for a label that is no age, such as a total or "unknown"."""
    text = fold(label).removesuffix(" years")
    if found := re.fullmatch(r"(\d{1,3})(?: ?(?:-|to) ?(\d{1,3}))?", text):
        return AgeBand(int(found[1]), int(found[2] or found[1]))
    if found := re.fullmatch(r"(\d{1,3}) ?(?:\+|and over)", text):
        return AgeBand(int(found[1]), None)
    if found := re.fullmatch(r"under (\d{1,3})", text):
        return AgeBand(0, int(found[1]) - 1)
    return None
