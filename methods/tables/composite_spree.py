from dataclasses import replace

import numpy as np

from ... import estimators
from ..base import Diagnostic, Estimate, Inputs
from .current_margins import check_margins
from .raked_estimate import as_estimate, plain_fit
from .survey_margins import sample_counts
from .table_options import Association, Sampled


class CompositeSpree(Sampled):
    """Each area's sample, shrunk toward its SPREE estimate and raked again to the margins."""

    name = "composite_spree"
    citation = "Purcell and Kish (1980), sections 2.5 and 7"

    association: Association = "smoothed"
    """As for `spree`. The default leaves no area x category at zero, where the sample could not move it."""

    def check_data(self, inputs: Inputs) -> None:
        check_margins(self, inputs)

    def estimate(self, inputs: Inputs) -> Estimate:
        plain = plain_fit(self, inputs)
        counts, effect = sample_counts(self, inputs, float(plain.structure.sum()))
        fit = estimators.composite_spree(plain, counts, design_effect=effect)
        drift = [
            Diagnostic("standard deviation of log drift", category, float(np.sqrt(variance)))
            for category, variance in zip(inputs.categories, np.diag(fit.drift), strict=True)
        ]
        estimate = as_estimate(self, inputs, fit, [Diagnostic("design effect", "", effect), *drift])
        return replace(estimate, kinds=np.where(counts.any(axis=1), "sampled", "unsampled"))
