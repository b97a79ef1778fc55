"""Interpolating and extrapolating a symptomatic indicator from the dates of its rows to those of an estimate."""

import numpy as np

from ..array_checks import Floats, Integers, ratio
from .register_arguments import region_sums

FASTEST_GROWTH = 0.1
"""No area is taken to outgrow its region by more than this, in logs, in a year."""
LEAST_T_VALUE = 5.0
"""A slope within this many standard errors of zero is not taken for growth."""
SHORTEST_BASELINE = 1 / 6
"""Two values that are fewer years apart than this are not extrapolated, since that would magnify any error in them."""


def interpolate_linearly(values: Floats, times: Floats, at: float, *, signed: bool = False) -> Floats:
    """Interpolate the last axis linearly at time `at`, through the two nearest known values.

    These are one on each side where possible. A single known value is held constant. Unless `signed`, the result is
    never below zero.
    """
    known = ~np.isnan(values)
    distance = np.where(known, np.abs(times - at), np.inf)
    first = distance.argmin(axis=-1)[..., None]
    across = known & ((times - at) * (times[first] - at) < 0)
    others = across | (known & (np.abs(times - times[first]) >= SHORTEST_BASELINE))
    second = np.where(np.where(across.any(axis=-1, keepdims=True), across, others), distance, np.inf).argmin(axis=-1)
    near, far = (np.take_along_axis(values, place, axis=-1)[..., 0] for place in (first, second[..., None]))
    slope = np.where(others.any(axis=-1), ratio(far - near, times[second] - times[first[..., 0]], 0), 0)
    return np.maximum(near + slope * (at - times[first[..., 0]]), -np.inf if signed else 0)


def growth_of_events(events: Floats, lengths: Floats, times: Floats, regions: Integers) -> Floats:
    """Return the yearly log growth of counts by area x category x period, whose periods are centred on `times`.

    It is that of all areas, plus the slope of the region's share of them, plus the slope of the area's share of its
    region. An area that lacks events in any period has only the first two.
    """
    counted = np.where((events > 0).all(axis=-1, keepdims=True), events, 0)
    places = np.unique(regions, return_index=True, return_inverse=True)
    regional = region_sums(counted, regions)
    overall = regional[places[1]].sum(axis=0, keepdims=True)
    # A part year is seasonal, so the growth of all areas is taken from whole years, once there are two.
    whole, common = lengths > 0.99, 0.0
    if whole.sum() > 1:
        common = _shrunk_slope(overall[..., whole], np.ones(1), lengths[whole], times[whole])
    between = _shrunk_slope(regional[places[1]], overall, lengths, times)[places[2]]
    return common + between + _shrunk_slope(counted, regional, lengths, times)


def _shrunk_slope(counts: Floats, totals: Floats, lengths: Floats, times: Floats) -> Floats:
    """Return the slope b of the log share, shrunk by the factor max(0, 1 - (LEAST_T_VALUE x standard error / b)^2).

    Local rates fluctuate, and extrapolating that adds error, so only a steady trend is kept. The standard error comes
    from the residuals about the lines, pooled over areas. Two periods leave no residuals, so whole counts are then
    taken to have Poisson variance.
    """
    usable = np.asarray((counts > 0).all(axis=-1))
    if not usable.any():
        return np.zeros(usable.shape)
    weights = lengths * np.where(usable, counts.sum(axis=-1), 1)[..., None] / lengths.sum()
    slope, residuals, information = _line(np.log(np.where(counts > 0, ratio(counts, totals), 1)), times, weights)
    if len(times) > 2:
        dispersion = (weights * residuals**2).sum(axis=-1)[usable].mean() / (len(times) - 2)
    else:
        dispersion = float((counts[usable] % 1 == 0).mean() > 0.5)
    shrinkage = np.maximum(1 - ratio(LEAST_T_VALUE**2 * dispersion / information, slope**2, 1), 0)
    return np.where(usable, np.clip(shrinkage * slope, -FASTEST_GROWTH, FASTEST_GROWTH), 0)


def _line(values: Floats, times: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Return, along the last axis, the weighted slope, the residuals, and the weighted sum of squares of the times."""
    weights = np.broadcast_to(weights, values.shape)
    x, y = (each - (weights * each).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True) for each in (times, values))
    information = (weights * x**2).sum(axis=-1)
    slope = (weights * x * y).sum(axis=-1) / information
    return slope, y - slope[..., None] * x, information
