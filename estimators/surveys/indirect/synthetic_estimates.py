"""Synthetic estimates: each group's figure for a large region, applied to the groups of each small area."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Floats, numbers, ratio, refuse
from ...estimation_error import EstimationError
from ...message_formats import some
from ...order import same_order
from ...tables import ipf


@dataclass(frozen=True)
class SyntheticFit:
    """The variances leave out the bias, which is usually the larger part. They are NaN without a covariance."""

    mean: Floats
    total: Floats
    mean_variance: Floats
    total_variance: Floats


def table(name: str, values: ArrayLike) -> Floats:
    array = numbers(name, values, negative=False)
    if array.ndim != 2:
        raise EstimationError(f"{name} must have a row for each area and a column for each group.")
    return array


@same_order
def synthetic_mean(
    sizes: ArrayLike,
    group_means: ArrayLike,
    covariance: ArrayLike | None = None,
    *,
    area_sizes: ArrayLike | None = None,
) -> SyntheticFit:
    """Σ_g N_hg ȳ_g / N_h, for `sizes` N of area × group. The total is that mean times N_h, or times `area_sizes`.

    Assumes that a group has the same mean in every area. `covariance` is that of the group means, as a matrix or as
    their variances. An area with no people has no mean. Source: Heeringa (1981), (1.1) to (1.4).

    >>> synthetic_mean([[75, 25], [50, 50]], group_means=[10, 20]).mean.tolist()
    [12.5, 15.0]
    """
    known = table("sizes", sizes)
    size = known.sum(axis=1)
    if area_sizes is not None:
        current = numbers("area_sizes", area_sizes, shape=size.shape, negative=False)
        refuse((current > 0) & (size == 0), "An area has people now, but none in any group")
        known, size = known * ratio(current, size, 0)[:, None], current
    return _applied(known, _by_group("group_means", group_means, known), covariance, size)


@same_order
def synthetic_total(
    sizes: ArrayLike,
    group_totals: ArrayLike,
    covariance: ArrayLike | None = None,
    *,
    area_sizes: ArrayLike | None = None,
    group_sizes: ArrayLike | None = None,
) -> SyntheticFit:
    """The BASE estimator Σ_g (N_hg/N_g) Y_g: each group's total, shared out as the group itself is. It is SPREE (d).

    With the area control, `sizes` is first raked to the current `area_sizes` and `group_sizes`, which must have the
    same sum; the default `group_sizes` keep the old proportions. The variance holds those shares fixed. The mean is the
    total over the area's size. Source: Heeringa (1981), (1.5) and section III; Purcell and Kish (1980), section 2.2.

    >>> synthetic_total([[75, 25], [25, 75]], group_totals=[40, 8]).total.round(6).tolist()
    [32.0, 16.0]
    """
    known = table("sizes", sizes)
    totals = _by_group("group_totals", group_totals, known)
    if area_sizes is not None:
        current = numbers("area_sizes", area_sizes, shape=known.shape[:1], negative=False)
        groups = known.sum(axis=0) * ratio(current.sum(), known.sum(), 0) if group_sizes is None else group_sizes
        known = ipf(known, {(1,): groups, (0,): current}, tol=1e-10).table
    elif group_sizes is not None:
        raise EstimationError("group_sizes is used only with area_sizes.")
    unshared = (known.sum(axis=0) == 0) & (totals != 0)
    if unshared.any():
        raise EstimationError(f"Group {some(np.flatnonzero(unshared))} has a total, but no people in any area.")
    return _applied(ratio(known, known.sum(axis=0), 0), totals, covariance, known.sum(axis=1))


@same_order
def prediction_form(
    sizes: ArrayLike, counts: ArrayLike, sample_totals: ArrayLike, group_means: ArrayLike | None = None
) -> Floats:
    """Each area's mean with its sampled units kept and the rest synthetic: Σ_j [n_ij(ȳ_ij − ȳ_j) + N_ij ȳ_j] / N_i.

    All three tables are area × group: the population, the number of answers, and their unweighted sum. The default ȳ_j
    is the unweighted mean, which is the best linear unbiased choice if a group has one mean and variance in all areas.
    Pass weighted `group_means` when the weights vary within groups. Source: Holt, Smith and Tomberlin (1979).

    >>> prediction_form(sizes=[[10], [10]], counts=[[2], [2]], sample_totals=[[30], [10]]).tolist()
    [11.0, 9.0]
    """
    known = table("sizes", sizes)
    n = numbers("counts", counts, shape=known.shape, negative=False)
    seen = numbers("sample_totals", sample_totals, shape=known.shape)
    refuse(n > known, "The sample is larger than the population")
    refuse((n == 0) & (seen != 0), "There is a sample total but no sample")
    means = ratio(seen.sum(axis=0), n.sum(axis=0)) if group_means is None else group_means
    return ratio(seen.sum(axis=1) + (known - n) @ _by_group("group_means", means, known), known.sum(axis=1))


def _by_group(name: str, values: ArrayLike, sizes: Floats) -> Floats:
    array = numbers(name, values, shape=sizes.shape[1:], missing=True)
    absent = np.isnan(array) & sizes.any(axis=0)
    if absent.any():
        raise EstimationError(
            f"Group {some(np.flatnonzero(absent))} has people but no sample. Merge it with a similar group."
        )
    return np.nan_to_num(array)


def _applied(weights: Floats, values: Floats, covariance: ArrayLike | None, size: Floats) -> SyntheticFit:
    total = weights @ values
    variance = np.full(len(total), np.nan)
    if covariance is not None:
        matrix = numbers("covariance", covariance)
        matrix = numbers("covariance", np.diag(matrix) if matrix.ndim == 1 else matrix, shape=values.shape * 2)
        variance = np.maximum(np.einsum("hg,hg->h", weights @ matrix, weights), 0)
    return SyntheticFit(ratio(total, size), total, ratio(variance, size**2), variance)
