"""Combining the trend and the sources into each area's growth, each weighted by how reliable it is there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..array_checks import Flags, Floats, Integers, ratio
from .census_trend import (
    USUAL_SPREAD,
    CensusHistory,
    expected_growth,
    expected_overall_rate,
    growth_of_sum,
    median,
    robust_spread,
)
from .constants import ERROR_GROWTH, ROLES, TREND, Constants
from .evidence import Evidence

UNSUPPORTED_LIMIT = 2.0
"""One source alone can take an area at most this factor beyond what any other source, or the trend, shows."""
_DEGREES_OF_FREEDOM = 4
_REWEIGHTINGS = 3
_GROSS_MISFIT = 100
_PROPORTIONAL_ERROR = 0.2
"""A symptom's elasticity is uncertain, so its error includes this share of its departure from the trend."""
_SHARED_ERROR = 0.3
"""Sources err together more than their weights assume, so their mean's error moves this far back to the trend's."""
_CHANCE_IN_SMALL_AREAS = 3.0
"""In ten years, an area of n people changes by this many times the square root of n in ways that no source shows."""
_FEW_AREAS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Situation:
    """All that is known for one estimate: the censuses so far, and the sources since the last."""

    history: CensusHistory
    years: float
    sources: Sequence[Evidence]
    totals: Integers
    """For each area, the larger area whose total is given by a control. All zero if there is none."""

    def take(self, areas: Integers) -> Self:
        sources = [each.take(areas) for each in self.sources]
        return replace(self, history=self.history.take(areas), sources=sources, totals=self.totals[areas])


@dataclass(frozen=True, eq=False, repr=False)
class Weighing:
    """Growth is in logarithms, beside that of the median area. Tables are source x area, with the trend first."""

    names: list[str]
    shown: Floats
    """The growth that each source shows. It is the trend's where the source has no figures."""
    weights: Floats
    growth: Floats
    excess: Floats
    """What `UNSUPPORTED_LIMIT` took off the weighted mean."""
    error: Floats
    """The standard deviation of `growth`, before it is calibrated."""
    trend_error: Floats


def constant_of(constants: Constants, kind: str, source: Evidence) -> float:
    """A source's own constant if it has been learned, or else its role's. People have an elasticity of 1."""
    return constants[kind].get(source.name, constants[kind].get(source.role, 1.0))


def weigh(situation: Situation, constants: Constants) -> Weighing:
    """The mean of what the trend and the sources show, weighted by the inverse of their variances.

    Errors follow Student's t, so a source loses weight in an area where it is far from the others.
    """
    history, years = situation.history, situation.years
    sources = [each for each in situation.sources if not each.is_national]
    trend = expected_growth(history, years, constants)
    volatility = history.spread / USUAL_SPREAD
    decade_variance = constants["error"][TREND] ** 2 * volatility * np.where(history.has_trend, 1, 2)
    trend_variance = decade_variance * _by_time(years)
    departures, precisions = np.zeros((2, 1 + len(sources), len(trend)))
    precisions[0] = 1 / trend_variance
    for row, source in enumerate(sources, 1):
        departures[row], precisions[row] = _departure(source, situation, constants, trend, decade_variance)
    _distrust_wild_sources(departures, precisions, trend_variance / min(volatility, 1))
    measures = np.array([TREND, *("" if each.is_regional else ROLES[each.role].measures for each in sources)])
    shares = np.ones_like(precisions)
    for group in (measures == "people", measures == "housing"):
        if group.sum() > 1:
            shares[group] = ratio(precisions[group].max(axis=0), precisions[group].sum(axis=0), 1)
    _remove_bias_by_size(departures, precisions * shares, measures, history.size)
    weights = _robust_weights(departures, precisions, shares, measures != "") if sources else precisions
    mean = _mean(departures, weights)
    limited = _within_support(mean, departures) if sources else mean
    variance = 1 / (precisions * shares).sum(axis=0) + _mean((departures - limited) ** 2, weights) / 2
    variance = variance ** (1 - _SHARED_ERROR) * trend_variance**_SHARED_ERROR
    variance += _CHANCE_IN_SMALL_AREAS**2 / np.maximum(history.census, 10) * _by_time(years)
    return Weighing(
        [TREND, *(each.name for each in sources)],
        trend + departures,
        weights / weights.sum(axis=0),
        trend + limited,
        mean - limited,
        np.sqrt(variance),
        np.sqrt(trend_variance),
    )


def _by_time(years: Floats | float) -> Floats:
    """A variance after some years, as a multiple of that after ten."""
    return (np.maximum(years, 1e-9) / 10) ** (2 * ERROR_GROWTH)


def _departure(
    source: Evidence, situation: Situation, constants: Constants, trend: Floats, decade_variance: Floats
) -> tuple[Floats, Floats]:
    """How far a source's growth is from the trend, and the inverse of its variance. Both are 0 where it has none.

    Its departure is carried into the years that it lacks, by the share of the period that it covers.
    """
    years, elasticity = situation.years, constant_of(constants, "elasticity", source)
    known = ~np.isnan(source.growth) & (situation.history.census > 0)
    window, covered = (np.where(known, each, 1.0) for each in (source.years, source.covered))
    lacking = np.maximum(years - covered, 0)
    stretch = (covered + lacking * covered / years) / window
    rate = np.where(known, elasticity * source.growth / window - trend / years, np.nan)
    centre, history = median(rate), situation.history
    if ROLES[source.role].measures == "people" and history.overall_rate is not None and not source.is_regional:
        # A source for a few of the areas cannot show the typical area's growth, so the total's trend stands in for it.
        unseen = 1 - known.sum() / max(np.count_nonzero(history.census), 1)
        typical = expected_overall_rate(history, constants) - growth_of_sum(history.census, trend) / years
        centre += (typical - centre) * unseen * _FEW_AREAS / (known.sum() + _FEW_AREAS)
    departure = np.nan_to_num(rate - centre) * window * stretch
    error = constant_of(constants, "error", source) ** 2 + source.is_regional * constants["error"]["within region"] ** 2
    variance = error * situation.history.spread / USUAL_SPREAD * _by_time(window)
    variance = (variance + elasticity**2 * np.nan_to_num(source.chance) + source.coverage_error**2) * stretch**2
    variance += decade_variance * _by_time(lacking + window - covered) * years / covered
    if ROLES[source.role].measures == "symptom":
        variance += (_PROPORTIONAL_ERROR * departure) ** 2 * min(error / constants["error"][TREND] ** 2, 1)
    return departure, known / variance


def _distrust_wild_sources(departures: Floats, precisions: Floats, trend_variance: Floats) -> None:
    """Adds to the variance of a source whose areas differ far more than areas do, unless another source agrees."""

    def excess(row: int, other: int) -> float:
        both = (precisions[row] > 0) & (precisions[other] > 0)
        if both.sum() < 2 * _FEW_AREAS:
            return np.inf if other else 0.0
        allowed = 1 / precisions[row, both] + (1 / precisions[other, both] if other else trend_variance[both])
        spread = robust_spread(departures[row, both] - departures[other, both])
        return max(spread**2 - 4 * median(allowed), 0.0)

    rows = range(1, len(departures))
    wild = {row: min(excess(row, other) for other in (0, *rows) if other != row) for row in rows if excess(row, 0)}
    for row, variance in wild.items():
        precisions[row] /= 1 + precisions[row] * 4 * variance


def _robust_weights(departures: Floats, precisions: Floats, shares: Floats, is_local: Flags) -> Floats:
    """The weights at the most likely growth, if errors follow Student's t.

    The search starts from the weighted mean, and so stays with the most trusted source. Where an area has three sources
    of its own or more, it starts from their median too, so that the others can outvote that one.
    """

    def search(start: Floats, areas: Integers | slice) -> tuple[Floats, Floats]:
        shown, precision, mean = departures[:, areas], precisions[:, areas], start
        weights = distances = precision
        for _ in range(_REWEIGHTINGS):
            distances = 1 + (shown - mean) ** 2 * precision / _DEGREES_OF_FREEDOM
            weights = shares[:, areas] * precision / distances
            mean = _mean(shown, weights)
        return weights, distances[is_local].prod(axis=0)

    weights, misfit = search(_mean(departures, precisions * shares), slice(None))
    has = precisions[is_local] > 0
    if (areas := np.flatnonzero((has.sum(axis=0) > 3) & (misfit > _GROSS_MISFIT))).size:
        start = np.nanmedian(np.where(has[:, areas], departures[is_local][:, areas], np.nan), axis=0)
        others, their_misfit = search(start, areas)
        weights[:, areas] = np.where(their_misfit < misfit[areas], others, weights[:, areas])
    return weights


def _remove_bias_by_size(departures: Floats, precisions: Floats, measures: np.ndarray, size: Floats) -> None:
    """Where people are counted, other sources do not say how small areas grow beside large ones.

    Such a difference is mostly a change in people per dwelling or per voter, and would bias a whole class of areas.
    """
    counted = (measures == "people") | (measures == TREND)
    is_counted = precisions[measures == "people"].sum(axis=0) > 0
    if not is_counted.any():
        return
    anchor = _mean(departures[counted], precisions[counted])
    for row in np.flatnonzero(~counted):
        has = precisions[row] > 0
        if (both := has & is_counted).any():
            gap, centred = departures[row, both] - anchor[both], size[both] - size[both].mean()
            reach = 3 * robust_spread(gap)
            # The 10 keeps the slope near zero where there are few areas.
            slope = centred @ np.clip(gap - median(gap), -reach, reach) / (centred @ centred + 10)
            departures[row, has] -= slope * (size[has] - size[both].mean())


def _mean(values: Floats, weights: Floats) -> Floats:
    return (values * weights).sum(axis=0) / weights.sum(axis=0)


def _within_support(mean: Floats, departures: Floats) -> Floats:
    margin = np.log(UNSUPPORTED_LIMIT)
    if np.abs(mean).max(initial=0) <= margin:
        return mean
    ordered = np.sort(departures, axis=0)
    return np.clip(mean, np.minimum(ordered[1], 0) - margin, np.maximum(ordered[-2], 0) + margin)
