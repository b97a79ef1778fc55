"""Direct and post-stratified estimates."""

from dataclasses import replace

import numpy as np

from ....estimators import surveys
from ....estimators.arrays import Floats, ratio
from ....estimators.errors import EstimationError
from ....estimators.surveys.sampling_variance import negligible
from ....study.methods.surveys.groups import Direct, PostStratified, SurveyMethod
from ...estimate import Estimate, Interval
from ...inputs import Inputs
from .fit import NORMAL_90, Fit, by_category
from .sample import Sample, direct_sample, is_within
from .source import Survey
from .synthetic import group_sizes, size_unit

_COVERS = "sampling error"
_NO_INTERVAL = "the area has no sample, or none that gives a variance"


def direct(options: Direct, inputs: Inputs) -> Estimate:
    def fit(survey: Survey, category: int) -> Fit:
        return _fit(options, direct_sample(options, survey, category), options.smoothing)

    estimate = by_category(options, inputs, fit, covers=_COVERS, no_interval=_NO_INTERVAL)
    # A fallback adds to the weighted totals, so the sums are no longer the survey's own.
    if inputs.series.denominator or options.size or options.fallback or len(inputs.geography.levels) == 1:
        return estimate
    return replace(estimate, intervals={**estimate.intervals, **_intervals_above(options, inputs)})


def post_stratified(options: PostStratified, inputs: Inputs) -> Estimate:
    columns, finest = options.group_columns(inputs.series, inputs.study), inputs.geography.finest

    def fit(survey: Survey, category: int) -> Fit:
        sizes, group = group_sizes(inputs, options.population, columns, category), survey.cells(None, columns)
        y = np.where(group < 0, np.nan, survey.answers(category, is_within(inputs, options.population)))
        found = surveys.post_stratified(survey.design, y, survey.cells(finest), group, sizes)
        if found.collapsed.any():
            inputs.warn(
                "groups merged",
                "Where a group has people but no sample, the area's groups are merged, which gives its direct mean.",
                np.flatnonzero(found.collapsed),
            )
        size = sizes.sum(axis=1)
        sample = Sample(
            survey,
            category,
            found.mean,
            found.mean_variance,
            size,
            size_unit(inputs, size),
            survey.estimates(y, finest),
            survey.ceiling,
        )
        return _fit(options, sample, "partial")

    return by_category(options, inputs, fit, covers=_COVERS, no_interval=_NO_INTERVAL)


def _fit(options: SurveyMethod, sample: Sample, smoothing: str) -> Fit:
    try:
        variance = sample.variance(smoothing)
    except EstimationError:  # No area has a variance to learn from. The estimates stand without intervals.
        variance = np.full(len(sample.y), np.nan)
    variance = np.where(negligible(sample.y, variance), np.nan, variance)
    values = sample.y if options.fallback or sample.sampled.all() else _filled(sample)
    return Fit(values, sample.unit, sample.sampled, variance, ceiling=sample.ceiling)


def _filled(sample: Sample) -> Floats:
    """A figure for the unsampled areas too."""
    inputs, unsampled = sample.survey.inputs, np.flatnonzero(~sample.sampled)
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
        "unsampled areas", "An area with no sample takes the mean of the nearest level above with one.", unsampled
    )
    means = sample.found.mean if sample.found else values
    weighted = np.column_stack([np.nan_to_num(means) * sample.weight, sample.weight])
    for level in [*geography.levels[1:], None]:
        above = ratio(*geography.add_up(weighted, geography.finest, level).T)
        values = np.where(np.isnan(values), above[geography.parents(geography.finest, level)], values)
    return values


def _intervals_above(options: Direct, inputs: Inputs) -> dict[str, Interval]:
    """Weighted totals add up to the direct estimate of each level above, which has its own variance."""
    survey, intervals = Survey(inputs, options.survey), {}

    def total(category: int, level: str) -> tuple[Floats, Floats]:
        if not survey.source.is_microdata:
            return survey.published(category, level, totals=True)
        found = survey.estimates(survey.answers(category, within=False), level)
        return found.total, found.total_variance

    for level in inputs.geography.levels[1:]:
        totals, variance = np.stack([total(category, level) for category in range(inputs.shape[1])], axis=2)
        reach = NORMAL_90 * np.sqrt(np.where(variance > 1e-20 * totals**2, variance, np.nan))
        lower = totals - reach if inputs.structures.signed else np.maximum(totals - reach, 0)
        intervals[level] = Interval(lower, totals + reach, _COVERS)
    return intervals
