from typing import ClassVar

import numpy as np
from pydantic import Field

from ...estimators import surveys
from ..base import Estimate, Inputs
from .common.fit import Fit, estimate_from_samples, naming_areas, spread
from .common.indicators import indicators_of
from .common.sample import Sample
from .common.survey_method import OnIndicators


class BaseUnit(OnIndicators):
    """The finest areas are clustered by their indicators, and each takes the sample mean of its cluster."""

    name = "base_unit"
    citation = "Kalsbeek (1973)"
    uses_own_sample: ClassVar[bool] = False
    needs_errors: ClassVar[bool] = False

    clusters: int = Field(default=5, ge=1)
    """The number of clusters."""

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(sample: Sample) -> Fit:
            known = indicators_of(self, sample)
            y = np.where(sample.weight > 0, sample.y, np.nan)[known.rows]
            with naming_areas(known.rows):
                found = surveys.base_unit(y, known.matrix, self.clusters, weights=sample.weight[known.rows])
            diagnostics = {("cluster mean", str(place + 1)): mean for place, mean in enumerate(found.cluster_means)}
            return Fit(spread(found.estimate, known.rows), sample.unit, sample.sampled, diagnostics=diagnostics)

        if inputs.label == inputs.series.published:
            text = "Every area takes its cluster's mean, which can leave even their average a few percent off."
            inputs.warn(
                "biased method", f"{text} fay_herriot uses the same indicators, and gives intervals.", dated=False
            )
        return estimate_from_samples(
            self, inputs, fit, no_interval="the differences within a cluster cannot be measured"
        )
