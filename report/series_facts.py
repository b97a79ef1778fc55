"""The summaries of each series that the report shows."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..study.keys.base_titles import title_in_preset
from ..study.keys.model import Study
from ..study.keys.series.series_keys import Series
from ..warehouse.database import Warehouse
from ..warehouse.queries.explaining.explanations import part_names
from ..warehouse.queries.explaining.own_backtests import MethodBacktests, read_backtests
from ..warehouse.queries.explaining.source_pulls import source_titles
from ..warehouse.queries.reports import reporting
from ..warehouse.queries.reports.reporting import FigureSelection, LevelAreas, Record
from ..warehouse.queries.revisions.change_wording import weighted_leader
from ..warehouse.releases.release_lookup import Release
from ..warehouse.releases.series_outline import SeriesOutline
from ..warehouse.stored_wording import read_kind
from .display_formats import decimals_for


@dataclass(frozen=True, eq=False)
class SeriesFacts:
    """A series' summaries. Each list of records comes from the function of the same name in `queries.reporting`."""

    name: str
    spec: Series
    outline: SeriesOutline
    origin: SeriesOutline | None
    """For a projection that is published, the series that it goes on from."""
    levels: list[LevelAreas]
    """The series' levels from the finest upward, followed by its groupings."""
    categories: list[str]
    tuned: set[str]
    benchmark_on_census_day: bool
    benchmark_is_estimate: bool
    part_names: list[str]
    source_titles: list[str]
    backtests: list[MethodBacktests]
    """Of each method that tests itself on earlier censuses."""
    census_labels: set[str]
    census_total: float | None
    """The sum of the top level's census counts, each rounded. None for a rate, or a series without a census."""
    published_years: list[Record]
    """A count needs only that of `latest_year`, and has no other."""
    interval_notes: list[Record]
    method_years: list[Record]
    pooled_scores: list[Record]
    category_scores: list[Record]
    overall_rankings: list[Record]

    @property
    def title(self) -> str:
        return self.outline.title

    def method_title(self, method: str) -> str:
        return self.outline.method_title(method)

    @property
    def labels(self) -> dict[str, list[str]]:
        """The labels of each category."""
        return self.outline.labels or dict.fromkeys(self.outline.categories, self.categories)

    @property
    def benchmark_name(self) -> str:
        """What the report calls the benchmark: "later census" only if it can be one, and otherwise "benchmark"."""
        years = {row["year"] for row in self.pooled_scores}
        is_one_later_year = len(years) == 1 and self.scored_year > (self.spec.base_year or 0)
        is_census_count = self.census_labels and self.benchmark_on_census_day
        is_census_count = is_census_count and not self.benchmark_is_estimate
        return "later census" if is_one_later_year and is_census_count else "benchmark"

    @property
    def published(self) -> str:
        return self.spec.published

    @property
    def is_rate(self) -> bool:
        return self.spec.denominator is not None

    @cached_property
    def methods(self) -> list[str]:
        """The labels of the methods that have estimates, with the published one first."""
        present = {row["method"] for row in self.method_years}
        return [label for label in dict.fromkeys([self.published, *self.spec.methods]) if label in present]

    @cached_property
    def years(self) -> list[int]:
        return sorted({row["year"] for row in self.method_years})

    def forecast_years(self, method: str) -> list[int]:
        return [row["year"] for row in self.method_years if row["method"] == method and row["forecast"]]

    @cached_property
    def trend(self) -> dict[int, float | None]:
        """The published total in each year.

        For a rate, which cannot be summed, it is the median of the finest level.
        """
        if self.is_rate:
            return {row["year"]: row["median"] for row in self.published_years}
        return {row["year"]: row["total"] for row in self.method_years if row["method"] == self.published}

    @property
    def first_year(self) -> int:
        return min(self.trend)

    @cached_property
    def latest_year(self) -> int:
        """The last published year that is not a forecast, or the last forecast if there are only forecasts."""
        return max(set(self.trend) - set(self.forecast_years(self.published)) or self.trend)

    @property
    def latest(self) -> Record:
        """The summary of the published figures in `latest_year`."""
        return next(row for row in self.published_years if row["year"] == self.latest_year)

    @property
    def remarks(self) -> list[str]:
        """The method's remark, such as "unsampled", for each kind of figure in the latest year. Most are empty."""
        return [read_kind(kind).remark for kind in self.latest["kinds"]]

    @property
    def change(self) -> float | None:
        """The percent change in `trend` to the latest year, from the census or else from the first year."""
        then = self.census_total or (self.trend[self.first_year] if self.first_year < self.latest_year else None)
        now = self.trend[self.latest_year]
        return 100 * (now - then) / abs(then) if then and now is not None else None

    @property
    def change_base(self) -> str:
        """What `change` is counted from, in words."""
        if self.census_total:
            return f"{self.outline.base_phrase} of {self.outline.census_date}"
        return f"the estimate for {self.first_year}"

    @cached_property
    def decimals(self) -> int:
        return decimals_for(self.latest["small"] or 1) if self.is_rate else 0

    def interval_note(self, *, bounded: bool) -> str:
        """Returns what the finest level's latest intervals cover if `bounded`, and otherwise why some are missing."""
        for note in self.interval_notes:
            is_latest = note["level"] == self.levels[0].level and self.latest_year in note["years"]
            if is_latest and note["bounded"] == bounded:
                return note["text"]
        return ""

    @cached_property
    def scored_areas(self) -> LevelAreas | None:
        """The finest level that has scores."""
        return next((areas for areas in self.levels if self.scores(areas.level)), None)

    def scores(self, level: str, year: int | None = None, *, by_size: bool = False) -> list[Record]:
        return [
            row
            for row in self.pooled_scores
            if row["level"] == level and year in (None, row["year"]) and (row["subset"] is not None) == by_size
        ]

    @cached_property
    def scored_year(self) -> int:
        """The last year in which the published method is scored, or failing that, in which any method is."""
        return max((row["method"] == self.published, row["year"]) for row in self.pooled_scores)[1]

    def scored_categories(self) -> list[str]:
        """Returns the categories that were scored.

        A benchmark may have wider classes than the series, or only totals.
        """
        theirs = dict.fromkeys(row["category"] for row in self.category_scores)
        return self.categories if theirs.keys() <= set(self.categories) else list(theirs)

    @cached_property
    def ranking(self) -> list[Record]:
        """The scores of the scored year and level, best first, each with its row of the rankings if it has one."""
        if self.scored_areas is None:
            return []
        level, year = self.scored_areas.level, self.scored_year
        ranks = {row["method"]: row for row in self.overall_rankings if (row["level"], row["year"]) == (level, year)}
        rows = [
            row
            | {"ranked": ranks.get(row["method"]), "tuned": row["method"] in self.tuned}
            | {"forecast": year in self.forecast_years(row["method"])}
            for row in self.scores(level, year)
        ]
        return sorted(rows, key=lambda row: (row["mape"], row["method"] != self.published))

    @property
    def weighted_leader(self) -> Mapping[str, object] | None:
        """The score of the method that is best when weighted by population, if that is not the first of `ranking`."""
        return weighted_leader(self.ranking)

    @property
    def published_backtests(self) -> MethodBacktests | None:
        return next((each for each in self.backtests if each.method == self.published), None)

    def score_of(self, method: str) -> Record | None:
        return next((row for row in self.ranking if row["method"] == method), None)


def read_series_facts(
    warehouse: Warehouse, release: Release, study: Study, levels: list[LevelAreas]
) -> list[SeriesFacts]:
    """Returns the summaries of each series whose published method has figures, in the order of their outlines."""
    number, top = release.number, release.manifest["levels"][-1]
    tables = [
        _by_series(reporting.method_years(warehouse, number, top)),
        _by_series(reporting.pooled_scores(warehouse, number)),
        _by_series(reporting.category_scores(warehouse, number)),
        _by_series(reporting.overall_rankings(warehouse, number)),
    ]
    tuned, backtests = reporting.tuned_methods(warehouse, number), read_backtests(warehouse, number)
    found = [
        SeriesFacts(
            name,
            spec,
            outline,
            release.outlines[outline.projects] if outline.projects and not outline.is_back_test else None,
            [areas for areas in levels if areas.level in (*outline.levels, *outline.groupings)],
            reporting.category_labels(warehouse, number, name, top),
            {method for series, method in tuned if series == name},
            bool(
                spec.benchmark
                and (source := study.source_of(spec.benchmark, name))
                and (source.on_census_day or source.own_days)
            ),
            bool(spec.benchmark and title_in_preset(study, spec.benchmark)),
            part_names(warehouse, number, name),
            source_titles(warehouse, number, outline),
            [each for each in backtests if each.series == name],
            reporting.census_labels(warehouse, number, name),
            _census_total(warehouse, number, outline, next(areas for areas in levels if areas.level == top)),
            [],
            reporting.interval_notes(warehouse, number, outline),
            *(table[name] for table in tables),
        )
        for name, outline in release.outlines.items()
        if (spec := study.series.get(name)) and outline.years
    ]
    years = (None if each.is_rate else each.latest_year for each in found)
    return [
        replace(each, published_years=reporting.published_years(warehouse, number, each.outline, year))
        for each, year in zip(found, years, strict=True)
    ]


def opening_series_position(series: list[SeriesFacts]) -> int:
    """Returns the position of the series that the report opens with.

    If possible, it is the first that has estimates, and is not a back-test, intercensal or another's training series.
    """
    earlier = {name for each in series for name in each.spec.training_series}
    marks = [
        (
            each.spec.back_test,
            each.outline.figure_word(each.latest_year) != "estimate",
            each.name in earlier or bool(each.spec.closing_census),
        )
        for each in series
    ]
    return marks.index(min(marks)) if marks else 0


def _census_total(warehouse: Warehouse, release: int, series: SeriesOutline, top: LevelAreas) -> float | None:
    if series.is_rate or series.projects or not series.base_year:
        return None
    counts = reporting.read_census(
        warehouse, release, FigureSelection(series.name, top, [""], None, [series.base_year])
    )
    return float(np.floor(counts + 0.5).sum()) if np.isfinite(counts).all() else None


def _by_series(rows: list[Record]) -> defaultdict[str, list[Record]]:
    found = defaultdict(list)
    for row in rows:
        found[row["series"]].append(row)
    return found
