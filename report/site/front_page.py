"""The front page: each series' headline, and the data of the map, of its lists and of the search."""

import math
from typing import Any

import numpy as np

from ...study.errors import capitalised, count
from ...warehouse.database import Warehouse
from ...warehouse.queries.reports.reporting import Floats
from ...warehouse.vintages import release_shapes
from ..display_formats import number, percent
from ..page_data.level_nesting import grouping_of_parts
from ..page_data.maps import draw_map, overlay_maps
from ..series_facts import SeriesFacts
from .area_sections import KeyFigure
from .public_figures import LevelFigures, SiteFigures, percent_change
from .public_release import PublicLevel, PublicRelease, series_title
from .static_charts import Point, trend_chart

_LISTED = 5
"""The number of areas in the lists of the highest and of the lowest."""


def headline(public: PublicRelease, figures: SiteFigures, facts: SeriesFacts) -> dict[str, Any]:
    """Returns a series' figure for all the areas together. A rate that has none has that of the median area."""
    outline, top = facts.outline, figures[facts.name, facts.outline.levels[-1]]
    word, level, is_one_area = outline.figure_word(top.year), top.level, len(top.level.names) == 1
    found = {
        "title": series_title(outline),
        "anchor": public.anchors[facts.name],
        "mark": "" if word == "estimate" else word,
        "when": f"{'on' if outline.estimate_day else 'in'} {outline.date(top.year)}",
        "unit": outline.unit,
        "link": level.links[0] if is_one_area else "areas/index.html",
        "is_area_link": is_one_area,
        "groups": ", all groups together" if top.categories[1:] else "",
        "keys": [],
        "chart": "",
    }
    if top.is_repeat or top.yearly is None or top.latest is None:
        own = [each for each in _preferred_levels(public, figures, facts) if len(each.level.names) > 1] or [top]
        place = count(len(own[0].level.names), own[0].level.noun) + ", by group," * bool(top.categories[1:])
        return found | {"figure": "", "place": place, "link": own[0].level.table_link(), "is_area_link": False}
    if facts.is_rate and not (is_one_area and np.isfinite(top.latest).all()):
        finest = figures[facts.name, outline.levels[0]]
        median = np.nanmedian(finest.latest if finest.latest is not None else np.nan)
        return found | {"figure": number(float(median), facts.decimals), "place": f"the median {finest.level.noun}"}
    now, totals = top.latest.sum(keepdims=True), top.yearly.sum(axis=0).tolist()
    for heading, since, then in top.starts():
        then = then.sum(keepdims=True)
        if math.isfinite(share := percent_change(then, now).item()):
            change = number((now - then).item(), facts.decimals, signed=True)
            detail = f"{change}, from {number(then.item(), facts.decimals)} ({heading})"
            found["keys"].append(KeyFigure(f"Change since {since}", percent(share, signed=True), detail))
    points: list[Point] = [
        (year, row[0], math.nan, math.nan, outline.figure_word(year) != "estimate")
        for year, row in zip(top.years, totals, strict=True)
    ]
    ends = [f"{number(each[1], facts.decimals)} in {each[0]}" for each in (points[0], points[-1])]
    return found | {
        "figure": number(now.item(), facts.decimals),
        "place": level.names[0] if is_one_area else f"all {len(level.names):,} {level.plural}",
        "chart": trend_chart(points, f"Chart of {found['title']}, from {ends[0]} to {ends[1]}."),
        "chart_note": f"The dashed line is a {outline.forecast_word}." if points[-1][4] else "",
    }


def search_data(public: PublicRelease) -> dict[str, Any]:
    """Returns the areas in the form that the report's scripts read. A level that has no pages has no areas."""
    levels = []
    for areas in public.all_levels:
        level = public.levels.get(areas.level)
        own = {"codes": [], "names": [], "parents": [], "level": "", "plural": "", "grouping": areas.is_grouping}
        if level:
            own |= {"codes": areas.codes, "names": level.names, "parents": areas.parents}
            own |= {"level": level.noun, "plural": level.plural} | _addresses(level)
        levels.append(own)
    return {"levels": levels}


def _addresses(level: PublicLevel) -> dict[str, Any]:
    """Returns the folder of the areas' pages, and by position the name of each page that is not its area's code."""
    folder = level.links[0].rpartition("/")[0] if level.links else ""
    names = (link.rpartition("/")[2].removesuffix(".html") for link in level.links)
    return {"folder": folder, "pages": {at: name for at, name in enumerate(names) if name != level.areas.codes[at]}}


def explorer_data(warehouse: Warehouse, public: PublicRelease, figures: SiteFigures) -> dict[str, Any]:
    """Returns the maps, and for each series and level what can be mapped and listed, the default first."""
    number, shown = public.release.number, [areas.level in public.levels for areas in public.all_levels]
    shapes = release_shapes(warehouse, number)
    main = shapes and draw_map(shapes, public.all_levels)
    main = main if main and "paths" in main else None
    own = overlay_maps(warehouse, number, public.all_levels)
    own = [each if is_shown and each and "paths" in each else None for each, is_shown in zip(own, shown, strict=True)]
    views = []
    for facts in public.series:
        levels = []
        for each in _preferred_levels(public, figures, facts):
            depth = public.all_levels.index(areas := each.level.areas)
            drawn = own[depth] or main
            is_mapped = bool(drawn and drawn["containers"][depth])
            measures = _measures(each, is_mapped)
            if measures and len(areas.codes) > 1:
                levels.append({"depth": depth, "mapped": is_mapped, "measures": measures})
        if levels:
            levels.sort(key=lambda level: not level["mapped"])
            views.append({"title": series_title(facts.outline), "levels": levels})
    has_map = any(level["mapped"] for view in views for level in view["levels"])
    return {
        "map": main if has_map else None,
        "overlayMaps": own if has_map else [],
        "hasMap": has_map,
        "views": views,
        "credit": public.citation,
    }


def _preferred_levels(public: PublicRelease, figures: SiteFigures, facts: SeriesFacts) -> list[LevelFigures]:
    """Returns a series' own levels as a reader wants them: the finest first, but cities before their parts."""
    own = [each for areas in facts.levels if not (each := figures[facts.name, areas.level]).is_repeat]
    cities = grouping_of_parts(public.all_levels) if facts.levels[0] is public.all_levels[0] else None
    return sorted(own, key=lambda each: each.level.areas is not cities)


def _measures(figures: LevelFigures, is_mapped: bool) -> list[dict[str, Any]]:
    outline, now = figures.facts.outline, figures.latest
    word, date = outline.figure_word(figures.year), outline.date(figures.year)
    dated, unit = outline.dated_figure(figures.year), f" ({outline.unit})" if outline.unit else ""
    choices: list[tuple[str, str, Floats, bool]] = []
    if now is not None:
        choices += [
            (
                f"Change since {since}",
                f"Change since {since}, to the {word} for {date}",
                percent_change(then, now),
                True,
            )
            for _, since, then in figures.starts()
        ]
        choices.insert(0 if figures.facts.is_rate else len(choices), (capitalised(word), dated + unit, now, False))
    elif figures.by_category is not None:
        cells = figures.by_category[:, :, 0].T
        choices += [(name, f"{name}: {dated}{unit}", cells[at], False) for at, name in enumerate(figures.categories)]
    return [
        {"name": name, "title": title, "isChange": is_change}
        | _measure(figures.level, values, 1 if is_change else figures.facts.decimals, is_change, is_mapped)
        for name, title, values, is_change in choices
        if np.isfinite(values).any()
    ]


def _measure(level: PublicLevel, values: Floats, decimals: int, is_change: bool, is_mapped: bool) -> dict[str, Any]:
    """Returns the lists of the highest and lowest, and for a map every area's value."""
    known = np.flatnonzero(np.isfinite(values))
    order = known[np.argsort(-values[known], kind="stable")].tolist()
    listed = min(_LISTED, math.ceil(len(order) / 2))

    def rows(areas: list[int]) -> list[dict[str, str]]:
        return [
            {
                "name": ", ".join([level.names[at], *([level.parent_name(at)] if has_parents else [])]),
                "link": level.links[at],
                "text": percent(values[at], signed=True) if is_change else number(values[at], decimals),
            }
            for at in areas
        ]

    has_parents = bool(level.above and level.above.names[1:])
    return {
        "decimals": decimals,
        "values": [round(each, decimals) if math.isfinite(each) else None for each in values.tolist()] * is_mapped,
        "lists": [
            {"title": "Highest", "rows": rows(order[:listed])},
            {"title": "Lowest", "rows": rows(order[listed:][::-1][:listed])},
        ],
    }
