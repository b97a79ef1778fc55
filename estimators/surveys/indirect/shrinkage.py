"""Weighted means of a direct estimate and a steadier one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, numbers, ratio, refuse
from ...estimation_error import EstimationError
from ...order import same_order
from ..models.covariates import TooFewError, covariates, grouping, whitening
from ..models.model_variance import model_variance, variance_of_fit
from ..models.sampling_variance import observed, vector
from ..sampling.record_columns import sums


@dataclass(frozen=True)
class CompositeFit:
    """estimate = weight·direct + (1 − weight)·target. The weight is 0 where there is no sample."""

    estimate: Floats
    weight: Floats
    target: Floats
    mse: Floats | None = None


def _blend(y: Floats, target: Floats, weight: Floats, mse: Floats | None = None) -> CompositeFit:
    weight = np.where(np.isnan(y), 0, weight)
    return CompositeFit(target + weight * np.nan_to_num(y - target), weight, target, mse)


@same_order
def composite(
    y: ArrayLike, variance: ArrayLike, synthetic: ArrayLike, synthetic_mse: ArrayLike | None = None
) -> CompositeFit:
    """Schaible's composite: the direct estimate has weight M/(M + variance), where M is the synthetic estimate's MSE.

    By default one M serves all areas, and solves Σ (y − synthetic)²/(M + variance) = the number of sampled areas. With
    equal variances that is Gonzalez and Waksberg's mean squared difference less the variance. The MSE of the result is
    weight × variance, plus the cost of estimating M; an unsampled area's is M. It is None when M comes out as zero.

    Assumes that the two estimates' errors are independent, so that no area is much of the sample, and that the
    synthetic errors are of one size: use means or rates, not totals. Source: Schaible (1978).

    >>> composite([10, np.nan], [1, np.nan], synthetic=[14, 12], synthetic_mse=3).estimate.tolist()
    [11.0, 12.0]
    """
    direct, psi, sampled = observed(y, variance)
    target = numbers("synthetic", synthetic, shape=direct.shape)
    if synthetic_mse is None:
        error = model_variance((direct - target)[sampled], psi[sampled], np.empty((0, sampled.sum())), "moment")
        doubt = variance_of_fit(1 / (error + psi[sampled]), "moment")
    else:
        shape = direct.shape if np.ndim(synthetic_mse) else ()
        error, doubt = numbers("synthetic_mse", synthetic_mse, shape=shape, negative=False), 0
    weight = error / (error + psi)
    mse = np.where(sampled, weight * psi + 2 * doubt * psi**2 / (error + psi) ** 3, error)
    return _blend(direct, target, weight, mse if np.any(error) else None)


@same_order
def sample_size_dependent(
    y: ArrayLike, synthetic: ArrayLike, estimated_size: ArrayLike, size: ArrayLike, delta: float = 1
) -> CompositeFit:
    """The composite whose direct estimate has weight min(1, N̂/(delta·N)), where N̂ is the area's sum of weights.

    It needs no variances, and trusts any area whose sample is as large as expected, however small that is.
    Source: Drew, Singh and Choudhry (1982).

    >>> sample_size_dependent([10, 10], [20, 20], estimated_size=[50, 120], size=[100, 100]).estimate.tolist()
    [15.0, 10.0]
    """
    if not delta > 0:
        raise EstimationError("delta must be above zero.")
    direct = vector("y", y, missing=True)
    found = numbers("estimated_size", estimated_size, shape=direct.shape, missing=True, negative=False)
    known = numbers("size", size, shape=direct.shape, negative=False)
    refuse(~np.isnan(direct) & (np.isnan(found) | (known == 0)), "A sampled area has no size")
    weight = np.minimum(1, ratio(found, delta * known))
    return _blend(direct, numbers("synthetic", synthetic, shape=direct.shape), weight)


@same_order
def james_stein(
    y: ArrayLike, variance: ArrayLike, *, strata: ArrayLike | None = None, predictors: ArrayLike | None = None
) -> CompositeFit:
    """The positive-part James-Stein estimate: one weight C = 1 − (m − p − 2)/Σ (y − target)²/variance for all areas.

    The target is the precision-weighted mean of the m sampled areas, or of those in the area's stratum (a stratum with
    none takes the overall mean). `predictors`, a column for each other estimate of y, give instead their best-fitting
    mix with weights that sum to 1; with `strata` too, the stratum mean is one more of them. p counts what was fitted.

    Its risk, Σ error²/variance, is below the direct estimates' whatever the truth. When variances differ widely,
    `fay_herriot` gains more. Source: Purcell and Kish (1980), section 2.5; Efron and Morris (1973).

    >>> james_stein([8, 10, 10, 10, 12], [1] * 5).estimate.round(2).tolist()
    [8.5, 10.0, 10.0, 10.0, 11.5]
    """
    direct, psi, sampled = observed(y, variance)
    precision = np.where(sampled, 1 / psi, 0)
    columns, fitted = [], 0
    if predictors is None or strata is not None:
        stratum, labels = grouping("strata", strata, len(direct))
        weighted, mass = np.nan_to_num(direct) * precision, sums(stratum, precision, len(labels))
        means = ratio(sums(stratum, weighted, len(labels)), mass, weighted.sum() / precision.sum())
        columns, fitted = [means[stratum]], np.count_nonzero(mass)
    if predictors is not None:
        columns += list(covariates("predictors", predictors, len(direct)).T)
    fitted += len(columns) - 1
    spare = sampled.sum() - fitted - 2
    if spare < 1:
        raise TooFewError(
            f"James-Stein needs at least {fitted + 3} sampled areas for this target, and there are {sampled.sum()}."
        )
    target = _mixed(direct, precision, sampled, columns)
    distance = float(np.nansum((direct - target) ** 2 * precision))
    return _blend(direct, target, np.full(len(direct), 1 - spare / max(distance, spare)))


def _mixed(y: Floats, precision: Floats, sampled: Flags, columns: list[Floats]) -> Floats:
    """The weighted least squares mix of the columns, with weights that sum to 1."""
    first, *others = columns
    if not others:
        return first.copy()
    steps = np.column_stack(others) - first[:, None]
    names = [f"predictor {place + 1} less predictor 0" for place in range(len(others))]
    basis = steps @ whitening(steps * np.sqrt(precision)[:, None], sampled, names)
    return first + basis @ (basis.T @ (precision * np.nan_to_num(y - first)))
