"""Ratios and quantiles of domains, with their design-based variances."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ...array_checks import Floats, checked_numbers, ratio
from ...estimation_error import EstimationError
from .design import SampleDesign
from .domains import DomainEstimates, answers_and_domains, domain_estimates
from .effective_sample import degrees_of_freedom
from .record_columns import sums


def domain_ratios(
    design: SampleDesign, y: ArrayLike, denominator: ArrayLike, domain: ArrayLike, count: int
) -> DomainEstimates:
    """Return domain estimates with the ratio R = Σwy/Σwx in place of the mean, and Σwx as the size.

    Only records with both answers count. The linearised variance is that of the total of (y − Rx)/Σwx. A domain whose
    Σwx is zero has no ratio.
    """
    x = checked_numbers("denominator", denominator, shape=design.weight.shape, missing=True)
    complete_y = np.where(np.isnan(x), np.nan, checked_numbers("y", y, shape=x.shape, missing=True))
    answers, where = answers_and_domains(design, complete_y, domain, count)
    x = np.nan_to_num(x)

    def ratios(weight: Floats) -> Floats:
        return ratio(sums(where, weight * answers, count + 1), sums(where, weight * x, count + 1))

    found, size = ratios(design.weight), sums(where, design.weight * x, count + 1)[:count]
    if design.replicates:
        variance = (design.replicates.deviations(ratios, found) ** 2).sum(axis=0)[:count]
    else:
        residuals = complete_y - np.nan_to_num(found)[where] * x
        variance = ratio(domain_estimates(design, residuals, domain, count).total_variance, size**2)
    plain = domain_estimates(design, complete_y, domain, count)
    return replace(plain, mean=found[:count], mean_variance=np.where(size != 0, variance, np.nan), size=size)


def domain_quantiles(
    design: SampleDesign, y: ArrayLike, share: float, domain: ArrayLike, count: int
) -> DomainEstimates:
    """Return domain estimates with a quantile in place of the mean.

    The quantile is the least answer at or below which lies `share` of the weight. Its standard error is Woodruff's
    (1952): that of the share below it, times the slope of the quantile function over the share's 95% interval.
    """
    if not 0 < share < 1:
        raise EstimationError("A quantile must lie between 0 and 1: the median is 0.5.")
    answers, where = answers_and_domains(design, y, domain, count)
    used = np.flatnonzero((where < count) & (design.weight > 0))
    plain = domain_estimates(design, y, domain, count)
    if not len(used):
        return plain
    order = used[np.lexsort((answers[used], where[used]))]
    records = np.bincount(where[order], minlength=count)
    last = np.cumsum(records) - 1
    # Each domain's weights add up to 1, so one running sum serves them all.
    reached, before = np.cumsum(design.weight[order] / plain.size[where[order]]), np.cumsum(records > 0) - 1

    def quantiles(shares: Floats | float) -> Floats:
        place = np.clip(np.searchsorted(reached, before + shares - 1e-9), last - records + 1, last)
        return np.where(records > 0, answers[order[place]], np.nan)

    found = quantiles(share)
    below = np.where(where < count, answers <= np.append(found, 0)[where], np.nan)
    error = np.sqrt(np.nan_to_num(domain_estimates(design, below, domain, count).mean_variance))
    half_width = error * stdtrit(np.maximum(degrees_of_freedom(design, where, count), 1), 0.975)
    low, high = np.maximum(share - half_width, 0), np.minimum(share + half_width, 1)
    slope = ratio(quantiles(high) - quantiles(low), high - low, 0)
    return replace(plain, mean=found, mean_variance=np.where(records > 0, (slope * error) ** 2, np.nan))
