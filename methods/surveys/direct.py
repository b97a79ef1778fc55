from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...estimators.arrays import Floats, ratio
from ...estimators.errors import EstimationError
from ...estimators.surveys.sampling_variance import negligible
from ...structures.results import Interval
from ..base import Estimate, Inputs
from .base import FromDirect, SurveyMethod
from .fit import NORMAL_90, Fit, by_category
from .sample import Sample, direct_sample
from .source import Survey

COVERS = "sampling error"


NO_INTERVAL = "the area has no sample, or none that gives a variance"


class Direct(FromDirect):
    """Each area's own sample, with a design-based interval. An unsampled area takes the mean of the level above."""

    name = "direct"
    citation = "Horvitz and Thompson (1952); Hájek (1971)"
    needs_size: ClassVar[bool] = False

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(survey: Survey, category: int) -> Fit:
            return own_fit(self, direct_sample(self, survey, category), self.smoothing)

        estimate = by_category(self, inputs, fit, covers=COVERS, no_interval=NO_INTERVAL)
        # A fallback adds to the weighted totals, so the sums are no longer the survey's own.
        if inputs.series.denominator or self.size or self.fallback or len(inputs.geography.levels) == 1:
            return estimate
        return replace(estimate, intervals={**estimate.intervals, **self._intervals_above(inputs)})

    def _intervals_above(self, inputs: Inputs) -> dict[str, Interval]:
        """Weighted totals add up to the direct estimate of each level above, which has its own variance."""
        survey, intervals = Survey(inputs, self.survey), {}

        def total(category: int, level: str) -> tuple[Floats, Floats]:
            if not survey.source.is_microdata:
                return survey.published(category, level, totals=True)
            found = survey.estimates(survey.answers(category, within=False), level)
            return found.total, found.total_variance

        for level in inputs.geography.levels[1:]:
            totals, variance = np.stack([total(category, level) for category in range(inputs.shape[1])], axis=2)
            reach = NORMAL_90 * np.sqrt(np.where(variance > 1e-20 * totals**2, variance, np.nan))
            lower = totals - reach if inputs.structures.signed else np.maximum(totals - reach, 0)
            intervals[level] = Interval(lower, totals + reach, COVERS)
        return intervals


def own_fit(options: SurveyMethod, sample: Sample, smoothing: str) -> Fit:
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
