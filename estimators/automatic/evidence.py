"""What one source shows of each area's growth over a period, from whatever rows it has.

Times are in years from the census that opens the period. Rows are row x area, and NaN where an area has no figure.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..array_checks import Floats, Integers, ratio

PEOPLE_PER_DWELLING = 2.5
"""Turns permits into people. The elasticity of permits corrects it for a country with larger or smaller households."""
_EARLIEST_START = -4.0
"""A stock is compared with a row from before the census only if that is this recent, as an election's may be."""
_POOLED_ROWS = 3
_COVERAGE_ERROR = 0.015
"""The standard deviation by which two different counts of the same people on the same day would differ."""
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """One source's growth in each area, over the part of the period that it covers there."""

    name: str
    role: str
    growth: Floats
    """The logarithm of the ratio of its last value to its first. NaN where it shows nothing."""
    years: Floats
    """The time over which `growth` is measured."""
    covered: Floats
    """How much of that time lies within the period."""
    chance: Floats
    """The variance of `growth` that comes from small counts."""
    coverage_error: float = 0.0
    """The standard deviation that is added, whatever the time, where a count is compared with the census itself."""
    is_regional: bool = False
    """Whether each area has the figures of a larger area."""
    is_national: bool = False
    """Whether all areas have the same figures, so that it shows only the growth of the total."""

    def take(self, areas: Integers) -> Self:
        arrays = {name: getattr(self, name)[areas] for name in ("growth", "years", "covered", "chance")}
        return replace(self, **arrays)


@dataclass(frozen=True, eq=False, repr=False)
class FlowRecord:
    """The rows of a flow, and the time that each covers."""

    rows: Floats
    starts: Floats
    ends: Floats

    def yearly_mean(self, length: float) -> tuple[Floats, Floats]:
        """Each area's flow per year within the period, and the years of the period for which it has figures."""
        inside = np.maximum(np.minimum(self.ends, length) - np.maximum(self.starts, 0), 0)
        years = inside @ ~np.isnan(self.rows)
        years = np.where(years > _TOLERANCE, years, 0)
        return ratio((inside / (self.ends - self.starts)) @ np.nan_to_num(self.rows), years), years


def from_stock(name: str, role: str, rows: Floats, times: Floats, length: float, *, by_chance: bool) -> Evidence:
    """A stock's growth, from its row nearest to the census to its latest.

    `by_chance` says that it counts only some people, so that a small count changes partly by chance.
    """
    known = (rows > 0) & ((times >= _EARLIEST_START) & (times <= length + _TOLERANCE))[:, None]
    areas = np.arange(rows.shape[1])
    last = np.where(known, times[:, None], -np.inf).argmax(axis=0)
    earlier = known & (times[:, None] < times[last])
    # Of two rows equally near, the later is preferred, as a register may be revised with the census.
    first = np.where(earlier, np.abs(times - _TOLERANCE)[:, None], np.inf).argmin(axis=0)
    usable = earlier.any(axis=0) & (times[last] > _TOLERANCE)
    then, now = (np.where(usable, rows[at, areas], np.nan) for at in (first, last))
    years = times[last] - times[first]
    chance = (1 / then + 1 / now) / 2 * years / 10 * by_chance  # About a tenth of its members change in a year.
    return Evidence(name, role, np.log(now / then), years, times[last] - np.maximum(times[first], 0), chance)


def from_counts(name: str, role: str, rows: Floats, times: Floats, length: float, census: Floats) -> Evidence:
    """The growth from the census itself to the latest count of the same people."""
    rows, times = np.vstack([census, rows]), np.concatenate([[0.0], times])
    found = from_stock(name, role, rows, times, length, by_chance=False)
    return replace(found, coverage_error=_COVERAGE_ERROR)


def from_added_flows(
    name: str, role: str, flows: Sequence[tuple[float, FlowRecord]], length: float, census: Floats
) -> Evidence:
    """The growth of the census when flows are added to it, each times its factor.

    It covers as many years as the shortest of the flows does.
    """
    means = [(factor, *flow.yearly_mean(length)) for factor, flow in flows]
    years = np.min([years for _, _, years in means], axis=0)
    added = np.sum([factor * mean for factor, mean, _ in means], axis=0) * years
    # Flows that would empty an area count as leaving a hundredth of it, so that the logarithm exists.
    growth = np.log(np.maximum(1 + ratio(added, census), 0.01))
    return Evidence(name, role, growth, years, years, np.zeros(len(census)))


def from_events(name: str, role: str, flow: FlowRecord, length: float) -> Evidence:
    """The growth of yearly events, such as births, from up to three rows at the census to as many of the latest."""
    order = np.argsort(flow.ends)
    order = order[(flow.ends[order] > -_POOLED_ROWS / 2) & (flow.starts[order] < length - _TOLERANCE)]
    pooled, nothing = min(_POOLED_ROWS, len(order) // 2), np.full(flow.rows.shape[1], np.nan)
    if not pooled:
        return Evidence(name, role, nothing, nothing, nothing, nothing)
    pools = []
    for rows in (order[:pooled], order[-pooled:]):
        known, lengths = ~np.isnan(flow.rows[rows]), flow.ends[rows] - flow.starts[rows]
        events = np.maximum(np.nansum(flow.rows[rows], axis=0), 0) + 0.5  # The half keeps a count of zero usable.
        middle = ratio((lengths * (flow.starts[rows] + flow.ends[rows]) / 2) @ known, lengths @ known)
        pools.append((events, ratio(events, lengths @ known), middle))
    (events_then, then, start), (events_now, now, end) = pools
    covered = np.minimum(end, length) - np.maximum(start, 0)
    growth = np.where(covered > _TOLERANCE, np.log(now / then), np.nan)
    return Evidence(name, role, growth, end - start, covered, 1 / events_then + 1 / events_now)
