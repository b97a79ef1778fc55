"""The inputs behind a series' figures, in the form in which the pages take them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ...study.keys.model import Study
from ...warehouse.queries.explaining.explanations import RecordedDecision
from ...warehouse.releases.series_outline import SeriesOutline


@dataclass(frozen=True, eq=False)
class InputRow:
    """One measure, for every area of a level."""

    measure: str
    """Its reference in the study."""
    title: str
    note: str
    """Its source, and the day or the period of a row, in words."""
    years: Sequence[int]
    values: Mapping[str, Sequence[float]]
    """By the area's code, a value for each of `years`. It is NaN where there is none."""
    projected_from: int | None = None
    is_base: bool = False
    facilities: Mapping[str, Mapping[str, Sequence[float]]] = field(default_factory=dict)
    """For a list of group quarters, by the area's code, the values of each named facility."""


@dataclass(frozen=True)
class SeriesInputs:
    """What the published figures of one series rest on."""

    rows: list[InputRow]
    not_shown: dict[str, list[str]]
    """The names of the other inputs, by the reason why a page has no figures for them."""


class InputReader(Protocol):
    """A release's study and data. The stages provide it, since they alone know how a run reads its sources."""

    @property
    def study(self) -> Study: ...

    def new_areas(self) -> dict[str, int]:
        """Returns each area that a transfer has created, in words, with its first year."""
        ...

    def dissolved_areas(self, level: str) -> dict[str, int]:
        """Returns the code of each area of `level` that is wholly dissolved, with its first year of no people."""
        ...

    def later_decisions(self) -> Iterable[RecordedDecision]:
        """Returns the accepted decisions that are later than every figure."""
        ...

    def of_series(self, series: SeriesOutline, level: str) -> SeriesInputs: ...
