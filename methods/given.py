"""The method that passes on another publisher's figures."""

from typing import ClassVar, Literal

from ..structures.inputs import Inputs
from ..structures.results import Estimate
from ..study.keys.strict import Ref
from .base import KnownTotals, Method


class Given(Method):
    """Another publisher's figures, unchanged and without controls, to be used or scored beside the other
    methods."""

    name = "given"
    family = "given"
    citation = "Its publisher"
    is_outside_series: ClassVar[bool] = True
    needs_base: ClassVar[bool] = False

    value: Ref
    """The series, at the finest level."""
    controlled: Literal[False] = False  # pyright: ignore[reportIncompatibleVariableOverride]
    """An outside series is never controlled."""

    def same_quantity(self) -> list[str]:
        return [self.value, *super().same_quantity()]

    def totals_met(self, inputs: Inputs) -> list[KnownTotals]:
        return [KnownTotals(self.value, inputs.geography.finest, inputs.series.category_columns)]

    def estimate(self, inputs: Inputs) -> Estimate:
        values = inputs.grid(self.value, inputs.year)
        if self.fallback and inputs.layout(self.value).kind != "result":
            values[~inputs.areas_with_rows(self.value, inputs.year)] = float("nan")
        return Estimate(values, no_interval="an outside series")
