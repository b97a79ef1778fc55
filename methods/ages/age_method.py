"""What the methods by age share: their checks, and raking to margins."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from ... import estimators
from ...estimators.array_checks import Floats
from ...estimators.tables import SpreeFit
from ..base import Estimate, Inputs, KnownTotals, Method, Series, Study
from ..tables.current_margins import check_margins, current_margins
from ..tables.raked_estimate import as_estimate, raking_options
from ..tables.table_options import Margin, Raked
from .axis import age_axis


class ByAge(Method):
    """A method that estimates counts of people by age."""

    family = "ages"
    needs_ages: ClassVar[bool] = True
    keeps_input_totals: ClassVar[bool] = True

    def check(self, series: Series, study: Study) -> None:
        if series.denominator or series.signed:
            raise ValueError(f"{self.name} estimates people, not rates or signed amounts. Use another method.")
        if not series.category_columns or series.groups:
            raise ValueError(f'{self.name} needs the ages in category, as in category = ["sex", "age"], and no groups.')
        if self.fallback:
            raise ValueError(f"{self.name} estimates every area, so it takes no fallback. Remove it.")

    def check_data(self, inputs: Inputs) -> None:
        age_axis(inputs)

    def aged(self, inputs: Inputs, people: Floats, years: int) -> Floats:
        """The people of a band are spread evenly over its years of age."""
        axis = age_axis(inputs)
        widths = np.diff(axis.ages, append=axis.ages[-1] + 1)
        later_band = np.searchsorted(axis.ages, np.arange(widths.sum()) + years, side="right") - 1
        by_year = np.repeat(axis.table(people) / widths, widths, axis=-1)
        return axis.grid(by_year @ np.eye(len(widths))[later_band])


class RakedByAge(ByAge):
    """A method by age whose figures can be raked to margins."""

    margins: list[Margin] = []
    """Totals to meet, most trusted first, as for `spree`: each area's, and those of larger areas by sex and age."""
    allowance: float = Field(default=0.0001, ge=0, le=1)
    """The share by which margins may disagree, beyond rounding. Later margins are scaled to earlier, with a warning."""

    @property
    def raking(self) -> Raked:
        """The raking options, in the form that the functions of `methods.tables` take."""
        return Raked.model_construct(margins=self.margins, allowance=self.allowance)

    def allows_gaps(self, ref: str) -> bool:
        return self.raking.allows_gaps(ref)

    def allows_absent_years(self, ref: str) -> bool:
        return self.raking.allows_absent_years(ref)

    def totals_met(self, inputs: Inputs) -> list[KnownTotals]:
        return self.raking.totals_met(inputs)

    def same_quantity(self) -> list[str]:
        return self.raking.same_quantity()

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        self.raking.check(series, study)

    def options_without_effect(self, series: Series, study: Study) -> dict[str, str]:
        return {} if self.margins else {"allowance": "it has no margins"}

    def check_data(self, inputs: Inputs) -> None:
        super().check_data(inputs)
        check_margins(self.raking, inputs)

    def fit(self, inputs: Inputs, seed: Floats) -> SpreeFit:
        """Rakes `seed`, which is area x category, to this year's margins."""
        return estimators.spree(seed, current_margins(self.raking, inputs), **raking_options(self.raking, inputs))

    def raked(self, inputs: Inputs, seed: Floats) -> Estimate:
        """`seed` as an estimate, raked to the margins if there are any."""
        return as_estimate(self.raking, inputs, self.fit(inputs, seed)) if self.margins else Estimate(seed)
