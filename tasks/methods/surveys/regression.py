"""Regression-sample, synthetic regression and base-unit estimates."""

import numpy as np

from ....estimators import surveys
from ....study.methods.surveys.models import BaseUnit, RegressionSample, SyntheticRegression
from ...estimate import Estimate
from ...inputs import Inputs
from .fit import Fit, by_category, naming, spread
from .indicators import Indicators, indicators_of
from .sample import Sample, direct_sample
from .source import Survey

_COVERS = "the average error over sampled areas"
_NO_INTERVAL = "the sample is too noisy to measure the model's error"


def regression_sample(options: RegressionSample, inputs: Inputs) -> Estimate:
    def fit(survey: Survey, category: int) -> Fit:
        sample = direct_sample(options, survey, category)
        known = indicators_of(options, sample)
        y, variance = sample.y[known.rows], sample.variance(options.smoothing)[known.rows]
        with naming(known.rows):
            found = surveys.regression_sample(y, variance, known.matrix, choose=options.choose, names=known.names)
        return _fitted(sample, known, found, known.names)

    return by_category(options, inputs, fit, covers=_COVERS, no_interval=_NO_INTERVAL)


def synthetic_regression(options: SyntheticRegression, inputs: Inputs) -> Estimate:
    def fit(survey: Survey, category: int) -> Fit:
        sample = direct_sample(options, survey, category)
        known = indicators_of(options, sample)
        rows, names = known.rows, known.names
        y, synthetic = sample.y[rows], sample.per_unit(options.synthetic)[rows]
        if options.form == "predictor":
            variance = sample.variance(options.smoothing)[rows]
            with naming(rows):
                found = surveys.synthetic_regression(
                    y, variance, synthetic, known.matrix, choose=options.choose, names=names
                )
            return _fitted(sample, known, found, [options.synthetic, *names])
        pools = inputs.geography.parents(inputs.geography.finest, options.pools)[rows] if options.pools else None
        with naming(rows):
            levy = surveys.levy_adjustment(
                y, synthetic, known.matrix, pools=pools, sizes=sample.weight[rows], names=names
            )
        if (far := (levy.estimate < synthetic / 2) | (levy.estimate > synthetic * 2)).any():
            text = "Levy's adjustment more than halves or doubles the estimate: the line may reach beyond its pools."
            inputs.warn("large adjustment", text, np.flatnonzero(rows)[far])
        diagnostics = {
            ("coefficient", name): value for name, value in zip(["intercept", *names], levy.coefficients, strict=True)
        }
        return Fit(
            spread(levy.estimate, rows), sample.unit, sample.sampled, diagnostics=diagnostics, ceiling=sample.ceiling
        )

    reason = _NO_INTERVAL if options.form == "predictor" else "Levy's adjustment has no measure of error"
    return by_category(options, inputs, fit, covers=_COVERS, no_interval=reason)


def _fitted(sample: Sample, known: Indicators, found: surveys.RegressionSample, names: list[str]) -> Fit:
    """The estimated MSE makes an interval only when it stands two standard errors above zero."""
    diagnostics = {
        ("estimated MSE", ""): found.mse,
        ("standard error of the MSE", ""): found.mse_se,
        ("coefficient", "intercept"): found.coefficients[0],
        **{("coefficient", names[place]): found.coefficients[place + 1] for place in found.chosen},
    }
    mse = np.where(known.rows, found.mse, np.nan) if found.mse > 2 * found.mse_se else None
    values = spread(found.estimate, known.rows)
    return Fit(values, sample.unit, sample.sampled, mse, diagnostics=diagnostics, ceiling=sample.ceiling)


def base_unit(options: BaseUnit, inputs: Inputs) -> Estimate:
    def fit(survey: Survey, category: int) -> Fit:
        sample = direct_sample(options, survey, category)
        known = indicators_of(options, sample)
        y = np.where(sample.weight > 0, sample.y, np.nan)[known.rows]
        with naming(known.rows):
            found = surveys.base_unit(y, known.matrix, options.clusters, weights=sample.weight[known.rows])
        diagnostics = {("cluster mean", str(place + 1)): mean for place, mean in enumerate(found.cluster_means)}
        return Fit(spread(found.estimate, known.rows), sample.unit, sample.sampled, diagnostics=diagnostics)

    return by_category(options, inputs, fit, no_interval="the differences within a cluster cannot be measured")
