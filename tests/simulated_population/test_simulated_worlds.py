"""Seeded worlds, whose studies must give the true figures wherever their methods' assumptions hold."""

import ast
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from simulated_population.features import CHOICES, draw_features, feature_names
from simulated_population.trial import judge

PLAIN = {"pace": "steady", "household_sizes": "one", "challenge": None, "levels": "parts", "rerun": None}
PLAIN |= {"years_between_censuses": 4, "boundaries": "each_year", "benchmark": True, "auto": None}
PLAIN |= {"voters_by_city": False, "further_category": False}
RARE = [
    {"learning": "ratio_correlation", "annexations": True, "prisons": True},
    {"learning": "lasting", "method": "last_census", "missing_return": None, "prisons": True},
    {"learning": "combination", "categories": "sex", "category_method": "flows"},
    {"blend": "geometric", "rerun": "earlier year", "new_cities": True},
    {"blend": "arithmetic", "rerun": "revision", "annexations": True, "prisons": True},
    {"rerun": "without a transfer", "method": "trend", "missing_return": None, "state_control": True},
    {"state_control": True, "control_day": "another day", "method": "censal_ratio", "missing_return": None},
    {"categories": "sex and age", "category_method": "spree", "annexations": True, "mix_drifts": False},
    {"categories": "sex and age", "category_method": "cohorts", "annexations": True},
    {"categories": "sex and age", "category_method": "flows", "prisons": True, "unknown_ages": True},
    {"intercensal": "linear", "census_days": "estimate day", "state_control": False},
    {"state_control": True, "rebase_control": True, "census_days": "another day", "prisons": True},
    {"auto": "censuses", "prisons": True, "annexations": True},
    {"auto": "flows", "rerun": "revision", "new_cities": True, "state_control": False},
    {"auto": "residents", "rerun": "earlier year", "annexations": True, "prisons": True},
    {"auto": "every source", "one_source_for_both_decades": True, "state_control": True, "mergers": True},
    {
        "overlay": "on the census's boundaries",
        "annexations": True,
        "annexations_across_counties": True,
        "learning": "combination",  # It has both decades, so that some series holds the annexations.
        "new_cities": False,
        "mergers": False,
        "method": "accounting",
        "missing_return": None,
    },
    {"overlay": "by part", "levels": "counties control parts", "categories": "sex and age", "new_cities": True},
    {"overlay": "by county", "prisons": True, "annexations_across_counties": True, "rerun": "revision"},
    {"overlay": "partial", "mergers": True, "rerun": "earlier year"},
    {"voters_by_city": True, "annexations": True, "prisons": True, "state_control": False, "blend": None},
    {"projection": True, "categories": "sex and age", "levels": "counties control parts", "mergers": True},
    {"projection": True, "pace": "still", "learning": None, "annexations": True, "prisons": True, "new_cities": True},
    {
        "categories": "sex and age",
        "further_category": True,
        "category_method": "cohorts",
        "overlay": "by part",
        "new_cities": True,
        "prisons": True,
    },
    {"unaccepted_challenges": True, "projection": True, "new_cities": True, "overlay": "by part", "housing": "yearly"},
]
WORLDS = {seed: draw_features(seed, auto=None) for seed in range(16)}
WORLDS |= {seed: draw_features(seed, **PLAIN | fixed) for seed, fixed in enumerate(RARE, 1000)}
"""Some worlds are random, but without `auto`. The others each have a feature that is seldom drawn, or seldom exact."""


@cache
def verdict_of(seed):
    return judge(WORLDS[seed])


@pytest.mark.slow
@pytest.mark.parametrize("seed", WORLDS)
def test_a_simulated_world(seed):
    assert verdict_of(seed).failures == {}, ", ".join(feature_names(vars(WORLDS[seed]).items()))


def test_the_worlds_have_every_feature():
    used = {name for seed in WORLDS for name in feature_names(vars(WORLDS[seed]).items())}
    assert used == set(feature_names((name, value) for name, values in CHOICES.items() for value in values))


@pytest.mark.slow
def test_every_check_is_made_somewhere():
    """A check covers only the figures that must be exact, so a mistake in that reasoning could leave it with none."""
    checked = sum((verdict_of(seed).checked for seed in WORLDS), Counter())
    assert [kind for kind in CHECKS if not checked[kind]] == []


METHODS = ["accounting", "housing_unit", "censal_ratio", "trend", "average", "ratio_correlation", "lasting"]
METHODS += ["combination", "partial_accounting", "cohort_component", "spree", "intercensal"]
PARTS = ["census", "last figure", "births", "deaths", "migration", "group quarters", "decisions", "control", "rounding"]
CHECKS = [
    *(f"total of {method}" for method in METHODS),
    *(f"categories of {method}" for method in ("accounting", "spree")),
    *(f"score of {method}" for method in ("accounting", "housing_unit", "spree")),
    *(f"explained part: {part}" for part in [*PARTS, "change by housing_unit", "other methods"]),
    "area that does not exist",
    "figure that is set",
    "control by a register",
    "control by a series",
    "margin of totals",
    "rounding of groups",
    "last census with its decisions",
    "intercensal figure on census day",
    "error of closure",
    "interval of auto",
    "nearness of auto",
    "explained part: change by auto",
    *(f"housing: {column}" for column in ("population", "group_quarters", "dwellings", "households")),
    *(f"projection: {kind}" for kind in ("launch", "balance", "sum of areas", "follows", "still world")),
    "unaccepted challenge",
    "look-ahead",
    "cache",
    "sum of districts",
    "shares of districts",
    "districts after transfers",
    "effect of a transfer",
]


def test_only_the_trial_imports_the_product():
    for path in Path(__file__).parent.glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        modules += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        imported = [name for name in modules if name.partition(".")[0] in ("postcensal", "support", "quick")]
        assert imported == {"trial.py": ["postcensal"], "reruns.py": ["support"]}.get(path.name, [])
