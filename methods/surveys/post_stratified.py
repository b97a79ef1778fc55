from typing import ClassVar

import numpy as np

from ...estimators import surveys
from ...estimators.array_checks import ratio
from ...estimators.surveys.sampling.record_columns import sums
from ..base import Estimate, Inputs
from .common.fit import Fit, estimate_by_category
from .common.groups import group_sizes, size_unit
from .common.sample import Sample, is_within
from .common.survey_method import ByGroups
from .common.survey_source import Survey
from .common.survey_warnings import warn_of_thin_groups, warn_of_thin_sample
from .direct import COVERS, NO_INTERVAL, direct_fit


class PostStratified(ByGroups):
    """The means of each group in the area's own sample, weighted by the area's known group sizes."""

    name = "post_stratified"
    citation = "Heeringa (1981), the note to (1.1)"
    needs_microdata: ClassVar[bool] = True

    def estimate(self, inputs: Inputs) -> Estimate:
        columns, finest = self.group_columns(inputs.series, inputs.study), inputs.geography.finest

        def fit(survey: Survey, category: int) -> Fit:
            sizes, group = group_sizes(inputs, self.population, columns, category), survey.cells(None, columns)
            y = np.where(group < 0, np.nan, survey.answers(category, is_within(inputs, self.population)))
            found = surveys.post_stratified(survey.design, y, survey.cells(finest), group, sizes)
            if found.collapsed.any():
                inputs.warn(
                    "groups merged",
                    "Where a group has people but no sample, the area's groups are merged, which gives its direct "
                    "mean.",
                    np.flatnonzero(found.collapsed),
                )
            size, records = sizes.sum(axis=1), sums(survey.cells(finest), 1.0 * ~np.isnan(y), len(sizes))
            # Each group's mean takes a degree of freedom from the residuals.
            fitted = np.where(found.collapsed, 1, (sizes > 0).sum(axis=1))
            sample = Sample(
                survey,
                category,
                found.mean,
                found.mean_variance * ratio(records - 1, np.maximum(records - fitted, 0)),
                size,
                size_unit(inputs, size),
                survey.ceiling(self.out_of),
                y,
                survey.estimates(y, finest),
            )
            warn_of_thin_sample(sample)
            warn_of_thin_groups(sample, sizes.shape[1])
            return direct_fit(self, sample, "partial")

        return estimate_by_category(self, inputs, fit, covers=COVERS, no_interval=NO_INTERVAL)
