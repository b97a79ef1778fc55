from pydantic import Field

from ...estimators import registers
from ..base import Estimate, Inputs
from .common.period import Period
from .common.symptoms import Symptom, SymptomMethod


class CensalRatio(SymptomMethod):
    """The census, scaled by the growth since the census of one symptom, such as voters or electricity meters."""

    name = "censal_ratio"
    citation = "Standard practice"
    failure_hint = "Look there for a count that is zero, missing or under min_count"

    symptom: Symptom
    """A count that changes with the population. If it is for a higher level, each area grows as its region has."""
    flow: bool = False
    """Whether the symptom is counted over a year, as births are, and not on a day."""
    elasticity: float = Field(default=1.0, gt=0, allow_inf_nan=False)
    """The percent by which the population grows when the symptom grows by 1%."""
    min_count: float = Field(default=0.0, ge=0)
    """An area with less than this of the symptom, after pooling, takes the fallback. So does one with none."""

    def events(self) -> list[str]:
        return [self.symptom.measure] if self.flow else []

    def estimate(self, inputs: Inputs) -> Estimate:
        period, base = Period.so_far(inputs, self.pool), inputs.base()
        pair = period.pair(
            self.symptom,
            flow=self.flow,
            higher=True,
            assumed=lambda year: period.population_growth(year) ** (1 / self.elasticity),
        )
        if period.shows_no_change(self.symptom, flow=self.flow):
            return Estimate(base)
        return Estimate(
            registers.censal_ratio(base, pair, elasticity=self.elasticity, min_count=self.min_count),
            chance=self.elasticity**2 * period.chance(self.symptom, pair) if self.flow else None,
        )
