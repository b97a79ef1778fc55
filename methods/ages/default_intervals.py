"""The intervals of `cohort_spree` by group, where the study has no back-test by group."""

from collections.abc import Sequence

import numpy as np

from ...estimators.ages import group_intervals
from ...estimators.ages.bands import midpoints
from ...estimators.array_checks import Floats, ratio
from ...structures.results import Interval, float_error_limit
from ...study.errors import listed
from ..base import Inputs
from ..tables.current_margins import place_of
from ..tables.table_options import MarginOptions
from .axis import age_axis
from .group_axis import GroupAxis


def default_group_interval(
    inputs: Inputs,
    margins: Sequence[MarginOptions],
    groups: GroupAxis,
    level: str,
    columns: Sequence[str],
    values: Floats,
) -> Interval | str:
    """The interval of `values`, which are the areas of `level` x the classes of `columns`, or why there is none.

    `columns` are all of the category's, or some of those that make the groups.
    """
    geography, axis = inputs.geography, age_axis(inputs)
    if inputs.year in _years_given(inputs, margins, level, columns):
        return "a margin gives this figure, and its error is not known"
    region = geography.above(geography.finest)
    years = inputs.calendar.elapsed(inputs.base_year, inputs.year)
    of_groups = [column for column in columns if column in groups.columns]
    given = _years_given(inputs, margins, region, of_groups)
    unguided = years - max((inputs.calendar.elapsed(inputs.base_year, year) for year in given), default=0)
    people = values.sum(axis=1, keepdims=True)
    if axis.column in columns:
        table = groups.table(values)
        totals = table.sum(axis=(2, 3), keepdims=True)
        shares = ratio(totals, people[..., None, None], 0)
        within = groups.grid(group_intervals.width_within_region(table, shares, midpoints(axis.ages), years))
        shares, totals = (groups.grid(np.broadcast_to(each, table.shape)) for each in (shares, totals))
    else:
        shares, totals = ratio(values, people, 0), values
        is_region = region is not None and geography.adds_up(region, level)
        within = (
            np.zeros(values.shape) if is_region else group_intervals.width_within_region(values, shares, None, years)
        )
    inputs.note_use("interval_allowance")
    allowance = inputs.series.interval_allowance
    width = allowance * np.hypot(within, group_intervals.width_of_region(shares, unguided))
    covers = (
        f"the defaults, as there is no back-test by {listed(groups.columns)}: the errors of US counties by origin from "
        f"2000 to 2010, times {allowance:g}, "
    )
    covers += "widened for the time with no margin by group" if unguided else "without any error of the margin by group"
    lower, upper = group_intervals.bounds(values, np.where(people > float_error_limit(people), width, 0))
    if not unguided and level == geography.finest:
        # No area has more of a group than the margin gives its whole region.
        parents = geography.parents(level, region)
        most = np.ceil(geography.add_up(totals, level, region).round(6))[parents]
        upper = np.minimum(upper, np.maximum(most, values))
    return Interval(lower, upper, covers)


def _years_given(
    inputs: Inputs, margins: Sequence[MarginOptions], level: str | None, columns: Sequence[str]
) -> list[int]:
    """The years so far in which a complete margin gives the figures of `level` by `columns`, in any bands."""
    years = []
    for margin in margins:
        own, by = place_of(margin, inputs)
        has_columns = set(columns) <= set(inputs.series.columns_of(by))
        if has_columns and not margin.partial and inputs.geography.adds_up(own, level):
            years += [year for year in inputs.layout(margin.value).years if inputs.base_year <= year <= inputs.year]
    return years
