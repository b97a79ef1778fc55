"""What the pages say of one series. It is read once for all the areas of a level, and then set out for each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from ...study.keys.series.series_keys import Series
from ...warehouse.database import Warehouse
from ...warehouse.queries.explaining.explanations import level_parts, level_totals
from ...warehouse.queries.explaining.source_pulls import level_pulls
from ...warehouse.queries.reports.level_figures import category_figures, census_counts, housing_rows, year_figures
from ...warehouse.releases.release_lookup import Release
from ...warehouse.releases.series_outline import SeriesOutline
from ...warehouse.stored_wording import CENSUS_PART, DECISIONS_PART
from ..display_formats import MISSING, day, decimals_for, interval, number, percent
from ..housing_lines import public_housing_lines
from .arithmetic import Arithmetic, arithmetic, year_head
from .year_tables import YearRow, YearTable, year_tables


@dataclass(frozen=True)
class EarlierFigure:
    """A figure that the latest is set beside."""

    title: str
    value: str
    change: str


@dataclass
class AreaSection:
    """One series on one area's page."""

    series: SeriesOutline
    word: str
    """Whether the figure is an estimate or a forecast."""
    date: str
    figure: str = ""
    """Empty for a rate with categories, for a total that the page already has, and where there is no figure."""
    interval: str = ""
    earlier: list[EarlierFigure] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    arithmetic: Arithmetic | None = None
    why_no_arithmetic: str = ""
    categories: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    """Under each heading, the labels with their figures."""
    housing: list[YearTable] = field(default_factory=list)


class SeriesSections:
    """The published method's figures for the areas of one level."""

    def __init__(
        self,
        warehouse: Warehouse,
        release: Release,
        series: SeriesOutline,
        keys: Series,
        level: str,
        published_before: Sequence[Release],
    ) -> None:
        """`published_before` are the earlier releases that are published, newest first."""
        self.series, self._year, self._keys = series, series.latest_year or 0, keys
        where, year = (warehouse, release.number, series, level), self._year
        self._latest, self._last_year = year_figures(*where, year), year_figures(*where, year - 1)
        self._census, self._parts, self._pulls = census_counts(*where), level_parts(*where), level_pulls(*where)
        self._totals = level_totals(*where) if self._parts else {}
        self._housing = housing_rows(*where, [year - 1, year]) if series.has_housing else {}
        self._categories: dict[str, dict[str, dict[str, float | None]]] = {}
        for name in [None] * bool(series.categories) if series.is_rate else series.categories:
            for each in (year, year - 1) if series.is_rate else (year,):
                heading = f"By {name or ' and '.join(series.categories)}, {year_head(series, each)}".replace("_", " ")
                self._categories[heading] = category_figures(*where, each, name)
        self._published = [
            (each, earlier, year_figures(warehouse, earlier.number, earlier.outlines[series.name], level, each))
            for each in (year - 1, year)
            if (earlier := _release_that_published(published_before, series, each))
        ]
        sizes = [abs(each.value) for each in self._latest.values()]
        sizes += [
            abs(each or 0) for areas in self._categories.values() for own in areas.values() for each in own.values()
        ]
        self._decimals = decimals_for(median([each for each in sizes if each] or [1])) if series.is_rate else 0

    def has_totals_of(self, other: "SeriesSections", code: str) -> bool:
        """Returns whether this area has the same census and latest year in both, and each of its totals in `other`."""
        if not (self._has_parts(code) and other._has_parts(code) and self._year == other._year):
            return False
        starts = [(each.series.base_year, *each._parts[code][CENSUS_PART].values()) for each in (self, other)]
        totals = {year: total for year, total in self._totals[code].items() if year <= self._year}
        return starts[0] == starts[1] and totals.items() <= other._totals[code].items()

    def is_moved_by_decisions(self, code: str) -> bool:
        amounts = self._parts.get(code, {}).get(DECISIONS_PART, {})
        return any(people for year, people in amounts.items() if year <= self._year)

    def section(self, code: str, same_as: str | None = None) -> AreaSection:
        """`same_as` is the title of an earlier series with the same totals, whose arithmetic stands for both."""
        series, year = self.series, self._year
        section = AreaSection(series, series.figure_word(year), series.date(year))
        for heading, areas in self._categories.items():
            if code in areas:
                section.categories[heading] = [(label, self._number(each)) for label, each in areas[code].items()]
        if (latest := self._latest.get(code)) is None:
            section.why_no_arithmetic = "" if section.categories else "This release has no figure for this area."
            return section
        section.remarks, section.housing = self._remarks(code), self._housing_tables(code)
        if same_as:
            section.why_no_arithmetic = f'The total is that of "{same_as}", above.'
            return section
        section.figure = self._number(latest.value)
        if latest.lower is not None and latest.upper is not None and latest.lower < latest.upper:
            section.interval = interval(latest.lower, latest.upper, self._decimals, is_count=not series.is_rate)
        section.earlier = self._earlier_figures(code, latest.value)
        if self._has_parts(code):
            section.arithmetic = arithmetic(series, self._parts[code], self._totals[code], self._pulls.get(code, []))
        elif series.is_rate:
            section.why_no_arithmetic = "This is an average or a rate, so it has no parts that add up."
        else:
            section.why_no_arithmetic = "This release records no steps from a census of this area to this figure."
        return section

    def _has_parts(self, code: str) -> bool:
        return CENSUS_PART in self._parts.get(code, ()) and self._year in self._totals.get(code, ())

    def _number(self, value: float | None, *, signed: bool = False) -> str:
        return number(value, self._decimals, signed=signed)

    def _earlier_figures(self, code: str, latest: float) -> list[EarlierFigure]:
        series, values = self.series, dict[str, float]()
        if before := self._last_year.get(code):
            word = series.figure_word(self._year - 1)
            values[f"Last year's {word}, {series.date(self._year - 1)}"] = before.value
        if code in self._census:
            values[f"{series.base_title}, {series.census_date}"] = self._census[code]
        found = []
        for title, value in values.items():
            change = round(latest, self._decimals) - round(value, self._decimals)
            share = f" ({percent(100 * change / abs(value), signed=True)})" if value else ""
            found.append(EarlierFigure(title, self._number(value), self._number(change, signed=True) + share))
        return found

    def _remarks(self, code: str) -> list[str]:
        remarks = []
        for year, earlier, figures in self._published:
            now = (self._latest if year == self._year else self._last_year).get(code)
            if code in figures and (then := self._number(figures[code].value)) != self._number(now and now.value):
                name = f"Release {earlier.number}{f', {earlier.name},' if earlier.name else ''}"
                date = earlier.outlines[self.series.name].date(year)
                kind = "" if self.series.figure_word(year) == "estimate" else ", which is a forecast"
                revised = f"This release revises it to {self._number(now.value)}{kind}." if now else ""
                remarks.append(f"{name} published {then} for {date}, on {day(earlier.published_at)}. {revised}".strip())
        if self._census.get(code) == 0:
            remarks.append(f"This area starts from 0 in {self.series.base_year}: it was empty then, or did not exist.")
        if self._keys.methods[self.series.published].name == "intercensal":
            remarks.append(
                "These figures are revised to meet the next census, so they differ from the estimates made before it."
            )
        return remarks

    def _housing_tables(self, code: str) -> list[YearTable]:
        if not (years := self._housing.get(code)):
            return []
        rows = [
            YearRow(line.title, {row["year"]: number(row[line.column], line.decimals) for row in years})
            for line in public_housing_lines(self.series, self._keys)
        ]
        heads = {row["year"]: f"{row['year']}{' forecast' if row['projection'] else ''}" for row in years}
        return year_tables(heads, [row for row in rows if set(row.cells.values()) != {MISSING}])


def _release_that_published(releases: Sequence[Release], series: SeriesOutline, year: int) -> Release | None:
    """Returns the newest release whose latest estimates were those of `year`, or else the newest that has that year."""
    having = [
        (own.latest_year != year, at)
        for at, each in enumerate(releases)
        if (own := each.outlines.get(series.name)) and year in own.years and own.figure_word(year) == "estimate"
        if not own.is_back_test and own.is_rate == series.is_rate
    ]
    return releases[min(having)[1]] if having else None
