from typing import ClassVar

import numpy as np

from ... import estimators
from ..base import Estimate, Inputs, Method, Ref, Series, Study


class PerCapita(Method):
    """An amount, such as a SPREE estimate of income, divided by the series' denominator."""

    name = "per_capita"
    family = "tables"
    citation = "Purcell and Kish (1980), section 4"
    needs_base: ClassVar[bool] = False

    amount: Ref
    """The total in each area: another series' result, or a measure."""

    def check(self, series: Series, study: Study) -> None:
        if series.denominator is None:
            raise ValueError("per_capita divides by the series' denominator. Set it to the population.")

    def estimate(self, inputs: Inputs) -> Estimate:
        amounts, people = inputs.grid(self.amount, inputs.year), inputs.denominators()
        assert people is not None
        values = estimators.per_capita(amounts, people)
        empty = (people == 0) & (amounts == 0)
        if empty.any():
            text = f"There is neither population nor {self.amount} in some cells, so they are given as zero."
            inputs.warn("no population", text, np.flatnonzero(empty.any(axis=1)))
        return Estimate(
            np.where(empty, 0, values),
            kinds=np.where(empty.all(axis=1), "no population", "") if empty.any() else None,
            unweighted=np.where(people == 0, np.nan_to_num(amounts), 0.0),
            no_interval="a ratio of two estimates",
        )
