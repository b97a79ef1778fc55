"""Synthetic estimates: each group's figure for a large region, applied to the groups of each small area."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...array_checks import Floats, checked_numbers, ratio, refuse_flagged
from ...estimation_error import EstimationError, list_first_few
from ...labelled_arguments import keeps_labels
from ...labelled_results import LabelledResult
from ...tables import ipf


@dataclass(frozen=True)
class SyntheticFit(LabelledResult):
    """The result of `synthetic_mean` and `synthetic_total`.

    The variances leave out the bias, which is usually the larger error. They are NaN if no covariance was given.

    Attributes:
        mean: The mean of each area.
        total: The total of each area.
        mean_variance: The sampling variance of each mean.
        total_variance: The sampling variance of each total.
    """

    mean: Annotated[Floats, "area"]
    total: Annotated[Floats, "area"]
    mean_variance: Annotated[Floats, "area"]
    total_variance: Annotated[Floats, "area"]


def _checked_sizes(sizes: ArrayLike) -> Floats:
    array = checked_numbers("sizes", sizes, negative=False)
    if array.ndim != 2:
        raise EstimationError("sizes must have a row for each area and a column for each group.")
    return array


@keeps_labels(sizes="area group", group_means="group", area_sizes="area")
def synthetic_mean(
    sizes: ArrayLike,
    group_means: ArrayLike,
    covariance: ArrayLike | None = None,
    *,
    area_sizes: ArrayLike | None = None,
) -> SyntheticFit:
    """Apply each group's mean to the groups of each area: Σ_g N_hg ȳ_g / N_h.

    Assumes that a group has the same mean in every area. An area with no people has no mean. Source: Heeringa (1981),
    (1.1) to (1.4).

    Args:
        sizes: The population, as area x group.
        group_means: The mean ȳ of each group, in the whole region.
        covariance: The covariance matrix of the group means, or their variances.
        area_sizes: The population of each area now. The total is the mean times this, or by default times N_h.

    Returns:
        A `SyntheticFit`, with each area's `mean` and `total` and their variances.

    >>> synthetic_mean([[75, 25], [50, 50]], group_means=[10, 20]).mean.tolist()
    [12.5, 15.0]
    """
    known = _checked_sizes(sizes)
    size = known.sum(axis=1)
    if area_sizes is not None:
        current = checked_numbers("area_sizes", area_sizes, shape=size.shape, negative=False)
        refuse_flagged((current > 0) & (size == 0), "An area has people now, but none in any group")
        known, size = known * ratio(current, size, 0)[:, None], current
    return _applied(known, _by_group("group_means", group_means, known), covariance, size)


@keeps_labels(sizes="area group", group_totals="group", area_sizes="area")
def synthetic_total(
    sizes: ArrayLike,
    group_totals: ArrayLike,
    covariance: ArrayLike | None = None,
    *,
    area_sizes: ArrayLike | None = None,
    group_sizes: ArrayLike | None = None,
) -> SyntheticFit:
    """The BASE estimator Σ_g (N_hg/N_g) Y_g: distribute each group's total as the group is distributed. It is SPREE
    (d).

    The variance holds the areas' shares fixed. The mean is the total over the area's size. Source: Heeringa (1981),
    (1.5) and section III; Purcell and Kish (1980), section 2.2.

    Args:
        sizes: The population, as area x group.
        group_totals: The total Y of each group, in the whole region.
        covariance: The covariance matrix of the group totals, or their variances.
        area_sizes: The population of each area now. If it is given, `sizes` is first raked to it and to `group_sizes`.
        group_sizes: The population of each group now, with the same sum as `area_sizes`. The default keeps the groups'
            proportions in `sizes`.

    Returns:
        A `SyntheticFit`, with each area's `mean` and `total` and their variances.

    >>> synthetic_total([[75, 25], [25, 75]], group_totals=[40, 8]).total.round(6).tolist()
    [32.0, 16.0]
    """
    known = _checked_sizes(sizes)
    totals = _by_group("group_totals", group_totals, known)
    if area_sizes is not None:
        current = checked_numbers("area_sizes", area_sizes, shape=known.shape[:1], negative=False)
        groups = known.sum(axis=0) * ratio(current.sum(), known.sum(), 0) if group_sizes is None else group_sizes
        groups = groups.to_numpy() if isinstance(groups, pd.Series) else groups  # Read by position, like the rest.
        known = ipf(known, {(1,): groups, (0,): current}, tol=1e-10).table
    elif group_sizes is not None:
        raise EstimationError("group_sizes is used only with area_sizes.")
    unshared = (known.sum(axis=0) == 0) & (totals != 0)
    if unshared.any():
        raise EstimationError(
            f"Group {list_first_few(np.flatnonzero(unshared))} has a total, but no people in any area."
        )
    return _applied(ratio(known, known.sum(axis=0), 0), totals, covariance, known.sum(axis=1))


@keeps_labels(sizes="area group", counts="area group", sample_totals="area group", group_means="group", returns="area")
def prediction_form(
    sizes: ArrayLike, counts: ArrayLike, sample_totals: ArrayLike, group_means: ArrayLike | None = None
) -> Floats:
    """Estimate each area's mean from its sampled units' own answers, and synthetic values for the other units.

        Σ_j [n_ij(ȳ_ij − ȳ_j) + N_ij ȳ_j] / N_i

    Source: Holt, Smith and Tomberlin (1979).

    Args:
        sizes: The population, as area x group.
        counts: The number n of answers, as area x group.
        sample_totals: The unweighted sum of the answers, as area x group.
        group_means: The mean ȳ_j of each group. The default is the unweighted mean, which is the best linear unbiased
            choice if a group has one mean and variance in all areas. Give weighted means if the weights vary within
            groups.

    Returns:
        The mean of each area.

    >>> prediction_form(sizes=[[10], [10]], counts=[[2], [2]], sample_totals=[[30], [10]]).tolist()
    [11.0, 9.0]
    """
    known = _checked_sizes(sizes)
    n = checked_numbers("counts", counts, shape=known.shape, negative=False)
    seen = checked_numbers("sample_totals", sample_totals, shape=known.shape)
    refuse_flagged(n > known, "The sample is larger than the population")
    refuse_flagged((n == 0) & (seen != 0), "There is a sample total but no sample")
    means = ratio(seen.sum(axis=0), n.sum(axis=0)) if group_means is None else group_means
    return ratio(seen.sum(axis=1) + (known - n) @ _by_group("group_means", means, known), known.sum(axis=1))


def _by_group(name: str, values: ArrayLike, sizes: Floats) -> Floats:
    array = checked_numbers(name, values, shape=sizes.shape[1:], missing=True)
    absent = np.isnan(array) & sizes.any(axis=0)
    if absent.any():
        raise EstimationError(
            f"Group {list_first_few(np.flatnonzero(absent))} has people but no sample. Merge it with a similar group."
        )
    return np.nan_to_num(array)


def _applied(weights: Floats, values: Floats, covariance: ArrayLike | None, size: Floats) -> SyntheticFit:
    total = weights @ values
    variance = np.full(len(total), np.nan)
    if covariance is not None:
        matrix = checked_numbers("covariance", covariance)
        matrix = checked_numbers("covariance", np.diag(matrix) if matrix.ndim == 1 else matrix, shape=values.shape * 2)
        variance = np.maximum(np.einsum("hg,hg->h", weights @ matrix, weights), 0)
    return SyntheticFit(ratio(total, size), total, ratio(variance, size**2), variance)
