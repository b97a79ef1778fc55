from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar, Self

from pydantic import FiniteFloat, model_validator

from ...estimators import registers
from ...estimators.array_checks import Flags, Floats
from ...estimators.estimation_error import EstimationError
from ...structures.backtests import Backtest
from ...study.errors import suggestion
from ..base import Diagnostic, Estimate, Inputs, Series, Study
from ..training import hindcast, out_of_sample, with_earlier_control
from .blend_wording import describe_correction
from .combining_method import (
    CombiningMethod,
    backtests_of,
    check_backtested,
    check_counts,
    decade_of,
    held_out_diagnostics,
    without_fallback,
)

_TERMS = 3
"""The number of terms that are regressed out of each correction: a constant, size and growth."""


class Lasting(CombiningMethod):
    """The method that did best in earlier decades, adjusted where the other methods differ from it. Differences that
    follow an area's size or growth are ignored, since they seldom last from one decade to the next."""

    name = "lasting"
    citation = "This project's own; see the manual's page on learning"
    needs_base: ClassVar[bool] = True
    can_substitute_members: ClassVar[bool] = True

    weights: dict[str, FiniteFloat] = {}
    """Weights that are given and not learned, by label. If all but one of `of` have one, nothing is learned."""

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        for label in self.weights:
            if label not in self.of:
                raise ValueError(f'weights names "{label}", which is not in `of`. {suggestion(label, self.of)}')
        if not self._unweighted():
            raise ValueError("The method to start from takes no weight. Leave it out of weights.")
        return self

    def check(self, series: Series, study: Study) -> None:
        check_counts(self, series, study)
        if self.learns():
            check_backtested(self, self._unweighted(), series, study, "Give any other a weight in weights.")

    def learns(self) -> bool:
        return len(self._unweighted()) > 1

    def estimate(self, inputs: Inputs) -> Estimate:
        tests, fit = self._tests(inputs), self._fit(inputs)
        used = {label: weight for label, weight in fit.weights.items() if weight}
        description = describe_correction(
            inputs, fit.start, fit.weights, list(self.weights), [test.year for test in tests]
        )
        if inputs.shape[0] <= _TERMS and used:
            used = {}
            description = (
                f"Size and growth explain all that differs among so few areas, so the figures are those of {fit.start}."
            )
            inputs.note("too few areas", description, dated=False)
        members = _members(inputs, fit.start, used)
        return Estimate(
            registers.lasting(inputs.base(), members, fit.start, used),
            description=description,
            members_used=list(members),
            diagnostics=[
                Diagnostic("starts from", fit.start, 1),
                *(Diagnostic("weight", label, weight) for label, weight in fit.weights.items()),
                *(
                    Diagnostic(f"weight in {test.year} alone", label, weight)
                    for test, weights in zip(tests, fit.by_decade, strict=True)
                    for label, weight in weights.items()
                ),
                *(held_out_diagnostics(inputs, tests) if tests else []),
            ],
        )

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        for label, weight in self.weights.items():
            if weight:
                hindcast(inputs, label, test)
        return self._hindcast_of_backtested(inputs, test)[0]

    def hindcast_from_members(self, inputs: Inputs, test: Backtest) -> tuple[Floats, list[str]]:
        try:
            return self._hindcast_of_backtested(inputs, test)
        except EstimationError:  # For example, there are enough areas to fit to, but too few to hold any out.
            start = self._learn(inputs, self._tests(inputs), None).start
            return hindcast(inputs, start, test), [start]

    def estimate_from_members(self, inputs: Inputs, tested: list[str]) -> tuple[Floats, float]:
        fit = self._fit(inputs)
        if fit.start not in tested:
            raise EstimationError(f"{fit.start} has no back-test.")
        used = {label: weight for label, weight in fit.weights.items() if weight and label in tested}
        untested = sum(abs(weight) for label, weight in fit.weights.items() if label not in tested)
        return registers.lasting(inputs.base(), _members(inputs, fit.start, used), fit.start, used), max(
            1 - untested, 0
        )

    def _fit(self, inputs: Inputs) -> registers.LastingFit:
        tests = self._tests(inputs)
        key = ("weights", inputs.label, *(test.year for test in tests))
        return inputs.cached(key, lambda: self._learn(inputs, tests, None))

    def _hindcast_of_backtested(self, inputs: Inputs, test: Backtest) -> tuple[Floats, list[str]]:
        """The hindcast made from those members that have a back-test, and their labels."""
        decade = decade_of(inputs, test, self.of)

        def predict(tests: list[Backtest], training: Flags | None) -> Floats:
            fit = self._learn(inputs, tests, training)
            weights = {label: weight for label, weight in fit.weights.items() if label in decade.estimates}
            members = {**decade.estimates, fit.start: hindcast(inputs, fit.start, test)}
            return registers.lasting(decade.base, members, fit.start, weights)

        tests = self._tests(inputs)
        values = out_of_sample(inputs, test, tests, predict) if tests else predict([], None)
        return with_earlier_control(inputs, test, values), list(decade.estimates)

    def _unweighted(self) -> list[str]:
        """The members that have no given weight. The method starts from one of them."""
        return [label for label in self.of if label not in self.weights]

    def _tests(self, inputs: Inputs) -> list[Backtest]:
        return backtests_of(inputs, self._unweighted()) if self.learns() else []

    def _learn(self, inputs: Inputs, tests: list[Backtest], training: Flags | None) -> registers.LastingFit:
        if not tests:
            return registers.LastingFit(self._unweighted()[0], dict(self.weights))
        fit = registers.learn_lasting([decade_of(inputs, test, self._unweighted(), training) for test in tests])
        return replace(fit, weights=fit.weights | self.weights)


def _members(inputs: Inputs, start: str, others: Iterable[str]) -> dict[str, Floats]:
    return {start: inputs.grid(start, inputs.year)} | {label: without_fallback(inputs, label) for label in others}
