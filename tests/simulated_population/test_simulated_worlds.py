"""Seeded worlds, whose studies must give the true figures wherever their methods' assumptions hold."""

import ast
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from simulated_population.features import CHOICES, draw_features, feature_names
from simulated_population.trial import judge

SEEDS = range(24)


@cache
def verdict_of(seed):
    return judge(draw_features(seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_simulated_world(seed):
    assert verdict_of(seed).failures == {}, ", ".join(feature_names(vars(draw_features(seed)).items()))


def test_the_worlds_have_every_feature():
    used = {name for seed in SEEDS for name in feature_names(vars(draw_features(seed)).items())}
    assert used == set(feature_names((name, value) for name, values in CHOICES.items() for value in values))


@pytest.mark.slow
def test_every_check_is_made_somewhere():
    """A check covers only the figures that must be exact, so a mistake in that reasoning could leave it with none."""
    checked = sum((verdict_of(seed).checked for seed in SEEDS), Counter())
    assert not set(CHECKS) - set(checked)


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
    "last census with its decisions",
    "intercensal figure on census day",
    "error of closure",
    "look-ahead",
    "cache",
    "effect of a transfer",
]


def test_only_the_trial_imports_the_product():
    for path in Path(__file__).parent.glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        modules += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        imported = [name for name in modules if name.partition(".")[0] in ("postcensal", "support", "quick")]
        assert imported == {"trial.py": ["postcensal"], "reruns.py": ["support"]}.get(path.name, [])
