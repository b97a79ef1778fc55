"""Moving a count of the whole population from the day of its rows to estimate day."""

from collections.abc import Callable, Mapping

import numpy as np

from ..estimators.array_checks import Floats
from ..estimators.registers.timing import interpolate_linearly

AsHouseholds = Callable[[Floats, int, float], Floats]
"""Reduces figures of a year and time to households on the census's boundaries."""


def moved_to(
    year: int,
    time: float,
    rows: Mapping[int, float],
    read: Callable[[int], Floats],
    as_households: AsHouseholds,
    *,
    signed: bool,
) -> Floats:
    """The figures at `time`, on the line through the two nearest of the `rows`, which are years with their times.

    Group quarters and boundary changes are steps. They are taken out of each row, and put back as they are at `time`.
    """
    nearest = sorted(rows, key=lambda each: abs(rows[each] - time))[:3]
    counted = {each: read(each) for each in nearest}
    values = np.stack([as_households(counted[each], each, rows[each]) for each in nearest], axis=-1)
    households = interpolate_linearly(values, np.array([rows[each] for each in nearest]), time, signed=signed)
    latest = counted[nearest[0]]
    return households + latest - as_households(latest, year, time)  # NaN where the nearest row has no figure.
