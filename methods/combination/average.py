from contextlib import suppress
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from ...estimators import registers
from ...estimators.array_checks import Floats
from ...estimators.estimation_error import EstimationError
from ...structures.backtests import Backtest
from ..base import Diagnostic, Estimate, Inputs, Series, Study
from ..training import estimate_from_tested, hindcast, hindcast_or_substitute, with_earlier_control
from .blend_wording import describe_mean, describe_small_counts
from .combining_method import CombiningMethod
from .small_counts import chance_of, weights_by_area


class Average(CombiningMethod):
    """The mean of other methods' estimates, with equal or given weights. Unless they are given, a method has less
    weight in an area where it rests on so few events that it is mostly chance."""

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
        weights = self._weights()
        members, chance = {ref: inputs.grid(ref, inputs.year) for ref in weights}, chance_of(inputs, list(weights))
        by_area = None
        if self.weights:
            self._warn_of_small_counts(inputs, members, chance)
        elif chance:
            years = inputs.calendar.elapsed(inputs.base_year, inputs.year)
            by_area = weights_by_area(inputs, members, weights, chance, years)
        shares = by_area or {label: weight / sum(weights.values()) for label, weight in weights.items()}
        means = dict.fromkeys(self.of, 0.0) | {label: float(np.mean(share)) for label, share in shares.items()}
        description = describe_mean(inputs, means, "geometric mean" if self.geometric else "mean")
        if by_area:
            lowered = [label for label in chance if (by_area[label] < 1 / len(weights)).any()]
            inputs.note("small counts", text := describe_small_counts(inputs, lowered), dated=False)
            description += f" Those weights are averages over the areas. {text}"
        return Estimate(
            self._mean(members, by_area),
            chance=np.sum([shares[label] ** 2 * each for label, each in chance.items()], axis=0) if chance else None,
            diagnostics=[Diagnostic("mean weight", label, weight) for label, weight in means.items() if by_area],
            description=description,
            members_used=list(weights),
        )

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        members = {label: hindcast(inputs, label, test) for label in self._weights()}
        chance = {} if self.weights else chance_of(test.inputs, self.of)
        values = self._mean(members, by_area := weights_by_area(inputs, members, self._weights(), chance, test.years))
        return with_earlier_control(inputs, test, values) if self.geometric or by_area else values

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

    def estimate_from_members(self, inputs: Inputs, tested: list[str]) -> tuple[Floats, float]:
        weights = self._weights()
        found = {label: each for label in weights if (each := estimate_from_tested(inputs, label, tested))}
        share = sum(weights[label] * own for label, (_, own) in found.items()) / sum(weights.values())
        return self._mean({label: values for label, (values, _) in found.items()}), share

    def _warn_of_small_counts(self, inputs: Inputs, members: dict[str, Floats], chance: dict[str, Floats]) -> None:
        """Beyond twice its best weight, a member makes the mean worse than if it were left out.

        Chance matters least at the end of a decade, so that is when it is judged.
        """
        weights = self._weights()
        for label, best in (weights_by_area(inputs, members, weights, chance, 10) or {}).items():
            if 2 * np.median(best) < weights[label] / sum(weights.values()):
                text = (
                    f"In most areas {label} rests on so few events that, at this weight, it is likely to add error. "
                    "Remove weights, so that each area has its own, or raise that method's pool and min_count."
                )
                inputs.warn("small counts", text, dated=False)

    def _weights(self) -> dict[str, float]:
        pairs = zip(self.of, self.weights or [1.0] * len(self.of), strict=True)
        return {label: weight for label, weight in pairs if weight}

    def _mean(self, members: dict[str, Floats], by_area: dict[str, Floats] | None = None) -> Floats:
        if by_area and self.geometric:
            return np.prod([values ** by_area[label] for label, values in members.items()], axis=0)
        if by_area:
            return np.sum([values * by_area[label] for label, values in members.items()], axis=0)
        weights = {label: self._weights().get(label, 0.0) for label in members}
        return registers.average(members, weights, geometric=self.geometric)
