"""Finding the few areas that would decide a fit on their own, such as an evacuated town or a new suburb."""

from collections.abc import Callable

import numpy as np

from ..array_checks import Flags, Floats, Integers, ratio
from .least_squares import NORMAL_MAD

FEWEST_DEVIATIONS = 10.0
"""An outlier is at least this many robust standard deviations from the median."""
LEAST_GROWTH = 1.0
"""An outlier by its growth has at least doubled or halved, beside the median area."""
LEAST_ERROR = 0.1
"""An outlier by its error is at least this far out, beside the median area."""
LEAST_UNREPEATABLE_GROWTH = 3.0
"""Growth is not extrapolated if it was more than fourfold, or a fall to under a quarter, beside the median area."""


def outlying_growth(base: Floats, later: Floats) -> Flags:
    """Flag the areas whose growth between two censuses would outweigh that of all the others in a fit."""
    return _unless_common(_excess(later, base, LEAST_GROWTH, outweighs_all=True) > 1)


def unrepeatable_growth(base: Floats, later: Floats) -> Flags:
    """Flag the areas whose growth between two censuses is an event, and no trend."""
    return _unless_common(_excess(later, base, LEAST_UNREPEATABLE_GROWTH, outweighs_all=False) > 1)


def outlying_errors(estimate_without: Callable[[Flags], Floats], truth: Floats, left_out: Flags) -> Flags:
    """Flag the areas, other than those already `left_out`, whose error would outweigh that of all the others.

    A control passes one area's error to the rest of its region, so the worst are taken out first, and
    `estimate_without` gives the estimates as they would be without the flagged areas. If over a tenth of the areas are
    so far out, that is the method's usual error, and none is flagged.
    """
    found = np.zeros(len(truth), bool)
    while found.sum() <= (np.count_nonzero(truth >= 0) + 5) // 10:
        out = left_out | found
        excess = _excess(estimate_without(out), np.where(out, np.nan, truth), LEAST_ERROR, outweighs_all=True)
        if excess.max() <= 1:
            return found
        found |= excess > max(1, excess.max() * 0.9)
    return np.zeros(len(truth), bool)


def undo_control(estimate: Floats, truth: Floats, left_out: Flags, regions: Integers) -> Floats:
    """Return each area's factor that takes back what a control passed to it from the areas that are `left_out`.

    If the control had those areas right, all their error went to the rest of the region. If it shared their error, none
    did. The factor lies between those two cases, as near as it can to the rest's own total at the later census.
    """

    def total(values: Floats, areas: Flags) -> Floats:
        return np.bincount(regions, np.where(areas, np.nan_to_num(values), 0)).astype(np.float64)

    scored = ~left_out & ~np.isnan(estimate + truth)
    most = 1 + ratio(total(estimate - truth, left_out), total(estimate, ~left_out), 0)
    fitting = ratio(total(truth, scored), total(estimate, scored), 1)
    return np.where(left_out, 1, np.clip(fitting, np.minimum(most, 1), np.maximum(most, 1))[regions])


def _excess(top: Floats, bottom: Floats, least: float, *, outweighs_all: bool) -> Floats:
    """Return how far each top / bottom is from the median, as a multiple of the limit for an outlier; 0 if unknown.

    The distance is the larger of the ratio to the median and its inverse, less 1, since fits to percent errors and to
    ratios see it on that scale. At sqrt(n) standard deviations, one area's square is that of n ordinary ones.
    """
    known = (top >= 0) & (bottom >= 0) & (top + bottom > 0)
    excess = np.zeros(len(top))
    if known.any():
        for_zero = min(0.5, 1e-3 * float(np.median((top + bottom)[known])))
        logs = np.log(np.maximum(top[known], for_zero) / np.maximum(bottom[known], for_zero))
        distances = np.abs(logs - np.median(logs))
        deviations = max(FEWEST_DEVIATIONS, np.sqrt(known.sum()) * outweighs_all)
        ordinary = np.expm1(np.median(distances) / NORMAL_MAD)
        excess[known] = np.expm1(distances) / max(least, deviations * ordinary)
    return excess


def _unless_common(flags: Flags) -> Flags:
    return flags & (flags.sum() <= (len(flags) + 1) // 4)
