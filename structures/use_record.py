"""The record of what a run has used, from which it reports what it was given and did not use."""

from dataclasses import dataclass, field
from typing import Literal

RecordedKey = Literal["interval_allowance", "learn_from", "size_classes"]
"""The keys of a series that have an effect only if the run comes to a step that reads them."""


@dataclass(repr=False)
class UseRecord:
    """Each method's result carries its own, so the record is the same whether it ran here, in a worker or before."""

    rows: set[tuple[str, str, int]] = field(default_factory=set)
    """The source, measure and year of the rows that were read."""
    keys: set[tuple[str, RecordedKey]] = field(default_factory=set)
    """Each series with a key of it that was acted on."""

    def add(self, other: "UseRecord") -> None:
        self.rows.update(other.rows)
        self.keys.update(other.keys)
