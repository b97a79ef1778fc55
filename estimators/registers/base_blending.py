"""Blending a census, which has error of its own, with the estimate that preceded it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from .backtest import Decade, log_ratio
from .lasting_correction import fit_weights, shrunk_mean
from .register_arguments import checked_counts


@keeps_labels(estimate="area category?", base="area category?", previous="area category?", returns="area category?")
def blended_base(estimate: ArrayLike, base: ArrayLike, previous: ArrayLike, share: float) -> Floats:
    """Adjust an estimate as if its census had been moved part of the way toward the estimate that preceded it.

        P' = P (P(0) + share (E - P(0))) / P(0)

    Where E is missing or zero, or the census is zero, the estimate is unchanged. Assumes that part of the gap between
    the two was the census's error, and will not recur.

    Args:
        estimate: The estimate P, by area or by area x category.
        base: The census P(0) that the estimate started from, in the same shape.
        previous: The previous decade's estimate E for census day, in the same shape.
        share: How far to move the census toward `previous`, from 0 to 1. `learn_base_share` estimates it.

    Returns:
        The adjusted estimate, in the shape of `estimate`.

    >>> blended_base([1100], base=[1000], previous=[1200], share=0.05).round().tolist()
    [1111.0]
    """
    if not 0 <= share <= 1:
        raise EstimationError(f"share is {share}, but must be between 0 and 1.")
    values = checked_counts("estimate", estimate)
    census, before = checked_counts("base", base, values.shape), checked_counts("previous", previous, values.shape)
    return values * (1 + share * (ratio(np.where(before > 0, before, census), census, 1) - 1))


def learn_base_share(decades: Sequence[Decade]) -> float:
    """Estimate the `share` for `blended_base` from earlier decades.

    In each decade, it is the robust coefficient of log(truth/estimate) on log(previous/base), allowing for size and
    growth. The result is their mean, shrunk as in `learn_lasting`, and at most 1. It is zero unless all are above zero.

    Args:
        decades: The back-tests to learn from. The `estimates` of each are named "estimate" and "previous".

    Returns:
        The share, from 0 to 1.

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
        base = checked_counts("base", decade.base)
        values, before = (checked_counts(name, decade.estimates[name], base.shape) for name in ("estimate", "previous"))
        gap = log_ratio(before, base)
        truth = np.where(np.isnan(gap), np.nan, checked_counts("truth", decade.truth, base.shape))
        fits += fit_weights(base, values, truth, {"previous": gap}).values()
    return min(shrunk_mean(fits), 1.0) if fits and min(share for share, _ in fits) > 0 else 0.0
