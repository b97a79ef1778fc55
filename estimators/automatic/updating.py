"""Moving the constants toward what earlier censuses teach, as far as those can be trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..array_checks import Flags, Floats, ratio, sums_by
from .census_trend import USUAL_SPREAD, median, robust_spread
from .constants import ERROR_GROWTH, ROLES, TREND, Constants
from .weighing import Situation, constant_of, weigh

Key = tuple[str, str]
"""A kind of constant, and its name."""

FORGETTING = 0.6
"""Each pair of censuses counts this share of the next."""
_WORTH_OF_PAIR = 100
"""A pair of censuses counts as at most this many independent areas, since their errors change between decades."""
_LATEST_PAIRS = 4
_MOST_AREAS = 1000
_STEPS = 5
_DOUBT_OF_TREND = {"area": 0.15, "region": 0.15, "earlier": 0.12, "size": 0.08}
_DOUBT_IN_LOGS = {"error": 0.5, "elasticity": 0.2, "half trust": 0.5}
"""The standard deviations by which a country's constants may differ from the defaults."""


@dataclass(frozen=True, eq=False, repr=False)
class CensusPair:
    """The situation on the day of a census, had it not been taken, and what it counted."""

    situation: Situation
    counted: Floats

    @cached_property
    def growth(self) -> Floats:
        """In logarithms. NaN where either census has nobody or no figure."""
        factor = ratio(self.counted, self.situation.history.census)
        return np.log(np.where(factor > 0, factor, np.nan))

    @cached_property
    def is_ordinary(self) -> Flags:
        """Whether an area is learned from. An evacuated town or a new suburb says little of the others."""
        return np.abs(self.growth - median(self.growth)) <= max(8 * robust_spread(self.growth), 0.25)

    @cached_property
    def sample(self) -> "CensusPair":
        """The ordinary areas, or an even spread of them by size if there are many."""
        areas = np.flatnonzero(self.is_ordinary)
        areas = areas[np.lexsort((self.counted[areas], self.situation.history.census[areas]))]
        if len(areas) > _MOST_AREAS:
            areas = areas[np.linspace(0, len(areas) - 1, _MOST_AREAS).astype(np.int64)]
        return CensusPair(self.situation.take(areas), self.counted[areas])

    @cached_property
    def sizes(self) -> Floats:
        """The opening census, with the largest hundredth of the areas cut down to the next."""
        census = self.situation.history.census
        return np.minimum(census, np.quantile(census, 0.99, method="lower"))

    def without_sources(self) -> "CensusPair":
        return CensusPair(replace(self.situation, sources=[]), self.counted)


def learn(pairs: Sequence[CensusPair], defaults: Constants) -> Constants:
    """The constants after these pairs of censuses, oldest first."""
    pairs = pairs[-_LATEST_PAIRS:]
    weights = [FORGETTING**age for age in reversed(range(len(pairs)))]
    with_trend = [(each, weight) for each, weight in zip(pairs, weights, strict=True) if _has_trend(each)]
    doubts = {(TREND, name): doubt for name, doubt in _DOUBT_OF_TREND.items()}
    doubts["half trust", "people"] = _DOUBT_IN_LOGS["half trust"]
    constants = fit([(each.sample.without_sources(), weight) for each, weight in with_trend], defaults, doubts)
    with_sources = [
        (each.sample, weight) for each, weight in zip(pairs, weights, strict=True) if each.situation.sources
    ]
    own: dict[Key, float] = {}
    for source in (source for each, _ in with_sources for source in each.situation.sources):
        for kind in ("error",) if ROLES[source.role].measures == "people" else ("error", "elasticity"):
            own[kind, source.name] = constant_of(constants, kind, source)
    for name, error in _measured_errors(with_sources, constants).items():
        own["error", name] = max(own["error", name], error / 2)
    doubts = {key: _DOUBT_IN_LOGS[key[0]] for key in [*own, ("error", TREND), ("error", "within region")]}
    constants = fit(with_sources, with_constants(constants, own), doubts)
    return with_constants(constants, {("total", "persistence"): _persistence(with_trend, defaults)})


def _measured_errors(pairs: Sequence[tuple[CensusPair, float]], constants: Constants) -> dict[str, float]:
    """Each source's own error against the latest census that it can be compared with, on the scale of the constants.

    The fit starts from at least half of this. It could not otherwise find out a bad source that has nearly all the
    weight, since a small change in that source's constant changes nothing.
    """
    errors = {}
    for pair, _ in pairs:
        situation = pair.situation
        weighing = weigh(situation, constants)
        scale = np.sqrt(situation.history.spread / USUAL_SPREAD) * (situation.years / 10) ** ERROR_GROWTH
        for name, shown, weights in list(zip(weighing.names, weighing.shown, weighing.weights, strict=True))[1:]:
            errors[name] = robust_spread((shown - pair.growth)[weights > 0]) / float(scale)
    return errors


def with_constants(constants: Constants, changes: Mapping[Key, float]) -> Constants:
    changed = {kind: dict(values) for kind, values in constants.items()}
    for (kind, name), value in changes.items():
        changed[kind][name] = float(value)
    return changed


def fit(pairs: Sequence[tuple[CensusPair, float]], start: Constants, doubts: Mapping[Key, float]) -> Constants:
    """The constants in `doubts` that make the absolute errors least, under a normal prior around `start`.

    Each pair comes with its weight. The steps are Gauss-Newton, on iteratively reweighted least squares.
    """
    pairs = [(each, weight) for each, weight in pairs if len(each.counted) > 2]

    def moved(distances: Floats) -> Constants:
        changes = {}
        for ((kind, name), doubt), distance in zip(doubts.items(), distances, strict=True):
            step = doubt * distance
            changes[kind, name] = start[kind][name] + step if kind == TREND else start[kind][name] * np.exp(step)
        return with_constants(start, changes)

    distances, nudge = np.zeros(len(doubts)), 0.02
    for _ in range(_STEPS if pairs else 0):
        curvature, slope = np.eye(len(doubts)), -distances
        current, nudged = moved(distances), [moved(distances + nudge * each) for each in np.eye(len(doubts))]
        for pair, weight in pairs:
            errors = _errors(pair, current)
            effects = np.zeros((len(doubts), len(errors)))
            for row in (row for row, key in enumerate(doubts) if _bears_on(key, pair)):
                effects[row] = (errors - _errors(pair, nudged[row])) / nudge
            weighted = effects * weight * _area_weights(pair, errors)
            curvature, slope = curvature + weighted @ effects.T, slope + weighted @ errors
        distances = distances + np.clip(np.linalg.solve(curvature, slope), -1, 1)
    return moved(distances)


def _bears_on(key: Key, pair: CensusPair) -> bool:
    kind, name = key
    names = {name for each in pair.situation.sources for name in (each.name, each.role)}
    return kind not in ("error", "elasticity") or name in (*names, TREND, "within region")


def _has_trend(pair: CensusPair) -> bool:
    return pair.situation.history.overall_rate is not None


def _errors(pair: CensusPair, constants: Constants) -> Floats:
    """The errors in logarithms, once the estimates have been scaled to the totals that would be known."""
    errors, totals = pair.growth - weigh(pair.situation, constants).growth, pair.situation.totals
    errors = errors - median(errors)
    return errors - ratio(sums_by(totals, pair.sizes * np.clip(errors, -0.3, 0.3)), sums_by(totals, pair.sizes))[totals]


def _area_weights(pair: CensusPair, errors: Floats) -> Floats:
    """Weights that make least squares act as least absolute errors, with less say for an area that is far out.

    Money is shared by head as well as by area, so three tenths of the weight goes by population.
    """
    scale = max(1.25 * median(np.abs(errors)), 1e-4)
    robustness = 1 / (np.sqrt((errors / scale) ** 2 + 0.25) * (1 + (errors / (8 * scale)) ** 2))
    worth = _WORTH_OF_PAIR / (_WORTH_OF_PAIR + len(errors))
    return worth * robustness * (0.7 + 0.3 * pair.sizes / pair.sizes.mean()) / scale**2


def _persistence(pairs: Sequence[tuple[CensusPair, float]], defaults: Constants) -> float:
    """The share of the total's growth that lasts. The default counts as one decade of growth by 1.5% a year."""
    prior = 0.015**2
    products, squares = prior * defaults["total"]["persistence"], prior
    for pair, weight in pairs:
        before = pair.situation.history.overall_rate or 0.0
        products, squares = products + weight * before * rate_of_total(pair), squares + weight * before**2
    return float(np.clip(products / squares, 0, 1))


def rate_of_total(pair: CensusPair) -> float:
    """The yearly growth of the ordinary areas together, in logarithms."""
    areas = pair.is_ordinary
    return float(np.log(pair.counted[areas].sum() / pair.situation.history.census[areas].sum()) / pair.situation.years)
