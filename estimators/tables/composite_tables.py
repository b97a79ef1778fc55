"""Each area's own sample, shrunk toward its SPREE estimate (Purcell and Kish 1980, sections 2.5 and 7)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from ..array_checks import Floats, ratio
from ..labelled_arguments import keeps_table_labels
from .structure_preserving import SpreeFit, effective_counts, rake_again

_PRIOR_VARIANCE = 0.2**2
_PRIOR_AREAS = 2
_KEPT_CORRELATION = 0.9
_STEPS = 300


@dataclass(frozen=True)
class CompositeSpreeFit(SpreeFit):
    """The result of `composite_spree`. It also has the fields of `SpreeFit`.

    Attributes:
        standard_error: By area x category. It covers both drift since the census and the sample's noise.
        drift: The fitted covariance, between categories, of the log of an area's true count over its SPREE estimate.
    """

    standard_error: Annotated[Floats, "area category"]
    drift: Annotated[Floats, "category category"]


@keeps_table_labels("fit", "sample")
def composite_spree(fit: SpreeFit, sample: ArrayLike, *, design_effect: ArrayLike = 1.0) -> CompositeSpreeFit:
    """Move a SPREE estimate toward a survey as far as each area's sample warrants, and rake to the same margins.

    Area h's true shares are taken to be proportional to spree[h] * exp(u[h]), with u[h] ~ Normal(m, S), and its sample
    to be multinomial. m and S are fitted over all areas by EM with a Laplace approximation. Each step keeps 0.9 of the
    correlations, and S has a prior worth two areas with a standard deviation of 0.2. The table is multiplied by
    exp(u[h] - m) at its posterior mode. So a large sample dominates, an unsampled area keeps SPREE's pattern, and a
    bias that the survey has everywhere is ignored.

    It assumes that the areas drift independently and alike, and that the sample is independent of the margins. A cell
    that SPREE puts at zero stays there: a "smoothed" association has none.

    Args:
        fit: The result of `spree`.
        sample: The survey's counts, as area x category. An area that is all NaN or all zero has no sample.
        design_effect: The design effect that `sample` is divided by: one number, or one for each area.

    Returns:
        A `CompositeSpreeFit`, with the `estimate` and its `standard_error`.

    >>> fit = spree(np.ones((4, 2)), {(0,): [1000] * 4, (1,): [2000, 2000]})  # 500 in every cell
    >>> sample = [[8000, 2000], [2000, 8000], [5000, 5000], [5000, 5000]]
    >>> composite_spree(fit, sample).estimate[:, 0].round(-1).tolist()
    [800.0, 200.0, 500.0, 500.0]
    """
    counts = effective_counts(fit, sample, design_effect) * (fit.estimate > 0)
    sampled = counts.any(axis=1)
    offset = np.log(fit.estimate, out=np.full(counts.shape, -1e3), where=fit.estimate > 0)
    # The sample has no information on the distribution of a category that it does not contain.
    offset[:, ~counts.any(axis=0)] = -1e3
    effects, posterior_covariances, drift = _effects(counts[sampled], offset[sampled])

    factors = np.ones_like(counts)
    factors[sampled] = np.exp(effects)
    # Only the division of an area among categories has changed, not its size.
    factors *= ratio(fit.estimate.sum(axis=1), (fit.estimate * factors).sum(axis=1), 1.0)[:, None]
    raked = rake_again(fit, factors)

    covariances = np.tile(drift, (len(counts), 1, 1))
    covariances[sampled] = posterior_covariances
    shares = ratio(raked.estimate, raked.estimate.sum(axis=1, keepdims=True), 0)
    with_total = np.einsum("hij,hj->hi", covariances, shares)
    variances = np.einsum("hii->hi", covariances) - 2 * with_total + (with_total * shares).sum(axis=1, keepdims=True)
    return CompositeSpreeFit(
        **vars(raked), standard_error=raked.estimate * np.sqrt(np.maximum(variances, 0)), drift=drift
    )


def _effects(counts: Floats, offset: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each area's u - m, its posterior covariance, and S."""
    areas, categories = counts.shape
    sizes, identity = counts.sum(axis=1, keepdims=True), np.eye(categories)
    drift = identity * _PRIOR_VARIANCE
    effects, posterior_covariances = np.zeros_like(counts), np.zeros((areas, categories, categories))
    common = np.zeros(categories)
    for _ in range(_STEPS if areas else 0):
        shares = softmax(offset + common + effects, axis=1)
        common += np.log(ratio(counts.sum(axis=0), (sizes * shares).sum(axis=0), 1.0).clip(1e-3, 1e3))
        shares = softmax(offset + common + effects, axis=1)
        precision = np.linalg.inv(drift)
        posterior_covariances = np.linalg.inv(
            (sizes * shares)[:, :, None] * (identity - shares[:, None, :]) + precision
        )
        step = np.einsum("hij,hj->hi", posterior_covariances, counts - sizes * shares - effects @ precision)
        effects += step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        common += effects.mean(axis=0)
        effects -= effects.mean(axis=0)
        scatter = effects.T @ effects + posterior_covariances.sum(axis=0) + identity * _PRIOR_VARIANCE * _PRIOR_AREAS
        drift = scatter / (areas + _PRIOR_AREAS) * (identity + _KEPT_CORRELATION * (1 - identity))
        if np.abs(step).max() < 1e-4 and np.abs(drift @ precision - identity).max() < 1e-3:
            break
    return effects, posterior_covariances, drift
