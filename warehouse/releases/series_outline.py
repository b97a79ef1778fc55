"""The description of each series in a release's manifest, in one form whichever version of the product wrote it."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...study.headings import CENSUS_TITLE
from ..stored_wording import BASELINE_METHOD

_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


@dataclass(frozen=True)
class SeriesOutline:
    """A series' names, levels, categories and dates, as one release has them."""

    name: str
    title: str
    """A projection's title always says that it is one."""
    unit: str
    """What the figures count or measure, or empty if the study does not say."""
    published: str
    """The label of the published method."""
    method_titles: dict[str, str]
    """The title of each method that has one, by its label."""
    levels: list[str]
    """The level that the series is estimated at, followed by those above it."""
    groupings: list[str]
    """Its other sets of areas, which need not nest in the levels: the groupings, and then the overlays."""
    categories: list[str]
    labels: dict[str, list[str]]
    """Each category's labels, in order. Releases of format 1 recorded none."""
    is_rate: bool
    is_back_test: bool
    years: list[int]
    forecast_years: list[int]
    projects: str | None
    """For a projection, the series that it goes on from."""
    scenarios: list[str]
    """For a projection, the labels of the methods that are its scenarios."""
    base_year: int | None
    estimate_day: str | None
    census_day: str | None
    method_descriptions: dict[str, str]
    """What each method that says so did in its last year, by its label. Older releases recorded none."""
    members_used: dict[str, list[str]]
    """The members of each blend whose weight is not zero."""
    base_title: str = CENSUS_TITLE
    """What the figure that the series starts from is called."""
    has_housing: bool = False
    dwelling_types: Sequence[str] = ()

    @property
    def base_phrase(self) -> str:
        """The words for that figure in a phrase such as "Change since the census"."""
        return "the census" if self.base_title == CENSUS_TITLE else "the base"

    @property
    def latest_year(self) -> int | None:
        """The last year that is not a forecast, or the last forecast if there are only forecasts."""
        return max(set(self.years) - set(self.forecast_years) or self.years, default=None)

    @property
    def year_span(self) -> str:
        """Its years, as in "2020-2025". It is empty if there are none."""
        return "-".join(map(str, dict.fromkeys(self.years[:1] + self.years[-1:])))

    @property
    def launch_year(self) -> int | None:
        """For a projection, the year of the estimates that it goes on from."""
        return self.years[0] - 1 if self.projects and self.years else None

    @property
    def forecast_word(self) -> str:
        """What those of its figures that are not estimates are called."""
        return "projection" if self.projects else "forecast"

    def figure_word(self, year: int) -> str:
        """Returns what the published figure of a year is: an estimate, a forecast or a projection."""
        is_ahead = year in (self.years if self.projects else self.forecast_years)
        return self.forecast_word if is_ahead else "estimate"

    @property
    def census_date(self) -> str:
        """The date of the base census in words, or empty if the series has none."""
        return _date_in_words(self.census_day, self.base_year) if self.base_year else ""

    def date(self, year: int) -> str:
        """Returns the date of a year's estimates in words."""
        return _date_in_words(self.estimate_day, year)

    def dated_figure(self, year: int) -> str:
        """Returns a heading such as "Estimate, 1 July 2024"."""
        return f"{self.figure_word(year).capitalize()}, {self.date(year)}"

    def method_title(self, label: str) -> str:
        return self.method_titles.get(label, label)

    def published_descriptions(self) -> dict[str, str]:
        """Returns the descriptions of the published method and of the blends that it is made from, by label."""
        labels = [self.published]
        for label in labels:
            labels += [member for member in self.members_used.get(label, []) if member not in labels]
        return {label: self.method_descriptions[label] for label in labels if label in self.method_descriptions}


SeriesOutlines = Mapping[str, SeriesOutline]


def outlines_of(manifest: Mapping[str, Any]) -> dict[str, SeriesOutline]:
    """Returns the outline of each series in a manifest, by name, in the study's order but with projections last."""
    study, levels, found = tomllib.loads(manifest["study"]), manifest["levels"], {}
    for name, series in sorted(manifest["series"].items(), key=lambda pair: bool(pair[1].get("projects"))):
        written, title = study["series"].get(name, {}), series.get("title") or name
        says_so = re.search(r"\bproject(ed|ions?)\b", title, re.IGNORECASE)
        found[name] = SeriesOutline(
            name=name,
            title=f"{title} (projection)" if series.get("projects") and not says_so else title,
            unit=series.get("unit") or "",
            published=series["published"],
            method_titles=({BASELINE_METHOD: "Baseline"} if series.get("projects") else {})
            | series.get("method_titles", {}),
            levels=levels[levels.index(series.get("level", levels[0])) :],
            groupings=[*series.get("groupings", []), *series.get("overlays", [])],
            categories=series.get("categories", list(filter(None, [series["category"]]))),
            labels=series.get("labels", {}),
            is_rate=series.get("rate", "denominator" in written),
            is_back_test=series.get("back_test", False),
            years=series["years"],
            forecast_years=series["forecast_years"],
            projects=series.get("projects"),
            scenarios=series.get("scenarios", []),
            base_year=series.get("base_year", written.get("base_year")),
            estimate_day=study.get("estimate_day", study.get("census_day")),
            census_day=series.get("census_day") or study.get("census_day", study.get("estimate_day")),
            method_descriptions=series.get("method_descriptions", {}),
            members_used=series.get("members_used", {}),
            base_title=series.get("base_title", CENSUS_TITLE),
            has_housing=bool(series.get("housing")),
            dwelling_types=(series.get("housing") or {}).get("types", ()),
        )
    return found


def _date_in_words(day: str | None, year: int) -> str:
    """Returns a date such as '1 July 2024', or the year alone if the study gives no day."""
    return f"{day_in_words(day)} {year}" if day else str(year)


def day_in_words(day: str) -> str:
    """Returns '1 July' for "07-01"."""
    return f"{int(day[3:])} {_MONTHS[int(day[:2]) - 1]}"
