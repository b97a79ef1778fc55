"""The stored words that code reads back, each written and interpreted here alone.

Releases that are already stored hold these words, so none of them may change.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache


class EstimateBasis(StrEnum):
    """The first part of the column `kind`: how a figure relates to the censuses."""

    POSTCENSAL = "postcensal"
    INTERCENSAL = "intercensal"
    FORECAST = "forecast"
    CURRENT = "current"
    """The series has no census base."""


_BEFORE_REMARK = "; "
_BEFORE_REASON = "none: "

IS_FORECAST_SQL = f"(split_part(kind, '{_BEFORE_REMARK}', 1) = '{EstimateBasis.FORECAST}')"
"""The SQL condition for a row whose `kind` is that of a forecast."""

DRAFT_REQUESTED = "A draft was asked for."
"""Among a release's reasons for being a draft, the one that says that the user requested it."""

COEFFICIENT, ITERATIONS = "coefficient", "iterations"
"""The names of the two diagnostics that the summary of a fit treats specially."""

OVERLAY_REMARK = "assumes the census's shares"
"""The remark, in the column `kind`, of every figure that is shared out to an overlay."""

BASELINE_METHOD = "baseline"
"""The value of the column `method` for a projection's own method, from which its scenarios depart."""

CENSUS_PART = "census"
STARTING_PARTS = (CENSUS_PART, "last figure")
"""The values of `components.part` that a year's figure starts from. All other parts are changes."""
IS_ACCEPTED_SQL = "coalesce(status, 'accepted') = 'accepted'"
"""The SQL condition for a row of `decisions` that moved a figure. A release of format 2 has no status."""

METHOD_PART_PREFIX = "change by "
"""Starts the name of the part that a method estimates without accounting for flows. The method's label follows."""
DECISIONS_PART = "decisions"
CHANGE_IN_SHARES_PART = "change in shares"
"""The part of the change in an overlay's area that comes from its shares of other areas, and not from their figures."""
FINAL_PARTS = ("group quarters", "other methods", "control", DECISIONS_PART, CHANGE_IN_SHARES_PART, "rounding")
"""The parts that follow a method's own, in the order in which they are applied."""


@dataclass(frozen=True)
class EstimateKind:
    """The two fields of the column `kind`. `str()` gives the stored text, such as "postcensal; decision"."""

    basis: EstimateBasis
    remark: str = ""
    """What the method notes about this figure, in any words. No behaviour depends on it."""

    @property
    def is_forecast(self) -> bool:
        return self.basis is EstimateBasis.FORECAST

    def __str__(self) -> str:
        return f"{self.basis}{_BEFORE_REMARK}{self.remark}" if self.remark else str(self.basis)


@lru_cache(maxsize=1024)
def read_kind(stored: str) -> EstimateKind:
    """Returns the fields of a stored value of the column `kind`."""
    basis, _, remark = stored.partition(_BEFORE_REMARK)
    return EstimateKind(EstimateBasis(basis), remark)


def no_interval_text(reason: str) -> str:
    """Returns the value of the column `interval_covers` for a figure that has no interval."""
    return _BEFORE_REASON + reason


def read_interval_text(stored: str) -> str:
    """Returns what an interval covers, or the reason why there is none, as a phrase without a final full stop."""
    return stored.removeprefix(_BEFORE_REASON).rstrip(".")


REST_OF_ESTIMATE, REST_OF_OUTSIDE = "rest of the estimate", "rest of the outside figure"
REST_OF_DIFFERENCE = "rest of the difference"
"""The rows of `difference_parts` that make each of its three columns add up."""
