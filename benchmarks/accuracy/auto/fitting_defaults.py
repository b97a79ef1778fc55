"""Fits the defaults of `auto` to all the countries, and again with each left out."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
from census_tests import CensusTest

import postcensal
from postcensal.estimators.automatic import interval_widths
from postcensal.estimators.automatic.constants import ROLES, TREND, Constants
from postcensal.estimators.automatic.updating import CensusPair, fit, rate_of_total, with_constants
from postcensal.methods.automatic import auto

GUESSES: Constants = {
    "trend": {"area": 0.5, "region": 0.5, "earlier": 0.0, "size": 0.0},
    "half trust": {"people": 1000},
    "error": {
        **{"trend": 0.07, "components": 0.025, "residents": 0.025, "counts": 0.025, "official": 0.035},
        **{"dwellings": 0.056, "permits": 0.07, "natural_increase": 0.15, "migration": 0.06, "voters": 0.08},
        **{"pupils": 0.11, "births": 0.12, "deaths": 0.2, "others": 0.2, "within region": 0.08},
    },
    "elasticity": {name: 1.0 for name, role in ROLES.items() if role.measures != "people"}
    | {"dwellings": 1.25, "permits": 1.25},
    "total": {"persistence": 1.0},
    "interval": {"factor": 1.645, "size": 0.0},
}
"""Where each fit starts. A role that no other country has keeps its guess."""


@dataclass(frozen=True)
class CountryPair:
    country: str
    pair: CensusPair


def pair_of(test: CensusTest) -> CountryPair:
    """What the method reads in the test's last year, beside the closing census. Each source is named by its role."""
    study, tables = test.study(official=True)
    with (
        mock.patch.object(auto, "estimate_situation", wraps=auto.estimate_situation) as call,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        areas = postcensal.estimate(study, tables).table("estimates", level=test.level, year=test.last_year)["area"]
    situation = call.call_args.args[0]
    sources = [replace(each, name=each.role) for each in situation.sources]
    counted = test.truth().reindex(areas).to_numpy(np.float64)
    return CountryPair(test.country, CensusPair(replace(situation, sources=sources), counted))


def fit_defaults(pairs: Sequence[CountryPair]) -> Constants:
    """First the trend, on the censuses alone. Then the sources, with and without the office's estimates."""
    alone = _weighted([replace(each, pair=each.pair.sample.without_sources()) for each in pairs])
    constants = fit(alone, GUESSES, {(TREND, name): 0.3 for name in GUESSES[TREND]} | {("half trust", "people"): 1.0})
    variants = [replace(each, pair=pair) for each in pairs for pair in _with_and_without_office(each.pair)]
    doubts = {(kind, name): doubt for kind, doubt in (("error", 0.5), ("elasticity", 0.25)) for name in GUESSES[kind]}
    constants = fit(_weighted([replace(each, pair=each.pair.sample) for each in variants]), constants, doubts)
    every = [*variants, *(replace(each, pair=each.pair.without_sources()) for each in pairs)]
    return with_constants(constants, {("total", "persistence"): _persistence(pairs), **_intervals(every, constants)})


def _weighted(pairs: Sequence[CountryPair]) -> list[tuple[CensusPair, float]]:
    """A country's further censuses add something, but far less than another country would."""
    counts = Counter(each.country for each in pairs)
    return [(each.pair, counts[each.country] ** -0.75) for each in pairs]


def _with_and_without_office(pair: CensusPair) -> list[CensusPair]:
    sources = pair.situation.sources
    own = [each for each in sources if each.role != "official"]
    kept = [each for each in (own, sources if len(own) < len(sources) else []) if each]
    return [CensusPair(replace(pair.situation, sources=each), pair.counted) for each in kept]


def _persistence(pairs: Sequence[CountryPair]) -> float:
    """The weighted median of the ratio of the total's growth to that before it."""
    found = _weighted([each for each in pairs if each.pair.situation.history.overall_rate])
    ratios = [rate_of_total(pair) / (pair.situation.history.overall_rate or 1) for pair, _ in found]
    return _median(ratios, [weight for _, weight in found])


def _intervals(pairs: Sequence[CountryPair], constants: Constants) -> dict[tuple[str, str], float]:
    fits, weights = [], []
    for pair, weight in _weighted(pairs):
        spread = pair.situation.history.spread  # A user with one census has nothing better.
        if lesson := interval_widths.lesson_of(pair, constants, np.arange(len(pair.counted)), spread):
            fits, weights = [*fits, lesson.fit], [*weights, weight]
    return {
        ("interval", "factor"): float(np.exp(np.average(np.log([each.factor for each in fits]), weights=weights))),
        ("interval", "size"): float(np.average([each.size for each in fits], weights=weights)),
    }


def _median(values: Sequence[float], weights: Sequence[float]) -> float:
    order = np.argsort(values)
    cumulative = np.cumsum(np.asarray(weights)[order])
    return float(np.asarray(values)[order][np.searchsorted(cumulative, cumulative[-1] / 2)])
