import numpy as np
from pydantic import Field

from ...estimators import registers
from ...estimators.arrays import Flags, Floats
from ...structures.backtests import Backtest, backtest
from ...study.errors import listed
from ..base import Diagnostic, Estimate, Inputs, Series, Study
from ..learning import Hindcasting, check_comparable, check_learns, clusters, has_backtest, held_out_score, hindcast
from .average import Mixture


class Combination(Mixture):
    """A weighted mean of other methods, with the weights that did best in the earlier decade."""

    name = "combination"
    citation = "After Ericksen (1973), section 2 and Table 1"

    shrink: float = Field(default=0.2, ge=0, le=1)
    """The part of the weight that is moved to the best single method, to allow for drift between decades."""

    def check(self, series: Series, study: Study) -> None:
        check_learns(self, series, study)
        if series.signed:
            raise ValueError("The weights minimise percent errors, which signed amounts lack. Use average.")
        untested = [
            label
            for label in self.of
            if not (has_backtest(label, series, study) or isinstance(series.methods.get(label), Hindcasting))
        ]
        if untested:
            raise ValueError(
                f"There is no back-test of {listed(untested)}. Each of `of` must be a method of this series that "
                f"{series.learn_from} has too, under the same label."
            )

    def estimate(self, inputs: Inputs) -> Estimate:
        members, test = {label: inputs.grid(label, inputs.year) for label in self.of}, backtest(inputs)
        fit = inputs.once(("weights", test.year), lambda: self._learn(inputs, test, np.full(inputs.shape[0], True)))
        return Estimate(
            fit.predict(members),
            diagnostics=[
                *(Diagnostic("weight", label, weight) for label, weight in fit.weights.items()),
                *(Diagnostic("weight before shrinking", label, weight) for label, weight in fit.fitted_weights.items()),
                Diagnostic("cells fitted", "", fit.n),
                Diagnostic("fitted mape", str(test.year), fit.mape),
                *held_out_score(inputs, test),
            ],
        )

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        members = {label: hindcast(inputs, label, test) for label in self.of}
        return registers.hold_out(
            lambda training: self._learn(inputs, test, training).predict(members), clusters(inputs.geography)
        )

    def _learn(self, inputs: Inputs, test: Backtest, training: Flags) -> registers.Combination:
        check_comparable(inputs, test)
        members = {label: hindcast(inputs, label, test) for label in self.of}
        return registers.learn_combination(members, np.where(training[:, None], test.truth, np.nan), shrink=self.shrink)
