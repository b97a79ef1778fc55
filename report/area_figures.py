"""The figures of each area that the page carries, cut down where they would make it too large."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..study.errors import count
from ..warehouse.database import Warehouse
from ..warehouse.queries.reporting import (
    Areas,
    Axes,
    read_census,
    read_comparisons,
    read_estimates,
    read_kinds,
    read_parts,
)
from .page_encoding import pack
from .series_sections import SeriesFacts

_LEAST_BYTES = 1.2
"""What a packed figure takes when all goes well. A cut that would be too large even so is never read."""


@dataclass(frozen=True)
class _Cut:
    estimates: Axes
    comparisons: Axes | None
    bounded: bool
    left_out: str
    parts: int = 0
    """How many parts of each year's change it holds."""

    @property
    def size(self) -> int:
        methods, *rest = self.estimates.shape
        scored, areas, categories, years = self.comparisons.shape if self.comparisons else (0, 0, 0, 0)
        return (
            (methods + 2 * self.bounded) * math.prod(rest)
            + (scored + years) * areas * categories
            + self.parts * rest[0] * rest[2]
        )


def area_figures(
    warehouse: Warehouse, release: int, series: list[SeriesFacts], budget: int
) -> list[list[dict[str, Any]]]:
    """For each series and level, the most that fits its share of `budget` bytes. Small ones pass on what they leave."""
    cuts = {
        (at, depth): list(_cuts(facts, areas))
        for at, facts in enumerate(series)
        for depth, areas in enumerate(facts.levels)
    }
    blocks: list[list[dict[str, Any]]] = [[{} for _ in facts.levels] for facts in series]
    for done, (at, depth) in enumerate(sorted(cuts, key=lambda key: cuts[key][0].size)):
        share, areas = budget / (len(cuts) - done), series[at].levels[depth]
        lead = f"To keep this page small, for the {count(len(areas.codes), areas.level)} it leaves out"
        blocks[at][depth] = {"leftOut": f"{lead} every figure. Use postcensal export for them."}
        for cut in (cut for cut in cuts[at, depth] if cut.size * _LEAST_BYTES <= share):
            block = _block(warehouse, release, series[at], cut)
            used = sum(len(part["packed"]) for part in block.values() if isinstance(part, dict))
            if used <= share:
                note = cut.left_out and f"{lead} {cut.left_out}. Use postcensal export for them."
                blocks[at][depth], budget = block | {"leftOut": note}, budget - used
                break
    return blocks


def _cuts(facts: SeriesFacts, areas: Areas) -> Iterator[_Cut]:
    """From everything down to the least that is worth having."""
    bounded = any(note["bounded"] and note["level"] == areas.level for note in facts.interval_notes)
    estimates, scored = Axes(facts.name, areas, facts.methods, facts.categories, facts.years), None
    if years := sorted({row["year"] for row in facts.scores(areas.level)}):
        scored = Axes(facts.name, areas, facts.methods, facts.scored_categories(), years)
    parts = 0 if facts.spec.back_test else len(facts.part_names)
    yield _Cut(estimates, scored, bounded, "", parts)

    gone = ["the methods that are not published"] if len(facts.methods) > 1 else []
    estimates = replace(estimates, methods=[facts.published], years=sorted(facts.trend))
    scored = scored and replace(scored, methods=[facts.published])
    yield _Cut(estimates, scored, bounded, _joined(gone), parts)

    gone += ["the parts of each change"] if parts else []
    yield _Cut(estimates, scored, bounded, _joined(gone))

    ends = sorted({facts.first_year, facts.latest_year})
    scored = replace(scored, years=[facts.scored_year]) if scored and facts.scored_year in scored.years else None
    if len(ends) < len(estimates.years):
        gone.append(f"every year but {' and '.join(map(str, ends))}")
    estimates = replace(estimates, years=ends)
    yield _Cut(estimates, scored, bounded, _joined(gone))

    gone += ["the benchmark"] if scored else []
    yield _Cut(estimates, None, bounded, _joined(gone))
    if len(facts.categories) > 1 and not facts.is_rate:
        gone += ["the categories" + (" and their intervals" if bounded else "")]
        yield _Cut(replace(estimates, categories=None), None, False, _joined(gone))


def _joined(parts: list[str]) -> str:
    return "; ".join(parts[:-1]) + "; and " + parts[-1] if len(parts) > 1 else "".join(parts)


def _block(warehouse: Warehouse, release: int, facts: SeriesFacts, cut: _Cut) -> dict[str, Any]:
    """`values` is method x area x category x year. The published method's bounds follow as two more methods."""
    axes = cut.estimates
    values, lower, upper = read_estimates(warehouse, release, axes)
    bounds = [lower[:1], upper[:1]] if cut.bounded else []
    if bounds and not facts.is_rate:
        bounds = [np.floor(lower[:1].round(6)), np.ceil(upper[:1].round(6))]
    decimals = facts.decimals + 2 if facts.is_rate else 0
    block = {
        "methods": axes.methods,
        "categories": axes.categories or [""],
        "years": axes.years,
        "bounded": cut.bounded,
        "values": pack(np.concatenate([values, *bounds]), decimals),
    }
    if cut.parts:
        block["parts"] = pack(
            read_parts(warehouse, release, replace(axes, methods=[facts.published], categories=facts.part_names))
        )
    if facts.census_labels and facts.spec.base_year:
        labels = axes.categories if axes.categories and facts.census_labels <= set(axes.categories) else None
        census = Axes(facts.name, axes.areas, [""], labels, [facts.spec.base_year])
        block |= {"census": pack(read_census(warehouse, release, census), 2), "censusByCategory": labels is not None}
    if axes.areas is facts.levels[0] and any(facts.remarks):
        latest = Axes(facts.name, axes.areas, [facts.published], facts.categories[:1], [facts.latest_year])
        block["kinds"] = pack(read_kinds(warehouse, release, latest, facts.latest["kinds"]))
    if scored := cut.comparisons:
        errors = read_comparisons(warehouse, release, replace(scored, years=[facts.scored_year]))[0]
        truths = [
            read_comparisons(warehouse, release, replace(scored, methods=[method], years=years))[1]
            for method, years in _witnesses(facts, scored)
        ]
        block |= {
            "scoredCategories": scored.categories,
            "scoredYears": [year for _, years in _witnesses(facts, scored) for year in years],
            "errors": pack(errors, 2),
            "truths": pack(np.concatenate(truths, axis=-1), decimals or 1),
        }
    return block


def _witnesses(facts: SeriesFacts, scored: Axes) -> list[tuple[str, list[int]]]:
    """The truth stands in every scored method's rows. These few methods give it for all the years."""
    wanted, found = set(scored.years), []
    for method in facts.methods:
        if years := sorted(
            wanted & {row["year"] for row in facts.scores(scored.areas.level) if row["method"] == method}
        ):
            found.append((method, years))
            wanted -= set(years)
    return found
