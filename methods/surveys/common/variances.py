"""The sampling variances of direct estimates, which give both the areas' weights and their intervals."""

from collections.abc import Sequence

import numpy as np

from ....estimators.array_checks import Flags, Floats, ratio
from ....estimators.surveys.models.covariates import TooFewError
from ....estimators.surveys.models.sampling_variance import negligible, toward_pooled
from ....estimators.surveys.models.scales import refuse_not_positive
from ....estimators.surveys.models.variance_function import VarianceFunction, power_of_mean, spread
from .sample import Sample
from .survey_method import Smoothing

_PRIOR = {"partial": 20, "full": np.inf}
"""The degrees of freedom that the pooled variance counts for."""


def variances(sample: Sample, smoothing: Smoothing, relative: bool = False) -> Floats:
    """The variances by which areas are weighted.

    Under "full", none depends on its own area's estimate. With `relative`, it is variance/y² that is smoothed.
    """
    if smoothing == "none" or sample.size is None:  # Totals of unlike areas share no variance function.
        variance = sample.raw_variance if smoothing == "none" else _raw(sample)
    elif relative:
        refuse_not_positive(sample.y)
        variance = _smoothed(sample, smoothing, sample.y**2) * sample.y**2
    elif smoothing == "full" and not sample.information:
        function = variance_function(sample, smoothing)
        variance = function.base * np.nanmean(spread(sample.y, function.ceiling) ** function.power + 0 * sample.y)
    elif np.isfinite(sample.ceiling) and sample.information and not _usable(sample).any():
        variance = variance_function(sample, smoothing).at(float(np.nanmean(sample.y)))
    else:
        variance = _smoothed(sample, smoothing, 1.0)
    return _nearly_exact(sample, variance)


def yearly_variances(samples: Sequence[Sample], smoothing: Smoothing) -> Floats:
    """The variances as area x year, with NaN in a year that has no survey.

    The published error of a skewed amount follows its estimate more closely than one year's table can show. So under
    "full", each area's variance relative to the others' is its average over the years.
    """
    table = np.column_stack([variances(each, smoothing) if each.sampled.any() else each.y for each in samples])
    last = next((each for each in reversed(samples) if each.sampled.any()), samples[-1])
    if len(samples) == 1 or smoothing != "full" or last.information or np.isfinite(last.ceiling):
        return table
    if not variance_function(last, smoothing).power:
        return table
    known = ~np.isnan(table)
    level = np.exp(ratio(np.nansum(np.log(table), axis=0), known.sum(axis=0)))
    return np.where(known, np.outer(ratio(np.nansum(table / level, axis=1), known.sum(axis=1)), level), np.nan)


def variance_function(sample: Sample, smoothing: Smoothing, relative: bool = False) -> VarianceFunction:
    """Each area's variance as a function of its mean.

    For an amount it is constant, or with `relative` proportional to the square of the mean.
    """
    y, ceiling, information = sample.y, sample.ceiling, sample.information
    if sample.size is None or (smoothing == "none" and not (information and np.isfinite(ceiling))):
        return VarianceFunction(_raw(sample))
    if information is None:
        power = power_of_mean(y, _raw(sample), sample.size, ceiling) if smoothing == "full" else 0
        return VarianceFunction(_smoothed(sample, smoothing, spread(y, ceiling) ** power), power, ceiling)
    if np.isinf(ceiling):
        power = 2 * relative
        return VarianceFunction(_nearly_exact(sample, _smoothed(sample, smoothing, np.abs(y) ** power)), power)
    if smoothing == "none":
        return VarianceFunction(ratio(_raw(sample), spread(y, ceiling)), 1, ceiling)
    # p(1 - p) is biased low by the factor (n - 1)/n.
    unit = spread(y, ceiling) / np.maximum(1 - ratio(1, information.size), 0.5)
    try:
        base = _smoothed(sample, smoothing, unit)
    except TooFewError:  # No area's answers differ, so nothing shows a design effect.
        base = ratio(1, _size(sample))
    return VarianceFunction(_nearly_exact(sample, base), 1, ceiling)


def degrees(sample: Sample, smoothing: Smoothing) -> Floats:
    """The degrees of freedom of each area's variance. Published variances are taken as known exactly."""
    if (information := sample.information) is None:
        return np.full(len(sample.y), np.inf)
    if smoothing == "none" or sample.size is None:
        return np.maximum(information.total_degrees if sample.is_total else information.degrees, 1)
    own = np.where(sample.exact, 0, information.degrees)
    return np.maximum(own + np.minimum(_PRIOR[smoothing], own.sum() - own), 1)


def _usable(sample: Sample) -> Flags:
    return sample.sampled & ~np.isnan(sample.raw_variance) & ~negligible(sample.y, sample.raw_variance)


def _raw(sample: Sample) -> Floats:
    return np.where(_usable(sample), sample.raw_variance, np.nan)


def _size(sample: Sample) -> Floats:
    """The size to which each area's variance is inversely proportional. Zero where there is no sample."""
    size, information = np.asarray(sample.size), sample.information
    if information and not sample.is_total:
        return np.where(sample.sampled, information.size / np.maximum(1 - information.fraction, 1e-7), 0)
    return np.where(sample.sampled, np.where(size > 0, size, size[size > 0].min(initial=1)), 0)


def _smoothed(sample: Sample, smoothing: Smoothing, unit: Floats | float) -> Floats:
    """variance/unit, shrunk toward its pooled value. A published variance is kept where it is usable."""
    information, own = sample.information, ratio(sample.raw_variance, unit * np.ones(len(sample.y)))
    usable, lacking = _usable(sample) & ~np.isnan(own), ~_usable(sample)
    if information is None:
        smooth = toward_pooled(own, usable, usable.astype(np.float64), _size(sample), 0)
    else:
        # Answers that are all alike have a variance of zero that belongs in the pool. A domain in one PSU has none.
        lacking = information.degrees == 0
        if sample.survey.design.replicates and np.isinf(sample.ceiling):
            lacking = lacking | ~_usable(sample)
        counted = np.where(lacking | np.isnan(own + sample.y) | sample.exact, 0, information.degrees)
        own = own if sample.is_total else own / information.bias
        smooth = toward_pooled(own, usable, counted, _size(sample), _PRIOR[smoothing])
    if (lacking := lacking & sample.sampled & ~sample.exact).any():
        text = "Where the sample gives no variance, as inside one PSU, the one pooled over all areas is used."
        sample.survey.inputs.note("pooled variance", text, np.flatnonzero(lacking))
    return smooth


def _nearly_exact(sample: Sample, variance: Floats) -> Floats:
    """Gives each enumerated area a ten-millionth of the others' variance, since a model cannot take a variance of
    zero."""
    if not sample.exact.any():
        return variance
    others = variance[(variance > 0) & ~sample.exact]
    return np.where(sample.exact, 1e-7 * (np.quantile(others, 0.75) if len(others) else np.nanvar(sample.y)), variance)
