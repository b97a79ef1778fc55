from typing import ClassVar

import numpy as np

from ...estimators import surveys
from ...estimators.surveys.sampling.record_columns import sums
from ..base import Estimate, Inputs
from .common.fit import Fit, estimate_by_category
from .common.groups import NO_INTERVAL, group_sizes, require_sample, size_unit, with_empty_areas
from .common.sample import is_within
from .common.survey_method import ByGroups
from .common.survey_source import Survey


class PredictionForm(ByGroups):
    """The sampled units keep their own answers, and every other unit takes the mean of its group."""

    name = "prediction_form"
    citation = "Holt, Smith and Tomberlin (1979)"
    needs_microdata: ClassVar[bool] = True

    weighted: bool = True
    """Whether the group means use the survey's weights. The paper's do not."""

    def estimate(self, inputs: Inputs) -> Estimate:
        columns = self.group_columns(inputs.series, inputs.study)

        def fit(survey: Survey, category: int) -> Fit:
            sizes = group_sizes(inputs, self.population, columns, category)
            y, cell = (
                survey.answers(category, is_within(inputs, self.population)),
                survey.cells(inputs.geography.finest, columns),
            )
            used = (cell >= 0) & ~np.isnan(y) & (survey.design.weight > 0)
            counts, totals = (sums(cell[used], values, sizes.size).reshape(sizes.shape) for values in (None, y[used]))
            require_sample(survey, (sizes.sum(axis=0) > 0) & (counts.sum(axis=0) == 0), columns)
            mean = surveys.prediction_form(
                sizes, counts, totals, survey.estimates(y, None, columns).mean if self.weighted else None
            )
            size = sizes.sum(axis=1)
            return Fit(
                with_empty_areas(inputs, mean, size),
                size_unit(inputs, size),
                counts.sum(axis=1) > 0,
                ceiling=survey.ceiling(self.out_of),
            )

        return estimate_by_category(self, inputs, fit, no_interval=NO_INTERVAL)
