import numpy as np

from ...estimators import registers
from ...estimators.array_checks import Floats
from ..base import Estimate, Inputs, Series, Study
from .common.own_group_quarters import change_in_group_quarters, warn_if_scaled
from .common.period import Period, regions_of
from .common.symptoms import RateMethod, Symptom


class VitalRates(RateMethod):
    """The population that births and deaths imply, if each area's birth and death rates have changed as its region's
    have."""

    name = "vital_rates"
    citation = "Bogue (1950), in Purcell and Kish (1980), section 2.1"

    births: Symptom | None = None
    """Yearly births."""
    deaths: Symptom | None = None
    """Yearly deaths. With both, the two estimates are averaged."""
    group_quarters: Symptom | None = None
    """People in prisons, barracks, colleges and the like, who are counted directly."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        self.check_totals(series)
        if not (self.births or self.deaths):
            raise ValueError("Name births, deaths or both.")

    def events(self) -> list[str]:
        return [symptom.measure for symptom in (self.births, self.deaths) if symptom]

    def accounts(self, inputs: Inputs) -> dict[str, Floats]:
        return change_in_group_quarters(inputs, self.group_quarters, self.pool)

    def warn_about_estimate(self, inputs: Inputs, estimate: Estimate) -> None:
        warn_if_scaled(inputs, self.group_quarters, self.pool, estimate)

    def estimate(self, inputs: Inputs) -> Estimate:
        period, base = Period.so_far(inputs, self.pool), inputs.base()
        symptoms = {name: symptom for name in ("births", "deaths") if (symptom := getattr(self, name))}
        events = {name: period.change(each, base, self.min_count, flow=True) for name, each in symptoms.items()}
        return Estimate(
            registers.vital_rates(
                base,
                events,
                self.region_totals(inputs, base, inputs.series.category),
                regions=regions_of(inputs, self.region_level(inputs)),
                min_count=self.min_count,
                group_quarters=period.people(self.group_quarters),
            ),
            chance=np.sum([period.chance(symptoms[name], events[name]) for name in events], axis=0) / len(events) ** 2,
        )
