"""Regressions of sample estimates on indicators that every area has."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, numbers, refuse
from ...order import same_order
from ..models.covariates import TooFewError, column_names, covariates, grouping, whitening
from ..models.sampling_variance import observed, vector
from ..sampling.record_columns import sums

_ALL_SUBSETS = 10  # With more indicators than this, they are chosen one at a time.


@dataclass(frozen=True)
class RegressionSampleFit:
    estimate: Floats
    mse: float  # The average over sampled areas. Being a difference, it can fall below zero.
    mse_se: float  # Its own standard error.
    coefficients: Floats  # The intercept, then every indicator: 0 for one that was not chosen.
    chosen: tuple[int, ...]
    mean_squared_residual: float
    sampled: Flags


@dataclass(frozen=True)
class AdjustedSynthetic:
    estimate: Floats
    coefficients: Floats  # The intercept, then the indicators.


def regression_sample_mse(mean_squared_residual: float, areas: int, indicators: int, variance: float) -> float:
    """Ericksen's estimate of (3.1) from (3.2): the mean squared residual less (n − 2p − 2)σv²/n.

    >>> round(regression_sample_mse(0.03, areas=100, indicators=4, variance=0.02), 6)
    0.012
    """
    return mean_squared_residual - (areas - 2 * indicators - 2) * variance / areas


@same_order
def regression_sample(
    y: ArrayLike,
    variance: ArrayLike,
    indicators: ArrayLike,
    *,
    choose: bool = False,
    names: Sequence[str] | None = None,
) -> RegressionSampleFit:
    """Ericksen's method: least squares of the sample estimates on p indicators and an intercept, applied to all areas.

    For population, y is the sample estimate over the last census and each indicator is its own ratio over that period.
    Another method's estimate may be an indicator. NaN in y is an unsampled area; `variance` is σv², for each area or
    one for all.

    The MSE over the n sampled areas, [(n − p − 1)σu² + (p + 1)σv²]/n, is estimated as in `regression_sample_mse`, with
    each area's σv² weighted by its own leverage. `choose` keeps the indicators that make it least, which leaves it
    somewhat low. Assumes that sampling errors are unrelated to the indicators, and that unsampled areas follow the
    same line. Source: Ericksen (1973), sections 1 and 3.

    >>> regression_sample([3, 5, 7, 9, np.nan], 0.1, [[1], [2], [3], [4], [5]]).estimate.round(6).tolist()
    [3.0, 5.0, 7.0, 9.0, 11.0]
    """
    direct, psi, sampled = observed(y, variance, zero=True)
    given = covariates("indicators", indicators, len(direct))
    count = given.shape[1]
    design = np.column_stack([np.ones(len(direct)), given])
    labels = ["the intercept", *column_names(names, indicators, count)]

    def fit(chosen: tuple[int, ...]) -> RegressionSampleFit:
        keep = [0, *(place + 1 for place in chosen)]
        change = whitening(design[:, keep], sampled, [labels[place] for place in keep])
        basis = design[:, keep] @ change
        along = direct[sampled] @ basis[sampled]
        coefficients = np.zeros(count + 1)
        coefficients[keep] = change @ along
        estimate = basis @ along
        squares = (direct - estimate)[sampled] ** 2
        terms = squares - psi[sampled] * (1 - 2 * (basis[sampled] ** 2).sum(axis=1))
        error = float(terms.std(ddof=1) / np.sqrt(len(terms)))
        return RegressionSampleFit(estimate, float(terms.mean()), error, coefficients, chosen, squares.mean(), sampled)

    full = fit(tuple(range(count)))
    if not choose:
        return full
    if count <= _ALL_SUBSETS:
        subsets = (subset for size in range(count + 1) for subset in combinations(range(count), size))
        return min(map(fit, subsets), key=lambda result: result.mse)
    best = fit(())
    while True:
        neighbours = (tuple(sorted(set(best.chosen) ^ {place})) for place in range(count))
        rival = min(map(fit, neighbours), key=lambda result: result.mse)
        if rival.mse >= best.mse:
            return best
        best = rival


@same_order
def synthetic_regression(
    y: ArrayLike,
    variance: ArrayLike,
    synthetic: ArrayLike,
    indicators: ArrayLike | None = None,
    *,
    choose: bool = False,
    names: Sequence[str] | None = None,
) -> RegressionSampleFit:
    """`regression_sample` with the synthetic estimate as its first indicator.

    Source: Nicholls (1977) and Gonzalez and Hoza (1978), as described by Purcell and Kish (1980), section 2.4.

    >>> synthetic_regression([3, 5, 7, 9, np.nan], 0.1, synthetic=[1, 2, 3, 4, 5]).estimate.round(6).tolist()
    [3.0, 5.0, 7.0, 9.0, 11.0]
    """
    first = vector("synthetic", synthetic)
    others = np.empty((len(first), 0)) if indicators is None else covariates("indicators", indicators, len(first))
    labels = ["the synthetic estimate", *column_names(names, indicators, others.shape[1])]
    return regression_sample(y, variance, np.column_stack([first, others]), choose=choose, names=labels)


@same_order
def levy_adjustment(
    y: ArrayLike,
    synthetic: ArrayLike,
    indicators: ArrayLike,
    *,
    pools: ArrayLike | None = None,
    sizes: ArrayLike | None = None,
    names: Sequence[str] | None = None,
) -> AdjustedSynthetic:
    """Levy's adjustment: synthetic × (1 + a + b′x), with a + b′x fitted to the gap (y − synthetic)/synthetic.

    The line is fitted to `pools` of areas, whose direct estimates are steadier; by default each area is its own. A
    pool's y, synthetic estimate and indicators are means over its sampled areas, weighted by `sizes`. Assumes that the
    synthetic estimate's relative error is linear in the indicators. Source: Levy (1971).

    >>> levy_adjustment([11, 12, 13, np.nan], [10] * 4, [[1], [2], [3], [4]]).estimate.round(6).tolist()
    [11.0, 12.0, 13.0, 14.0]
    """
    direct = vector("y", y, missing=True)
    target = numbers("synthetic", synthetic, shape=direct.shape)
    refuse(target <= 0, "Levy's adjustment is relative, but the synthetic estimate is not above zero")
    given = covariates("indicators", indicators, len(direct))
    weight = np.ones(len(direct)) if sizes is None else numbers("sizes", sizes, shape=direct.shape, negative=False)
    weight = np.where(np.isnan(direct), 0, weight)
    pool, labels = grouping("pools", np.arange(len(direct)) if pools is None else pools, len(direct))
    design = np.column_stack([np.ones(len(direct)), given])
    table = np.column_stack([np.nan_to_num(direct), target, design])
    pooled = np.column_stack([sums(pool, weight * values, len(labels)) for values in table.T])
    pooled = pooled[pooled[:, 2] > 0]
    if len(pooled) <= design.shape[1]:
        raise TooFewError(f"Levy's adjustment needs more than {design.shape[1]} sampled pools; it has {len(pooled)}.")
    means = pooled[:, 2:] / pooled[:, 2:3]
    change = whitening(
        means, np.ones(len(means), bool), ["the intercept", *column_names(names, indicators, given.shape[1])]
    )
    coefficients = change @ ((pooled[:, 0] / pooled[:, 1] - 1) @ (means @ change))
    return AdjustedSynthetic(target * (1 + design @ coefficients), coefficients)
