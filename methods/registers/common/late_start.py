"""The value at the census of a symptom whose rows begin after it. Its growth counts from its first row."""

from collections.abc import Callable

import numpy as np

from ....estimators.array_checks import Floats, ratio
from ....study.calendar import TIME_TOLERANCE
from ...base import Inputs
from .register import Register

AssumedGrowth = Callable[[int], Floats]
"""For a year, the factor by which a symptom is taken to have grown from the census to its estimate day."""


def growth_by_fallback(inputs: Inputs, year: int) -> Floats:
    """The growth of the population since the census, by the method's fallback. It is 1 where that gives none."""
    ref = inputs.method and inputs.method.fallback
    if not ref or inputs.layout(ref).level != inputs.geography.finest or year not in inputs.layout(ref).years:
        return np.ones(inputs.shape)
    return _or_unchanged(ratio(inputs.grid(ref, year, gaps=True), inputs.base()))


def linked_to_census(register: Register, assumed: AssumedGrowth | None) -> Floats:
    """The first rows, less the growth that is `assumed` before them. Without it, they stand for the census."""
    inputs, (first, time) = register.inputs, register.first_rows()
    text = (
        f"{_starts(register)}, so its growth counts from {register.row_years[0]}, and it shows none of the change "
        "before. If its value at the census is known, give at_census."
    )
    inputs.warn("starts after census", text, dated=False)
    if assumed is None:
        return first
    elapsed = {year: inputs.calendar.elapsed(register.base_year, year) for year in inputs.structures.years}
    year = min([register.year, *(year for year in elapsed if elapsed[year] >= time - TIME_TOLERANCE)])
    return first / _or_unchanged(assumed(year)) ** (time / elapsed[year])


def extended_to_census(register: Register) -> Floats:
    """For a decade that is over, the first rows taken back to the census at the symptom's own rate of growth."""
    first, time = register.first_rows()
    text = f"{_starts(register)}. To learn from that decade, it is extended back at its own rate of growth."
    register.inputs.warn("starts after census", text, dated=False)
    return first / _or_unchanged(ratio(register.pair(first)[1], first)) ** (time / (register.elapsed - time))


def _starts(register: Register) -> str:
    return f"{register.ref} starts in {register.row_years[0]}, after the census of {register.base_year}"


def _or_unchanged(growth: Floats) -> Floats:
    return np.where(growth > 0, growth, 1.0)
