"""A survey's earlier years, and the design matrices of a model over time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....estimators.array_checks import Floats
from ....estimators.estimation_error import EstimationError
from ....estimators.surveys.models.covariates import TooFewError, whitening
from ....structures.tables.coarser_classes import CategoryParts
from ....study.errors import InputError, listed
from ...base import Inputs, NotReachedError
from .area_level import AreaLevel, RegressionTerms
from .sample import Sample, direct_sample
from .survey_source import Survey
from .variances import variances

MOST_SURVEYS = 10
"""The most surveys that a model uses. Older ones add little, and may no longer follow the same model."""


@dataclass(frozen=True, eq=False, repr=False)
class SurveyYear:
    """One year's direct estimates and regression terms. `sample` has no estimate for an area that `terms` lacks."""

    year: int
    sample: Sample
    terms: RegressionTerms


def surveyed_years(inputs: Inputs, ref: str) -> list[int]:
    """The years, up to this one, in which the survey has any figure."""
    measure, years = ref.partition(".")[2], inputs.layout(ref).years
    return [year for year in years if year <= inputs.year and inputs.records(ref, year)[measure].notna().any()]


def history(options: AreaLevel, sample: Sample) -> list[SurveyYear]:
    """The latest usable surveys, oldest first. This year comes last, even if it has no survey."""
    inputs = sample.survey.inputs
    category, years = inputs.axes.category_parts[sample.category], [_year(options, sample)]
    for year in [year for year in surveyed_years(inputs, options.survey) if year < inputs.year][::-1][:MOST_SURVEYS]:
        found = inputs.cached(("survey", year, category), lambda year=year: _earlier(options, inputs, year, category))
        if isinstance(found, str):
            inputs.warn("survey left out", f"The survey of {year} is left out. {found}", dated=False)
        elif found and sum(each.sample.sampled.any() for each in years) < MOST_SURVEYS:
            years.insert(0, found)
    return years


def _year(options: AreaLevel, sample: Sample) -> SurveyYear:
    terms = options.terms(sample, all_sampled=False)
    return SurveyYear(sample.survey.inputs.year, replace(sample, y=np.where(terms.rows, sample.y, np.nan)), terms)


def _earlier(options: AreaLevel, inputs: Inputs, year: int, category: CategoryParts) -> SurveyYear | str | None:
    """An earlier year's survey, or the reason why it cannot be used, or None if the category did not exist then.

    Its warnings are discarded, since they were given in its own year.
    """
    then = Inputs(inputs.structures, inputs.results, year, inputs.label)
    if category not in then.axes.category_parts:
        return None
    try:
        found = _year(
            options, direct_sample(options, Survey(then, options.survey), then.axes.category_parts.index(category))
        )
        variances(found.sample, options.smoothing)
    except (NotReachedError, InputError, EstimationError) as error:
        return f"{str(error).rstrip('.')}."
    return found if found.sample.sampled.any() else "No sampled area has its indicators."


@dataclass(frozen=True, eq=False, repr=False)
class PanelDesign:
    """A design matrix for several years."""

    matrix: Floats | sparse.csr_array
    """A row for each area and year, area by area."""
    current: Floats
    """The matrix that maps the coefficients to those of this year's terms."""


def designs(years: Sequence[SurveyYear]) -> list[PanelDesign]:
    """The candidate designs: coefficients shared by all years, with an intercept for each; and separate coefficients.

    The second is offered only if every survey has enough areas for it. A year with no survey takes the coefficients of
    the last survey.
    """
    terms, count = years[-1].terms, len(years)
    # Indicators are standardised, and intercepts left as they are, so that the design stays sparse.
    indicators = terms.matrix[:, terms.intercepts :]
    change = np.diag(
        np.append(np.ones(terms.intercepts), 1 / np.where(np.ptp(indicators, axis=0), indicators.std(0), 1))
    )
    change[: terms.intercepts, terms.intercepts :] = (
        -indicators.mean(axis=0) @ change[terms.intercepts :, terms.intercepts :]
    )
    tables = np.stack([_aligned(year, years[-1]) @ change for year in years], axis=1)
    sampled = np.column_stack([year.sample.sampled[terms.rows] for year in years])
    surveys = np.flatnonzero(sampled.any(axis=0))
    if not len(surveys):
        raise TooFewError("No area has both a direct estimate and its indicators.")
    survey_of_year = np.searchsorted(surveys, np.arange(count), side="right").clip(1) - 1
    if (lacking := ~tables[sampled][:, : terms.intercepts].any(axis=0)).any():
        where = listed(np.array(terms.names[: terms.intercepts])[lacking])
        raise InputError(f"There is no sample in {where} for an intercept. Remove intercepts.")

    levels = np.broadcast_to(survey_of_year[:, None] == np.arange(len(surveys) - 1), (*sampled.shape, len(surveys) - 1))
    shared = np.concatenate([tables, levels], axis=2).reshape(sampled.size, -1)
    names = [*terms.names, *(f"the level of {years[at].year}" for at in surveys[:-1])]
    whitening(shared, sampled.ravel(), names, spare=3)
    found = [PanelDesign(_dense_or_sparse(sparse.csr_array(shared)), change @ np.eye(len(change), len(names)))]

    # A region with no sample in an earlier survey needs no intercept for it.
    kept = [tables[sampled[:, at], at].any(axis=0) | (at == surveys[-1]) for at in surveys]
    try:
        for at, own in zip(surveys, kept, strict=True):
            whitening(tables[:, at, own], sampled[:, at], np.array(terms.names)[own].tolist(), spare=3)
    except EstimationError:
        return found
    cells = sparse.coo_array(tables.reshape(sampled.size, -1))
    row, column = cells.coords
    separate = sparse.csr_array(
        (cells.data, (row, survey_of_year[row % count] * len(change) + column)),
        shape=(sampled.size, len(surveys) * len(change)),
    )[:, np.concatenate(kept)]
    return [
        *found,
        PanelDesign(
            _dense_or_sparse(separate), change @ np.eye(len(change), separate.shape[1], separate.shape[1] - len(change))
        ),
    ]


def _aligned(year: SurveyYear, now: SurveyYear) -> Floats:
    """A year's terms for this year's areas and regions."""
    table = np.zeros((len(now.terms.rows), len(now.terms.names)))
    table[now.terms.rows] = now.terms.matrix
    table[year.terms.rows, now.terms.intercepts :] = year.terms.matrix[:, year.terms.intercepts :]
    return table[now.terms.rows]


def _dense_or_sparse(matrix: sparse.csr_array) -> Floats | sparse.csr_array:
    """The matrix as a dense array, unless it is large and mostly zeros."""
    rows, columns = matrix.shape  # pyright: ignore[reportGeneralTypeIssues]
    return matrix.toarray() if rows * columns**2 < 1e7 or matrix.nnz > 0.2 * rows * columns else matrix
