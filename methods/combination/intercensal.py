from typing import ClassVar, Literal

import numpy as np

from ...estimators import registers
from ...estimators.array_checks import Floats
from ...study.errors import InputError
from ..base import Diagnostic, Estimate, Inputs, Method, NotReachedError, Ref, Series, Study

_LARGE_RATIO = 2


class Intercensal(Method):
    """The estimates of a finished decade, revised so that they meet the census at its end."""

    name = "intercensal"
    family = "combination"
    citation = "Standard practice: the linear and Das Gupta distributions of the error of closure"
    combines_results: ClassVar[bool] = True

    postcensal: Ref
    """The estimates to revise, as `SERIES.LABEL` or a measure."""
    form: Literal["das_gupta", "linear"] = "das_gupta"
    """Whether the error of closure is spread as a ratio or as a number of people."""

    def same_quantity(self) -> list[str]:
        return [self.postcensal, *super().same_quantity()]

    def check(self, series: Series, study: Study) -> None:
        if series.closing_census is None:
            raise ValueError("intercensal uses a later census. Put it in a series of its own, with closing_census.")
        other = study.series.get(self.postcensal.partition(".")[0])
        if other is not None and other.base_year not in (None, series.base_year):
            raise ValueError(f"{self.postcensal} starts from {other.base_year}. Give this series the same base_year.")

    def estimate(self, inputs: Inputs) -> Estimate:
        closing_year = inputs.structures.closing_year() or 0
        census = inputs.grid(inputs.series.closing_census or "", closing_year)
        start, end = inputs.structures.census_time, inputs.structures.closing_time(closing_year)
        needed = inputs.calendar.weights_at(end)
        if not set(needed) <= set(inputs.layout(self.postcensal).years):
            if inputs.structures.through is not None and inputs.structures.through < max(needed):
                raise NotReachedError(f"{self.postcensal} has not reached the closing census")
            raise InputError(
                f"The error of closure needs {self.postcensal} for {' and '.join(map(str, sorted(needed)))}. "
                "Extend its inputs to the closing census."
            )
        closing = inputs.at_time(self.postcensal, end)
        elapsed = inputs.calendar.elapsed(inputs.base_year, inputs.year) / round(end - start, 11)
        values = registers.intercensal(self._from_census(inputs, elapsed), closing, census, elapsed, form=self.form)
        far = ((census > _LARGE_RATIO * closing) | (closing > _LARGE_RATIO * census)) & (abs(census - closing) >= 0.5)
        if self.form == "das_gupta" and (areas := np.flatnonzero(far.any(axis=1))).size:
            text = (
                "The closing census is under half or over twice the estimate. A ratio spreads such an error unevenly "
                'over the years, and form = "linear" evenly. Where either figure is zero, it is spread evenly.'
            )
            inputs.warn("large error of closure", text, areas, dated=False)
        return Estimate(
            values,
            no_interval="no benchmark lies between two censuses",
            diagnostics=[Diagnostic("error of closure", "total", float(np.nansum(census - closing)))],
        )

    def _from_census(self, inputs: Inputs, elapsed: float) -> Floats:
        """This year's postcensal figures, less what is left of their difference from the opening census.

        That difference is known only where they have a figure for its day.
        """
        values, year = inputs.grid(self.postcensal, inputs.year), inputs.base_year
        if inputs.calendar.elapsed(year, year) != 0 or year not in inputs.layout(self.postcensal).years:
            return values
        opening = inputs.grid(self.postcensal, year)
        opening = np.where(np.isnan(opening), inputs.base(), opening)
        return registers.intercensal(values, opening, inputs.base(), 1 - elapsed, form=self.form)
