"""A census has error of its own, so the estimate that preceded it still says something."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, ratio
from ..estimation_error import EstimationError
from ..order import same_order
from .backtest import Decade, log_ratio
from .common import counts
from .lasting_correction import fit_weights, shrunk


@same_order
def blended_base(estimate: ArrayLike, base: ArrayLike, previous: ArrayLike, share: float) -> Floats:
    """An estimate, as if its census had been moved a share of the way toward the estimate that preceded it.

        P' = P (P(0) + share (E - P(0))) / P(0)

    E is the `previous` decade's estimate for census day. Where it is missing or zero, or the census is zero, the
    estimate is unchanged. Assumes that part of the gap between the two was the census's error, and will not recur.

    >>> blended_base([1100], base=[1000], previous=[1200], share=0.05).round().tolist()
    [1111.0]
    """
    if not 0 <= share <= 1:
        raise EstimationError(f"share is {share}, but must be between 0 and 1.")
    values = counts("estimate", estimate)
    census, before = counts("base", base, values.shape), counts("previous", previous, values.shape)
    return values * (1 + share * (ratio(np.where(before > 0, before, census), census, 1) - 1))


def learn_base_share(decades: Sequence[Decade]) -> float:
    """The share for `blended_base`, from decades whose `estimates` are named "estimate" and "previous".

    In each, it is the robust coefficient of log(truth/estimate) on log(previous/base), allowing for size and growth.
    The result is their mean, shrunk as in `learn_lasting`, and at most 1. It is zero unless all are above zero.

    >>> rng = np.random.default_rng(0)
    >>> base, growth, gap = rng.lognormal([[10], [0], [0]], [[1], [0.1], [0.03]], (3, 300))
    >>> decade = Decade(base, {"estimate": base * growth, "previous": base * gap}, truth=base * growth * gap**0.3)
    >>> round(learn_base_share([decade]), 1)
    0.3
    """
    if not decades or any(set(decade.estimates) != {"estimate", "previous"} for decade in decades):
        raise EstimationError('Give at least one decade, each with the estimates "estimate" and "previous".')
    fits = []
    for decade in decades:
        base = counts("base", decade.base)
        values, before = (counts(name, decade.estimates[name], base.shape) for name in ("estimate", "previous"))
        gap = log_ratio(before, base)
        truth = np.where(np.isnan(gap), np.nan, counts("truth", decade.truth, base.shape))
        fits += fit_weights(base, values, truth, {"previous": gap}).values()
    return min(shrunk(fits), 1.0) if fits and min(share for share, _ in fits) > 0 else 0.0
