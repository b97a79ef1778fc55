"""What a manifest says of each series, read alike whichever version wrote it."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


@dataclass(frozen=True)
class Outline:
    name: str
    title: str
    published: str
    method_titles: dict[str, str]
    """Only those that have one."""
    levels: list[str]
    """From the one that it estimates, upward."""
    groupings: list[str]
    categories: list[str]
    labels: dict[str, list[str]]
    """Each category's labels, in order. The first version recorded none."""
    is_rate: bool
    is_back_test: bool
    years: list[int]
    forecast_years: list[int]
    base_year: int | None
    estimate_day: str | None
    census_day: str | None

    @property
    def latest_year(self) -> int | None:
        """The last that is no forecast, if there is one."""
        return max(set(self.years) - set(self.forecast_years) or self.years, default=None)

    @property
    def census_date(self) -> str:
        return _dated(self.census_day, self.base_year) if self.base_year else ""

    def date(self, year: int) -> str:
        return _dated(self.estimate_day, year)

    def method_title(self, label: str) -> str:
        return self.method_titles.get(label, label)


Outlines = Mapping[str, Outline]


def outlines_of(manifest: Mapping[str, Any]) -> dict[str, Outline]:
    study, levels, found = tomllib.loads(manifest["study"]), manifest["levels"], {}
    for name, series in manifest["series"].items():
        written = study["series"].get(name, {})
        found[name] = Outline(
            name=name,
            title=series.get("title") or name,
            published=series["published"],
            method_titles=series.get("method_titles", {}),
            levels=levels[levels.index(series.get("level", levels[0])) :],
            groupings=series.get("groupings", []),
            categories=series.get("categories", list(filter(None, [series["category"]]))),
            labels=series.get("labels", {}),
            is_rate=series.get("rate", "denominator" in written),
            is_back_test=series.get("back_test", False),
            years=series["years"],
            forecast_years=series["forecast_years"],
            base_year=series.get("base_year", written.get("base_year")),
            estimate_day=study.get("estimate_day", study.get("census_day")),
            census_day=study.get("census_day", study.get("estimate_day")),
        )
    return found


def _dated(day: str | None, year: int) -> str:
    """'1 July 2024', or the year alone where the study names no day."""
    return f"{int(day[3:])} {_MONTHS[int(day[:2]) - 1]} {year}" if day else str(year)
