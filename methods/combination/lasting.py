from dataclasses import replace
from typing import ClassVar, Self

from pydantic import FiniteFloat, model_validator

from ...estimators import registers
from ...estimators.array_checks import Flags, Floats
from ...estimators.estimation_error import EstimationError
from ...structures.backtests import Backtest
from ...study.errors import suggestion
from ..base import Diagnostic, Estimate, Inputs, Series, Study
from ..training import controlled_as_then, hindcast, out_of_sample
from .combining_method import Mixture, check_counts, check_tested, decade_of, judged, own_figures, tests_of

_TERMS = 3
"""A constant, size and growth."""


class Lasting(Mixture):
    """The best single method, corrected by what others say of each area apart from its size and growth."""

    name = "lasting"
    citation = "This project's own; see the manual's page on learning"
    needs_base: ClassVar[bool] = True
    is_blend: ClassVar[bool] = True

    weights: dict[str, FiniteFloat] = {}
    """By label, weights that are given and not learned. If all but one of `of` have one, nothing is learned."""

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        for label in self.weights:
            if label not in self.of:
                raise ValueError(f'weights names "{label}", which is not in `of`. {suggestion(label, self.of)}')
        if not self._free():
            raise ValueError("The method to start from takes no weight. Leave it out of weights.")
        return self

    def check(self, series: Series, study: Study) -> None:
        check_counts(self, series, study)
        if self.learns():
            check_tested(self, self._free(), series, study, "Give any other a weight in weights.")

    def learns(self) -> bool:
        return len(self._free()) > 1

    def estimate(self, inputs: Inputs) -> Estimate:
        tests = self._tests(inputs)
        fit = inputs.cached(("weights", *(test.year for test in tests)), lambda: self._learn(inputs, tests, None))
        members = {label: own_figures(inputs, label) for label in self.of}
        members[fit.start] = inputs.grid(fit.start, inputs.year)
        if inputs.shape[0] <= _TERMS and any(fit.weights.values()):
            text = (
                f"Size and growth explain all that differs among so few areas, so the figures are those of {fit.start}."
            )
            inputs.note("too few areas", text, dated=False)
        return Estimate(
            fit.predict(inputs.base(), members),
            diagnostics=[
                Diagnostic("starts from", fit.start, 1),
                *(Diagnostic("weight", label, weight) for label, weight in fit.weights.items()),
                *(
                    Diagnostic(f"weight in {test.year} alone", label, weight)
                    for test, weights in zip(tests, fit.by_decade, strict=True)
                    for label, weight in weights.items()
                ),
                *(judged(inputs, tests) if tests else []),
            ],
        )

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        for label in self.weights:
            hindcast(inputs, label, test)
        return self._of_tested(inputs, test)[0]

    def borrow(self, inputs: Inputs, test: Backtest) -> tuple[Floats, list[str]]:
        try:
            return self._of_tested(inputs, test)
        except EstimationError:  # As when there are enough areas to learn from, but none to spare for holding out.
            start = self._learn(inputs, self._tests(inputs), None).start
            return hindcast(inputs, start, test), [start]

    def _of_tested(self, inputs: Inputs, test: Backtest) -> tuple[Floats, list[str]]:
        decade = decade_of(inputs, test, self.of)

        def predict(tests: list[Backtest], training: Flags | None) -> Floats:
            fit = self._learn(inputs, tests, training)
            weights = {label: weight for label, weight in fit.weights.items() if label in decade.estimates}
            members = {**decade.estimates, fit.start: hindcast(inputs, fit.start, test)}
            return registers.lasting(decade.base, members, fit.start, weights)

        tests = self._tests(inputs)
        values = out_of_sample(inputs, test, tests, predict) if tests else predict([], None)
        return controlled_as_then(inputs, test, values), list(decade.estimates)

    def _free(self) -> list[str]:
        return [label for label in self.of if label not in self.weights]

    def _tests(self, inputs: Inputs) -> list[Backtest]:
        return tests_of(inputs, self._free()) if self.learns() else []

    def _learn(self, inputs: Inputs, tests: list[Backtest], training: Flags | None) -> registers.LastingFit:
        if not tests:
            return registers.LastingFit(self._free()[0], dict(self.weights))
        fit = registers.learn_lasting([decade_of(inputs, test, self._free(), training) for test in tests])
        return replace(fit, weights=fit.weights | self.weights)
