"""Synthetic estimates from some margins of each area's groups."""

import numpy as np

from ....estimators import surveys
from ....estimators.arrays import Floats, ratio
from ....estimators.surveys.records import sums
from ....study.errors import InputError
from ....study.methods.surveys.groups import PartialInformation
from ...estimate import Estimate
from ...inputs import Inputs
from .fit import Fit, by_category
from .sample import is_by_category, is_within
from .source import Survey
from .synthetic import (
    COVERS,
    NO_INTERVAL,
    group_sizes,
    require_sample,
    sampling_diagnostics,
    size_unit,
    with_empty_areas,
)


def partial_information(options: PartialInformation, inputs: Inputs) -> Estimate:
    columns = options.group_columns(inputs.series, inputs.study)
    kept = [[column for column in columns if column in inputs.layout(ref).by] for ref in options.margins]
    if not all(kept):
        raise InputError(f"{options.margins[kept.index([])]} is by none of the groups. Take it out of margins.")
    if len({is_by_category(inputs, ref) for ref in options.margins}) > 1:
        raise InputError(f"Either all or none of the margins must be by {inputs.series.category}.")
    restrictions = surveys.margin_restrictions(
        [len(inputs.labels(column)) for column in columns], [[columns.index(column) for column in by] for by in kept]
    )

    def fit(survey: Survey, category: int) -> Fit:
        if not survey.is_proportion:
            raise InputError(f"{survey.ref} must be 0 or 1, since this method estimates a proportion. Recode it.")
        margins = [group_sizes(inputs, ref, by, category) for ref, by in zip(options.margins, kept, strict=True)]
        size = margins[0].sum(axis=1)
        known = np.hstack(
            [_shares(inputs, ref, margin, size) for ref, margin in zip(options.margins, margins, strict=True)]
        )
        counts, effective = _counts(survey, survey.answers(category, is_within(inputs, options.margins[0])), columns)
        possible = (known.sum(axis=0) == 0) @ restrictions == 0
        require_sample(survey, possible & (counts.sum(axis=(0, 2)) == 0), columns)
        found = surveys.partial_information(
            counts, restrictions, known, options.fit, repair=True, effective_sizes=effective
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
            variance if options.sampling_interval else None,
            diagnostics=sampling_diagnostics(mean, variance),
            ceiling=1,
        )

    reason = "the area has no sample" if options.sampling_interval else NO_INTERVAL
    return by_category(options, inputs, fit, covers=COVERS, no_interval=reason)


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
