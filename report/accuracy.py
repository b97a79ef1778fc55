"""The data behind the charts of error."""

from typing import Any

import numpy as np

from ..warehouse.database import Warehouse
from ..warehouse.queries.reporting import Areas, Axes, Floats, Record, read_comparisons
from .age_displays import scores_by_age
from .page_encoding import pack
from .series_sections import SeriesFacts

FEWEST_AREAS = 10
"""A scatter of fewer shows nothing."""
_MOST_DOTS = 3_500
_MOST_FIGURES = 60_000


def accuracy_charts(warehouse: Warehouse, release: int, facts: SeriesFacts) -> dict[str, Any]:
    """Each chart is None where the scores cannot fill it."""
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
    """A line for each method, if there are two or more values of `key` to join."""
    steps = list(dict.fromkeys(row[key] for row in scores))
    values = {(row["method"], row[key]): row[metric] for row in scores}
    lines = [(method, [values.get((method, step)) for step in steps]) for method in methods]
    counts = [max(row["n"] for row in scores if row[key] == step) for step in steps]
    lines = [(method, line) for method, line in lines if any(value is not None for value in line)]
    return {"steps": steps, "counts": counts, "lines": lines} if len(steps) > 1 else None


def _regression_effect(
    warehouse: Warehouse, release: int, facts: SeriesFacts, areas: Areas, methods: list[str]
) -> dict[str, Any] | None:
    """Error against how far an area's truth lies from the others', after Heeringa's Figure 2.

    The medians come from every area. The dots are an even sample of the areas, where they are too many.
    """
    categories = facts.scored_categories()
    axes = Axes(facts.name, areas, methods, categories, [facts.scored_year])
    errors, truths, sizes = (array[..., 0] for array in read_comparisons(warehouse, release, axes))
    position, kind = _position(facts, np.fmax.reduce(truths), np.fmax.reduce(sizes))
    medians = [[_medians(x, y) for x, y in zip(position.T, error.T, strict=True)] for error in errors]
    if not any(any(row) for row in medians):
        return None
    most = min(_MOST_DOTS, max(100, _MOST_FIGURES // (len(methods) * len(categories))))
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
    """Heeringa's is the true share of an area's people who are in a group. This is each series' nearest to it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if facts.is_rate or facts.spec.signed:
            return truth, "value"
        if truth.shape[1] > 1:
            return 100 * truth / truth.sum(axis=1, keepdims=True), "share"
        if not facts.spec.base:
            return truth, "value"
        ratio = truth / size
    known = ratio[np.isfinite(ratio)]
    counts_the_same = known.size and 0.5 < np.median(known) < 2
    return (100 * (ratio - 1), "change") if counts_the_same else (100 * ratio, "ratio")


def _medians(x: Floats, y: Floats) -> dict[str, Any] | None:
    """The medians of up to ten equal groups of areas in order of x, and the error of the lowest and highest fifth."""
    known = np.isfinite(x) & np.isfinite(y)
    if known.sum() < FEWEST_AREAS or np.ptp(x[known]) == 0:
        return None
    pairs = np.column_stack([x, y])[known][np.argsort(x[known], kind="stable")]
    groups = np.array([np.median(part, axis=0) for part in np.array_split(pairs, 10 if len(pairs) >= 100 else 5)])
    low, *_, high = np.array_split(pairs[:, 1], 5)
    across, up = ([float(f"{value:.5g}") for value in column] for column in groups.T)
    return {"x": across, "y": up, "low": float(np.median(low)), "high": float(np.median(high))}
