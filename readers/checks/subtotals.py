"""Finds rows that are the sum of adjacent rows, from the figures alone."""

import numpy as np
from numpy.typing import NDArray

_MIN_LOG_ODDS = 2.5
"""Subtotals are accepted only if the log10 of the odds against finding them by chance is at least this."""


def find_subtotals(values: NDArray[np.float64]) -> list[int]:
    """Returns the positions that hold the sum of a run of rows just above or below them.

    The result is empty unless those runs cover at least half of the rows.
    """
    filled = np.flatnonzero((values >= 1) & (values < 2**53))
    if len(filled) < 3:
        return []
    whole = np.rint(values[filled]).astype(np.int64)
    # Rounded figures match by chance far more often, so divide out their common factor.
    whole //= np.gcd.reduce(whole)
    above, below = _sums_of_earlier(whole.tolist()), _sums_of_earlier(whole[::-1].tolist())
    return sorted(filled[above if len(above) >= len(below) else len(whole) - 1 - np.array(below)].tolist())


def _sums_of_earlier(values: list[int]) -> list[int]:
    """Returns the positions that hold the sum of a run of earlier values, unless chance could explain them."""
    parts: list[int] = []
    running, position_of_sum = [0], {0: 0}
    found, starts, ends, odds = [], [], [], []
    position, count, last, before_last = position_of_sum.get, 0, 0, 0  # This loop runs once for each row of a file.
    for at, value in enumerate(values):
        if (start := position(last - value, count)) < count - 1:
            end = count
        # One row, such as "Rest of county", may come between a subtotal and its parts.
        elif (start := position(before_last - value, count)) < count - 2:
            end = count - 1
        else:
            before_last, last, count = last, last + value, count + 1
            parts.append(at)
            running.append(last)
            position_of_sum[last] = count
            continue
        found.append(at)
        odds.append(value / (end - start))
        # A nation may be the sum of its regions, and also of the states that are listed next to them.
        if value > 1000 * end and start - (further := position(running[start] - value, start)) > end - start:
            found += parts[start:end]
            start = further
        starts.append(start)
        ends.append(end)
    opened, closed = (np.bincount(np.array(each, np.int64), minlength=count + 1) for each in (starts, ends))
    covered = np.count_nonzero(np.cumsum(opened - closed) > 0)
    chance = len(starts) * np.log10(8 * len(values) / max(len(starts), 1))
    return found if 2 * covered >= count and np.log10(odds).sum() - chance >= _MIN_LOG_ODDS else []
