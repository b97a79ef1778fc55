"""Composite estimates: weighted means of a direct estimate and a more stable one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, checked_numbers, ratio, refuse_flagged
from ...estimation_error import EstimationError
from ...labelled_arguments import keeps_labels
from ...labelled_results import LabelledResult
from ..models.covariates import TooFewError, covariates, label_codes, whitening
from ..models.model_variance import model_variance, variance_of_fit
from ..models.sampling_variance import checked_vector, observed
from ..sampling.record_columns import sums


@dataclass(frozen=True)
class CompositeFit(LabelledResult):
    """A composite estimate, weight·direct + (1 − weight)·target.

    Attributes:
        estimate: The estimate of each area.
        weight: The weight of each direct estimate. It is 0 where there is no sample.
        target: The estimate that each area was shrunk toward.
        mse: The mean squared error of each estimate, or None if the method gives none.
    """

    estimate: Annotated[Floats, "area"]
    weight: Annotated[Floats, "area"]
    target: Annotated[Floats, "area"]
    mse: Annotated[Floats | None, "area"] = None


def _blend(y: Floats, target: Floats, weight: Floats, mse: Floats | None = None) -> CompositeFit:
    weight = np.where(np.isnan(y), 0, weight)
    return CompositeFit(target + weight * np.nan_to_num(y - target), weight, target, mse)


@keeps_labels(y="area", variance="area", synthetic="area")
def composite(
    y: ArrayLike, variance: ArrayLike, synthetic: ArrayLike, synthetic_mse: ArrayLike | None = None
) -> CompositeFit:
    """Schaible's composite: the direct estimate has weight M/(M + variance), where M is the synthetic estimate's MSE.

    The MSE of the result is weight × variance, plus a term for estimating M. An unsampled area's is M. It is None when
    M is zero.

    Assumes that the two estimates' errors are independent, so that no area is a large part of the sample, and that
    the synthetic errors are of one size: use means or rates, not totals. Source: Schaible (1978).

    Args:
        y: The direct estimate of each area, with NaN where there is no sample.
        variance: The sampling variance of each direct estimate, or one variance for all.
        synthetic: The synthetic estimate of each area.
        synthetic_mse: M, for each area or one for all. By default one M solves Σ (y − synthetic)²/(M + variance) = the
            number of sampled areas. With equal variances that is Gonzalez and Waksberg's mean squared difference less
            the variance.

    Returns:
        A `CompositeFit`, with the `estimate`, its `mse` and the `weight` of each direct estimate.

    >>> composite([10, np.nan], [1, np.nan], synthetic=[14, 12], synthetic_mse=3).estimate.tolist()
    [11.0, 12.0]
    """
    direct, psi, sampled = observed(y, variance)
    target = checked_numbers("synthetic", synthetic, shape=direct.shape)
    if synthetic_mse is None:
        error = model_variance((direct - target)[sampled], psi[sampled], np.empty((0, sampled.sum())), "moment")
        variance_of_error = variance_of_fit(1 / (error + psi[sampled]), "moment")
    else:
        shape = direct.shape if np.ndim(synthetic_mse) else ()
        error, variance_of_error = checked_numbers("synthetic_mse", synthetic_mse, shape=shape, negative=False), 0
    weight = error / (error + psi)
    mse = np.where(sampled, weight * psi + 2 * variance_of_error * psi**2 / (error + psi) ** 3, error)
    return _blend(direct, target, weight, mse if np.any(error) else None)


@keeps_labels(y="area", synthetic="area", estimated_size="area", size="area")
def sample_size_dependent(
    y: ArrayLike, synthetic: ArrayLike, estimated_size: ArrayLike, size: ArrayLike, delta: float = 1
) -> CompositeFit:
    """Return the composite whose direct estimate has weight min(1, N̂/(delta·N)).

    It needs no variances, and gives full weight to any area whose sample is as large as expected, however small that
    is. Source: Drew, Singh and Choudhry (1982).

    Args:
        y: The direct estimate of each area, with NaN where there is no sample.
        synthetic: The synthetic estimate of each area.
        estimated_size: The sum N̂ of each area's sampling weights.
        size: The known population N of each area.
        delta: The value of N̂/N from which the direct estimate has full weight.

    Returns:
        A `CompositeFit`, with the `estimate` and the `weight` of each direct estimate.

    >>> sample_size_dependent([10, 10], [20, 20], estimated_size=[50, 120], size=[100, 100]).estimate.tolist()
    [15.0, 10.0]
    """
    if not delta > 0:
        raise EstimationError("delta must be above zero.")
    direct = checked_vector("y", y, missing=True)
    found = checked_numbers("estimated_size", estimated_size, shape=direct.shape, missing=True, negative=False)
    known = checked_numbers("size", size, shape=direct.shape, negative=False)
    refuse_flagged(~np.isnan(direct) & (np.isnan(found) | (known == 0)), "A sampled area has no size")
    weight = np.minimum(1, ratio(found, delta * known))
    return _blend(direct, checked_numbers("synthetic", synthetic, shape=direct.shape), weight)


@keeps_labels(y="area", variance="area", strata="area", predictors="area")
def james_stein(
    y: ArrayLike, variance: ArrayLike, *, strata: ArrayLike | None = None, predictors: ArrayLike | None = None
) -> CompositeFit:
    """The positive-part James-Stein estimate: one weight C = 1 − (m − p − 2)/Σ (y − target)²/variance for all areas.

    There are m sampled areas, and p parameters fitted for the target. By default the target is their precision-weighted
    mean.

    Its risk, Σ error²/variance, is below the direct estimates' whatever the truth. When variances differ widely,
    `fay_herriot` gains more. Source: Purcell and Kish (1980), section 2.5; Efron and Morris (1973).

    Args:
        y: The direct estimate of each area, with NaN where there is no sample.
        variance: The sampling variance of each direct estimate, or one variance for all.
        strata: The label of each area's stratum. The target is then the mean of the stratum's sampled areas, or the
            overall mean if it has none.
        predictors: Other estimates of y, as area x predictor. The target is then their best-fitting mix with weights
            that sum to 1. With `strata` too, the stratum's mean is one more predictor.

    Returns:
        A `CompositeFit`, with the `estimate` and the `weight` of each direct estimate.

    >>> james_stein([8, 10, 10, 10, 12], [1] * 5).estimate.round(2).tolist()
    [8.5, 10.0, 10.0, 10.0, 11.5]
    """
    direct, psi, sampled = observed(y, variance)
    precision = np.where(sampled, 1 / psi, 0)
    columns, fitted = [], 0
    if predictors is None or strata is not None:
        stratum, labels = label_codes("strata", strata, len(direct))
        weighted, mass = np.nan_to_num(direct) * precision, sums(stratum, precision, len(labels))
        means = ratio(sums(stratum, weighted, len(labels)), mass, weighted.sum() / precision.sum())
        columns, fitted = [means[stratum]], np.count_nonzero(mass)
    if predictors is not None:
        columns += list(covariates("predictors", predictors, len(direct)).T)
    fitted += len(columns) - 1
    degrees = sampled.sum() - fitted - 2
    if degrees < 1:
        raise TooFewError(
            f"James-Stein needs at least {fitted + 3} sampled areas for this target, and there are {sampled.sum()}."
        )
    target = _mixed(direct, precision, sampled, columns)
    distance = float(np.nansum((direct - target) ** 2 * precision))
    return _blend(direct, target, np.full(len(direct), 1 - degrees / max(distance, degrees)))


def _mixed(y: Floats, precision: Floats, sampled: Flags, columns: list[Floats]) -> Floats:
    """Return the weighted least squares mix of the columns, with weights that sum to 1."""
    first, *others = columns
    if not others:
        return first.copy()
    steps = np.column_stack(others) - first[:, None]
    names = [f"predictor {place + 1} less predictor 0" for place in range(len(others))]
    basis = steps @ whitening(steps * np.sqrt(precision)[:, None], sampled, names)
    return first + basis @ (basis.T @ (precision * np.nan_to_num(y - first)))
