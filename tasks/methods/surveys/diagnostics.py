"""Tests of an estimate against the survey."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ....estimators import surveys
from ....estimators.arrays import Floats
from ....estimators.errors import EstimationError
from ....study.errors import listed
from ....study.methods.surveys.groups import SurveyMethod
from ....study.methods.surveys.models import SurveyDiagnostics
from ....study.model import MethodId
from ...estimate import Diagnostic, Estimate
from ...inputs import Inputs
from .fit import Fit, by_category
from .sample import Sample, direct_sample
from .source import Survey

SIGNIFICANT = 0.05
Figures = dict[tuple[str, str], float]


def survey_diagnostics(options: SurveyDiagnostics, inputs: Inputs) -> Estimate:
    def fit(survey: Survey, category: int) -> Fit:
        sample = direct_sample(options, survey, category)
        model, variance = sample.per_unit(options.estimate), sample.variance(options.smoothing)
        figures = _pooled_fit(options, sample, model, variance) | _regression_effect(options, sample, model, variance)
        return Fit(model, sample.unit, sample.sampled, diagnostics=figures)

    estimate = by_category(options, inputs, fit, no_interval=f"see {options.estimate}")
    classes = surveys.domain_classes(inputs.table(inputs.series.denominator or options.size or "", gaps=False))
    counts = [
        Diagnostic("areas in size class", str(name), float(n))
        for name, n in zip(*np.unique(classes, return_counts=True), strict=True)
    ]
    kinds = np.array([f"{kind}; {name} domain" for kind, name in zip(np.asarray(estimate.kinds), classes, strict=True)])
    return replace(estimate, kinds=kinds, diagnostics=[*estimate.diagnostics, *counts])


def _subject(options: SurveyDiagnostics, sample: Sample) -> str:
    label = sample.survey.inputs.categories[sample.category]
    return f"{options.estimate} ({label})" if label else options.estimate


def _pooled_fit(options: SurveyDiagnostics, sample: Sample, model: Floats, variance: Floats) -> Figures:
    inputs = sample.survey.inputs
    if options.pools:
        pools = inputs.geography.codes(options.pools)[inputs.geography.parents(inputs.geography.finest, options.pools)]
    else:
        fifth = np.digitize(model, np.quantile(model[sample.sampled], [0.2, 0.4, 0.6, 0.8]))
        pools = np.array([f"{rank} quintile" for rank in ("lowest", "second", "middle", "fourth", "highest")])[fifth]
    found = surveys.pooled_fit(model, sample.y, variance, pools, sample.weight)
    if found.p_value < SIGNIFICANT:
        worst = np.abs(found.z) >= min(ndtri(1 - SIGNIFICANT / 2), np.abs(found.z).max())
        inputs.warn(
            "model does not fit",
            f"{_subject(options, sample)} departs from the survey (p = {found.p_value:.2g}), most in "
            f"{options.pools or 'the'} {listed(found.pools[worst])}. Try regions, more groups or a composite.",
        )
    figures = {("pooled fit z", str(pool)): z for pool, z in zip(found.pools, found.z, strict=True)}
    return figures | {("pooled fit", "chi-square"): found.chi_square, ("pooled fit", "p-value"): found.p_value}


def _regression_effect(options: SurveyDiagnostics, sample: Sample, model: Floats, variance: Floats) -> Figures:
    inputs, subject = sample.survey.inputs, _subject(options, sample)
    target = inputs.study.resolve(options.estimate, inputs.structures.name)
    method = inputs.study.series[target.series].methods[target.label] if isinstance(target, MethodId) else None
    if isinstance(method, SurveyMethod) and method.keeps_sample:
        text = f"{subject} shares each area's sampling error, so its regression effect cannot be tested on the survey."
        inputs.note("not tested", text, dated=False)
        return {}
    try:
        found = surveys.regression_effect(model, sample.y, variance)
    except EstimationError as error:
        inputs.note("not tested", str(error))
        return {}
    if found.slope < 0 and found.p_value < SIGNIFICANT:
        inputs.warn(
            "regression effect",
            f"{subject} is drawn toward the mean: it keeps {max(1 + found.slope, 0):.0%} of the true differences, "
            "so high areas are understated and low ones overstated. Add indicators, or use a composite.",
        )
    terms = {"slope": found.slope, "standard error": found.se, "p-value": found.p_value}
    return {("regression effect", term): value for term, value in terms.items()}
