from ...estimators import registers
from ..base import Estimate, Inputs, Series, Study, check_level
from .common.component_method import ComponentMethod
from .common.period import Period, regions_of
from .common.symptoms import Symptom


class ComponentMethod1(ComponentMethod):
    """The census plus natural change, plus migration at the rate by which the area's school enrolment has outgrown that
    of all areas."""

    name = "component_method_1"

    enrolment: Symptom
    """School enrolment."""
    within: str | None = None
    """The level within which enrolment growth is compared. Defaults to all areas together."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        check_level("within", self.within, series, study)

    def estimate(self, inputs: Inputs) -> Estimate:
        period = Period.so_far(inputs, self.pool)
        natural, other = self._changes(inputs.flow)
        return Estimate(
            registers.component_method_1(
                inputs.base(),
                natural,
                period.pair(self.enrolment),
                regions=regions_of(inputs, self.within),
                other_change=other,
                group_quarters=period.people(self.group_quarters),
                elderly=period.people(self.elderly),
            )
        )
