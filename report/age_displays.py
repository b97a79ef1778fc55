"""What the page needs to treat a category as age: the pyramid's layout, the broad groups, and errors by age."""

from collections import defaultdict
from itertools import combinations, product
from typing import Any

from ..study.labels.age_axis import age_axis
from ..study.labels.age_labels import AgeBand
from ..study.labels.classifications import JOIN
from ..study.labels.label_forms import fold
from ..warehouse.queries.reporting import Record
from ..warehouse.releases.categories import CategoryLookup
from .series_sections import SeriesFacts

_CUTS = ((15, 18, 16, 20), (65, 60))
"""Where childhood ends and old age begins: the first of each at which a band starts."""
_SEX = ("sex", "gender", "geschlecht")


def pyramid(facts: SeriesFacts) -> dict[str, Any] | None:
    """`cells` has each category's band, or None if it is no age, and its side."""
    if facts.is_rate or not (found := age_axis(facts.labels)):
        return None
    age, bands = found
    pairs = [name for name, labels in facts.labels.items() if name != age and len(labels) == 2]
    split = min(pairs, key=lambda name: not fold(name).startswith(_SEX), default=None)
    sides = facts.labels[split][::-1] if split else []
    place, parts = {label: at for at, label in enumerate(bands)}, _parts(facts)
    return {
        "bands": [{"label": label} | vars(band) for label, band in bands.items()],
        "sides": sides,
        "groups": [{"label": _named(band)} | vars(band) for band in broad_groups(list(bands.values()))],
        "cells": {
            label: [place.get(own[age]), sides.index(own[split]) if split else 0] for label, own in parts.items()
        },
    }


def broad_groups(bands: list[AgeBand]) -> list[AgeBand]:
    """Made of whole bands, so that none is split by a guess."""
    starts = [band.low for band in bands[1:]]
    cuts = [cut for choices in _CUTS if (cut := next((each for each in choices if each in starts), None))]
    highs = [*(cut - 1 for cut in cuts), bands[-1].high]
    return [AgeBand(*ends) for ends in zip([bands[0].low, *cuts], highs, strict=True)] if cuts else []


def scores_by_age(facts: SeriesFacts, level: str) -> list[Record]:
    """The scored year's errors in each of the benchmark's bands, which may be wider than the series' own."""
    rows = [row for row in facts.category_scores if (row["level"], row["year"]) == (level, facts.scored_year)]
    if not rows or not (found := age_axis(facts.labels)):
        return []
    age_of, bands = _benchmark_ages(facts.labels, found[0], {row["category"] for row in rows})
    pools = defaultdict(list)
    for row in rows:
        pools[age_of.get(row["category"]), row["method"]].append(row)
    return [
        {"age": band, "method": method, "n": n, "mape": sum(row["total"] for row in pool) / n}
        for band, method in product(bands, facts.methods)
        if (pool := pools[band, method]) and (n := sum(row["n"] for row in pool))
    ]


def _benchmark_ages(labels: dict[str, list[str]], age: str, scored: set[str]) -> tuple[dict[str, str], list[str]]:
    """Returns the age label of each `scored` category, and the age bands from the youngest. Empty if there are none.

    The benchmark may lack some of the series' categories, so each set that includes age is tried, largest first.
    """
    for size in range(len(labels), 0, -1):
        for names in (names for names in combinations(labels, size) if age in names):
            lookup = CategoryLookup({name: labels[name] for name in names})
            ages = {category: label for category in scored if (label := lookup.label(category, age))}
            if len(ages) == len(scored) and (axis := age_axis({age: sorted(set(ages.values()))})):
                return ages, list(axis[1])
    return {}, []


def _parts(facts: SeriesFacts) -> dict[str, dict[str, str]]:
    return {JOIN.join(each): dict(zip(facts.labels, each, strict=True)) for each in product(*facts.labels.values())}


def _named(band: AgeBand) -> str:
    if band.high is None:
        return f"{band.low} and over"
    return f"{band.low} to {band.high}" if band.low else f"Under {band.high + 1}"
