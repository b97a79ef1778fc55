from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from ...estimators import registers
from ...estimators.array_checks import Floats
from ...study.keys.strict import Reference
from ..base import Estimate, Inputs, Ref
from .common.own_group_quarters import change_in_group_quarters, warn_if_scaled
from .common.period import Period
from .common.symptoms import Symptom, SymptomMethod


def _losses(value: Any) -> float | str:
    if isinstance(value, str):
        return Reference(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 0.1:
        raise ValueError("Name a measure, or give a yearly share under 0.1: write 0.002 for 0.2%.")
    return value


class HousingUnit(SymptomMethod):
    """Dwellings times occupancy times people per household, plus group quarters."""

    name = "housing_unit"
    citation = "Purcell and Kish (1980), section 2.1"

    units: Symptom
    """The stock of dwellings, or of a proxy such as electricity meters. With `permits`, the stock at the census."""
    permits: Ref | None = None
    """The yearly number of dwellings permitted, which are added to those of the census."""
    lag: float = Field(default=0.5, ge=0, le=5)
    """The years from a permit to a finished dwelling. Give 0 for a register of completions."""
    losses: Annotated[float | Ref, PlainValidator(_losses)] = 0.0
    """With `permits`: the share of the census's dwellings that is lost each year, or a yearly measure of those lost."""
    occupancy: Symptom | None = None
    """The share of dwellings that are lived in, at any level. Unchanged since the census unless given."""
    household_size: Symptom | None = None
    """People per household, at any level. Unchanged since the census unless given."""
    group_quarters: Symptom | None = None
    """People in prisons, barracks, colleges and the like, who are counted directly."""

    @model_validator(mode="after")
    def _check_permits(self) -> Self:
        if not self.permits and self.model_fields_set & {"lag", "losses"}:
            raise ValueError(
                "lag and losses apply to a stock that is built from permits. Name permits, or remove them."
            )
        return self

    def events(self) -> list[str]:
        return [ref for ref in (self.permits, self.losses) if isinstance(ref, str)]

    def delay(self, ref: str) -> float:
        return self.lag if ref == self.permits else 0

    def erratic(self) -> list[str]:
        return self.events()

    def rates(self) -> list[str]:
        symptoms = filter(None, [self.occupancy, self.household_size])
        return [ref for symptom in symptoms for ref in (symptom.measure, symptom.at_census) if ref]

    def accounts(self, inputs: Inputs) -> dict[str, Floats]:
        return change_in_group_quarters(inputs, self.group_quarters, self.pool)

    def warn_about_estimate(self, inputs: Inputs, estimate: Estimate) -> None:
        warn_if_scaled(inputs, self.group_quarters, self.pool, estimate)

    def estimate(self, inputs: Inputs) -> Estimate:
        period = Period.so_far(inputs, self.pool)
        units = (
            self._stock_from_permits(period, self.permits)
            if self.permits
            else period.pair(self.units, assumed=period.population_growth)
        )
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

    def _stock_from_permits(self, period: Period, permits: str) -> tuple[Floats, Floats]:
        """The dwellings at the census, and that stock now, with permits added and losses subtracted."""
        then = period.register(self.units).stock_at_census()
        if isinstance(self.losses, str):
            kept = then - _added(period, self.losses, 0)
        else:
            kept = then * (1 - self.losses) ** period.elapsed
        now = kept + _added(period, permits, self.lag)
        return then, np.where(now < 0, np.nan, now)


def _added(period: Period, ref: str, lag: float) -> Floats:
    """The sum of a flow from `lag` years before census day to `lag` years before estimate day."""
    inputs, register = period.inputs, period.register(Symptom(measure=ref), flow=True)
    shares, gap = inputs.flow_rows(ref).between(-lag, period.elapsed - lag, register.row_years)
    rows = [share * register.read(row) for row, share in reversed(shares.items())]
    register.check_base_year()
    inputs.note_extrapolation(ref, period.year, lag)
    if gap:
        text = (
            f"No row of {ref} covers all of the {12 * lag:g} months before the census, whose dwellings were finished "
            "after it. They are taken at the rate of the next row. Add the earlier years, and set the source's period."
        )
        inputs.warn("permits before census", text, dated=False)
    return sum(rows, np.zeros(inputs.shape))
