"""Warnings that the survey methods share.

They concern a series that does not suit the survey, figures that disagree with it, and the samples on which
docs/accuracy/surveys.md shows that the methods miss their targets of bias and coverage.
"""

import numpy as np
from scipy.special import stdtrit

from ....estimators.array_checks import Floats
from ....study.errors import figure
from ...base import Inputs
from .sample import Sample
from .survey_method import FromDirect, SurveyMethod
from .survey_source import Survey

_FEW_PSUS = 5
_FEW_IN_GROUP = 20

_LARGEST_GAP = 0.05


def check_series(survey: Survey) -> None:
    """Warns if the series has a category that its denominator lacks."""
    inputs = survey.inputs
    category, denominator = inputs.series.category, inputs.series.denominator
    if category and denominator and not inputs.is_by_category(denominator):
        text = (
            f"Each figure is the mean within its {category}, but {denominator} is not by {category}, so "
            "higher levels weigh the areas by their whole size. Give a denominator that is."
        )
        inputs.warn("denominator lacks category", text, dated=False)


def check_against_survey(options: SurveyMethod, survey: Survey, values: Floats, upper: Floats) -> None:
    """Warns if the estimates, over all areas, are far from the survey's own total or mean, which needs no model.

    It also warns of percentages that exceed 100.
    """
    inputs, weights = survey.inputs, survey.inputs.denominators()
    if weights is not None and options.out_of == 1 and 90 < np.nanmax(survey.y) <= 100 < np.nanmax(upper, initial=0):
        text = f"{survey.ref} never passes 100, but some figures or bounds do. For percentages, set out_of = 100."
        inputs.warn("above 100", text, dated=False)
    if not survey.source.is_microdata:
        return
    if np.isnan(values).any() or survey.year != inputs.year or (isinstance(options, FromDirect) and options.quantile):
        return
    answers = survey.y
    if inputs.series.category:
        answers = np.where(survey.cells(None, [inputs.series.category]) < 0, np.nan, answers)
    found = survey.statistic(answers, None) or survey.estimates(answers, None)
    if weights is None:
        ours, own, variance = values.sum(), found.total[0], found.total_variance[0]
    else:
        unweighted = 0 if survey.unweighted_numerators is None else survey.unweighted_numerators.sum()
        ours, own, variance = (
            ((values * weights).sum() + unweighted) / (weights.sum() or np.nan),
            found.mean[0],
            found.mean_variance[0],
        )
    half_width = stdtrit(max(found.psus[0] - 1, 1), 0.995) * np.sqrt(variance)
    if abs(ours - own) > max(_LARGEST_GAP * abs(own), half_width):
        inputs.warn(
            "differs from survey",
            f"Over all areas the estimates come to {figure(float(f'{ours:.4g}'))}, but the survey's own figure is "
            f"{figure(float(f'{own:.4g}'))}, and sampling error does not explain the gap. Check that the weights and "
            "the areas' sizes count the same units, or control the series to the survey.",
        )


def warn_of_thin_sample(sample: Sample) -> None:
    information = sample.information
    if information is None or sample.size is None or not (rows := sample.sampled & ~sample.exact).any():
        return
    if np.median(information.degrees[rows]) + 1 < _FEW_PSUS:
        sample.survey.inputs.warn(
            "thin sample",
            f"Most sampled areas have fewer than {_FEW_PSUS} PSUs. Their means and variances are then uncertain: the "
            "figures can be biased by a few percent, and 90% intervals can cover well under or over that. Pool years "
            "or areas, or add indicators.",
            dated=False,
        )


def warn_of_thin_groups(sample: Sample, groups: int) -> None:
    information, weight = sample.information, sample.survey.design.weight
    if information and np.ptp(weight) > 0 and np.median(information.records[sample.sampled]) < _FEW_IN_GROUP * groups:
        sample.survey.inputs.warn(
            "thin groups",
            f"Most areas have fewer than {_FEW_IN_GROUP} records for each group. Weighted means of so few can be "
            "biased by a few percent. Use fewer groups.",
            dated=False,
        )


def warn_of_no_model_variance(inputs: Inputs) -> None:
    inputs.warn(
        "no model variance",
        "The areas' own effects cannot be distinguished from zero, so the figures stay close to the regression. The "
        "intervals allow for effects too small to show, and may be wider than they need be.",
    )
