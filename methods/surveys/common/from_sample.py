"""What every method does around its fit to the direct estimates."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....estimators.array_checks import Floats
from ....estimators.surveys.models.covariates import TooFewError
from ....estimators.surveys.models.sampling_variance import negligible
from ...base import Estimate, Inputs
from .fit import Fit, by_category
from .reliability import warn_of_thin_sample
from .sample import Sample, direct_sample
from .survey_method import FromDirect
from .survey_source import Survey


def by_sample(
    options: FromDirect,
    inputs: Inputs,
    fit: Callable[[Sample], Fit],
    *,
    covers: str = "",
    no_interval: str = "",
    survey: Survey | None = None,
) -> Estimate:
    """`survey` may be an earlier year's, for a year that has none. No area then has a direct estimate."""

    def each(survey: Survey, category: int) -> Fit:
        sample = direct_sample(options, survey, category)
        if survey.year != inputs.year:
            sample = replace(sample, y=np.full(len(sample.y), np.nan))
        warn_of_thin_sample(sample)
        if options.needs_size and _is_constant(sample):
            inputs.note("no variation", "The survey's answers are all alike, so every area has that figure.")
            found = Fit(np.full_like(sample.y, np.nanmean(sample.y)), sample.unit, sample.sampled)
        elif options.keeps_sample and sample.exact.all():
            found = Fit(sample.y, sample.unit, sample.sampled)
        else:
            try:
                found = fit(sample)
            except TooFewError as error:
                if options.fallback is None:
                    raise
                inputs.warn("model not fitted", error.cause)
                found = Fit(np.full(len(sample.y), np.nan), sample.unit, sample.sampled)
        found = replace(found, ceiling=sample.ceiling)
        return with_exact(sample, found) if options.keeps_sample else found

    estimate = by_category(options, inputs, each, covers=covers, no_interval=no_interval, survey=survey)
    if options.quantile is None:
        return estimate
    survey = survey or Survey(inputs, options.survey)
    levels = [*inputs.geography.levels[1:], *inputs.geography.groupings]
    return replace(estimate, above={level: _quantiles(survey, options.quantile, level) for level in levels})


def with_exact(sample: Sample, fit: Fit) -> Fit:
    """An area whose units are all in the sample keeps its own figure, with no error."""
    if not sample.exact.any():
        return fit
    values, lower, upper = (np.where(sample.exact, sample.y, each) for each in (fit.values, *fit.interval))
    mse = np.where(sample.exact, 0, np.nan if fit.mse is None else fit.mse)
    return replace(fit, values=values, mse=mse, bounds=(lower, upper))


def _is_constant(sample: Sample) -> bool:
    y = sample.y[sample.sampled]
    still = negligible(y, np.nan_to_num(sample.raw_variance[sample.sampled]))
    return len(y) > 1 and bool(still.all() and np.ptp(y) <= 1e-12 * np.abs(y).max())


def _quantiles(survey: Survey, share: float, level: str) -> Floats:
    """A larger area's quantile is no mean of its parts', so it comes from its own records."""
    inputs = survey.inputs
    each = [survey.statistic(survey.answers(category, True), level, share) for category in range(inputs.shape[1])]
    found = np.column_stack([own.mean for own in each if own])
    if survey.year != inputs.year:
        found[:] = np.nan
    if (empty := np.flatnonzero(np.isnan(found).any(axis=1))).size:
        where = inputs.geography.describe(empty, level)
        inputs.warn("no quantile", f"There is no sample in {where}, so no quantile: it cannot be had from the parts'.")
    return found
