"""The arithmetic from the census to one area's figure: the figures of `explain`, in words for a general reader."""

from dataclasses import dataclass

from ...warehouse.queries.explaining.explanations import Parts, part_title
from ...warehouse.queries.explaining.source_pulls import REMAINDER, SourcePull, remainder
from ...warehouse.releases.series_outline import SeriesOutline
from ...warehouse.stored_wording import (
    CENSUS_PART,
    CHANGE_IN_SHARES_PART,
    DECISIONS_PART,
    FINAL_PARTS,
    METHOD_PART_PREFIX,
    STARTING_PARTS,
)
from ..display_formats import number
from .year_tables import YearRow, YearTable, year_tables

_METHOD_TITLE = "Estimated change"
"""The heading of the part that is named after a method, which may be one that is not published."""
_METHOD_MEANING = "The change that the office's method works out from its data."
_MEANINGS = {
    "group quarters": "The change in the people who live in prisons, barracks, college halls and the like.",
    "other methods": "The adjustment for what the office's other evidence shows.",
    "control": "This area's share of an adjustment that makes all areas add up to a larger total.",
    DECISIONS_PART: "The effect of boundary changes and of challenges that were accepted.",
    CHANGE_IN_SHARES_PART: "The effect of a change in this area's shares of the areas that it overlaps.",
    "rounding": "To whole numbers.",
    "growth common to all areas": "What this area would gain or lose at the rate of a typical area.",
    "limit on a single source": "Taken back, because one source shows a change that no other supports.",
}
_SOURCE_MEANINGS = {"the census alone": "what is usual for an area of this size, as larger ones tend to grow faster."}
"""The sources that have no row among the data on the page, and whose names do not explain them."""
_PULLS_IN_BRIEF = (
    "Every area is first given the growth of a typical area. Each source then pulls the figure up if it shows this "
    "area growing faster than that, and down if slower. The more reliable a source is here, the more weight it has."
)
_ROUNDING_NOTE = "Each year is rounded, so the years may add up to a few more or fewer than the total above."


@dataclass(frozen=True)
class ArithmeticStep:
    title: str
    meaning: str
    amount: str


@dataclass(frozen=True)
class Arithmetic:
    steps: list[ArithmeticStep]
    """The census, each change since, and last the figure that they add up to."""
    years: list[YearTable]
    notes: list[str]


def arithmetic(series: SeriesOutline, parts: Parts, totals: dict[int, int], pulls: list[SourcePull]) -> Arithmetic:
    """Returns the steps to the series' latest figure, in all and year by year. Later forecasts are left out."""
    last = series.latest_year or 0
    years = [year for year in totals if year <= last]
    parts = {name: {year: own[year] for year in years if year in own} for name, own in parts.items()}
    changes = {name: own for name, own in parts.items() if name not in STARTING_PARTS and any(own.values())}
    [census] = parts[CENSUS_PART].values()
    steps, notes = [ArithmeticStep(series.base_title, f"The starting point: {series.census_date}.", number(census))], []
    if pulls:
        steps += [ArithmeticStep(each.title, _pull_meaning(each), number(each.people, signed=True)) for each in pulls]
        final = [name for name in changes if name in FINAL_PARTS and name != "rounding"]
        if decided := sum(changes.get(DECISIONS_PART, {}).values()):
            title = _title(series, DECISIONS_PART)
            steps.append(ArithmeticStep(title, _MEANINGS[DECISIONS_PART], number(decided, signed=True)))
        if rest := remainder(census, pulls, totals[last]) - decided:
            others = ", ".join(name for name in final if name != DECISIONS_PART)
            meaning = f"{' and '.join(filter(None, [others, 'rounding'])).capitalize()}."
            steps.append(ArithmeticStep(REMAINDER, meaning, number(rest, signed=True)))
        explained = [
            f"{each.title}: {_SOURCE_MEANINGS[each.source]}" for each in pulls if each.source in _SOURCE_MEANINGS
        ]
        explained += [
            f"{_title(series, name)}: {_lowered(_MEANINGS[name])}" for name in final if name != DECISIONS_PART
        ]
        notes = [" ".join([_PULLS_IN_BRIEF, *explained, _ROUNDING_NOTE])]
    else:
        steps += [
            ArithmeticStep(_title(series, name), _meaning(name), number(sum(own.values()), signed=True))
            for name, own in changes.items()
        ]
    word = series.figure_word(last).capitalize()
    steps.append(ArithmeticStep(word, f"For {series.date(last)}.", number(totals[last])))
    starts = {year: number(people) for name in STARTING_PARTS for year, people in parts.get(name, {}).items()}
    rows = [YearRow(f"{series.base_title}, then last figure" if years[1:] else series.base_title, starts)]
    rows += [
        YearRow(_title(series, name), {year: number(people, signed=True) for year, people in own.items()})
        for name, own in changes.items()
    ]
    rows.append(YearRow(word, {year: number(totals[year]) for year in years}, style="total"))
    return Arithmetic(steps, year_tables({year: year_head(series, year) for year in years}, rows), notes)


def year_head(series: SeriesOutline, year: int) -> str:
    """Returns the heading of a year's column, which says so if its figures are no estimates."""
    word = series.figure_word(year)
    return str(year) if word == "estimate" else f"{year} {word}"


def _title(series: SeriesOutline, part: str) -> str:
    return _METHOD_TITLE if part.startswith(METHOD_PART_PREFIX) else part_title(series, part)


def _meaning(part: str) -> str:
    return _METHOD_MEANING if part.startswith(METHOD_PART_PREFIX) else _MEANINGS.get(part, "")


def _pull_meaning(pull: SourcePull) -> str:
    return f"{pull.reading.capitalize()}. Weight: {pull.percent}." if pull.reading else _MEANINGS.get(pull.source, "")


def _lowered(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]
