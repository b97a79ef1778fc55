from typing import ClassVar

import numpy as np

from ...estimators import surveys
from ..base import Estimate, Inputs
from .common.fit import Fit, estimate_from_samples, naming_areas, spread
from .common.indicators import Indicators, indicators_of
from .common.sample import Sample
from .common.survey_method import OnIndicators
from .common.variances import variances

COVERS = "the average error over sampled areas"


NO_INTERVAL = "the sample is too noisy to measure the model's error"


class RegressionSample(OnIndicators):
    """Ericksen's regression of the sample estimates on indicators, applied to every area, with its estimated MSE."""

    name = "regression_sample"
    citation = "Ericksen (1973)"
    uses_own_sample: ClassVar[bool] = False

    choose: bool = False
    """Keeps only the indicators that give the least estimated MSE."""

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(sample: Sample) -> Fit:
            known = indicators_of(self, sample)
            y, variance = sample.y[known.rows], variances(sample, self.smoothing)[known.rows]
            with naming_areas(known.rows):
                found = surveys.regression_sample(y, variance, known.matrix, choose=self.choose, names=known.names)
            return fitted(sample, known, found, known.names)

        return estimate_from_samples(self, inputs, fit, covers=COVERS, no_interval=NO_INTERVAL)


def fitted(sample: Sample, known: Indicators, found: surveys.RegressionSampleFit, names: list[str]) -> Fit:
    """A regression as a `Fit`. It has an interval only if the estimated MSE is over two standard errors above zero."""
    diagnostics = {
        ("estimated MSE", ""): found.mse,
        ("standard error of the MSE", ""): found.mse_se,
        ("coefficient", "intercept"): found.coefficients[0],
        **{("coefficient", names[place]): found.coefficients[place + 1] for place in found.chosen},
    }
    mse = np.where(known.rows, found.mse, np.nan) if found.mse > 2 * found.mse_se else None
    if mse is not None and found.mse < 4 * found.mse_se:
        text = "The estimated MSE is barely distinguishable from sampling noise, so the intervals may be much too wide."
        sample.survey.inputs.warn("uncertain interval", text)
    values = spread(found.estimate, known.rows)
    return Fit(values, sample.unit, sample.sampled, mse, diagnostics=diagnostics)
