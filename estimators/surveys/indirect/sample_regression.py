"""Regressions of sample estimates on indicators that every area has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, checked_numbers, refuse_flagged
from ...labelled_arguments import keeps_labels, terms_after
from ...labelled_results import LabelledResult
from ..models.covariates import TooFewError, column_names, covariates, label_codes, whitening
from ..models.sampling_variance import checked_vector, observed
from ..sampling.record_columns import sums

_ALL_SUBSETS = 10  # With more indicators than this, they are chosen one at a time.


@dataclass(frozen=True)
class RegressionSampleFit(LabelledResult):
    """The result of `regression_sample` and `synthetic_regression`.

    Attributes:
        estimate: The estimate of each area.
        mse: The average MSE over the sampled areas. It is estimated as a difference, so it can be negative.
        mse_se: The standard error of `mse`.
        coefficients: The intercept, then the coefficient of every indicator, with 0 for one that was not chosen.
        chosen: The positions of the indicators that were used.
        mean_squared_residual: The mean squared difference between the direct estimates and the fit.
        sampled: Flags the areas that have a sample.
    """

    estimate: Annotated[Floats, "area"]
    mse: float
    mse_se: float
    coefficients: Annotated[Floats, "term"]
    chosen: tuple[int, ...]
    mean_squared_residual: float
    sampled: Annotated[Flags, "area"]


@dataclass(frozen=True)
class AdjustedSynthetic(LabelledResult):
    """The result of `levy_adjustment`.

    Attributes:
        estimate: The estimate of each area.
        coefficients: The intercept, then the coefficient of every indicator.
    """

    estimate: Annotated[Floats, "area"]
    coefficients: Annotated[Floats, "term"]


def regression_sample_mse(mean_squared_residual: float, areas: int, indicators: int, variance: float) -> float:
    """Return Ericksen's estimate of the MSE, (3.1) from (3.2): the mean squared residual less (n − 2p − 2)σv²/n.

    Args:
        mean_squared_residual: The mean squared difference between the direct estimates and the regression.
        areas: The number n of sampled areas.
        indicators: The number p of indicators, without the intercept.
        variance: The mean sampling variance σv² of the direct estimates.

    Returns:
        The average MSE over the sampled areas.

    >>> round(regression_sample_mse(0.03, areas=100, indicators=4, variance=0.02), 6)
    0.012
    """
    return mean_squared_residual - (areas - 2 * indicators - 2) * variance / areas


@keeps_labels(y="area", variance="area", indicators="area indicator?", derived={"term": terms_after("intercept")})
def regression_sample(
    y: ArrayLike,
    variance: ArrayLike,
    indicators: ArrayLike,
    *,
    choose: bool = False,
    names: Sequence[str] | None = None,
) -> RegressionSampleFit:
    """Ericksen's method: regress the direct estimates on p indicators and an intercept, and predict every area.

    For population, y is the sample estimate over the last census, and each indicator is its own ratio over that period.
    Another method's estimate may be an indicator.

    The MSE over the n sampled areas, [(n − p − 1)σu² + (p + 1)σv²]/n, is estimated as in `regression_sample_mse`, with
    each area's sampling variance σv² weighted by its own leverage. Choosing the indicators leaves it somewhat low.
    Assumes that sampling errors are unrelated to the indicators, and that unsampled areas follow the same regression.
    Source: Ericksen (1973), sections 1 and 3.

    Args:
        y: The direct estimate of each area, with NaN where there is no sample.
        variance: The sampling variance of each direct estimate, or one variance for all.
        indicators: The indicators, as area x indicator, without an intercept. A vector is one indicator.
        choose: Whether to keep only the subset of indicators with the least estimated MSE.
        names: The names of the columns, for messages and for labelled results. The default is a DataFrame's own.

    Returns:
        A `RegressionSampleFit`, with the `estimate`, the `coefficients` and the average `mse`.

    >>> regression_sample([3, 5, 7, 9, np.nan], 0.1, [[1], [2], [3], [4], [5]]).estimate.round(6).tolist()
    [3.0, 5.0, 7.0, 9.0, 11.0]
    """
    direct, psi, sampled = observed(y, variance, zero=True)
    given = covariates("indicators", indicators, len(direct))
    count = given.shape[1]
    design = np.column_stack([np.ones(len(direct)), given])
    labels = ["the intercept", *column_names(names, indicators, count)]

    def fit(chosen: tuple[int, ...]) -> RegressionSampleFit:
        columns = [0, *(place + 1 for place in chosen)]
        change = whitening(design[:, columns], sampled, [labels[place] for place in columns])
        basis = design[:, columns] @ change
        along = direct[sampled] @ basis[sampled]
        coefficients = np.zeros(count + 1)
        coefficients[columns] = change @ along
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
        candidate = min(map(fit, neighbours), key=lambda result: result.mse)
        if candidate.mse >= best.mse:
            return best
        best = candidate


@keeps_labels(
    y="area",
    variance="area",
    synthetic="area",
    indicators="area indicator?",
    derived={"term": terms_after("intercept", "synthetic")},
)
def synthetic_regression(
    y: ArrayLike,
    variance: ArrayLike,
    synthetic: ArrayLike,
    indicators: ArrayLike | None = None,
    *,
    choose: bool = False,
    names: Sequence[str] | None = None,
) -> RegressionSampleFit:
    """Apply `regression_sample` with the synthetic estimate as its first indicator.

    Source: Nicholls (1977) and Gonzalez and Hoza (1978), as described by Purcell and Kish (1980), section 2.4.

    Args:
        y: The direct estimate of each area, with NaN where there is no sample.
        variance: The sampling variance of each direct estimate, or one variance for all.
        synthetic: The synthetic estimate of each area.
        indicators: Any further indicators, as area x indicator.
        choose: Whether to keep only the subset of indicators with the least estimated MSE.
        names: The names of the columns, for messages and for labelled results. The default is a DataFrame's own.

    Returns:
        A `RegressionSampleFit`. Its `coefficients` are the intercept, that of the synthetic estimate, and the others.

    >>> synthetic_regression([3, 5, 7, 9, np.nan], 0.1, synthetic=[1, 2, 3, 4, 5]).estimate.round(6).tolist()
    [3.0, 5.0, 7.0, 9.0, 11.0]
    """
    first = checked_vector("synthetic", synthetic)
    others = np.empty((len(first), 0)) if indicators is None else covariates("indicators", indicators, len(first))
    labels = ["the synthetic estimate", *column_names(names, indicators, others.shape[1])]
    return regression_sample(y, variance, np.column_stack([first, others]), choose=choose, names=labels)


@keeps_labels(y="area", synthetic="area", indicators="area indicator?", derived={"term": terms_after("intercept")})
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

    The regression is fitted to pools of areas, whose direct estimates are more stable. A pool's y, synthetic estimate
    and indicators are means over its sampled areas. Assumes that the synthetic estimate's relative error is linear in
    the indicators. Source: Levy (1971).

    Args:
        y: The direct estimate of each area, with NaN where there is no sample.
        synthetic: The synthetic estimate of each area.
        indicators: The indicators, as area x indicator, without an intercept. A vector is one indicator.
        pools: The label of each area's pool. By default each area is its own pool.
        sizes: The weight of each area within its pool. The default is equal weights.
        names: The names of the columns, for messages and for labelled results. The default is a DataFrame's own.

    Returns:
        An `AdjustedSynthetic`, with the `estimate` and the `coefficients`.

    >>> levy_adjustment([11, 12, 13, np.nan], [10] * 4, [[1], [2], [3], [4]]).estimate.round(6).tolist()
    [11.0, 12.0, 13.0, 14.0]
    """
    direct = checked_vector("y", y, missing=True)
    target = checked_numbers("synthetic", synthetic, shape=direct.shape)
    refuse_flagged(target <= 0, "Levy's adjustment is relative, but the synthetic estimate is not above zero")
    given = covariates("indicators", indicators, len(direct))
    weight = (
        np.ones(len(direct)) if sizes is None else checked_numbers("sizes", sizes, shape=direct.shape, negative=False)
    )
    weight = np.where(np.isnan(direct), 0, weight)
    pool, labels = label_codes("pools", np.arange(len(direct)) if pools is None else pools, len(direct))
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
