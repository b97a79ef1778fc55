"""What the page needs to draw a projection: the estimates that lead up to it, and each scenario's totals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...study.keys.series.projection_keys import BASELINE
from ...warehouse.database import Warehouse
from ...warehouse.queries.reports.reporting import (
    FigureSelection,
    LevelAreas,
    interval_notes,
    read_estimates,
    read_projected,
)
from ..display_formats import spans
from ..projection_lines import ALL_LINES, TOTAL_LINES
from ..series_facts import SeriesFacts
from .page_encoding import pack


@dataclass(frozen=True)
class FanSelection:
    """The figures of one level that a fan is drawn from."""

    history: FigureSelection
    """The published totals of the series that is projected, up to the launch year."""
    scenarios: FigureSelection
    """Its categories are the first few of the projection's lines."""

    @property
    def size(self) -> int:
        return math.prod(self.history.shape) + math.prod(self.scenarios.shape)


def fan_selection(facts: SeriesFacts, areas: LevelAreas, *, with_details: bool) -> FanSelection:
    assert facts.origin
    lines = ALL_LINES if with_details and not areas.is_overlay else TOTAL_LINES
    return FanSelection(
        FigureSelection(facts.origin.name, areas, [facts.origin.published], None, _past_years(facts)),
        FigureSelection(facts.name, areas, facts.methods, [line.column for line in lines], facts.outline.years),
    )


def fan_figures(
    warehouse: Warehouse, release: int, fan: FanSelection, categories: Sequence[str] | None
) -> dict[str, Any]:
    """Reads and packs a fan. The launch year, in these `categories`, is what the page compares each year with."""
    lines = ALL_LINES[: fan.scenarios.shape[2]]
    scales = np.array([[10.0**line.decimals] for line in lines])
    launch = replace(fan.history, categories=categories, years=fan.history.years[-1:])
    return {
        "history": pack(read_estimates(warehouse, release, fan.history, bounds=False)[0]),
        "fan": pack(np.floor(read_projected(warehouse, release, fan.scenarios) * scales + 0.5)),
        "fanLines": len(lines),
        "census": pack(read_estimates(warehouse, release, launch, bounds=False)[0]),
        "censusByCategory": categories is not None,
    }


def projection_data(
    warehouse: Warehouse, release: int, facts: SeriesFacts, series: Sequence[SeriesFacts]
) -> dict[str, Any]:
    """Returns what the page's scripts need to know about a projection, or nothing for any other series."""
    if not (origin := facts.origin):
        return {}
    launch, notes = _past_years(facts)[-1], interval_notes(warehouse, release, facts.outline, BASELINE)
    return {
        "baseTitle": origin.figure_word(launch).capitalize(),
        "censusDate": origin.date(launch),
        "basePhrase": str(launch),
        "projection": {
            "origin": [each.name for each in series].index(origin.name),
            "launchYear": launch,
            "pastYears": _past_years(facts),
            "years": facts.outline.years,
            "baseline": facts.methods.index(BASELINE),
            "lines": [vars(line) for line in ALL_LINES],
            "descriptions": [facts.outline.method_descriptions.get(label, "") for label in facts.methods],
            "intervals": [
                note | {"years": spans(note["years"])} for note in sorted(notes, key=lambda note: min(note["years"]))
            ],
        },
    }


def _past_years(facts: SeriesFacts) -> list[int]:
    assert facts.origin
    return [year for year in facts.origin.years if year < facts.outline.years[0]]
