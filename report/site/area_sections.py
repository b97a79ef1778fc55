"""What an area's page says of one series: the key figures, the years, the categories and the housing table."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from markupsafe import Markup

from ...study.errors import capitalised
from ...warehouse.queries.housing import HOUSING_NOTE
from ...warehouse.releases.categories import CategoryLookup
from ...warehouse.releases.release_lookup import Release
from ...warehouse.stored_wording import read_kind
from ..display_formats import MISSING, interval, number, percent
from ..housing_lines import public_housing_lines
from ..page_data.age_displays import pyramid
from ..projection_lines import PROJECTION_NOTE
from .plain_intervals import interval_meaning
from .public_figures import LevelFigures, percent_change
from .public_release import in_words, series_title
from .static_charts import Point, pyramid_chart, trend_chart

_REMARKS = {
    "decision": "was set or changed by a decision of the office",
    "sampled": "",
    "unsampled": "rests on other areas, since the survey has no answers from this one",
    "blended base": "starts from a mix of the census and the estimate that was made before it",
    "remainder": "is what is left of a larger area's total after the other areas in it",
}
"""Plain words for a figure's stored remark. Any other is quoted."""


def marked(text: str, word: str, known: str = "") -> str:
    """Returns a figure or year with the word for what it is, unless it is an estimate or the word is `known`."""
    return text if word in ("estimate", known) or text == MISSING else f"{text} ({word})"


@dataclass(frozen=True)
class TextTable:
    """A table of text. The first cell of a row is its heading, and the others are figures."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_folded: bool = False
    """Whether the reader must open it."""
    note: str = ""


@dataclass(frozen=True)
class KeyFigure:
    label: str
    figure: str
    detail: str = ""


@dataclass
class SeriesSection:
    title: str
    anchor: str
    mark: str
    """ "projection" or "forecast" if the headline figure is one, and otherwise empty."""
    keys: list[KeyFigure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    chart: Markup = field(default_factory=Markup)
    chart_note: str = ""
    beside: list[TextTable] = field(default_factory=list)
    """The tables that stand beside the chart."""
    below: list[TextTable] = field(default_factory=list)


class SectionWriter:
    """Makes the sections of one series at one level. What all its areas share is worked out once."""

    def __init__(self, figures: LevelFigures, anchor: str, previous: Release | None) -> None:
        self.figures, self.anchor, self.previous = figures, anchor, previous
        self.outline, self.decimals = figures.facts.outline, figures.facts.decimals
        self.title, self.date = series_title(self.outline), self.outline.date(figures.year)
        self.word = self.outline.figure_word(figures.year)
        self.words = [self.outline.figure_word(year) for year in figures.years]
        self.dates = [
            str(year) + ("" if word == self.word else f" ({word})")
            for year, word in zip(figures.years, self.words, strict=True)
        ]
        self.each_year = f"on {self.date.rpartition(' ')[0]} of each year" if self.outline.estimate_day else "by year"
        now = figures.latest
        self.starts = [] if now is None else [(*each, percent_change(each[2], now)) for each in figures.starts()]
        self.ranked = sum(row["rank"] is not None for row in figures.printed.values())
        self.interval_note = interval_meaning(figures.facts, figures.level.name)
        self.ages = pyramid(figures.facts) if figures.by_category is not None else None

    def section(self, area: int) -> SeriesSection:
        figures = self.figures
        section = SeriesSection(self.title, self.anchor, "" if self.word == "estimate" else self.word)
        section.notes += [PROJECTION_NOTE] if self.outline.projects else []
        rows = [] if figures.yearly is None else figures.yearly[area].tolist()
        if any(math.isfinite(row[0]) for row in rows):
            self._add_key_figures(section, area, rows[figures.years.index(figures.year)])
            self._add_years(section, area, rows)
        if figures.by_category is not None and np.isfinite(figures.by_category[area, :, 0]).any():
            self._add_categories(section, area)
        if figures.housing is not None and np.isfinite(figures.housing[area, :-1]).any():
            section.below.append(self._housing(figures.housing[area].T.tolist()))
        if not (section.keys or section.beside or section.below):
            section.notes = ["No figure is published for this area."]
        return section

    def _add_key_figures(self, section: SeriesSection, area: int, latest: Sequence[float]) -> None:
        now, lower, upper = latest
        row = self.figures.printed.get(self.figures.level.areas.codes[area], {})
        bounds = f"90% interval: {self._interval(lower, upper)}" if math.isfinite(lower + upper) else ""
        detail = ". ".join(filter(None, [capitalised(self.outline.unit), bounds]))
        section.keys.append(KeyFigure(self.outline.dated_figure(self.figures.year), number(now, self.decimals), detail))
        for heading, since, figures, percents in self.starts:
            if math.isfinite(then := float(figures[area])):
                change, share = number(now - then, self.decimals, signed=True), float(percents[area])
                start = f"from {number(then, self.decimals)} ({heading})"
                if math.isfinite(share):
                    change, start = percent(share, signed=True), f"{change}, {start}"
                section.keys.append(KeyFigure(f"Change since {since}", change, capitalised(start)))
        if row.get("rank") and self.ranked > 1 and not self.outline.projects:
            among = f"Of {self.ranked:,} {self.figures.level.plural}, from the highest"
            section.keys.append(KeyFigure("Rank", number(row["rank"]), among))
        remark = read_kind(row["kind"]).remark if row else ""
        said = remark and _REMARKS.get(remark, f"is marked “{remark}”")
        if said and not (self.figures.level.note or self.figures.categories[1:]):
            section.notes.append(f"The figure of {self.figures.year} {said}.")

    def _add_years(self, section: SeriesSection, area: int, rows: list[list[float]]) -> None:
        figures, decimals = self.figures, self.decimals
        past: list[Point] = [
            (year, float(each[area]), math.nan, math.nan, self._is_ahead_in_origin(year))
            for year, each in figures.past.items()
        ]
        own: list[Point] = [
            (year, row[0], row[1], row[2], word != "estimate")
            for year, row, word in zip(figures.years, rows, self.words, strict=True)
        ]
        known = {point[0]: point[1] for point in (*past, *own)}
        columns = {
            "Year": self.dates,
            capitalised(self.word): [number(row[0], decimals) for row in rows],
            "Change in a year": [
                number(known[year] - known.get(year - 1, math.nan), decimals, signed=True) for year in figures.years
            ],
            "90% interval": [self._interval(*row[1:]) for row in rows],
        }
        if self.previous and figures.earlier is not None:
            before = [number(value, decimals) for value in figures.earlier[area].tolist()]
            if any(
                then not in (now, MISSING) for then, now in zip(before, columns[capitalised(self.word)], strict=True)
            ):
                words = map(self.previous.outlines[self.outline.name].figure_word, figures.years)
                columns[f"As in release {self.previous.number}"] = list(map(marked, before, words))
        is_long = len(rows) > 12 or figures.by_category is not None
        table = _table(f"{self.title}, {self.each_year}", columns, is_long)
        (section.below if is_long else section.beside).append(table)
        if figures.by_category is None or self.outline.projects:
            section.chart = trend_chart(
                [*past, *own], f"Chart of {self.title} over the years. A table has the figures."
            )
            notes = [f"The band is the 90% interval. {self.interval_note}"] * ("90% interval" in table.headings)
            notes += [f"The dashed line is a {self.outline.forecast_word}."] * own[-1][4]
            section.chart_note = " ".join(notes)

    def _is_ahead_in_origin(self, year: int) -> bool:
        origin = self.figures.facts.origin
        return bool(origin and origin.figure_word(year) != "estimate")

    def _add_categories(self, section: SeriesSection, area: int) -> None:
        figures, heading = self.figures, capitalised(self.word)
        assert figures.by_category is not None
        cells, names = figures.by_category[area], self.outline.categories
        people, when = np.nan_to_num(cells[:, 0]), marked(self.date, self.word)
        if self.ages:
            self._add_ages(section, people, when)
        if figures.facts.is_rate or len(names) < 2:
            columns = {
                capitalised(" and ".join(map(in_words, names))): figures.categories,
                heading: [number(value, self.decimals) for value in cells[:, 0].tolist()],
                "Share": self._shares(cells[:, 0].tolist(), people.sum()),
                "90% interval": [self._interval(*bounds) for bounds in cells[:, 1:].tolist()],
            }
            tables = [_table(f"By {' and '.join(map(in_words, names))}, {when}", columns, len(cells) > 12)]
        else:
            tables = []
            for name, (labels, positions) in self._margins.items():
                sums = np.bincount(positions, people, len(labels)).tolist()
                rows = zip(labels, map(number, sums), self._shares(sums, people.sum()), strict=True)
                headings = [capitalised(in_words(name)), heading, "Share"]
                tables.append(TextTable(f"By {in_words(name)}, {when}", headings, list(rows), len(labels) > 12))
        section.beside += [table for table in tables if not table.is_folded]
        section.below[:0] = [table for table in tables if table.is_folded]

    def _add_ages(self, section: SeriesSection, people: np.ndarray, when: str) -> None:
        assert self.ages
        bands, sides = self.ages["bands"], self.ages["sides"]
        by_band = np.zeros((len(bands) + 1, len(sides) or 1))  # The last row is for an unknown age.
        np.add.at(by_band, self._pyramid_cells, people)
        if not section.chart:
            label = f"Population pyramid, {when}. A table has the figures."
            section.chart = pyramid_chart([band["label"] for band in bands], sides, by_band[:-1].tolist(), label)
            section.chart_note = f"{capitalised(when)}. Each bar is a whole age group, however many years it spans."
        totals = by_band.sum(axis=1).tolist()
        groups = {
            group["label"]: sum(total for band, total in zip(bands, totals, strict=False) if _holds(group, band))
            for group in self.ages["groups"]
        }
        if groups:
            groups |= {"Age not known": totals[-1]} if totals[-1] else {}
            rows = zip(groups, map(number, groups.values()), self._shares(groups.values(), sum(totals)), strict=True)
            section.beside.append(
                TextTable(f"Age groups, {when}", ["Age", capitalised(self.word), "Share"], list(rows))
            )

    @cached_property
    def _pyramid_cells(self) -> tuple[list[int], list[int]]:
        """The band and the side of each category. The band of an unknown age is -1."""
        assert self.ages
        cells = [self.ages["cells"].get(label, (None, 0)) for label in self.figures.categories]
        return [-1 if band is None else band for band, _ in cells], [side for _, side in cells]

    @cached_property
    def _margins(self) -> dict[str, tuple[list[str], list[int]]]:
        """For each of several category columns: its labels, and the position among them of each category's."""
        lookup, found = CategoryLookup(self.figures.facts.labels), {}
        for name in self.outline.categories:
            own = [lookup.label(category, name) or "" for category in self.figures.categories]
            found[name] = (labels := list(dict.fromkeys(own))), [labels.index(label) for label in own]
        return found

    def _shares(self, parts: Iterable[float], total: float) -> list[str]:
        has_shares = total > 0 and not (self.figures.facts.is_rate or self.figures.facts.spec.signed)
        return [percent(100 * part / total) if has_shares else MISSING for part in parts]

    def _housing(self, rows: list[list[float]]) -> TextTable:
        years = zip(self.figures.years, rows, strict=True)
        columns = {"Year": [marked(str(year), "forecast" if row[-1] == 1 else "estimate") for year, row in years]}
        for at, line in enumerate(public_housing_lines(self.outline, self.figures.facts.spec)):
            columns[line.title] = [number(row[at], line.decimals) for row in rows]
        table = _table(f"Housing, {self.each_year}", columns, len(rows) > 12)
        note = f"Group quarters are places such as prisons, barracks and student halls. {HOUSING_NOTE}"
        return replace(table, note=note)

    def _interval(self, lower: float, upper: float) -> str:
        return interval(lower, upper, self.decimals, is_count=not self.outline.is_rate)


def _holds(group: dict[str, int | None], band: dict[str, int | None]) -> bool:
    low = band["low"] or 0
    return (group["low"] or 0) <= low and (group["high"] is None or low <= group["high"])


def _table(title: str, columns: dict[str, list[str]], is_folded: bool) -> TextTable:
    """Returns a table of those columns that have a figure."""
    kept = {heading: cells for heading, cells in columns.items() if cells.count(MISSING) < len(cells)}
    return TextTable(title, list(kept), list(zip(*kept.values(), strict=True)), is_folded)
