from ...estimators import registers
from ..base import Estimate, Inputs
from .period import Period
from .symptoms import Symptom, SymptomMethod


class HousingUnit(SymptomMethod):
    """Dwellings times occupancy times people per household, plus group quarters."""

    name = "housing_unit"
    citation = "Purcell and Kish (1980), section 2.1"

    units: Symptom
    """The stock of dwellings, or of a stand-in such as electricity meters."""
    occupancy: Symptom | None = None
    """The share of dwellings that are lived in, at any level. Unchanged since the census unless given."""
    household_size: Symptom | None = None
    """People per household, at any level. Unchanged since the census unless given."""
    group_quarters: Symptom | None = None
    """People in prisons, barracks, colleges and the like, who are counted directly."""

    def rates(self) -> list[str]:
        symptoms = filter(None, [self.occupancy, self.household_size])
        return [ref for symptom in symptoms for ref in (symptom.measure, symptom.at_census) if ref]

    def estimate(self, inputs: Inputs) -> Estimate:
        period = Period.so_far(inputs, self.pool)
        units = period.pair(self.units)
        if period.elapsed == 0:
            return Estimate(inputs.base())
        return Estimate(
            registers.housing_unit(
                inputs.base(),
                units,
                occupancy=period.pair(self.occupancy, rate=True) if self.occupancy else None,
                household_size=period.pair(self.household_size, rate=True) if self.household_size else None,
                group_quarters=period.people(self.group_quarters),
            )
        )
