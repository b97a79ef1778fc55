"""The interval that goes out with a figure."""

from ..estimators.arrays import Floats
from .estimate import Estimate, Interval
from .inputs import Inputs


def interval_for(inputs: Inputs, estimate: Estimate, level: str, values: Floats) -> tuple[Interval | None, str]:
    """The interval of `values` at `level`, and the reason to give wherever it has no bounds."""
    if level in estimate.intervals:
        return estimate.intervals[level], estimate.no_interval or "no measure of error"
    if estimate.intervals and not estimate.no_interval:
        return None, "the areas' errors are not independent"
    return None, estimate.no_interval or "no back-test or survey error"
