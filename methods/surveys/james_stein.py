from typing import ClassVar

import numpy as np

from ...estimators import surveys
from ..base import Estimate, Inputs, Ref, Series, Study, check_level
from .common.fit import Fit, by_sample
from .common.sample import Sample
from .common.survey_method import FromDirect
from .common.variances import variances
from .composite import blended


class JamesStein(FromDirect):
    """Draws every direct estimate by one factor toward the overall mean, a stratum's mean, or other estimates."""

    name = "james_stein"
    citation = "Purcell and Kish (1980), 2.5"
    needs_errors: ClassVar[bool] = True

    strata: str | None = None
    """The level toward whose means the areas are drawn."""
    predictors: list[Ref] = []
    """Other estimates of the same quantity, toward whose best mix the areas are drawn."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        check_level("strata", self.strata, series, study)

    def estimate(self, inputs: Inputs) -> Estimate:
        strata = inputs.geography.parents(inputs.geography.finest, self.strata) if self.strata else None

        def fit(sample: Sample) -> Fit:
            predictors = np.column_stack([sample.per_unit(ref) for ref in self.predictors]) if self.predictors else None
            variance = variances(sample, self.smoothing)
            # One factor serves all areas, so one that has no sampling error would set it for the rest.
            y = np.where(sample.exact, np.nan, sample.y)
            return blended(sample, surveys.james_stein(y, variance, strata=strata, predictors=predictors))

        return by_sample(self, inputs, fit, no_interval="James-Stein bounds the total risk, not each area's error")
