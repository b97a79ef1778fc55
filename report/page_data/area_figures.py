"""The figures of each area that are embedded in the page, reduced where they would make it too large."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...study.errors import count
from ...warehouse.database import Warehouse
from ...warehouse.queries.reports.reporting import (
    FigureSelection,
    LevelAreas,
    read_census,
    read_comparisons,
    read_estimates,
    read_housing,
    read_kinds,
    read_parts,
    read_source_effects,
)
from ..housing_lines import housing_lines
from ..series_facts import SeriesFacts
from .page_encoding import pack
from .projection_figures import FanSelection, fan_figures, fan_selection

_MIN_BYTES_PER_FIGURE = 1.2
"""The size of a packed figure at best. A subset that would be too large even at this size is never read."""
_MORE_DECIMALS = 7
"""How many more decimals of a rate are packed than are shown, so that the page ranks close rates as `export` does."""


@dataclass(frozen=True)
class _FigureSubset:
    """A subset of the figures of one series and level, with a phrase for what it leaves out."""

    estimates: FigureSelection
    comparisons: FigureSelection | None
    bounded: bool
    left_out: str
    parts: int = 0
    """The number of parts of each year's change that it includes."""
    sources: int = 0
    """The number of sources whose weight and pull in the latest year it includes."""
    housing: int = 0
    """The number of lines of the housing table that it includes."""
    fan: FanSelection | None = None

    @property
    def size(self) -> int:
        """The number of figures in it."""
        methods, *rest = self.estimates.shape
        scored, areas, categories, years = self.comparisons.shape if self.comparisons else (0, 0, 0, 0)
        return (
            (methods + 2 * self.bounded) * math.prod(rest)
            + (scored + years) * areas * categories
            + ((self.parts + self.housing) * rest[2] + 2 * self.sources) * rest[0]
            + (self.fan.size if self.fan else 0)
        )


def area_figures(
    warehouse: Warehouse, release: int, series: list[SeriesFacts], budget: int
) -> list[list[dict[str, Any]]]:
    """Returns, for each series and level, the largest subset of figures that fits its share of `budget` bytes.

    The smallest are packed first, and the bytes that they do not use are shared among the rest.
    """
    subsets = {
        (at, depth): list(_subsets(facts, areas))
        for at, facts in enumerate(series)
        for depth, areas in enumerate(facts.levels)
    }
    blocks: list[list[dict[str, Any]]] = [[{} for _ in facts.levels] for facts in series]
    for done, (at, depth) in enumerate(sorted(subsets, key=lambda key: subsets[key][0].size)):
        share, areas = budget / (len(subsets) - done), series[at].levels[depth]
        lead = f"To keep this page small, for the {count(len(areas.codes), areas.level)} it leaves out"
        blocks[at][depth] = {"leftOut": f"{lead} every figure. Use postcensal export for them."}
        for subset in (subset for subset in subsets[at, depth] if subset.size * _MIN_BYTES_PER_FIGURE <= share):
            block = _block(warehouse, release, series[at], subset)
            used = sum(len(part["packed"]) for part in block.values() if isinstance(part, dict))
            if used <= share:
                note = subset.left_out and f"{lead} {subset.left_out}. Use postcensal export for them."
                blocks[at][depth], budget = block | {"leftOut": note}, budget - used
                break
    return blocks


def _subsets(facts: SeriesFacts, areas: LevelAreas) -> Iterator[_FigureSubset]:
    """Yields ever smaller subsets of a level's figures, from all of them to the smallest that is still useful."""
    bounded = any(note["bounded"] and note["level"] == areas.level for note in facts.interval_notes)
    estimates, scored = FigureSelection(facts.name, areas, facts.methods, facts.categories, facts.years), None
    if years := sorted({row["year"] for row in facts.scores(areas.level)}):
        scored = FigureSelection(facts.name, areas, facts.methods, facts.scored_categories(), years)
    if facts.origin:
        yield from _projection_subsets(facts, _FigureSubset(estimates, scored, bounded, ""))
        return
    parts, sources = (0, 0) if facts.spec.back_test else (len(facts.part_names), len(facts.source_titles))
    housing = 0 if facts.spec.back_test else len(housing_lines(facts.outline))
    yield _FigureSubset(estimates, scored, bounded, "", parts, sources, housing)

    left_out = ["the other methods"] if len(facts.methods) > 1 else []
    estimates = replace(estimates, methods=[facts.published], years=sorted(facts.trend))
    scored = scored and replace(scored, methods=[facts.published])
    yield _FigureSubset(estimates, scored, bounded, _joined(left_out), parts, sources, housing)
    if housing:
        left_out.append("the housing table")
        yield _FigureSubset(estimates, scored, bounded, _joined(left_out), parts, sources)

    left_out += ["the parts of each change"] if parts else []
    if sources:
        yield _FigureSubset(estimates, scored, bounded, _joined(left_out), 0, sources)
        left_out.append("each source's weight and pull")
    yield _FigureSubset(estimates, scored, bounded, _joined(left_out))

    ends = sorted({facts.first_year, facts.latest_year})
    scored = replace(scored, years=[facts.scored_year]) if scored and facts.scored_year in scored.years else None
    if len(ends) < len(estimates.years):
        left_out.append(f"every year but {' and '.join(map(str, ends))}")
    estimates = replace(estimates, years=ends)
    yield _FigureSubset(estimates, scored, bounded, _joined(left_out))

    left_out += ["the benchmark"] if scored else []
    yield _FigureSubset(estimates, None, bounded, _joined(left_out))
    if len(facts.categories) > 1 and not facts.is_rate:
        left_out += ["the categories" + (" and their intervals" if bounded else "")]
        yield _FigureSubset(replace(estimates, categories=None), None, False, _joined(left_out))


def _projection_subsets(facts: SeriesFacts, whole: _FigureSubset) -> Iterator[_FigureSubset]:
    """Yields ever smaller subsets of a projection. Each has the fan: the totals of every scenario and year."""
    areas, left_out = whole.estimates.areas, list[str]()
    whole = replace(whole, fan=fan_selection(facts, areas, with_details=True))
    yield whole

    by_category, scored = len(facts.categories) > 1, whole.comparisons
    left_out += ["the scenarios' categories"] if by_category and len(facts.methods) > 1 else []
    estimates = replace(whole.estimates, methods=[facts.published], years=sorted(facts.trend))
    scored = scored and replace(scored, methods=[facts.published])
    yield replace(whole, estimates=estimates, comparisons=scored, left_out=_joined(left_out))

    left_out += ["the benchmark"] if scored else []
    if by_category:
        for years in ([year for year in estimates.years[:-1] if year % 5 == 0], []):
            kept = [*years, facts.latest_year]
            note = _joined([*left_out, f"the categories of every year but {', '.join(map(str, kept))}"])
            yield replace(whole, estimates=replace(estimates, years=kept), comparisons=None, left_out=note)
        left_out = ["the categories"] + ["the benchmark"] * bool(scored)
        estimates = replace(estimates, categories=None)
    yield _FigureSubset(estimates, None, False, _joined(left_out), fan=whole.fan)
    note = _joined([*left_out, "the assumptions and households"])
    yield _FigureSubset(estimates, None, False, note, fan=fan_selection(facts, areas, with_details=False))


def _joined(parts: list[str]) -> str:
    return "; ".join(parts[:-1]) + "; and " + parts[-1] if len(parts) > 1 else "".join(parts)


def _block(warehouse: Warehouse, release: int, facts: SeriesFacts, subset: _FigureSubset) -> dict[str, Any]:
    """Reads and packs a subset. `values` is method x area x category x year.

    The published method's lower and upper bounds follow the methods, as if they were two more.
    """
    axes = subset.estimates
    values, *bounds = read_estimates(warehouse, release, axes, bounds=subset.bounded)
    bounds = [each[:1] for each in bounds]
    if bounds and not facts.is_rate:
        bounds = [np.floor(bounds[0].round(6)), np.ceil(bounds[1].round(6))]
    decimals = facts.decimals + _MORE_DECIMALS if facts.is_rate else 0
    block = {
        "methods": axes.methods,
        "categories": axes.categories or [""],
        "years": axes.years,
        "bounded": subset.bounded,
        "values": pack(np.concatenate([values, *bounds]), decimals),
    }
    if subset.parts:
        block["parts"] = pack(
            read_parts(warehouse, release, replace(axes, methods=[facts.published], categories=facts.part_names))
        )
    if subset.housing:
        lines = housing_lines(facts.outline)
        columns = replace(axes, methods=[""], categories=[line.column for line in lines])
        scales = np.array([[10.0**line.decimals] for line in lines])
        block["housing"] = pack(np.floor(read_housing(warehouse, release, columns, facts.outline) * scales + 0.5))
    if subset.sources:
        latest = FigureSelection(facts.name, axes.areas, [facts.published], facts.source_titles, [facts.latest_year])
        weights, pulls = read_source_effects(warehouse, release, latest)
        # A weight that is too small to pack must still differ from zero, which means that the source was not used.
        percents = np.where(weights > 0, np.maximum(100 * weights, 0.1), weights)
        block |= {"weights": pack(percents, 1), "pulls": pack(np.rint(pulls))}
    if subset.fan:
        block |= fan_figures(warehouse, release, subset.fan, axes.categories)
    elif facts.census_labels and facts.spec.base_year:
        labels = axes.categories if axes.categories and facts.census_labels <= set(axes.categories) else None
        census = FigureSelection(facts.name, axes.areas, [""], labels, [facts.spec.base_year])
        block |= {"census": pack(read_census(warehouse, release, census), 2), "censusByCategory": labels is not None}
        if labels and labels[1:]:  # Packing cuts each category's fraction short, and that would show in their sum.
            block["censusTotal"] = pack(read_census(warehouse, release, replace(census, categories=None)), 2)
    if axes.areas is facts.levels[0] and any(facts.remarks):
        latest = FigureSelection(facts.name, axes.areas, [facts.published], facts.categories[:1], [facts.latest_year])
        block["kinds"] = pack(read_kinds(warehouse, release, latest, facts.latest["kinds"]))
    if scored := subset.comparisons:
        errors = read_comparisons(warehouse, release, replace(scored, years=[facts.scored_year]))[0]
        truths = [
            read_comparisons(warehouse, release, replace(scored, methods=[method], years=years))[1]
            for method, years in _methods_covering_benchmark_years(facts, scored)
        ]
        block |= {
            "scoredCategories": scored.categories,
            "scoredYears": [year for _, years in _methods_covering_benchmark_years(facts, scored) for year in years],
            "errors": pack(errors, 2),
            "truths": pack(np.concatenate(truths, axis=-1), facts.decimals + 2 if facts.is_rate else 1),
        }
    return block


def _methods_covering_benchmark_years(facts: SeriesFacts, scored: FigureSelection) -> list[tuple[str, list[int]]]:
    """Returns a few methods, each with years, whose scored rows together cover every benchmark year.

    The benchmark's figures are stored in the rows of each scored method, and not every method has every year.
    """
    wanted, found = set(scored.years), []
    for method in facts.methods:
        if years := sorted(
            wanted & {row["year"] for row in facts.scores(scored.areas.level) if row["method"] == method}
        ):
            found.append((method, years))
            wanted -= set(years)
    return found
