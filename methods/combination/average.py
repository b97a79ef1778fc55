from contextlib import suppress
from typing import ClassVar, Self

from pydantic import model_validator

from ...estimators import registers
from ...estimators.array_checks import Floats
from ...estimators.estimation_error import EstimationError
from ...structures.backtests import Backtest
from ..base import Estimate, Inputs, Series, Study
from ..training import hindcast, hindcast_or_substitute, with_earlier_control
from .blend_wording import describe_mean
from .combining_method import CombiningMethod


class Average(CombiningMethod):
    """The mean of other methods' estimates, with equal or given weights."""

    name = "average"
    citation = "Ericksen (1973), Table 1"
    can_substitute_members: ClassVar[bool] = True

    weights: list[float] | None = None
    """One for each method in `of`, in order. They are divided by their sum."""
    geometric: bool = False
    """Takes the mean of the logarithms, which averages the rates of growth."""

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        weights = self.weights
        if weights is not None and (len(weights) != len(self.of) or min(weights) < 0 or not any(weights)):
            raise ValueError(
                f"weights needs {len(self.of)} numbers, one for each of `of`: none negative, not all zero."
            )
        return self

    def check(self, series: Series, study: Study) -> None:
        if self.geometric and series.signed:
            raise ValueError("Signed amounts have no geometric mean. Remove geometric.")

    def learns(self) -> bool:
        return False

    def estimate(self, inputs: Inputs) -> Estimate:
        weights = dict.fromkeys(self.of, 0.0) | self._weights()
        return Estimate(
            self._mean({ref: inputs.grid(ref, inputs.year) for ref in self._weights()}),
            description=describe_mean(inputs, weights, "geometric mean" if self.geometric else "mean"),
            members_used=list(self._weights()),
        )

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        values = self._mean({label: hindcast(inputs, label, test) for label in self._weights()})
        return with_earlier_control(inputs, test, values) if self.geometric else values

    def hindcast_from_members(self, inputs: Inputs, test: Backtest) -> tuple[Floats, list[str]]:
        tested: dict[str, tuple[Floats, list[str]]] = {}
        for label in self._weights():
            with suppress(EstimationError):
                tested[label] = hindcast_or_substitute(inputs, label, test)
        if not tested:
            raise EstimationError(f"{test.series} has no back-test of {inputs.label}, or of any of its members")
        values = self._mean({label: values for label, (values, _) in tested.items()})
        substitutes = [name for label, (_, names) in tested.items() for name in names or [label]]
        return with_earlier_control(inputs, test, values), list(dict.fromkeys(substitutes))

    def _weights(self) -> dict[str, float]:
        pairs = zip(self.of, self.weights or [1.0] * len(self.of), strict=True)
        return {label: weight for label, weight in pairs if weight}

    def _mean(self, members: dict[str, Floats]) -> Floats:
        weights = {label: self._weights().get(label, 0.0) for label in members}
        return registers.average(members, weights, geometric=self.geometric)
