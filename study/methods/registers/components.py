"""Methods that add natural change to the census and estimate migration from a register."""

from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from ...strict import Ref
from ..base import check_level
from .symptoms import Symptom, SymptomMethod

if TYPE_CHECKING:
    from ...model import Study
    from ...series import Series


class ComponentMethod(SymptomMethod):
    citation = "Purcell and Kish (1980), section 2.1"

    births: Ref
    """Yearly births."""
    deaths: Ref
    """Yearly deaths. With `elderly`, only those below its age."""
    add: list[Ref] = []
    """Yearly flows that the migration rate does not see, such as immigration."""
    group_quarters: Symptom | None = None
    """People in prisons, barracks, colleges and the like, who are counted directly."""
    elderly: Symptom | None = None
    """A register of the old, such as Medicare, who are counted directly. Needs `reaching_old_age`."""
    reaching_old_age: Ref | None = None
    """The yearly number who reach the age of `elderly`."""

    def flows(self) -> list[str]:
        return [self.births, self.deaths, *self.add, *filter(None, [self.reaching_old_age])]

    def allows_gaps(self, ref: str) -> bool:
        """Flows are added up, never pooled, so only a fallback can cover a gap in one."""
        return self.fallback is not None if ref in self.flows() else super().allows_gaps(ref)

    @model_validator(mode="after")
    def _check_elderly(self) -> Self:
        if (self.elderly is None) != (self.reaching_old_age is None):
            raise ValueError(
                "elderly and reaching_old_age go together, or people are counted twice or lost. Give both."
            )
        return self


class ComponentMethod1(ComponentMethod):
    """Natural change, plus migration at the rate by which school enrolment has outgrown that of all areas."""

    name = "component_method_1"
    function = "registers.components.component_method_1"

    enrolment: Symptom
    """School enrolment."""
    within: str | None = None
    """The level within which enrolment growth is compared. Defaults to all areas together."""

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        check_level("within", self.within, study)


class ComponentMethod2(ComponentMethod):
    """Natural change, plus migration at the rate by which schoolchildren exceed those expected from the census."""

    name = "component_method_2"
    function = "registers.components.component_method_2"

    enrolment: Symptom
    """School enrolment."""
    school_age: Symptom
    """The children who would be of school age each year had nobody moved since the census."""
    migration_factor: float = Field(default=1.0, ge=0)
    """Everyone's migration rate over the children's."""


class AdministrativeRecords(ComponentMethod):
    """Natural change, plus each year's migration at the rate seen in matched records, such as tax returns."""

    name = "administrative_records"
    function = "registers.components.administrative_records"

    stayers: Ref
    """People whose record is in the same area as a year before."""
    arrivals: Ref
    """People whose record moved into the area during the year."""
    departures: Ref
    """People whose record moved out."""
    pool: int = Field(default=1, ge=1)
    """Above 1, a year missing from the records takes the mean of those within the last `pool` years."""
