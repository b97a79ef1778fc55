import numpy as np
from pydantic import Field

from ...estimators import registers
from ...estimators.array_checks import Flags, Floats
from ...structures.backtests import Backtest
from ..base import Diagnostic, Estimate, Inputs, Series, Study
from ..training import check_comparable, hindcast, out_of_sample
from .blend_wording import describe_mean
from .combining_method import CombiningMethod, backtests_where, check_backtested, held_out_diagnostics, screened_members


class Combination(CombiningMethod):
    """A weighted mean of other methods, with the weights that did best in earlier decades. Prefer `lasting`, which does
    not assume that their biases stay the same."""

    name = "combination"
    citation = "After Ericksen (1973), section 2 and Table 1"

    shrink: float = Field(default=0.2, ge=0, le=1)
    """The part of the weight that is moved to the best single method, to allow for drift between decades."""

    def check(self, series: Series, study: Study) -> None:
        if series.signed:
            raise ValueError("The weights minimise percent errors, which signed amounts lack. Use average.")
        check_backtested(self, self.of, series, study)

    def estimate(self, inputs: Inputs) -> Estimate:
        tests = self._tests(inputs)
        fit = inputs.cached(("weights", tests[-1].year), lambda: self._learn(inputs, tests, None))
        used = {label: weight for label, weight in fit.weights.items() if weight}
        return Estimate(
            registers.average({label: inputs.grid(label, inputs.year) for label in used}, used),
            description=describe_mean(inputs, fit.weights, "mean", [test.year for test in tests]),
            members_used=list(used),
            diagnostics=[
                *(Diagnostic("weight", label, weight) for label, weight in fit.weights.items()),
                *(Diagnostic("weight before shrinking", label, weight) for label, weight in fit.fitted_weights.items()),
                Diagnostic("cells fitted", "", fit.n),
                Diagnostic("fitted mape", ", ".join(str(test.year) for test in tests), fit.mape),
                *held_out_diagnostics(inputs, tests),
            ],
        )

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        members = screened_members(inputs, test, list(self._members(inputs, test))).estimates
        return out_of_sample(
            inputs, test, self._tests(inputs), lambda tests, areas: self._learn(inputs, tests, areas).predict(members)
        )

    def _tests(self, inputs: Inputs) -> list[Backtest]:
        return backtests_where(inputs, lambda test: self._members(inputs, test))

    def _members(self, inputs: Inputs, test: Backtest) -> dict[str, Floats]:
        check_comparable(inputs, test)
        return {label: hindcast(inputs, label, test) for label in self.of}

    def _learn(self, inputs: Inputs, tests: list[Backtest], training: Flags | None) -> registers.CombinationFit:
        decades = [screened_members(inputs, test, self.of) for test in tests]
        members = {label: np.hstack([decade.estimates[label] for decade in decades]) for label in self.of}
        truth = np.hstack([decade.truth_of(training) for decade in decades])
        return registers.learn_combination(members, truth, shrink=self.shrink)
