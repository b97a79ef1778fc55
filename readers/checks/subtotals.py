"""Finds rows that add up their neighbours, from the figures alone."""

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

_SURPRISE = 2.5
"""Sums are believed only if the odds against meeting them by chance have this many digits."""


def subtotals(values: NDArray[np.float64]) -> list[int]:
    """The positions that hold the sum of a run of rows just above or below. None, unless they cover half the rows."""
    filled = np.flatnonzero((values >= 1) & (values < 2**53))
    if len(filled) < 3:
        return []
    whole = np.rint(values[filled]).astype(np.int64)
    whole //= np.gcd.reduce(whole)  # Round figures meet by chance far more often.
    above, below = _sums_of_earlier(whole.tolist()), _sums_of_earlier(whole[::-1].tolist())
    return sorted(filled[above if len(above) >= len(below) else len(whole) - 1 - np.array(below)].tolist())


def _sums_of_earlier(values: list[int]) -> list[int]:
    parts: list[int] = []
    running, reached = [0], {0: 0}
    found, runs, digits = [], [], 0.0
    for at, value in enumerate(values):
        # One row, such as "Rest of county", may stand between a subtotal and its parts.
        ends = [end for end in (len(parts), len(parts) - 1) if reached.get(running[max(end, 0)] - value, end) < end - 1]
        if not ends:
            parts.append(at)
            running.append(running[-1] + value)
            reached[running[-1]] = len(parts)
            continue
        start, end = reached[running[ends[0]] - value], ends[0]
        found.append(at)
        digits += np.log10(value / (end - start))
        # A nation may be the sum of its regions, and also of the states that stand beside them.
        if (further := reached.get(running[start] - value, start)) < start - (end - start) and value > 1000 * end:
            found += parts[start:end]
            start = further
        runs.append((start, end))
    edges = np.zeros(len(parts) + 1, int)
    for start, end in runs:
        edges[[start, end]] += 1, -1
    covered = sum(depth > 0 for depth in accumulate(edges.tolist()))
    chance = len(runs) * np.log10(8 * len(values) / max(len(runs), 1))
    return found if 2 * covered >= len(parts) and digits - chance >= _SURPRISE else []
