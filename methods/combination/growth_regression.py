from typing import ClassVar

import numpy as np
from pydantic import Field

from ...estimators import registers
from ...estimators.array_checks import Flags, Floats
from ...structures.backtests import Backtest
from ..base import Diagnostic, Estimate, Inputs, Ref, Series, Study
from ..training import controlled_as_then, out_of_sample
from .combining_method import Mixture, check_counts, check_tested, decade_of, judged, own_figures, tests_of


class GrowthRegression(Mixture):
    """A regression of growth on other methods' growth, for areas that have only rough methods, some with gaps."""

    name = "growth_regression"
    citation = "After Schmitt and Crosetti (1954), in Purcell and Kish (1980), section 2.3"
    needs_base: ClassVar[bool] = True

    of: list[Ref] = Field(min_length=1)
    """The labels of the methods. Where one takes its fallback, the area has an equation without it."""

    def check(self, series: Series, study: Study) -> None:
        check_counts(self, series, study)
        check_tested(self, self.of, series, study, "Join any other to the result with average.")
        if series.category:
            raise ValueError(f"{self.name} estimates totals. Use it in a series without a category, or use lasting.")

    def estimate(self, inputs: Inputs) -> Estimate:
        members, tests = {label: own_figures(inputs, label)[:, 0] for label in self.of}, tests_of(inputs, self.of)
        fit = inputs.cached(("fit", tests[-1].year), lambda: self._learn(inputs, tests, None))
        values = fit.predict(inputs.base()[:, 0], members, inputs.calendar.elapsed(inputs.base_year, inputs.year))
        coefficients = [
            Diagnostic("coefficient", f"with {', '.join(known) or 'nothing'} / {term}", value)
            for known, equation in sorted(fit.equations.items())
            for term, value in equation.items()
        ]
        return Estimate(values[:, None], diagnostics=[*coefficients, *judged(inputs, tests)])

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        decade = self._decade(inputs, test, None)

        def predict(tests: list[Backtest], training: Flags | None) -> Floats:
            fit, absent = self._learn(inputs, tests, training), np.full(inputs.shape[0], np.nan)
            members = {label: decade.estimates.get(label, absent) for label in fit.methods}
            return fit.predict(decade.base, members, decade.years)[:, None]

        return controlled_as_then(inputs, test, out_of_sample(inputs, test, tests_of(inputs, self.of), predict))

    def _learn(self, inputs: Inputs, tests: list[Backtest], training: Flags | None) -> registers.GrowthRegressionFit:
        return registers.learn_growth([self._decade(inputs, test, training) for test in tests])

    def _decade(self, inputs: Inputs, test: Backtest, training: Flags | None) -> registers.Decade:
        decade = decade_of(inputs, test, self.of, training)
        estimates = {label: np.ravel(values) for label, values in decade.estimates.items()}
        return registers.Decade(np.ravel(decade.base), estimates, np.ravel(decade.truth), decade.years)
