from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ...estimators import surveys
from ...estimators.array_checks import Floats, ratio
from ...estimators.surveys.sampling.record_columns import sums
from ...study.errors import InputError, listed
from ..base import Estimate, Inputs, Ref, Series, Study
from .common.fit import Fit, estimate_by_category
from .common.groups import (
    COVERS,
    NO_INTERVAL,
    group_sizes,
    require_sample,
    sampling_diagnostics,
    size_unit,
    with_empty_areas,
)
from .common.sample import is_within
from .common.survey_method import SurveyMethod, source_in
from .common.survey_source import Survey


class PartialInformation(SurveyMethod):
    """A synthetic estimate of a proportion, for areas where only some margins of the table of groups are known."""

    name = "partial_information"
    citation = "Gerig and Lopez Alvarez (1982)"
    needs_microdata: ClassVar[bool] = True
    uses_own_sample: ClassVar[bool] = False

    margins: list[Ref] = Field(min_length=1)
    """Counts of each area's units, each by some of the groups. The first gives the area's size."""
    groups: list[str] = []
    """The columns that make the groups. Defaults to those of the margins; it may add some that no margin has."""
    fit: Literal["ml", "ipf"] = "ml"
    """How each area's groups are estimated: by maximum likelihood, or by raking its sample."""
    sampling_interval: bool = False
    """Publishes an interval for sampling error alone. It leaves out the bias, which is usually the larger part."""

    def group_columns(self, series: Series, study: Study) -> list[str]:
        known = [column for ref in self.margins if (source := source_in(study, series, ref)) for column in source.by]
        columns = self.groups or list(
            dict.fromkeys(column for column in known if column not in series.category_columns)
        )
        if lacking := [column for column in columns if column not in self.survey_source(series, study).by]:
            raise ValueError(f"The survey is not by {listed(lacking)}. Add that to its by, or name the groups.")
        if not columns or set(series.category_columns) & set(columns):
            raise ValueError("There must be groups, and the category is not one. Give the margins' sources by.")
        return columns

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        self.group_columns(series, study)

    def estimate(self, inputs: Inputs) -> Estimate:
        columns = self.group_columns(inputs.series, inputs.study)
        kept = [[column for column in columns if column in inputs.layout(ref).by] for ref in self.margins]
        if not all(kept):
            raise InputError(f"{self.margins[kept.index([])]} is by none of the groups. Take it out of margins.")
        if len({inputs.is_by_category(ref) for ref in self.margins}) > 1:
            raise InputError(f"Either all or none of the margins must be by {inputs.series.category}.")
        restrictions = surveys.margin_restrictions(
            [len(inputs.labels(column)) for column in columns],
            [[columns.index(column) for column in by] for by in kept],
        )

        def fit(survey: Survey, category: int) -> Fit:
            if survey.ceiling() != 1:
                raise InputError(f"{survey.ref} must be 0 or 1, since this method estimates a proportion. Recode it.")
            margins = [group_sizes(inputs, ref, by, category) for ref, by in zip(self.margins, kept, strict=True)]
            size = margins[0].sum(axis=1)
            known = np.hstack(
                [_shares(inputs, ref, margin, size) for ref, margin in zip(self.margins, margins, strict=True)]
            )
            counts, effective = _counts(survey, survey.answers(category, is_within(inputs, self.margins[0])), columns)
            possible = (known.sum(axis=0) == 0) @ restrictions == 0
            require_sample(survey, possible & (counts.sum(axis=(0, 2)) == 0), columns)
            found = surveys.partial_information(
                counts, restrictions, known, self.fit, repair=True, effective_sizes=effective
            )
            if found.repaired.any():
                inputs.warn(
                    "empty cells",
                    'Empty cells kept raking from meeting the margins, so they were seeded. fit = "ml" needs no seed.',
                    np.flatnonzero(found.repaired),
                )
            mean, variance = found.estimate[:, 0], found.variance[:, 0]
            return Fit(
                with_empty_areas(inputs, mean, size),
                size_unit(inputs, size),
                found.sampled,
                variance if self.sampling_interval else None,
                diagnostics=sampling_diagnostics(mean, variance),
                ceiling=1,
            )

        reason = "the area has no sample" if self.sampling_interval else NO_INTERVAL
        return estimate_by_category(self, inputs, fit, covers=COVERS, no_interval=reason)


def _shares(inputs: Inputs, ref: str, margin: Floats, size: Floats) -> Floats:
    """A margin as proportions. An area with no people takes those of all areas."""
    own = margin.sum(axis=1)
    if (odd := np.abs(own - size) > 0.01 * size + 1).any():
        text = f"{ref} and the first margin differ by over 1% in their area totals. Only its proportions are used."
        inputs.warn("margins differ", text, np.flatnonzero(odd))
    return np.where(own[:, None] > 0, ratio(margin, own[:, None]), ratio(margin.sum(axis=0), own.sum()))


def _counts(survey: Survey, y: Floats, columns: list[str]) -> tuple[Floats, Floats]:
    """Area x group x (yes, no), weighted to add up to the effective sample size; and each area's effective size."""
    finest, areas = survey.inputs.geography.finest, survey.inputs.shape[0]
    cell, groups = survey.cells(finest, columns), survey.group_count(columns)
    used = (cell >= 0) & ~np.isnan(y)
    whole, each = (survey.estimates(np.where(used, y, np.nan), level) for level in (None, finest))
    weighted = sums(2 * cell[used] + (y[used] == 0), survey.design.weight[used], areas * groups * 2)
    return weighted.reshape(areas, groups, 2) * ratio(whole.effective_size, whole.size, 0), each.effective_size
