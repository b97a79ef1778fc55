"""Weighted means of the direct estimate and a model's."""

from dataclasses import replace

import numpy as np

from ....estimators import surveys
from ....estimators.arrays import Flags, Floats, ratio
from ....estimators.errors import EstimationError
from ....study.errors import InputError
from ....study.methods.surveys.models import Composite, FayHerriot, JamesStein
from ...estimate import Estimate
from ...inputs import Inputs
from .fit import Fit, by_category, naming, spread
from .indicators import indicators_of
from .sample import Sample, direct_sample
from .source import Survey

COVERS = "sampling and model error"


def composite(options: Composite, inputs: Inputs) -> Estimate:
    def fit(survey: Survey, category: int) -> Fit:
        sample = direct_sample(options, survey, category)
        synthetic = sample.per_unit(options.synthetic)
        if options.weighting == "sample_size":
            size = np.asarray(sample.size)
            y = np.where(size > 0, sample.y, np.nan)
            return _blended(sample, surveys.sample_size_dependent(y, synthetic, sample.weight, size, options.delta))
        found = surveys.composite(sample.y, sample.variance(options.smoothing), synthetic)
        if found.mse is None:
            text = (
                "The direct estimates differ from the synthetic ones by no more than sampling error, so get no weight."
            )
            inputs.warn("no model variance", text)
            return _blended(sample, found)
        return replace(_blended(sample, found), mse=np.where(sample.sampled, found.mse, np.nan))

    reason = "these weights give no MSE" if options.weighting == "sample_size" else "the sample cannot measure the bias"
    return by_category(options, inputs, fit, covers=COVERS, no_interval=reason)


def james_stein(options: JamesStein, inputs: Inputs) -> Estimate:
    strata = inputs.geography.parents(inputs.geography.finest, options.strata) if options.strata else None

    def fit(survey: Survey, category: int) -> Fit:
        sample = direct_sample(options, survey, category)
        predictors = (
            np.column_stack([sample.per_unit(ref) for ref in options.predictors]) if options.predictors else None
        )
        variance = sample.variance(options.smoothing)
        return _blended(sample, surveys.james_stein(sample.y, variance, strata=strata, predictors=predictors))

    return by_category(options, inputs, fit, no_interval="James-Stein bounds the total risk, not each area's error")


def _blended(sample: Sample, found: surveys.Composite) -> Fit:
    diagnostics = {("mean weight on direct", ""): float(found.weight[sample.sampled].mean())}
    return Fit(found.estimate, sample.unit, sample.sampled, diagnostics=diagnostics, ceiling=sample.ceiling)


def fay_herriot(options: FayHerriot, inputs: Inputs) -> Estimate:
    def fit(survey: Survey, category: int) -> Fit:
        sample = direct_sample(options, survey, category)
        known, whole = indicators_of(options, sample), options.out_of
        rows, variance = known.rows, sample.variance(options.smoothing, relative=options.scale == "log")
        intercepts, names = _intercepts(options, sample, rows)
        with naming(rows):
            found = surveys.fay_herriot(
                sample.y[rows] / whole,
                variance[rows] / whole**2,
                np.column_stack([intercepts, known.matrix]),
                options.fit,
                scale=options.scale,
                limit=options.limit,
                effective_size=_effective_size(sample, variance, whole)[rows] if options.scale == "arcsine" else None,
                names=[*names, *known.names],
            )
        diagnostics = {
            ("model variance", ""): found.model_variance,
            ("mean weight on direct", ""): float(found.weight[found.sampled].mean()),
            ("AIC", ""): found.aic,
        }
        for name, coefficient, error in zip(
            [*names, *known.names], found.coefficients, found.coefficient_se, strict=True
        ):
            diagnostics |= {("coefficient", name): coefficient, ("standard error", name): error}
        lower, upper = (spread(bound * whole, rows) for bound in found.interval())
        if found.model_variance == 0:
            inputs.warn(
                "no model variance",
                "The model variance is estimated as zero, so every area takes the regression's figure, and unsampled "
                'areas have no interval. fit = "adjusted" avoids this.',
            )
            lower, upper = (np.where(sample.sampled, bound, np.nan) for bound in (lower, upper))
        values, mse = spread(found.estimate * whole, rows), spread(found.mse * whole**2, rows)
        return Fit(values, sample.unit, sample.sampled, mse, (lower, upper), diagnostics, sample.ceiling)

    return by_category(options, inputs, fit, covers=COVERS, no_interval="the model gives no measure of error there")


def _intercepts(options: FayHerriot, sample: Sample, rows: Flags) -> tuple[Floats, list[str]]:
    geography, level = sample.survey.inputs.geography, options.intercepts
    region = geography.parents(geography.finest, level)[rows]
    present = np.unique(region)
    if len(lacking := np.setdiff1d(present, region[sample.sampled[rows]])):
        raise InputError(
            f"There is no sample in {geography.describe(lacking, level)} for an intercept. Remove intercepts."
        )
    names = [f"{level} {code}" for code in geography.codes(level)[present]] if level else ["intercept"]
    return (region[:, None] == present).astype(np.float64), names


def _effective_size(sample: Sample, variance: Floats, whole: float) -> Floats:
    """p(1 - p)/variance, with the overall p wherever the area's own cannot be trusted to go with its variance."""
    p = sample.y / whole
    if (outside := (p < 0) | (p > 1)).any():
        raise EstimationError(
            f'scale = "arcsine" needs figures from 0 to {whole:g}. For percentages, set out_of = 100.',
            np.flatnonzero(outside),
        )
    overall = np.nansum(p * sample.weight) / sample.weight.sum()
    if sample.found:
        p, variance = np.full(len(p), overall), sample.variance("full")
    p = np.where((p == 0) | (p == 1), overall, p)
    return ratio(p * (1 - p) * whole**2, variance)
