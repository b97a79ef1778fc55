from typing import ClassVar

import numpy as np

from ...estimators import surveys
from ..base import Estimate, Inputs, Ref, Series, Study, check_level
from .common.fit import Fit, estimate_from_samples
from .common.sample import Sample
from .common.survey_method import FromDirect
from .common.variances import variances
from .composite import blended


class JamesStein(FromDirect):
    """Every direct estimate is shrunk by the same factor toward the overall mean, a stratum's mean, or other
    estimates."""

    name = "james_stein"
    citation = "Purcell and Kish (1980), 2.5"
    needs_errors: ClassVar[bool] = True

    strata: str | None = None
    """The level toward whose means the areas are shrunk."""
    predictors: list[Ref] = []
    """Other estimates of the same quantity, toward whose best combination the areas are shrunk."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        check_level("strata", self.strata, series, study)

    def estimate(self, inputs: Inputs) -> Estimate:
        strata = inputs.geography.parents(inputs.geography.finest, self.strata) if self.strata else None

        def fit(sample: Sample) -> Fit:
            predictors = np.column_stack([sample.per_unit(ref) for ref in self.predictors]) if self.predictors else None
            variance = variances(sample, self.smoothing)
            # All areas share one factor, so enumerated areas, which have no sampling error, are left out of it.
            y = np.where(sample.exact, np.nan, sample.y)
            return blended(sample, surveys.james_stein(y, variance, strata=strata, predictors=predictors), variance)

        return estimate_from_samples(
            self, inputs, fit, no_interval="James-Stein bounds the total risk, not each area's error"
        )
