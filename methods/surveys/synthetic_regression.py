from typing import ClassVar, Literal

import numpy as np

from ...estimators import surveys
from ..base import Estimate, Inputs, Ref, Series, Study, check_level
from .common.fit import Fit, estimate_from_samples, naming_areas, spread
from .common.indicators import indicators_of
from .common.sample import Sample
from .common.survey_method import OnIndicators
from .common.variances import variances
from .regression_sample import COVERS, NO_INTERVAL, fitted


class SyntheticRegression(OnIndicators):
    """A synthetic estimate, corrected by a regression on indicators."""

    name = "synthetic_regression"
    citation = "Levy (1971); Gonzalez and Hoza (1978)"
    uses_own_sample: ClassVar[bool] = False
    needs_indicators: ClassVar[bool] = False

    synthetic: Ref
    """The synthetic estimate."""
    form: Literal["predictor", "levy"] = "predictor"
    """Take the synthetic estimate as one more indicator, or model its relative error, as Levy did."""
    pools: str | None = None
    """For "levy": the level to which areas are pooled for the fit."""
    choose: bool = False
    """For "predictor": keeps only the indicators that give the least estimated MSE."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        check_level("pools", self.pools, series, study)
        if self.choose if self.form == "levy" else self.pools:
            raise ValueError(
                'pools is for form = "levy", and choose for "predictor". Remove the one that does not fit.'
            )

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(sample: Sample) -> Fit:
            known = indicators_of(self, sample)
            rows, names = known.rows, known.names
            y, synthetic = sample.y[rows], sample.per_unit(self.synthetic)[rows]
            if self.form == "predictor":
                variance = variances(sample, self.smoothing)[rows]
                with naming_areas(rows):
                    found = surveys.synthetic_regression(
                        y, variance, synthetic, known.matrix, choose=self.choose, names=names
                    )
                return fitted(sample, known, found, [self.synthetic, *names])
            pools = inputs.geography.parents(inputs.geography.finest, self.pools)[rows] if self.pools else None
            with naming_areas(rows):
                levy = surveys.levy_adjustment(
                    y, synthetic, known.matrix, pools=pools, sizes=sample.weight[rows], names=names
                )
            if (far := (levy.estimate < synthetic / 2) | (levy.estimate > synthetic * 2)).any():
                text = (
                    "Levy's adjustment more than halves or doubles the estimate: the regression may be extrapolating "
                    "beyond its pools."
                )
                inputs.warn("large adjustment", text, np.flatnonzero(rows)[far])
            diagnostics = {
                ("coefficient", name): value
                for name, value in zip(["intercept", *names], levy.coefficients, strict=True)
            }
            return Fit(
                spread(levy.estimate, rows),
                sample.unit,
                sample.sampled,
                diagnostics=diagnostics,
            )

        reason = NO_INTERVAL if self.form == "predictor" else "Levy's adjustment has no measure of error"
        return estimate_from_samples(self, inputs, fit, covers=COVERS, no_interval=reason)
