"""Checks on whether a survey, or a model of it, can be trusted for small areas."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc, stdtr

from ..array_checks import Floats, numbers, ratio, refuse
from ..estimation_error import EstimationError
from ..order import same_order
from .models.covariates import grouping
from .models.model_variance import model_variance
from .models.sampling_variance import observed, vector
from .sampling.record_columns import sums


@dataclass(frozen=True)
class RegressionEffect:
    slope: float  # 0: the estimates keep the areas' spread. −1: they are all alike.
    se: float
    p_value: float


@dataclass(frozen=True)
class PooledFit:
    """The arrays have a value for each of `pools`: those that have a sample, sorted."""

    pools: pd.Index
    direct: Floats
    estimate: Floats
    z: Floats
    chi_square: float
    p_value: float


def domain_classes(sizes: ArrayLike, population: float | None = None) -> NDArray[np.str_]:
    """Each domain's class by its share of all people: major from 1/10, minor from 1/100, mini from 1/10,000, or rare.

    Direct estimates serve major domains, models serve minor and mini ones, and surveys say little of rare ones. The
    default population is the sum of `sizes`. Source: Purcell and Kish (1980), section 1.

    >>> domain_classes([200_000, 20_000, 200, 20], population=1_000_000).tolist()
    ['major', 'minor', 'mini', 'rare']
    """
    known = numbers("sizes", sizes, negative=False)
    whole = known.sum() if population is None else population
    if not whole > 0:
        raise EstimationError("The population must be above zero.")
    reached = sum((known * parts >= whole).astype(int) for parts in (10_000, 100, 10))
    return np.array(["rare", "mini", "minor", "major"])[reached]


@same_order
def regression_effect(estimate: ArrayLike, reference: ArrayLike, variance: ArrayLike = 0.0) -> RegressionEffect:
    """The slope of the estimates' errors on the true values, which is negative if they are drawn toward the mean.

    `reference` is the truth, or direct estimates with their sampling `variance`, which is taken out of their spread.
    Direct estimates must be independent of `estimate`, as they nearly are of a synthetic one. Areas with NaN in
    `reference` are left out. Use means or rates. Noisy areas count for less, and the standard error
    is a sandwich estimate.
    Source: Heeringa (1981), section IV.

    >>> round(regression_effect([15, 20, 25, 30, 35], reference=[5, 15, 25, 35, 45]).slope, 2)
    -0.5
    """
    truth, psi, known = observed(reference, variance, zero=True)
    model = numbers("estimate", estimate, shape=truth.shape, missing=True)
    refuse(known & np.isnan(model), "estimate is missing")
    truth, model, psi, count = truth[known], model[known], psi[known], int(known.sum())
    weight = np.ones(count)
    if count >= 3 and (psi > 0).all():
        weight = 1 / (psi + model_variance(truth - truth.mean(), psi, np.ones((1, count)), "moment"))
    weight /= weight.sum()
    across, along = truth - weight @ truth, model - weight @ model
    spread = weight * (across**2 - psi * (1 - weight))
    if count < 3 or not spread.sum() > 0:
        raise EstimationError(
            "The regression effect needs three or more areas that differ by more than sampling error."
        )
    products = weight * across * along
    slope = products.sum() / spread.sum()
    se = np.sqrt(((products - slope * spread) ** 2).sum() * count / (count - 2)) / spread.sum()
    p_value = 2 * stdtr(count - 2, -abs(slope - 1) / max(se, 1e-12))
    return RegressionEffect(float(slope - 1), float(se), float(p_value))


@same_order
def pooled_fit(
    estimate: ArrayLike, y: ArrayLike, variance: ArrayLike, pools: ArrayLike, sizes: ArrayLike | None = None
) -> PooledFit:
    """Set a model's estimates against the direct ones in pools of similar areas, where the sample is large enough.

    Both are averaged over each pool's sampled areas, weighted by `sizes`. z is the direct mean less the model's, in
    standard errors of the direct mean, and Σz² is referred to chi-square with a degree of freedom for each pool. That
    is cautious when the model was fitted to the same sample. Assumes that areas' sampling errors are independent.
    Source: Heeringa (1981), section V.

    >>> pooled_fit([10, 20], y=[12, 20], variance=[1, 1], pools=["north", "south"]).z.tolist()
    [2.0, 0.0]
    """
    direct, psi, sampled = observed(y, variance)
    model = vector("estimate", estimate, missing=True)
    refuse(sampled & np.isnan(numbers("estimate", model, shape=direct.shape, missing=True)), "estimate is missing")
    size = np.ones(len(direct)) if sizes is None else numbers("sizes", sizes, shape=direct.shape, negative=False)
    pool, labels = grouping("pools", pools, len(direct))
    mass = sums(pool, size * sampled, len(labels))
    share = ratio(size, mass[pool], 0)
    found, fitted, noise = (
        sums(pool[sampled], values[sampled], len(labels))[mass > 0]
        for values in (share * direct, share * model, share**2 * psi)
    )
    z = (found - fitted) / np.sqrt(noise)
    return PooledFit(labels[mass > 0], found, fitted, z, float(z @ z), float(chdtrc(len(z), z @ z)))
