"""The control of an intercensal series, which must not undo the revision to the closing census."""

import numpy as np

from ..estimators.array_checks import Floats, ratio
from ..study.errors import InputError
from ..study.keys.model import MethodId
from .inputs import Inputs
from .tables.coarser_classes import Classification

_LARGEST_MISS = 0.005
"""The share by which intercensal totals may miss the closing census when they are interpolated to its day."""
_LARGEST_EXTRAPOLATED_MISS = 0.015


def closure_factors(inputs: Inputs, level: str | None, classes: Classification) -> Floats | float:
    """What this year's control is multiplied by, as area of `level` x class.

    A postcensal control has its own error of closure, which is spread over the years as a ratio. Any other control is
    taken to be intercensal already, and is only checked.
    """
    structures, ref, closing_year = inputs.structures, inputs.series.control or "", inputs.structures.closing_year()
    closing_ref = inputs.series.closing_census or ""
    if closing_year is None or inputs.series.denominator or structures.signed:
        return 1.0
    if not set(classes.columns) <= set(inputs.layout(closing_ref).by):
        return 1.0
    reader = Inputs(structures, inputs.results, inputs.year, inputs.label, inputs.state)
    reader.boundaries = inputs.boundaries_of(inputs.label)
    closing_time, years = structures.closing_time(closing_year), reader.layout(ref).years
    after = inputs.calendar.first_year_from(closing_time)
    nearest = [year for year in years if year <= after][-2:]
    if not nearest or nearest[-1] < after - 1 or (len(nearest) < 2 and inputs.calendar.time(after) != closing_time):
        return 1.0

    def read(name: str, year: int) -> Floats:
        totals = reader.table_by_classes(name, classes.columns, year, level=level, gaps=True)
        return totals.reshape(len(totals), -1)

    early, late = read(ref, nearest[0]), read(ref, nearest[-1])
    beyond = (closing_time - inputs.calendar.time(nearest[-1])) / max(nearest[-1] - nearest[0], 1)
    on_the_day, census = late + beyond * (late - early), read(closing_ref, closing_year)
    if _is_postcensal(inputs, ref):
        text = f"{ref} is postcensal, so it is revised to meet the closing census before it is applied."
        inputs.note("control revised", text, dated=False)
        share = (inputs.calendar.time(inputs.year) - structures.census_time) / (closing_time - structures.census_time)
        return np.nan_to_num(ratio(census, on_the_day, 1), nan=1).clip(0) ** share
    miss = np.abs(ratio(on_the_day.sum(axis=1), census.sum(axis=1), 1) - 1)
    limit = _LARGEST_MISS if nearest[-1] == after else _LARGEST_EXTRAPOLATED_MISS
    if (areas := np.flatnonzero(miss > limit)).size:
        text = (
            f"{ref} misses the closing census by up to {miss[areas].max():.1%} in "
            f"{inputs.geography.describe(areas, level)}, so controlling to it would undo the revision. Remove the "
            "control, or name intercensal totals."
        )
        if nearest[-1] == after:
            raise InputError(text)
        inputs.warn("control not intercensal", text, dated=False)
    return 1.0


def _is_postcensal(inputs: Inputs, ref: str) -> bool:
    """Whether the control is a postcensal result, or also controls a postcensal series from the same census."""
    study, target = inputs.study, inputs.study.resolve(ref, inputs.structures.name)
    if isinstance(target, MethodId):
        other = study.series[target.series]
        return other.base_year == inputs.series.base_year and not other.closing_census
    return any(
        (each.control, each.base_year) == (ref, inputs.series.base_year) and not each.closing_census
        for each in study.series.values()
    )
