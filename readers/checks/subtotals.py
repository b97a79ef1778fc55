"""Finds rows that are the sum of adjacent rows, from the figures alone."""

from itertools import accumulate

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
    found, runs, log_odds = [], [], 0.0
    for at, value in enumerate(values):
        # One row, such as "Rest of county", may come between a subtotal and its parts.
        ends = [
            end
            for end in (len(parts), len(parts) - 1)
            if position_of_sum.get(running[max(end, 0)] - value, end) < end - 1
        ]
        if not ends:
            parts.append(at)
            running.append(running[-1] + value)
            position_of_sum[running[-1]] = len(parts)
            continue
        start, end = position_of_sum[running[ends[0]] - value], ends[0]
        found.append(at)
        log_odds += np.log10(value / (end - start))
        # A nation may be the sum of its regions, and also of the states that are listed next to them.
        further = position_of_sum.get(running[start] - value, start)
        if start - further > end - start and value > 1000 * end:
            found += parts[start:end]
            start = further
        runs.append((start, end))
    edges = np.zeros(len(parts) + 1, int)
    for start, end in runs:
        edges[[start, end]] += 1, -1
    covered = sum(depth > 0 for depth in accumulate(edges.tolist()))
    chance = len(runs) * np.log10(8 * len(values) / max(len(runs), 1))
    return found if 2 * covered >= len(parts) and log_odds - chance >= _MIN_LOG_ODDS else []
