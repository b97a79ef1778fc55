"""The options that register methods share."""

from typing import TYPE_CHECKING, Any

from pydantic import Field, model_validator

from ...strict import Ref, Strict
from ..base import Method

if TYPE_CHECKING:
    from ...model import Study
    from ...series import Series


class Symptom(Strict):
    """A measure that is compared with its value at the census. Text alone stands for `{ measure = "..." }`."""

    measure: Ref
    """The yearly measure."""
    at_census: Ref | None = None
    """The same thing on census day (for a flow, in a whole year). Defaults to the measure around the base year."""

    @model_validator(mode="before")
    @classmethod
    def _text_is_the_measure(cls, value: Any) -> Any:
        if not isinstance(value, str | dict):
            raise ValueError('Name a measure, as "SOURCE.column" or { measure = "...", at_census = "..." }.')
        return {"measure": value} if isinstance(value, str) else value


class SymptomMethod(Method):
    """A method that reads symptoms, which may be pooled over years."""

    family = "registers"

    pool: int = Field(default=1, ge=1)
    """How many years of each symptom to average: the latest, and those nearest the census. Gaps are skipped."""

    def allows_gaps(self, ref: str) -> bool:
        return self.pool > 1 or super().allows_gaps(ref)

    def check(self, series: "Series", study: "Study") -> None:
        if series.denominator or series.signed:
            raise ValueError(f"{self.name} estimates counts, not rates or signed amounts. Use another method.")


class RateMethod(SymptomMethod):
    """A method that compares each area with its region."""

    totals: Ref | None = None
    """The population of each region now. Defaults to the series' `control`."""
    min_count: float = Field(default=0.0, ge=0)
    """An area with less than this of a symptom in a year, after pooling, takes the fallback. So does one with none."""

    def check_totals(self, series: "Series") -> None:
        if not (self.totals or series.control):
            raise ValueError(f"{self.name} shares out a known total. Give it totals, or give the series a control.")
