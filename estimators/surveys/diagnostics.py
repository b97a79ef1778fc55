"""Checks on whether a survey, or a model of it, can be trusted for small areas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc, stdtr

from ..array_checks import Floats, checked_numbers, ratio, refuse_flagged
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from ..labelled_results import LabelledResult
from .models.covariates import label_codes
from .models.model_variance import model_variance
from .models.sampling_variance import checked_vector, observed
from .sampling.record_columns import sums


@dataclass(frozen=True)
class RegressionEffect(LabelledResult):
    """The result of `regression_effect`.

    Attributes:
        slope: The slope of the errors on the true values. At 0 the estimates keep the areas' spread, and at −1 they are
            all the same.
        se: The standard error of the slope.
        p_value: The two-sided p-value of a slope of 0.
    """

    slope: float
    se: float
    p_value: float


@dataclass(frozen=True)
class PooledFit(LabelledResult):
    """The result of `pooled_fit`. Each array has a value for each of `pools`.

    Attributes:
        pools: The labels of the pools that have a sample, sorted.
        direct: The mean of the direct estimates.
        estimate: The mean of the model's estimates.
        z: The direct mean less the model's, in standard errors of the direct mean.
        chi_square: The sum of the squares of `z`.
        p_value: Its p-value.
    """

    pools: pd.Index
    direct: Annotated[Floats, "pool"]
    estimate: Annotated[Floats, "pool"]
    z: Annotated[Floats, "pool"]
    chi_square: float
    p_value: float

    def _own_labels(self) -> dict[str, pd.Index]:
        return {"pool": self.pools}


@keeps_labels(sizes="area category?", returns="area category?")
def domain_classes(sizes: ArrayLike, population: float | None = None) -> NDArray[np.str_]:
    """Classify domains by their share of the population: major from 1/10, minor from 1/100, mini from 1/10,000.

    Smaller domains are rare. Direct estimates suit major domains, models suit minor and mini ones, and surveys give
    little information on rare ones. Source: Purcell and Kish (1980), section 1.

    Args:
        sizes: The population of each domain.
        population: The whole population. The default is the sum of `sizes`.

    Returns:
        "major", "minor", "mini" or "rare" for each domain, in the shape of `sizes`.

    >>> domain_classes([200_000, 20_000, 200, 20], population=1_000_000).tolist()
    ['major', 'minor', 'mini', 'rare']
    """
    known = checked_numbers("sizes", sizes, negative=False)
    whole = known.sum() if population is None else population
    if not whole > 0:
        raise EstimationError("The population must be above zero.")
    reached = sum((known * parts >= whole).astype(int) for parts in (10_000, 100, 10))
    return np.array(["rare", "mini", "minor", "major"])[reached]


@keeps_labels()
def regression_effect(estimate: ArrayLike, reference: ArrayLike, variance: ArrayLike = 0.0) -> RegressionEffect:
    """Estimate the slope of the estimates' errors on the true values. It is negative if they shrink toward the mean.

    Use means or rates. Noisy areas have less weight, and the standard error is a sandwich estimate. Source: Heeringa
    (1981), section IV.

    Args:
        estimate: The estimate of each area.
        reference: The true values, or direct estimates. Direct estimates must be independent of `estimate`, as they
            nearly are of a synthetic one. Areas with NaN are left out.
        variance: The sampling variance of `reference`, for each area or one for all. It is subtracted from their
            spread.

    Returns:
        A `RegressionEffect`, with the `slope`, its standard error and its p-value.

    >>> round(regression_effect([15, 20, 25, 30, 35], reference=[5, 15, 25, 35, 45]).slope, 2)
    -0.5
    """
    truth, psi, known = observed(reference, variance, zero=True)
    model = checked_numbers("estimate", estimate, shape=truth.shape, missing=True)
    refuse_flagged(known & np.isnan(model), "estimate is missing")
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


@keeps_labels(estimate="area", y="area", pools="area")
def pooled_fit(
    estimate: ArrayLike, y: ArrayLike, variance: ArrayLike, pools: ArrayLike, sizes: ArrayLike | None = None
) -> PooledFit:
    """Compare a model's estimates with direct ones in pools of similar areas, where the sample is large enough.

    Both are averaged over each pool's sampled areas. z is the direct mean less the model's, in standard errors of the
    direct mean, and Σz² is referred to chi-square with a degree of freedom for each pool. The test is conservative when
    the model was fitted to the same sample. Assumes that areas' sampling errors are independent. Source: Heeringa
    (1981), section V.

    Args:
        estimate: The model's estimate of each area.
        y: The direct estimate of each area, with NaN where there is no sample.
        variance: The sampling variance of each direct estimate, or one variance for all.
        pools: The label of each area's pool.
        sizes: The weight of each area within its pool. The default is equal weights.

    Returns:
        A `PooledFit`, with `z` for each pool and the `p_value` of the test.

    >>> pooled_fit([10, 20], y=[12, 20], variance=[1, 1], pools=["north", "south"]).z.tolist()
    [2.0, 0.0]
    """
    direct, psi, sampled = observed(y, variance)
    model = checked_vector("estimate", estimate, missing=True)
    refuse_flagged(
        sampled & np.isnan(checked_numbers("estimate", model, shape=direct.shape, missing=True)), "estimate is missing"
    )
    size = (
        np.ones(len(direct)) if sizes is None else checked_numbers("sizes", sizes, shape=direct.shape, negative=False)
    )
    pool, labels = label_codes("pools", pools, len(direct))
    mass = sums(pool, size * sampled, len(labels))
    share = ratio(size, mass[pool], 0)
    found, fitted, noise = (
        sums(pool[sampled], values[sampled], len(labels))[mass > 0]
        for values in (share * direct, share * model, share**2 * psi)
    )
    z = (found - fitted) / np.sqrt(noise)
    return PooledFit(labels[mass > 0], found, fitted, z, float(z @ z), float(chdtrc(len(z), z @ z)))
