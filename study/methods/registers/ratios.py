"""Methods that move the census in proportion to a symptom."""

from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from ...errors import listed
from .symptoms import RateMethod, Symptom, SymptomMethod

if TYPE_CHECKING:
    from ...model import Study
    from ...series import Series


class VitalRates(RateMethod):
    """The population that births and deaths imply, if each area's rates have moved as its region's have."""

    name = "vital_rates"
    function = "registers.ratios.vital_rates"
    citation = "Bogue (1950), in Purcell and Kish (1980), section 2.1"

    births: Symptom | None = None
    """Yearly births."""
    deaths: Symptom | None = None
    """Yearly deaths. With both, the two estimates are averaged."""
    group_quarters: Symptom | None = None
    """People in prisons, barracks, colleges and the like, who are counted directly."""

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        self.check_totals(series)
        if not (self.births or self.deaths):
            raise ValueError("Name births, deaths or both.")


class BogueDuncan(RateMethod):
    """Each age group follows its own symptom, such as enrolment for children and deaths for the old."""

    name = "bogue_duncan"
    function = "registers.ratios.bogue_duncan"
    citation = "Bogue and Duncan (1959), in Purcell and Kish (1980), section 2.1"

    by: str
    """The column of the base that holds the age groups."""
    stocks: dict[str, Symptom] = {}
    """By age group, a symptom that is counted on a day, such as enrolment."""
    events: dict[str, Symptom] = {}
    """By age group, a symptom that is counted over a year, such as deaths."""

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        if twice := self.stocks.keys() & self.events.keys():
            raise ValueError(f"{listed(sorted(twice))} is in both stocks and events. Give each group one symptom.")
        return self

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        if series.category not in (None, self.by):
            raise ValueError(f"bogue_duncan estimates totals or {self.by}, not {series.category}. Use another method.")


class HousingUnit(SymptomMethod):
    """Dwellings times occupancy times people per household, plus group quarters."""

    name = "housing_unit"
    function = "registers.ratios.housing_unit"
    citation = "Purcell and Kish (1980), section 2.1"

    units: Symptom
    """The stock of dwellings, or of a stand-in such as electricity meters."""
    occupancy: Symptom | None = None
    """The share of dwellings that are lived in, at any level. Unchanged since the census unless given."""
    household_size: Symptom | None = None
    """People per household, at any level. Unchanged since the census unless given."""
    group_quarters: Symptom | None = None
    """People in prisons, barracks, colleges and the like, who are counted directly."""
