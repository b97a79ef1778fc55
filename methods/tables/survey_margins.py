"""Surveys in a raked table: a sample of the areas' categories, and the sampling error of margins."""

from math import prod

import numpy as np

from ...estimators.array_checks import Floats, ratio
from ...estimators.surveys import domain_covariance
from ...estimators.surveys.sampling.record_columns import sums
from ...estimators.tables import SpreeFit
from ...estimators.tables.raking.proportional_fitting import list_totals
from ...study.errors import InputError
from ..base import Inputs
from ..surveys.common.survey_source import Survey, summed_variance
from .current_margins import place_of
from .table_options import MarginOptions, Raked, Sampled

_IMPLAUSIBLE_SAMPLE = 0.5
_LARGEST_COVARIANCE = 1000


def sample_counts(options: Sampled, inputs: Inputs, population: float) -> tuple[Floats, float]:
    """Counts by area and category, zero in an unsampled area, and the design effect that they still carry."""
    survey, finest = Survey(inputs, options.sample), inputs.geography.finest
    counts = inputs.grid(options.sample, inputs.year, gaps=True)
    blank = np.isnan(counts)
    if (areas := np.flatnonzero(blank.any(axis=1) & ~blank.all(axis=1))).size:
        text = f"{options.sample} has blank cells in some areas, which count as unsampled."
        inputs.warn("incomplete sample", text, areas)
    counts[blank.any(axis=1)] = 0
    totals, effect = counts.sum(axis=1), options.design_effect or 1.0
    if survey.source.is_microdata:
        sizes = _kish_sizes(survey)
        if options.design_effect is None and (survey.source.psu or survey.design.replicates):
            effect = _clustering(survey, sizes)
    elif options.sample_size:
        sizes = inputs.table(options.sample_size, inputs.year, gaps=True)
    elif survey.source.error_column(survey.measure):
        # The size of the simple random sample that would have these variances.
        variances = sum(survey.published(category, finest, totals=True)[1] for category in range(inputs.shape[1]))
        sizes = ratio((counts * (totals[:, None] - counts)).sum(axis=1), np.asarray(variances), np.nan)
    else:
        if totals.sum() > _IMPLAUSIBLE_SAMPLE * population:
            inputs.warn(
                "very large sample",
                f"{options.sample} is taken for unweighted counts, yet it holds over half of the census's total. If it "
                "is weighted, give sample_size or its standard errors, or it will be trusted far too much.",
            )
        return counts, effect
    if (areas := np.flatnonzero((totals > 0) & ~(sizes >= 0))).size:
        where = inputs.geography.describe(areas, finest)
        raise InputError(f"{options.sample} has figures for {where}, but no sample size or error. Fill that in.")
    return counts * ratio(np.nan_to_num(sizes), totals, 0)[:, None], effect


def _kish_sizes(survey: Survey) -> Floats:
    """Kish's effective sample size in each area: (sum of w)^2 / sum of w^2, where w is a record's weighted value."""
    inputs = survey.inputs
    weights = np.nan_to_num(survey.design.weight * survey.y) * (survey.cells(None, [inputs.series.category or ""]) >= 0)
    area = survey.cells(inputs.geography.finest)
    return ratio(sums(area, weights, inputs.shape[0]) ** 2, sums(area, weights**2, inputs.shape[0]), 0)


def _clustering(survey: Survey, sizes: Floats) -> float:
    """The design effect of clustering, pooled over areas and at least 1.

    It is the design variance of the areas' shares over that of simple random samples of Kish's sizes.
    """
    inputs = survey.inputs
    place = survey.cells(None, [inputs.series.category or ""])
    counted = (place >= 0) & (survey.y > 0)
    actual = simple = 0.0
    for category in range(inputs.shape[1]):
        found = survey.estimates(np.where(counted, place == category, np.nan), inputs.geography.finest)
        usable = (found.psus > 1) & (sizes > 1)
        size, share, psus = sizes[usable], found.mean[usable], found.psus[usable]
        # Weighted by each area's size. Both variances are corrected for having few units.
        actual += float((size**2 * found.mean_variance[usable] * psus / (psus - 1)).sum())
        simple += float((size**2 * share * (1 - share) / (size - 1)).sum())
    if not simple:
        raise InputError(
            f"No area of {survey.ref} has two PSUs that differ, to show its clustering. Give design_effect."
        )
    return max(actual / simple, 1.0)


def warn_of_empty_totals(options: Raked, inputs: Inputs, census: Floats, fit: SpreeFit) -> None:
    """Warns of a survey margin's zeros.

    They often mean only that there was no sample, yet raking empties their cells.
    """
    for margin, target in zip(options.margins, fit.allocation.targets, strict=True):
        source = inputs.study.source_of(margin.value, inputs.structures.name)
        if source is None or source.kind != "survey" or not (target.totals == 0).any():
            continue
        if (empty := (target.totals == 0) & (target.of(census) > 0)).any():
            inputs.warn(
                "empty survey totals",
                f"{margin.value} has {list_totals(target, empty)}, so every area is estimated as zero there. If that "
                "is for lack of sample, give the margin a higher level or fewer columns; if not, set impossible.",
            )


def margin_errors(margin: MarginOptions, inputs: Inputs) -> Floats | None:
    """The standard errors or the covariance of a margin's totals, as `margin_error` takes them, if it has any."""
    source = inputs.study.source_of(margin.value, inputs.structures.name)
    if source is None or source.kind != "survey":
        return None
    survey, (level, by) = Survey(inputs, margin.value), place_of(margin, inputs)
    shape = (*([inputs.geography.size(level)] if level else []), *(len(inputs.labels(column)) for column in by))
    cells, count = survey.cells(level, by), prod(shape)
    if source.is_microdata:
        if unplaced := int((cells < 0).sum()):
            text = f"{unplaced:,} of the records of {margin.value} lack a label, so its totals fall short by them."
            inputs.warn("missing answers", text)
        if count <= _LARGEST_COVARIANCE:
            return domain_covariance(survey.design, survey.y, cells, count, totals=True).toarray().reshape(shape * 2)
        return np.sqrt(np.nan_to_num(survey.estimates(survey.y, level, by).total_variance)).reshape(shape)
    if (column := source.error_column(survey.measure)) is None:
        return None
    errors = survey.frame[column[0]].to_numpy(dtype=np.float64) / column[1]
    if (np.isnan(errors) & (survey.y > 0)).any():
        inputs.warn(
            "no standard error",
            f"Some totals of {margin.value} have no error, so the intervals leave out this margin's sampling error.",
        )
        return None
    return np.sqrt(summed_variance(cells, survey.y, np.nan_to_num(errors) ** 2, count)).reshape(shape)
