from typing import ClassVar

import numpy as np
from pydantic import Field

from ...estimators import registers
from ...estimators.array_checks import Flags, Floats
from ...structures.backtests import Backtest
from ..base import Diagnostic, Estimate, Inputs, Ref, Series, Study
from ..training import out_of_sample, with_earlier_control
from .blend_wording import describe_regression
from .combining_method import (
    CombiningMethod,
    backtests_of,
    check_backtested,
    check_counts,
    decade_of,
    held_out_diagnostics,
    without_fallback,
)


class GrowthRegression(CombiningMethod):
    """A regression of each area's growth on the growth that other methods give. It suits areas for which every method
    is inaccurate, and some have gaps."""

    name = "growth_regression"
    citation = "After Schmitt and Crosetti (1954), in Purcell and Kish (1980), section 2.3"
    needs_base: ClassVar[bool] = True

    of: list[Ref] = Field(min_length=1)
    """The labels of the methods. An area where one of them used its fallback gets an equation without that method."""

    def check(self, series: Series, study: Study) -> None:
        check_counts(self, series, study)
        check_backtested(self, self.of, series, study, "Join any other to the result with average.")
        if series.category:
            raise ValueError(f"{self.name} estimates totals. Use it in a series without a category, or use lasting.")

    def estimate(self, inputs: Inputs) -> Estimate:
        members, tests = (
            {label: without_fallback(inputs, label)[:, 0] for label in self.of},
            backtests_of(inputs, self.of),
        )
        fit = inputs.cached(("fit", tests[-1].year), lambda: self._learn(inputs, tests, None))
        values = fit.predict(inputs.base()[:, 0], members, inputs.calendar.elapsed(inputs.base_year, inputs.year))
        coefficients = [
            Diagnostic("coefficient", f"with {', '.join(known) or 'nothing'} / {term}", value)
            for known, equation in sorted(fit.equations.items())
            for term, value in equation.items()
        ]
        return Estimate(
            values[:, None],
            diagnostics=[*coefficients, *held_out_diagnostics(inputs, tests)],
            description=self._description(inputs, fit, members, tests),
            members_used=self.of,
        )

    def _description(
        self, inputs: Inputs, fit: registers.GrowthRegressionFit, members: dict[str, Floats], tests: list[Backtest]
    ) -> str:
        has_figure = np.column_stack([members[label] > 0 for label in fit.methods])[inputs.base()[:, 0] > 0]
        if not len(has_figure):
            return ""
        patterns, areas = np.unique(has_figure, axis=0, return_counts=True)
        usual = tuple(label for label, has in zip(fit.methods, patterns[areas.argmax()], strict=True) if has)
        coefficients = {label: fit.equations[usual][label] for label in self.of if label in usual}
        others = int(areas.sum() - areas.max())
        return describe_regression(inputs, coefficients, self.of, others, [test.year for test in tests])

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        decade = self._decade(inputs, test, None)

        def predict(tests: list[Backtest], training: Flags | None) -> Floats:
            fit, absent = self._learn(inputs, tests, training), np.full(inputs.shape[0], np.nan)
            members = {label: decade.estimates.get(label, absent) for label in fit.methods}
            return fit.predict(decade.base, members, decade.years)[:, None]

        return with_earlier_control(inputs, test, out_of_sample(inputs, test, backtests_of(inputs, self.of), predict))

    def _learn(self, inputs: Inputs, tests: list[Backtest], training: Flags | None) -> registers.GrowthRegressionFit:
        return registers.learn_growth([self._decade(inputs, test, training) for test in tests])

    def _decade(self, inputs: Inputs, test: Backtest, training: Flags | None) -> registers.Decade:
        decade = decade_of(inputs, test, self.of, training)
        estimates = {label: np.ravel(values) for label, values in decade.estimates.items()}
        return registers.Decade(np.ravel(decade.base), estimates, np.ravel(decade.truth), decade.years)
