"""Finding the rows of a stock that look like typing errors, because no other row of their area is near them."""

import numpy as np

from ..array_checks import Flags, Floats, ratio
from .census_trend import median

JUMP = 3.0
"""A row is far from another if the two differ by this factor in a year, and by more than chance in a small count."""
_CHANCE = 3.0
"""The standard deviations that are allowed for chance."""


def isolated_rows(rows: Floats, times: Floats, census: Floats) -> Flags:
    """Row x area: whether a figure is far from the one before it and the one after it, in the same direction.

    The census shows whether the first or the second row is the odd one. The latest row has only the one before it, so
    a real and sudden change is isolated until the next row bears it out. `times` are in order.
    """
    rows = np.where(rows > 0, rows, np.nan)
    if not (np.fmax.reduce(rows) > JUMP * np.fmin.reduce(rows)).any():
        return np.zeros(rows.shape, bool)
    from_before, from_after = _jumps(rows, times), _jumps(rows[::-1], times[::-1])[::-1]
    per_person = np.log(ratio(rows, census))
    per_person -= np.array([[median(each)] for each in per_person])
    from_census = np.sign(per_person) * (np.abs(per_person) > np.log(JUMP))
    isolated = np.where(np.isnan(from_before), from_census, from_before) * from_after > 0
    is_latest = ~np.isnan(rows) & np.isnan(from_after)
    return isolated | (is_latest & (np.abs(_jumps(np.where(isolated, np.nan, rows), times)) > 0))


def _jumps(rows: Floats, times: Floats) -> Floats:
    """1 for a figure far above the last one before it, -1 for one far below, and NaN if either is missing."""
    jumps = np.empty_like(rows)
    last, last_time = np.full((2, rows.shape[1]), np.nan)
    for at, (row, time) in enumerate(zip(rows, times, strict=True)):
        change = np.log(row / last)
        limit = np.log(JUMP) * np.sqrt(np.maximum(np.abs(time - last_time), 1)) + _CHANCE * np.sqrt(1 / row + 1 / last)
        jumps[at] = np.sign(change) * (np.abs(change) > limit)
        last, last_time = np.where(np.isnan(row), last, row), np.where(np.isnan(row), last_time, time)
    return jumps
