"""The sampling variances that area-level models take as known."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, checked_numbers, ratio, refuse_flagged
from ...estimation_error import EstimationError
from ...labelled_arguments import keeps_labels
from .covariates import TooFewError
from .scales import refuse_not_positive


def checked_vector(name: str, values: ArrayLike, *, missing: bool = False) -> Floats:
    """Check an array with one value for each area."""
    array = checked_numbers(name, values, missing=missing)
    if array.ndim != 1:
        raise EstimationError(f"{name} must hold one value for each area, but its shape is {array.shape}.")
    return array


def negligible(y: Floats, variance: Floats) -> Flags:
    """Flag the variances that are zero apart from rounding error, as when all of a domain's records lie in one PSU.

    They are tiny beside the estimate itself, or under a billionth of the other areas' upper quartile.
    """
    largest = np.fmax.reduce(variance, initial=0)
    tiny = variance <= 1e-20 * np.maximum(y * y, largest)
    if (~tiny & (variance <= 1e-9 * largest)).any():
        tiny |= variance <= 1e-9 * np.nanquantile(variance[~tiny], 0.75)
    return tiny


def observed(y: ArrayLike, variance: ArrayLike, *, zero: bool = False) -> tuple[Floats, Floats, Flags]:
    """Check direct estimates and variances. Return both, NaN where there is no sample, and the sampled flags."""
    estimates = checked_vector("y", y, missing=True)
    sampled = ~np.isnan(estimates)
    if not sampled.any():
        raise TooFewError("No area has a direct estimate.")
    try:
        given = np.where(sampled, variance, np.nan)
    except (TypeError, ValueError):
        raise EstimationError(f"variance must hold a number for each of the {len(estimates):,} areas.") from None
    variances = checked_numbers("variance", given, shape=estimates.shape, missing=True, negative=False)
    refuse_flagged(sampled & np.isnan(variances), "An area has a direct estimate but no sampling variance")
    if not zero:
        refuse_flagged(
            negligible(estimates, variances),
            "The sampling variance is zero",
            "That happens when an area's sample lies in one PSU, and the estimate would be treated as exact. "
            "Smooth the variances (smooth_variances).",
        )
    return estimates, variances, sampled


@keeps_labels(y="area", variance="area", size="area", psus="area", returns="area")
def smooth_variances(
    y: ArrayLike,
    variance: ArrayLike,
    size: ArrayLike,
    psus: ArrayLike | None = None,
    *,
    prior: float = 20,
    relative: bool = False,
) -> Floats:
    """Smooth the sampling variances of area means with the generalised variance function s²/size.

    With k PSUs, an area's variance is first raised by k/(k − 1), as linearisation underestimates it in small domains.
    s² is the mean of variance × size, weighted by d = k − 1 degrees of freedom, and the result is (d·own +
    prior·s²/size)/(d + prior). A variance that is zero or missing becomes s²/size. Assumes that units vary about as
    much in one area as in another.

    Args:
        y: The direct estimate of each area, with NaN where there is no sample.
        variance: The sampling variance of each direct estimate, with NaN where it is unknown.
        size: Each area's effective sample size, or anything proportional to it.
        psus: The number k of primary sampling units in each area. Without it, usable variances stay as they are.
        prior: The degrees of freedom given to s²/size. Infinity smooths fully.
        relative: Whether units vary in proportion to the area's mean, so that variance/y² is smoothed instead. A model
            on the log scale needs this. With one s² for all, it would give more weight to the estimates that are high
            by chance, and be biased upward.

    Returns:
        The variance of each area, with NaN where there is no sample.

    >>> smooth_variances([5, 7], variance=[2, np.nan], size=[10, 40]).round(2).tolist()
    [2.0, 0.5]
    """
    estimates = checked_vector("y", y, missing=True)
    sampled = ~np.isnan(estimates)
    own = np.where(
        sampled, checked_numbers("variance", variance, shape=estimates.shape, missing=True, negative=False), np.nan
    )
    sizes = checked_numbers("size", size, shape=estimates.shape, missing=True, negative=False)
    refuse_flagged(sampled & ~(sizes > 0), "A sampled area has no sample size")
    if not prior > 0:
        raise EstimationError("prior must be above zero.")
    usable = sampled & ~np.isnan(own) & ~negligible(estimates, own)
    if relative:
        refuse_not_positive(estimates)
    unit = estimates**2 if relative else 1.0
    own = own / unit
    degrees = usable.astype(np.float64)
    if psus is not None:
        units = checked_numbers("psus", psus, shape=estimates.shape, negative=False)
        degrees = np.where(np.isnan(own), 0, np.maximum(units - 1, 0))
        own = own * ratio(units, degrees, 1)
    return toward_pooled(own, usable, degrees, np.where(sampled, sizes, 0), 0 if psus is None else prior) * unit


def toward_pooled(own: Floats, usable: Flags, degrees: Floats, size: Floats, prior: float) -> Floats:
    """Return (d·own + prior·s²/size)/(d + prior), or s²/size where `own` is not usable. A size of 0 gives NaN."""
    usable = usable & (degrees > 0)
    if not usable.any():
        raise TooFewError(
            "No area has a sampling variance to learn from: each lies in one PSU, or its answers are all alike. If the "
            "areas are themselves the PSUs, describe the sampling within them, by its clusters or by half-samples."
        )
    pooled = ratio(np.nansum(degrees * own * size) / degrees.sum(), size)
    own_weight = ratio(degrees, degrees + prior, 0)
    return np.where(usable, own_weight * own + (1 - own_weight) * pooled, pooled)
