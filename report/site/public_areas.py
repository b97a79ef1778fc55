"""The page of each area, the tables of all the areas of a level, and the index that leads to them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...study.errors import capitalised
from ...warehouse.releases.release_lookup import Release
from ..display_formats import number, percent
from ..local_review.own_decisions import own_decisions
from ..surrounding_areas import surrounding_areas
from .area_sections import SectionWriter
from .public_figures import LevelFigures, SiteFigures, percent_change
from .public_release import PublicLevel, PublicRelease, series_title

ROWS_ON_A_PAGE = 1_000
_MOST_IN_INDEX = 300
"""A level with more areas is not listed in the index itself, only in its tables."""

PageContent = tuple[str, str, dict[str, Any]]
"""A page's path within the site, its template, and the template's variables."""


@dataclass(frozen=True)
class AreaRow:
    name: str
    link: str
    parent: str
    figures: Sequence[str]


class AreaListing:
    """A row for each area of a level, with the latest figures of the first series that has totals there."""

    def __init__(self, level: PublicLevel, figures: Sequence[LevelFigures]) -> None:
        self.level, self.subject, columns = level, "", dict[str, list[str]]()
        for each in figures:
            if (now := each.latest) is not None and not each.is_repeat:
                outline, decimals = each.facts.outline, each.facts.decimals
                self.subject = series_title(outline) + (f" ({outline.unit})" if outline.unit else "")
                columns[outline.dated_figure(each.year)] = [number(value, decimals) for value in now.tolist()]
                for _, since, then in each.starts():
                    changes = percent_change(then, now).tolist()
                    columns[f"Change since {since}"] = [percent(value, signed=True) for value in changes]
                break
        self.headings = list(columns)
        self.rows = [
            AreaRow(name, level.links[at], level.parent_name(at), [cells[at] for cells in columns.values()])
            for at, name in enumerate(level.names)
        ]

    @property
    def pages(self) -> list[dict[str, Any]]:
        """The link to each page of the level's table, with the names that it runs from and to."""
        names, order = self.level.names, self.level.order
        return [
            {"link": self.level.table_link(page), "first": names[own[0]], "last": names[own[-1]]}
            for page in range(1, math.ceil(len(order) / ROWS_ON_A_PAGE) + 1)
            for own in [order[(page - 1) * ROWS_ON_A_PAGE : page * ROWS_ON_A_PAGE]]
        ]

    def table(self, areas: Sequence[int], *, with_parents: bool) -> dict[str, Any]:
        above = self.level.above if with_parents and self.level.above and self.level.above.names[1:] else None
        return {
            "noun": capitalised(self.level.noun),
            "plural": self.level.plural,
            "parent": above and capitalised(above.noun),
            "subject": self.subject,
            "headings": self.headings,
            "rows": [self.rows[at] for at in areas[:ROWS_ON_A_PAGE]],
            "more": len(areas[ROWS_ON_A_PAGE:]),
            "link": self.level.table_link(),
        }


def area_listings(public: PublicRelease, figures: SiteFigures) -> dict[str, AreaListing]:
    return {
        name: AreaListing(level, [figures[facts.name, name] for facts in public.series_at(level)])
        for name, level in public.levels.items()
    }


def index_levels(listings: dict[str, AreaListing]) -> list[dict[str, Any]]:
    """Returns what the index of areas, and the front page, say of each level."""
    return [
        {
            "noun": level.noun,
            "plural": level.plural,
            "size": len(level.order),
            "link": level.table_link(),
            "pages": listing.pages,
            "rows": [listing.rows[at] for at in level.order] if len(level.order) <= _MOST_IN_INDEX else [],
            "show_parents": len(set(level.names)) < len(level.names),
        }
        for listing in listings.values()
        if (level := listing.level).order
    ]


def table_pages(listings: dict[str, AreaListing]) -> Iterator[PageContent]:
    for listing in listings.values():
        level, pages = listing.level, listing.pages
        for at in range(len(pages)):
            table = listing.table(level.order[at * ROWS_ON_A_PAGE : (at + 1) * ROWS_ON_A_PAGE], with_parents=True)
            variables = {"table": table, "pages": pages, "page": at + 1, "note": level.note}
            yield level.table_file(at + 1), "level.html", variables


def area_pages(
    public: PublicRelease, figures: SiteFigures, listings: dict[str, AreaListing], previous: Release | None
) -> Iterator[PageContent]:
    """`previous` is the release that was published before."""
    for name, level in public.levels.items():
        decisions = own_decisions(public.decisions, (), public.all_levels, level.areas)
        writers = [
            SectionWriter(figures[facts.name, name], public.anchors[facts.name], previous)
            for facts in public.series_at(level)
            if not figures[facts.name, name].is_repeat
        ]
        below, inside = next((each for each in public.levels.values() if each.above is level), None), defaultdict(list)
        for at in below.order if below else ():
            inside[below and below.areas.parents[at]].append(at)
        around = _around_grouping(public, level)
        for at, code in enumerate(level.areas.codes):
            variables = {
                "name": level.names[at],
                "code": code,
                "noun": level.noun,
                "plural": level.plural,
                "level_link": level.table_link(),
                "note": level.note,
                "containers": _containers(level, at),
                "around": around.get(at, ()),
                "sections": [writer.section(at) for writer in writers],
                "decisions": decisions.get(code, ()),
                "inside": below and inside[at] and listings[below.name].table(inside[at], with_parents=False),
            }
            yield level.files[at], "area.html", variables


def _around_grouping(public: PublicRelease, level: PublicLevel) -> dict[int, list[tuple[str, str]]]:
    """Returns the name and link of the areas that each area of a grouping lies in, such as a city's counties."""
    found = surrounding_areas(public.all_levels, level.areas) if level.areas.is_grouping else []
    return {
        area: [(upper.names[at], upper.links[at]) for areas, at in own if (upper := public.levels.get(areas.level))]
        for area, own in enumerate(found)
    }


def _containers(level: PublicLevel, area: int) -> list[tuple[str, str]]:
    """Returns the name and link of each area that contains this one, the largest first."""
    if not level.above:
        return []
    parent = level.areas.parents[area]
    return [*_containers(level.above, parent), (level.above.names[parent], level.above.links[parent])]
