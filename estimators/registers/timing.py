"""Moving a symptom from the dates of its rows to the dates that an estimate needs."""

import numpy as np

from ..arrays import Floats, Integers, ratio
from .common import region_sums

FASTEST = 0.1
"""No area is taken to outgrow its region by more than this, in logs, in a year."""
_LEAST_SPREAD = 0.005


def on_line(values: Floats, times: Floats, at: float) -> Floats:
    """The last axis at time `at`, on the line through the nearest known figures: one on each side where there is one.

    A single figure is held as it is, and no line goes below zero.
    """
    known = ~np.isnan(values)
    distance = np.where(known, np.abs(times - at), np.inf)
    first = distance.argmin(axis=-1)[..., None]
    others = known & (np.arange(len(times)) != first)
    across = others & ((times - at) * (times[first] - at) < 0)
    second = np.where(np.where(across.any(axis=-1, keepdims=True), across, others), distance, np.inf).argmin(axis=-1)
    near, far = (np.take_along_axis(values, place, axis=-1)[..., 0] for place in (first, second[..., None]))
    slope = np.where(others.any(axis=-1), ratio(far - near, times[second] - times[first[..., 0]], 0), 0)
    return np.maximum(near + slope * (at - times[first[..., 0]]), 0)


def growth_of_events(events: Floats, lengths: Floats, times: Floats, regions: Integers) -> Floats:
    """The yearly growth, in logs, of area x category x period counts, whose periods are centred on `times`.

    It is the region's, plus the slope of the area's share. That slope is shrunk toward zero by its sampling variance,
    which is the scatter about the lines; until there are three periods to show any, whole counts scatter as Poisson's.
    """
    usable = np.asarray((events > 0).all(axis=-1, keepdims=True))
    counts, totals = np.where(usable, events, 1), region_sums(np.where(usable, events, 0), regions)
    totals = np.where(totals > 0, totals, lengths)
    shares, weights = np.log(counts / totals), lengths * counts.sum(axis=-1, keepdims=True) / lengths.sum()
    slope, residuals, information = _line(shares, times, weights)
    if not usable.any():
        return np.zeros_like(slope)
    chosen = usable[..., 0]
    if len(times) > 2:
        scatter = (weights * residuals**2).sum(axis=-1)[chosen].mean() / (len(times) - 2)
    else:
        scatter = float((np.nan_to_num(events) % 1 == 0).all())
    noise = scatter / information
    spread = np.average((slope**2 - noise)[chosen], weights=(noise[chosen] + 4 * _LEAST_SPREAD**2) ** -2)
    spread = max(float(spread), _LEAST_SPREAD**2)
    own = np.where(chosen, np.clip(slope * spread / (spread + noise), -FASTEST, FASTEST), 0)
    # A part year has its season, so the region's growth is taken from whole years once there are two.
    whole = lengths > 0.99 if (lengths > 0.99).sum() > 1 else lengths > 0
    common = _line(np.log(totals / lengths)[..., whole], times[whole], lengths[whole])[0]
    return own + np.clip(common, -FASTEST, FASTEST)


def _line(values: Floats, times: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Along the last axis: the weighted slope, the residuals, and the weighted sum of squares of the times."""
    weights = np.broadcast_to(weights, values.shape)
    x, y = (each - (weights * each).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True) for each in (times, values))
    information = (weights * x**2).sum(axis=-1)
    slope = (weights * x * y).sum(axis=-1) / information
    return slope, y - slope[..., None] * x, information
