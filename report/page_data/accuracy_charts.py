"""The data behind the charts of error."""

from typing import Any

import numpy as np

from ...warehouse.database import Warehouse
from ...warehouse.queries.reports.reporting import FigureSelection, Floats, LevelAreas, Record, read_comparisons
from ..series_facts import SeriesFacts
from .age_displays import scores_by_age
from .page_encoding import pack

MIN_AREAS = 10
"""The fewest areas for which a scatter plot is drawn."""
_MAX_DOTS = 3_500
_MAX_FIGURES = 60_000


def accuracy_charts(warehouse: Warehouse, release: int, facts: SeriesFacts) -> dict[str, Any]:
    """Returns the data of each chart of error. A chart is None if there are too few scores to draw it."""
    if (areas := facts.scored_areas) is None:
        return {"ranked": [], "bySize": None, "byYear": None, "byAge": None, "byLevel": None, "effect": None}
    ranked = [row["method"] for row in facts.ranking]
    levels = [row for each in facts.levels for row in facts.scores(each.level, facts.scored_year)]
    return {
        "ranked": ranked,
        "bySize": _lines(facts.scores(areas.level, facts.scored_year, by_size=True), "subset", "mape", facts.methods),
        "byYear": _lines(facts.scores(areas.level), "year", "median_ape", facts.methods),
        "byAge": _lines(scores_by_age(facts, areas.level), "age", "mape", facts.methods),
        "byLevel": _lines(levels, "level", "mape", facts.methods),
        "effect": _regression_effect(warehouse, release, facts, areas, [m for m in facts.methods if m in ranked]),
    }


def _lines(scores: list[Record], key: str, metric: str, methods: list[str]) -> dict[str, Any] | None:
    """Returns a line of `metric` against `key` for each method, or None if `key` has fewer than two values."""
    steps = list(dict.fromkeys(row[key] for row in scores))
    values = {(row["method"], row[key]): row[metric] for row in scores}
    lines = [(method, [values.get((method, step)) for step in steps]) for method in methods]
    counts = [max(row["n"] for row in scores if row[key] == step) for step in steps]
    lines = [(method, line) for method, line in lines if any(value is not None for value in line)]
    return {"steps": steps, "counts": counts, "lines": lines} if len(steps) > 1 else None


def _regression_effect(
    warehouse: Warehouse, release: int, facts: SeriesFacts, areas: LevelAreas, methods: list[str]
) -> dict[str, Any] | None:
    """Returns the chart of error against an area's true value, which shows regression to the mean.

    It follows Heeringa's Figure 2. The medians come from every area. If there are too many areas to draw, the dots are
    an evenly spaced sample.
    """
    categories = facts.scored_categories()
    axes = FigureSelection(facts.name, areas, methods, categories, [facts.scored_year])
    errors, truths, sizes = (array[..., 0] for array in read_comparisons(warehouse, release, axes))
    position, kind = _position(facts, np.fmax.reduce(truths), np.fmax.reduce(sizes))
    medians = [[_medians(x, y) for x, y in zip(position.T, error.T, strict=True)] for error in errors]
    if not any(any(row) for row in medians):
        return None
    most = min(_MAX_DOTS, max(100, _MAX_FIGURES // (len(methods) * len(categories))))
    sample = np.linspace(0, len(areas.codes) - 1, min(most, len(areas.codes))).round().astype(np.int64)
    return {
        "kind": kind,
        "methods": methods,
        "categories": categories,
        "medians": medians,
        "areas": sample.tolist(),
        "positions": pack(position[None, sample, :, None], facts.decimals + 2),
        "errors": pack(errors[:, sample, :, None], 2),
    }


def _position(facts: SeriesFacts, truth: Floats, size: Floats) -> tuple[Floats, str]:
    """Returns each area's position on the horizontal axis, and the name of the quantity used.

    Heeringa uses the true share of an area's people who are in a group. Each series uses its closest equivalent.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        if facts.is_rate or facts.spec.signed:
            return truth, "value"
        if truth.shape[1] > 1:
            return 100 * truth / truth.sum(axis=1, keepdims=True), "share"
        if not facts.spec.base:
            return truth, "value"
        ratio = truth / size
    known = ratio[np.isfinite(ratio)]
    is_same_quantity = known.size and 0.5 < np.median(known) < 2
    return (100 * (ratio - 1), "change") if is_same_quantity else (100 * ratio, "ratio")


def _medians(x: Floats, y: Floats) -> dict[str, Any] | None:
    """Returns the medians of x and y in five or ten equal groups ordered by x, and of y in the two outer fifths."""
    known = np.isfinite(x) & np.isfinite(y)
    if known.sum() < MIN_AREAS or np.ptp(x[known]) == 0:
        return None
    pairs = np.column_stack([x, y])[known][np.argsort(x[known], kind="stable")]
    groups = np.array([np.median(part, axis=0) for part in np.array_split(pairs, 10 if len(pairs) >= 100 else 5)])
    low, *_, high = np.array_split(pairs[:, 1], 5)
    across, up = ([float(f"{value:.5g}") for value in column] for column in groups.T)
    return {"x": across, "y": up, "low": float(np.median(low)), "high": float(np.median(high))}
