"""A release's report: one HTML file that is made from the warehouse alone and makes no network requests."""

import json
from dataclasses import dataclass
from functools import cache
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..study.errors import count, listed, plural
from ..study.keys.model import Study
from ..warehouse.database import Warehouse
from ..warehouse.queries.explaining import source_pulls
from ..warehouse.queries.explaining.explanations import RecordedDecision, read_decisions
from ..warehouse.queries.explaining.own_backtests import BACKTEST_NOTE
from ..warehouse.queries.housing import HOUSING_NOTE
from ..warehouse.queries.places import Overlaps
from ..warehouse.queries.reports.outside_differences import DIFFERENCE_NOTE, PARTS_NOTE
from ..warehouse.queries.reports.overlay_shares import overlay_note
from ..warehouse.queries.reports.reporting import LevelAreas, read_areas
from ..warehouse.queries.revisions.change_wording import describe_estimates, describe_source
from ..warehouse.releases.release_lookup import Release
from ..warehouse.runs import release_findings
from ..warehouse.stored_wording import CENSUS_PART, DECISIONS_PART, STARTING_PARTS
from ..warehouse.vintages import release_shapes
from . import display_formats
from .housing_lines import housing_lines
from .page_data.accuracy_charts import accuracy_charts
from .page_data.age_displays import pyramid
from .page_data.area_figures import area_figures
from .page_data.comparison_tables import comparison_tables
from .page_data.level_nesting import grouping_of_parts, nesting_data
from .page_data.maps import draw_map, overlay_maps
from .page_data.method_styles import method_styles
from .page_data.page_encoding import compress
from .page_data.projection_figures import projection_data
from .page_data.projection_summary import projection_summaries
from .page_data.release_record import group_findings, method_rows, revision, source_rows
from .projection_lines import ASSUMPTIONS_NOTE, PROJECTION_NOTE
from .series_facts import SeriesFacts, opening_series_position, read_series_facts

PAGE_BYTES = 9_400_000
"""The budget for the charting library and the data together, which keeps the page under 10 MB."""
_MIN_FIGURE_BYTES = 1_000_000
SCRIPTS = (
    "data.js", "widgets.js", "charts.js", "map.js", "places.js", "table.js", "search.js", "yearly_change.js", "ages.js",
    "source_pulls.js", "housing.js", "area.js", "fan.js", "accuracy.js", "address.js", "navigation.js", "main.js",
)  # fmt: skip
"""The files in `assets/` that are joined, in this order, into the page's one JavaScript module."""


def write_report(warehouse: Warehouse, release: Release, study: Study, path: Path) -> None:
    """Writes a release's report to `path`."""
    number = release.number
    levels = read_areas(warehouse, release)
    series = read_series_facts(warehouse, release, study, levels)
    shapes = release_shapes(warehouse, number)
    decisions = read_decisions(warehouse, number)
    decision_data = _decision_data(decisions, levels, Overlaps(warehouse, release) if release.overlays else None)
    data = {
        "credit": f"{study.name}, {release.title}. {display_formats.SIMULATED if study.simulated else ''}".strip(),
        "styles": method_styles(series),
        "simulated": study.simulated,
        "status": release.status,
        "opening": opening_series_position(series),
        "levels": [
            {key: vars(areas)[key] for key in ("level", "codes", "names", "parents")}
            | {"plural": plural(areas.level), "grouping": areas.is_grouping}
            | {"overlayNote": overlay_note(release, areas.level) if areas.is_overlay else ""}
            | nesting_data(areas, levels)
            for areas in levels
        ],
        "pullWording": {
            "readings": source_pulls.READINGS,
            "remainder": source_pulls.REMAINDER,
            "largerAreaNote": source_pulls.LARGER_AREA_NOTE,
        },
        "map": shapes and draw_map(shapes, levels),
        "overlayMaps": overlay_maps(warehouse, number, levels),
        "series": [
            _series_data(facts, study, levels)
            | projection_data(warehouse, number, facts, series)
            | accuracy_charts(warehouse, number, facts)
            | {
                "decisions": [
                    shown for each, shown in zip(decisions, decision_data, strict=True) if facts.name in each.series
                ]
            }
            for facts in series
        ],
    }
    budget = max(PAGE_BYTES - len(_plotly().packed) - len(embedded_json(data).encode()), _MIN_FIGURE_BYTES)
    for described, facts, blocks in zip(
        data["series"], series, area_figures(warehouse, number, series, budget), strict=True
    ):
        own = dict(zip(facts.levels, blocks, strict=True))
        described["blocks"] = [own.get(areas, {"absent": True}) for areas in levels]
    page = report_templates().get_template("page.html")
    text = page.render(
        release=release,
        study=study,
        levels=levels,
        series=series,
        data=data,
        decisions=[
            each
            for each in read_decisions(warehouse, number, every_status=True)
            if not all(release.outlines[name].is_back_test for name in each.series)
        ],
        projections=projection_summaries(warehouse, number, series),
        comparisons=comparison_tables(warehouse, release, levels[0].level if grouping_of_parts(levels) else None),
        findings=group_findings(release_findings(warehouse, number)),
        revision=revision(warehouse, release),
        sources=source_rows(release, study),
        methods=method_rows(release, series),
        plotly=_plotly(),
        embedded=Markup(embedded_json(data)),
        style=Markup(
            read_asset("page.css") + read_asset("figures.css") + read_asset("comparison.css") + read_asset("fan.css")
        ),
        script=Markup("\n".join(map(read_asset, SCRIPTS))),
    )
    path.write_bytes(text.encode())


def _series_data(facts: SeriesFacts, study: Study, levels: list[LevelAreas]) -> dict[str, Any]:
    """Returns what the page's scripts need to know about a series, apart from its figures."""
    return {
        "name": facts.name,
        "title": facts.title,
        "titles": [facts.method_title(method) for method in facts.methods],
        "backTest": facts.spec.back_test,
        "benchmarkName": facts.benchmark_name,
        "dates": {year: facts.outline.date(year) for year in facts.years},
        "censusDate": facts.outline.census_date,
        "baseTitle": facts.outline.base_title,
        "basePhrase": facts.outline.base_phrase,
        "parts": [
            {"name": facts.outline.base_title if name == CENSUS_PART else name}
            | {"start": name in STARTING_PARTS, "isDecisions": name == DECISIONS_PART}
            for name in facts.part_names
        ],
        "sources": facts.source_titles,
        "housing": [
            {"title": line.title, "decimals": line.decimals, "isType": line.is_type}
            for line in housing_lines(facts.outline)
        ],
        "housingHasGroupQuarters": bool(facts.spec.housing_group_quarters),
        "hasOwnBacktests": bool(facts.backtests),
        "ages": (ages := pyramid(facts)),
        "totalFirst": not facts.is_rate and bool(ages or facts.spec.category_columns[1:]),
        "category": facts.spec.category,
        "rate": facts.is_rate,
        "decimals": facts.decimals,
        "methods": facts.methods,
        "remarks": facts.remarks,
        "trainingSeries": facts.spec.training_series,
        "tuned": sorted(facts.tuned),
        "forecasts": [facts.forecast_years(method) for method in facts.methods],
        "forecastWord": facts.outline.forecast_word,
        "baseYear": facts.spec.base_year,
        "publishedYears": sorted(facts.trend),
        "latestYear": facts.latest_year,
        "scoredYear": facts.scored_year if facts.ranking else None,
        "scoredDepth": levels.index(facts.scored_areas) if facts.scored_areas else None,
        "benchmarkLead": _benchmark_lead(study, facts),
        "intervals": [
            note | {"years": display_formats.spans(note["years"]), "isLatest": facts.latest_year in note["years"]}
            for note in facts.interval_notes
        ],
    }


def _decision_data(
    decisions: list[RecordedDecision], levels: list[LevelAreas], overlaps: Overlaps | None
) -> list[dict[str, Any]]:
    """Returns each decision in words, with the areas of every level that overlap the areas that it names."""
    by_level, found = {areas.level: areas for areas in levels}, []
    for each in decisions:
        own = by_level[each.place.level]
        inside = np.isin(own.containers, [own.codes.index(place.code) for place in (each.place, each.other) if place])
        areas = [np.unique(areas.containers[inside]).tolist() for areas in levels]
        touched = overlaps.of(own.level, each.place.code, each.other and each.other.code) if overlaps else set()
        for depth, overlay in (pair for pair in enumerate(levels) if pair[1].is_overlay):
            areas[depth] = [at for at, code in enumerate(overlay.codes) if (overlay.level, code) in touched]
        found.append({"year": each.year, "text": each.text, "reason": each.reason, "areas": areas})
    return found


def embedded_json(data: object) -> str:
    """Returns JSON with every "<" escaped, so that no name can close the script element that contains it."""
    return json.dumps(data, ensure_ascii=False, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


@dataclass(frozen=True)
class _Library:
    """A compressed JavaScript library and the text of its licence."""

    packed: str
    licence: str


@cache
def _plotly() -> _Library:
    """Returns the plotly.js that the plotly package ships, with the licence notice that must accompany it."""
    source = (resources.files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    notice = source[: source.index(b"*/")].decode().replace("*", "").strip("/ \n")
    terms = metadata.distribution("plotly").read_text("licenses/LICENSE.txt") or ""
    return _Library(compress(source), "\n".join(line.strip() for line in f"{notice}\n\n{terms}".splitlines()))


def read_asset(name: str) -> str:
    """Returns the text of a file in `assets/`."""
    return (resources.files(str(__package__)) / "assets" / name).read_text(encoding="utf-8")


@cache
def report_templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(str(__package__), "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
    )
    for name in ("number", "amount", "percent", "spans", "day"):
        environment.filters[name] = getattr(display_formats, name)
    environment.filters.update(listed=listed, describe_estimates=describe_estimates, describe_source=describe_source)
    environment.filters.update(plural=plural, counted=count)
    environment.globals.update(
        SIMULATED=display_formats.SIMULATED,
        TUNED=display_formats.TUNED,
        BACKTEST_NOTE=BACKTEST_NOTE,
        NO_LOOK_AHEAD=display_formats.NO_LOOK_AHEAD,
    )
    environment.globals.update(
        HOUSING_NOTE=HOUSING_NOTE, PROJECTION_NOTE=PROJECTION_NOTE, ASSUMPTIONS_NOTE=ASSUMPTIONS_NOTE
    )
    environment.globals.update(DIFFERENCE_NOTE=DIFFERENCE_NOTE, PARTS_NOTE=PARTS_NOTE)
    environment.globals.update(PULL_NOTE=f"{source_pulls.PULL_NOTE} {source_pulls.REMAINDER_NOTE}")
    return environment


def _benchmark_lead(study: Study, facts: SeriesFacts) -> float:
    """The years from the benchmark's day to estimate day, in the last year that is scored."""
    if not (facts.spec.benchmark and facts.pooled_scores):
        return 0
    source, year = facts.spec.benchmark.partition(".")[0], facts.scored_year
    return round(study.calendar.time(year) - study.time_of(source, year), 9)
