"""The published method's figures for the site's pages. No other method's are ever read."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...study.keys.model import MethodId
from ...warehouse.database import Warehouse
from ...warehouse.queries.reports.public_tables import printed_rows
from ...warehouse.queries.reports.reporting import (
    FigureSelection,
    Floats,
    LevelAreas,
    Record,
    category_labels,
    read_areas,
    read_estimates,
    read_housing,
    read_projected,
)
from ...warehouse.releases.release_lookup import Release
from ..housing_lines import public_housing_lines
from ..series_facts import SeriesFacts
from .public_release import PublicLevel, PublicRelease, public_outlines


@dataclass(frozen=True, eq=False)
class LevelFigures:
    """One series at one level. The first axis of every array is the area, and a missing figure is NaN."""

    facts: SeriesFacts
    level: PublicLevel
    yearly: Floats | None
    """Area x year x (figure, lower bound, upper bound). None for rates by category, which have no total."""
    categories: list[str]
    by_category: Floats | None
    """Area x category x (figure, lower bound, upper bound), in the latest year. None without categories."""
    printed: dict[str, Record]
    """The row of the publication table by area code, if the series has totals."""
    past: dict[int, Floats]
    """For a projection, the published figures that lead up to it, by year."""
    housing: Floats | None
    """Area x line x year. A last line is 1 where the row is a forecast, as it may be though the population is not."""
    earlier: Floats | None
    """Area x year: the figures of the release that was published before."""
    is_repeat: bool = False
    """Whether these are only the published totals that the series is scaled to, as cities are to their counties."""

    @property
    def years(self) -> list[int]:
        return self.facts.outline.years

    @property
    def year(self) -> int:
        """The year of the headline figure."""
        return self.facts.outline.latest_year or 0

    @property
    def latest(self) -> Floats | None:
        return None if self.yearly is None else self.yearly[:, self.years.index(self.year), 0]

    def column(self, name: str) -> Floats:
        """Returns a column of the publication table."""
        return np.array([self.printed.get(code, {}).get(name) for code in self.level.areas.codes], np.float64)

    def starts(self) -> list[tuple[str, str, Floats]]:
        """Returns what the headline figure is compared with: a heading, the words after "since", and the figures."""
        outline = self.facts.outline
        if outline.projects:
            origin = self.facts.origin
            return [(origin.dated_figure(year), str(year), self.past[year]) for year in list(self.past)[-1:] if origin]
        last = self.year - 1
        found = [
            (f"{outline.base_title}, {outline.census_date}", outline.base_phrase, self.column("census")),
            (outline.dated_figure(last), str(last), self.column("last_year")),
        ]
        return [each for each in found if np.isfinite(each[2]).any()]


SiteFigures = dict[tuple[str, str], LevelFigures]
"""By the names of the series and the level."""


def read_site_figures(warehouse: Warehouse, public: PublicRelease, previous: Release | None) -> SiteFigures:
    """`previous` is the release that was published before, and still is."""
    found: SiteFigures = {}
    earlier_levels = {areas.level: areas for areas in read_areas(warehouse, previous)} if previous else {}
    for facts in public.series:
        number, outline = public.release.number, facts.outline
        categories = facts.categories or category_labels(warehouse, number, facts.name, outline.levels[0])
        has_total, printed = not (facts.is_rate and categories[1:]), defaultdict(dict)
        for row in printed_rows(warehouse, public.release, facts.name) if has_total else ():
            printed[row["level"]][row["area"]] = row
        for areas in facts.levels:
            axes = FigureSelection(facts.name, areas, [facts.published], None, outline.years)
            latest = replace(axes, categories=categories, years=[outline.latest_year or 0])
            columns = [line.column for line in public_housing_lines(outline, facts.spec)]
            lines = replace(axes, methods=[""], categories=[*columns, "projection"])
            found[facts.name, areas.level] = LevelFigures(
                facts,
                public.levels[areas.level],
                _totals(warehouse, number, facts, axes, len(categories)) if has_total else None,
                categories,
                np.stack(read_estimates(warehouse, number, latest), -1)[0, :, :, 0] if categories[1:] else None,
                printed[areas.level],
                _past(warehouse, number, facts, areas),
                read_housing(warehouse, number, lines, outline)[0] if columns else None,
                _earlier(warehouse, previous, earlier_levels.get(areas.level), axes) if has_total else None,
            )
    return {key: replace(each, is_repeat=_repeats_control(public, found, each)) for key, each in found.items()}


def percent_change(then: Floats, now: Floats) -> Floats:
    return 100 * (now - then) / np.where(then == 0, np.nan, np.abs(then))


def _repeats_control(public: PublicRelease, found: SiteFigures, own: LevelFigures) -> bool:
    spec = own.facts.spec
    if not spec.control or own.by_category is not None or own.housing is not None or own.yearly is None:
        return False
    control = public.study.resolve(spec.control, own.facts.name)
    if not isinstance(control, MethodId) or not (other := found.get((control.series, own.level.name))):
        return False
    if other.facts is own.facts or control.label != other.facts.published or other.yearly is None:
        return False
    shared = [other.years.index(year) for year in own.years if year in other.years]
    return np.array_equal(own.yearly[..., 0], other.yearly[:, shared, 0])


def _totals(warehouse: Warehouse, release: int, facts: SeriesFacts, axes: FigureSelection, categories: int) -> Floats:
    if facts.outline.projects:
        lines = replace(axes, categories=["population", "lower", "upper"])
        return read_projected(warehouse, release, lines)[0].transpose(0, 2, 1)
    totals = np.stack(read_estimates(warehouse, release, axes), -1)[0, :, 0]
    if categories > 1:  # Bounds cannot be added up.
        totals[..., 1:] = np.nan
    return totals


def _past(warehouse: Warehouse, release: int, facts: SeriesFacts, areas: LevelAreas) -> dict[int, Floats]:
    if not (origin := facts.origin) or origin.is_back_test:
        return {}
    years = [year for year in origin.years if year < facts.outline.years[0]]
    axes = FigureSelection(origin.name, areas, [origin.published], None, years)
    [figures] = read_estimates(warehouse, release, axes, bounds=False)
    return dict(zip(years, figures[0, :, 0].T, strict=True))


def _earlier(
    warehouse: Warehouse, previous: Release | None, areas: LevelAreas | None, axes: FigureSelection
) -> Floats | None:
    """Returns what `previous` published for these areas and years. Its own areas, `areas`, may be others."""
    then = public_outlines(previous).get(axes.series) if previous else None
    if not (previous and areas and then) or (then.is_rate and then.categories):
        return None
    earlier = replace(axes, areas=areas, methods=[then.published])
    [figures] = read_estimates(warehouse, previous.number, earlier, bounds=False)
    position = {code: at for at, code in enumerate(areas.codes)}
    padded = np.vstack([figures[0, :, 0], np.full(len(axes.years), np.nan)])
    return padded[[position.get(code, -1) for code in axes.areas.codes]]
