"""Warnings that any survey method may need: a series that does not suit the survey, or figures that stray from it."""

import numpy as np
from scipy.special import stdtrit

from ....estimators.array_checks import Floats
from ....study.errors import figure
from .survey_method import FromDirect, SurveyMethod
from .survey_source import Survey

_STRAY = 0.05


def check_series(survey: Survey) -> None:
    inputs = survey.inputs
    category, denominator = inputs.series.category, inputs.series.denominator
    if category and denominator and category not in inputs.layout(denominator).by:
        text = (
            f"Each figure is the mean within its {category}, but {denominator} is not by {category}, so "
            "higher levels weigh the areas by their whole size. Give a denominator that is."
        )
        inputs.warn("denominator lacks category", text, dated=False)


def check_against_survey(options: SurveyMethod, survey: Survey, values: Floats, upper: Floats) -> None:
    """Over all areas the survey needs no model, so the estimates must come near its own total or mean."""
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
        ours, own, variance = (
            (values * weights).sum() / (weights.sum() or np.nan),
            found.mean[0],
            found.mean_variance[0],
        )
    reach = stdtrit(max(found.psus[0] - 1, 1), 0.995) * np.sqrt(variance)
    if abs(ours - own) > max(_STRAY * abs(own), reach):
        inputs.warn(
            "differs from survey",
            f"Over all areas the estimates come to {figure(float(f'{ours:.4g}'))}, but the survey's own figure is "
            f"{figure(float(f'{own:.4g}'))}, and sampling error does not explain the gap. Check that the weights and "
            "the areas' sizes count the same units, or control the series to the survey.",
        )
