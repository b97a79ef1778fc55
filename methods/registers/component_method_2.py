from pydantic import Field

from ...estimators import registers
from ...estimators.array_checks import Floats, ratio
from ..base import Estimate, Inputs
from .common.component_method import ComponentMethod
from .common.period import Period
from .common.symptoms import Symptom


class ComponentMethod2(ComponentMethod):
    """The census plus natural change, plus migration at the rate by which schoolchildren exceed the number expected
    from the census."""

    name = "component_method_2"

    enrolment: Symptom
    """School enrolment."""
    school_age: Symptom
    """The children who would be of school age each year if there had been no migration since the census."""
    migration_factor: float = Field(default=1.0, ge=0)
    """The migration rate of the whole population divided by that of schoolchildren."""

    def estimate(self, inputs: Inputs) -> Estimate:
        period = Period.so_far(inputs, self.pool)
        natural, other = self._changes(inputs.flow)
        return Estimate(
            registers.component_method_2(
                inputs.base(),
                natural,
                period.pair(self.enrolment, assumed=lambda year: self._growth_without_migration(period, year)),
                period.pair(self.school_age),
                migration_factor=self.migration_factor,
                other_change=other,
                group_quarters=period.people(self.group_quarters),
                elderly=period.people(self.elderly),
            )
        )

    def _growth_without_migration(self, period: Period, year: int) -> Floats:
        then, now = Period(period.inputs, period.base_year, year, self.pool).pair(self.school_age)
        return ratio(now, then)
