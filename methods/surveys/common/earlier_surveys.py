"""A survey's earlier years, as a model over time takes them."""

from dataclasses import dataclass, replace

import numpy as np

from ....estimators.estimation_error import EstimationError
from ....study.errors import InputError
from ...base import Inputs, NotReachedError
from .area_level import AreaLevel, Terms
from .sample import Sample, direct_sample
from .survey_source import Survey
from .variances import variances

MOST_SURVEYS = 10
"""Older ones add little, and may no longer follow the same model."""


@dataclass(frozen=True, eq=False, repr=False)
class SurveyYear:
    """`sample` has no estimate for an area that `terms` does not cover."""

    year: int
    sample: Sample
    terms: Terms


def surveyed_years(inputs: Inputs, ref: str) -> list[int]:
    """Those up to this one in which the survey has any figure."""
    measure, years = ref.partition(".")[2], inputs.layout(ref).years
    return [year for year in years if year <= inputs.year and inputs.records(ref, year)[measure].notna().any()]


def history(options: AreaLevel, sample: Sample) -> list[SurveyYear]:
    """The latest surveys, and last of all this year, even if it has none."""
    inputs = sample.survey.inputs
    label, years = inputs.categories[sample.category], [_year(options, sample)]
    for year in [year for year in surveyed_years(inputs, options.survey) if year < inputs.year][::-1][:MOST_SURVEYS]:
        found = inputs.once(("survey", year, label), lambda year=year: _earlier(options, inputs, year, label))
        if isinstance(found, str):
            inputs.warn("survey left out", f"The survey of {year} is left out. {found}", dated=False)
        elif found and sum(each.sample.sampled.any() for each in years) < MOST_SURVEYS:
            years.insert(0, found)
    return years


def _year(options: AreaLevel, sample: Sample) -> SurveyYear:
    terms = options.terms(sample, all_sampled=False)
    return SurveyYear(sample.survey.inputs.year, replace(sample, y=np.where(terms.rows, sample.y, np.nan)), terms)


def _earlier(options: AreaLevel, inputs: Inputs, year: int, label: str) -> SurveyYear | str | None:
    """Or else why it cannot be used; None if the category had not begun. Its own warnings belong to its own year."""
    then = Inputs(inputs.structures, inputs.results, year, inputs.label)
    if label not in then.categories:
        return None
    try:
        found = _year(
            options, direct_sample(options, Survey(then, options.survey), then.categories.tolist().index(label))
        )
        variances(found.sample, options.smoothing)
    except (NotReachedError, InputError, EstimationError) as error:
        return f"{str(error).rstrip('.')}."
    return found if found.sample.sampled.any() else "No sampled area has its indicators."
