"""What the public site may show of a release: its published series, their areas, and the decisions that moved them."""

import re
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import quote

from ...study.errors import capitalised, plural
from ...study.keys.model import Study
from ...study.keys.office_keys import Office
from ...study.labels.area_names import area_title
from ...warehouse.database import Warehouse
from ...warehouse.queries.explaining.explanations import RecordedDecision, read_decisions
from ...warehouse.queries.reports.overlay_shares import overlay_note
from ...warehouse.queries.reports.public_tables import codes_by_name
from ...warehouse.queries.reports.reporting import LevelAreas, read_areas
from ...warehouse.releases.release_lookup import Release
from ...warehouse.releases.series_outline import SeriesOutline
from ..area_files import file_stems
from ..display_formats import day
from ..series_facts import SeriesFacts, opening_series_position, read_series_facts


@dataclass(frozen=True, eq=False)
class PublicLevel:
    """The areas of one level, with the address of each one's page. Lists are in the order of `areas`."""

    areas: LevelAreas
    folder: str
    """The level's name as a folder."""
    above: "PublicLevel | None"
    order: list[int]
    """The areas' positions, in the order of their names."""
    note: str
    """What a reader must know about an overlay's figures. Empty for any other level."""

    @property
    def name(self) -> str:
        return self.areas.level

    @property
    def noun(self) -> str:
        return in_words(self.name)

    @property
    def plural(self) -> str:
        return plural(self.noun)

    @cached_property
    def names(self) -> list[str]:
        pairs = zip(self.areas.codes, self.areas.names, strict=True)
        return [area_title(capitalised(self.noun), code, name) for code, name in pairs]

    @cached_property
    def files(self) -> list[str]:
        """The path of each area's page within the site."""
        return [f"areas/{self.folder}/{stem}.html" for stem in file_stems(self.areas.codes).values()]

    @cached_property
    def links(self) -> list[str]:
        return list(map(quote, self.files))

    def parent_name(self, area: int) -> str:
        return self.above.names[self.areas.parents[area]] if self.above else ""

    def table_file(self, page: int = 1) -> str:
        return f"tables/{self.folder}/{page}.html"

    def table_link(self, page: int = 1) -> str:
        return quote(self.table_file(page))


@dataclass(frozen=True, eq=False)
class PublicRelease:
    """The published release, as the site's modules read it. No template is given this, only what they take from it."""

    release: Release
    study: Study
    """The study as it ran."""
    office: Office
    all_levels: list[LevelAreas]
    levels: dict[str, PublicLevel]
    """Those that have published figures, by name: the largest areas first, and then the groupings and overlays."""
    series: list[SeriesFacts]
    """The published series. The headline's is first."""
    scored_series: dict[str, SeriesFacts]
    """Every series, with the back-tests, whose scores alone may be shown."""
    decisions: list[RecordedDecision]

    @cached_property
    def anchors(self) -> dict[str, str]:
        """The id of each series' section on a page, by the series' name."""
        return {name: f"series-{stem}" for name, stem in series_stems(self.release).items()}

    def series_at(self, level: PublicLevel) -> list[SeriesFacts]:
        return [facts for facts in self.series if level.areas in facts.levels]

    @property
    def citation(self) -> str:
        name = f"{self.study.name}{' (simulated data)' if self.study.simulated else ''}"
        work, date = f"{name}, {self.release.title}", self.release.published_at
        lead = f"{self.office.name} ({date.year}). {work}" if self.office.name else work
        return f"{lead}. Published {day(date)}."


def read_public_release(warehouse: Warehouse, release: Release, study: Study, office: Office) -> PublicRelease:
    """`release` must be published, and have a series that is no back-test."""
    assert release.status == "published"
    all_levels, public = read_areas(warehouse, release), public_outlines(release)
    every = {facts.name: facts for facts in read_series_facts(warehouse, release, study, all_levels)}
    series = [facts for name, facts in every.items() if name in public]
    series.insert(0, series.pop(opening_series_position(series)))
    shown, nested = {areas for facts in series for areas in facts.levels}, len(release.manifest["levels"])
    folders, levels, above = file_stems(release.levels), {}, None
    for areas in filter(shown.__contains__, [*reversed(all_levels[:nested]), *all_levels[nested:]]):
        position = {code: at for at, code in enumerate(areas.codes)}
        levels[areas.level] = above = PublicLevel(
            areas,
            folders[areas.level],
            above if areas.parents else None,
            [position[code] for code in codes_by_name(warehouse, release, areas.level)],
            overlay_note(release, areas.level) if areas.is_overlay else "",
        )
    return PublicRelease(
        release, study, office, all_levels, levels, series, every, public_decisions(warehouse, release)
    )


def public_outlines(release: Release) -> dict[str, SeriesOutline]:
    """Returns the series whose figures a release publishes."""
    return {name: each for name, each in release.outlines.items() if each.years and not each.is_back_test}


def public_decisions(warehouse: Warehouse, release: Release) -> list[RecordedDecision]:
    """Returns the accepted decisions that a published series applies."""
    public = public_outlines(release).keys()
    return [each for each in read_decisions(warehouse, release.number) if each.is_accepted and public & {*each.series}]


def series_stems(release: Release) -> dict[str, str]:
    """Returns, for each published series, a name of lower-case ASCII, as a data package requires."""
    stems: dict[str, str] = {}
    for name in public_outlines(release):
        stem = wanted = package_name(name.lower()[:60]) or "series"
        repeat = 1
        while stem in stems.values():
            stem = f"{wanted}-{(repeat := repeat + 1)}"
        stems[name] = stem
    return stems


def package_name(text: str) -> str:
    """Returns the ASCII letters and digits of a text in lower case, with a hyphen between its words."""
    return "-".join(re.findall("[a-z0-9]+", text.lower()))


def in_words(name: str) -> str:
    """Returns a name from the study file as a reader would write it."""
    return name.replace("_", " ")


def series_title(series: SeriesOutline) -> str:
    """Returns a series' title. One that the study did not give is made from its name."""
    return capitalised(in_words(series.title)) if series.title.startswith(series.name) else series.title


def joined(items: list[str]) -> str:
    """Returns a list as it is written in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
