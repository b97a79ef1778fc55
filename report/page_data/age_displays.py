"""What the page needs to treat a category as age: the pyramid's layout, the broad groups, and errors by age."""

from collections import defaultdict
from itertools import combinations, product
from typing import Any

from ...study.labels.age_axis import age_axis
from ...study.labels.age_labels import AgeBand
from ...study.labels.classifications import JOIN
from ...study.labels.unknown_labels import starts_as_sex
from ...warehouse.queries.reports.reporting import Record
from ...warehouse.releases.categories import CategoryLookup
from ..series_facts import SeriesFacts

_AGE_LIMITS = ((15, 18, 16, 20), (65, 60))
"""The ages at which working age and old age may begin. The first of each at which a band starts is used."""


def pyramid(facts: SeriesFacts) -> dict[str, Any] | None:
    """Returns the layout of the population pyramid, or None if the series is not a count by age.

    `cells` has, for each category, the position of its age band (None for an unknown age) and its side of the pyramid.
    """
    if facts.is_rate or not (found := age_axis(facts.labels)):
        return None
    age, bands = found
    pairs = [name for name, labels in facts.labels.items() if name != age and len(labels) == 2]
    split = min(pairs, key=lambda name: not starts_as_sex(name), default=None)
    sides = facts.labels[split][::-1] if split else []
    place, parts = {label: at for at, label in enumerate(bands)}, _parts(facts)
    return {
        "bands": [{"label": label} | vars(band) for label, band in bands.items()],
        "sides": sides,
        "groups": [{"label": _band_label(band)} | vars(band) for band in broad_groups(list(bands.values()))],
        "cells": {
            label: [place.get(own[age]), sides.index(own[split]) if split else 0] for label, own in parts.items()
        },
    }


def broad_groups(bands: list[AgeBand]) -> list[AgeBand]:
    """Returns the age groups of children, working age and old age. Each consists of whole bands, so none is split."""
    starts = [band.low for band in bands[1:]]
    cuts = [cut for choices in _AGE_LIMITS if (cut := next((each for each in choices if each in starts), None))]
    highs = [*(cut - 1 for cut in cuts), bands[-1].high]
    return [AgeBand(*ends) for ends in zip([bands[0].low, *cuts], highs, strict=True)] if cuts else []


def scores_by_age(facts: SeriesFacts, level: str) -> list[Record]:
    """Returns the scored year's errors in each of the benchmark's age bands, which may be wider than ours."""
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
    """Returns the label of each category, by the text that joins them."""
    return {JOIN.join(each): dict(zip(facts.labels, each, strict=True)) for each in product(*facts.labels.values())}


def _band_label(band: AgeBand) -> str:
    if band.high is None:
        return f"{band.low} and over"
    return f"{band.low} to {band.high}" if band.low else f"Under {band.high + 1}"
