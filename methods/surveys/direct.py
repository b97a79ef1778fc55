from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...estimators.array_checks import Floats, ratio
from ...estimators.estimation_error import EstimationError
from ...estimators.surveys.models.covariates import TooFewError
from ...estimators.surveys.models.variance_function import VarianceFunction, wilson
from ...estimators.surveys.sampling.effective_sample import information
from ...structures.results import Interval
from ..base import Estimate, Inputs
from .common.fit import Fit, estimate_from_samples, t_90, with_exact
from .common.sample import Sample
from .common.survey_method import FromDirect, Smoothing, SurveyMethod
from .common.survey_source import Survey
from .common.variances import degrees, variance_function

COVERS = "sampling error"


NO_INTERVAL = "the area has no sample, or none that gives a variance"


class Direct(FromDirect):
    """Each area is estimated from its own sample, with a design-based interval. An unsampled area takes the mean of the
    level above."""

    name = "direct"
    citation = "Horvitz and Thompson (1952); Hájek (1971)"
    needs_size: ClassVar[bool] = False

    smoothing: Smoothing = "partial"
    """How far the variances of microdata are shrunk toward the pooled one. "none" gives the design's own."""

    def estimate(self, inputs: Inputs) -> Estimate:
        estimate = estimate_from_samples(
            self,
            inputs,
            lambda sample: direct_fit(self, sample, self.smoothing),
            covers=COVERS,
            no_interval=NO_INTERVAL,
        )
        # A fallback adds to the weighted totals, so the sums are no longer the survey's own.
        if inputs.series.denominator or self.size or self.fallback or len(inputs.geography.levels) == 1:
            return estimate
        return replace(estimate, intervals={**estimate.intervals, **self._intervals_above(inputs)})

    def _intervals_above(self, inputs: Inputs) -> dict[str, Interval]:
        """The intervals of the higher levels.

        Their sums are direct estimates too, so each has a design-based variance.
        """
        survey, intervals = Survey(inputs, self.survey), {}

        def total(category: int, level: str) -> tuple[Floats, Floats, Floats]:
            if not survey.source.is_microdata:
                found, variance = survey.published(category, level, totals=True)
                return found, variance, np.full(len(found), np.inf)
            found = survey.estimates(answers := survey.answers(category, within=False), level)
            known = information(survey.design, answers, survey.cells(level), found.mean_variance)
            return found.total, found.total_variance, np.maximum(known.total_degrees, 1)

        for level in inputs.geography.levels[1:]:
            totals, variance, freedom = np.stack(
                [total(category, level) for category in range(inputs.shape[1])], axis=2
            )
            half_width = t_90(freedom) * np.sqrt(np.where(variance > 1e-20 * totals**2, variance, np.nan))
            lower = totals - half_width if inputs.structures.signed else np.maximum(totals - half_width, 0)
            intervals[level] = Interval(lower, totals + half_width, COVERS)
        return intervals


def direct_fit(options: SurveyMethod, sample: Sample, smoothing: Smoothing) -> Fit:
    """The direct estimates with their intervals, which for a proportion are Wilson's."""
    try:
        function = variance_function(sample, smoothing)
    except TooFewError:  # No area has a usable variance, so the estimates get no intervals.
        function = VarianceFunction(np.full(len(sample.y), np.nan))
    values = sample.y if options.fallback or sample.sampled.all() else _with_unsampled_areas(options, sample)
    fit = Fit(values, sample.unit, sample.sampled, function.at(sample.y), ceiling=sample.ceiling)
    fit = replace(fit, degrees=degrees(sample, smoothing))
    if sample.found and np.isfinite(whole := sample.ceiling):
        lower, upper = wilson(sample.y / whole, 1 / function.base, t_90(fit.degrees))
        # A proportion of 0 or 1 still has error, so its variance is evaluated half a record from the bound.
        nearest = whole * np.minimum(function.base, 1) / 2
        mse = function.at(np.clip(sample.y, nearest, whole - nearest))
        fit = replace(fit, mse=mse, bounds=(lower * whole, upper * whole))
    return with_exact(sample, fit)


def _with_unsampled_areas(options: SurveyMethod, sample: Sample) -> Floats:
    """The direct estimates, with each unsampled area filled from the nearest level above that has a sample."""
    survey, inputs, unsampled = sample.survey, sample.survey.inputs, np.flatnonzero(~sample.sampled)
    geography, values = inputs.geography, sample.y
    if sample.size is None:
        if sample.found is None:
            raise EstimationError(
                "The survey has no total for some areas. Give this method size or a fallback.", unsampled
            )
        text = "An area with no sample has a total of zero, which keeps sums unbiased. Give size for a better figure."
        inputs.warn("unsampled areas", text, unsampled)
        return np.nan_to_num(values)
    inputs.note(
        "unsampled areas", "An area with no sample takes the figure of the nearest level above with one.", unsampled
    )
    for level in [*geography.levels[1:], None]:
        if sample.answers is None:
            weighted = np.column_stack([np.nan_to_num(sample.y) * sample.weight, sample.weight])
            above = ratio(*geography.add_up(weighted, geography.finest, level).T)
        else:
            quantile = options.quantile if isinstance(options, FromDirect) else None
            above = (survey.statistic(sample.answers, level, quantile) or survey.estimates(sample.answers, level)).mean
        values = np.where(np.isnan(values), above[geography.parents(geography.finest, level)], values)
    return values
