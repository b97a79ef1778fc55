"""Changes and scores in words and table cells, the same in the terminal and the Prefect UI."""

from collections.abc import Mapping, Sequence
from typing import Any

from ....study.errors import count, listed, plural
from ....study.labels.area_names import code_and_name
from ...releases.series_outline import SeriesOutline
from ...stored_wording import BASELINE_METHOD
from .changes import Change, EstimateChanges, SourceChanges

SCORE_COLUMNS = [
    "Method",
    "Cells",
    "Mean absolute",
    "Median absolute",
    "Mean signed",
    "10% or more",
    "Weighted",
    "Misallocated",
]
POPULATION_METRICS = ("weighted_mape", "misallocated")
POPULATION_NOTE = (
    "Weighted is the error weighted by population. Misallocated is the share of people in the wrong area or category."
)


def score_row(row: Mapping[str, Any]) -> list[str]:
    """Formats a row of `score_summary` as the cells for `SCORE_COLUMNS`."""
    return [
        row["method"] + (" (published)" if row["published"] else "") + (" (tuned)" if row["tuned"] else ""),
        f"{row['n']:,}",
        *(f"{row[metric]:.3f}" for metric in ("mape", "median_ape", "malpe")),
        f"{row['errors_10_pct']:,}",
        *("" if row[metric] is None else f"{row[metric]:.3f}" for metric in POPULATION_METRICS),
    ]


def population_cells(row: Mapping[str, Any] | None) -> list[str]:
    """A score's weighted error and share misallocated, in brief. Each is empty if there is none."""
    return ["" if row is None or row[metric] is None else f"{row[metric]:.1f}%" for metric in POPULATION_METRICS]


def weighted_leader(rows: Sequence[Mapping[str, Any]]) -> Mapping[str, Any] | None:
    """Of scores that are ordered best first, the one that beats the first when weighted by population, if any does."""
    if not rows or (first := rows[0]["weighted_mape"]) is None:
        return None
    ahead = [row for row in rows if row["weighted_mape"] is not None and round(first - row["weighted_mape"], 2) > 0]
    return min(ahead, key=lambda row: row["weighted_mape"], default=None)


def change_table(heading: str, changes: Sequence[Change]) -> tuple[list[str], list[list[str]], int]:
    """Returns a table of changes: its headings, its rows, and the number of leading columns that are text.

    `heading` is that of the first column, which names the measure or method.
    """
    columns = [heading, "Area", "Year", "Category", "Before", "After", "Change", "Percent"]
    rows = [
        [
            change.name,
            code_and_name(change.area, change.area_name) or "nation",
            f"{change.year or ''} {change.mark}".rstrip(),
            change.category or "",
            _number(change.before) or "none",
            _number(change.after) or "none",
            _number(change.amount, "+"),
            "" if change.percent is None else f"{change.percent:+,.3f}",
        ]
        for change in changes
    ]
    if not any(change.category for change in changes):
        for row in (columns, *rows):
            del row[3]
    return columns, rows, columns.index("Before")


def describe_source(changes: SourceChanges) -> str:
    """Returns a line such as 'registers, version 3 to 5: 12 cells changed, 40 added'."""
    if changes.before is None or changes.after is None:
        return f"{changes.source}: {'a new source' if changes.after else 'no longer a source'}"
    counts = _counts(changes.unit, changed=changes.changed, added=changes.added, removed=changes.removed)
    return f"{changes.source}, version {changes.before} to {changes.after}: {counts or 'no figure changed'}"


def describe_estimates(changes: EstimateChanges) -> str:
    """Returns a line such as 'population by county (accounting): 31 of 3,142 estimates moved, by 2.100% at most'."""
    methods = " to ".join(dict.fromkeys(filter(None, [changes.method_before, changes.method_after])))
    noun = "projected figure" if changes.is_projection else "figure" if changes.is_housing else "estimate"
    parts = [f"{changes.moved:,} of {count(changes.compared, noun)} moved"] if changes.compared else []
    if changes.moved and changes.max_percent:
        parts[0] += f", by {changes.max_percent:,.3f}% at most and {changes.mean_percent:,.3f}% on average over all"
    parts += filter(None, [_counts(noun, added=changes.added, removed=changes.removed)])
    return f"{changes.series} by {changes.level} ({methods}): {'; '.join(parts)}"


def projection_phrase(series: SeriesOutline) -> str:
    """Returns a phrase such as 'a projection of ages from 2024, with the scenarios low, high'."""
    phrase, scenarios = f"a projection of {series.projects} from {series.launch_year}", series.scenarios
    phrase += "" if series.published == BASELINE_METHOD else f" that publishes {series.published}"
    return f"{phrase}, with the {plural('scenario', len(scenarios))} {listed(scenarios)}" if scenarios else phrase


def describe_change(change: Change) -> str:
    """Returns a phrase such as '011 North in 2002, from 165 to 190'."""
    place = " ".join(
        filter(None, [code_and_name(change.area, change.area_name), change.category and f"({change.category})"])
    )
    return f"{place} in {change.year}, from {_number(change.before)} to {_number(change.after)}"


def _counts(noun: str, **numbers: int) -> str:
    """Returns a phrase such as '12 cells changed, 40 added', leaving out counts of zero."""
    found = [(verb, number) for verb, number in numbers.items() if number]
    return ", ".join(f"{f'{n:,}' if at else count(n, noun)} {verb}" for at, (verb, n) in enumerate(found))


def _number(value: float | None, sign: str = "") -> str:
    """Formats whole numbers in full, large numbers to one decimal, and others to five significant digits."""
    if value is None:
        return ""
    return format(value, f"{sign},.0f" if value.is_integer() else f"{sign},.1f" if abs(value) >= 1000 else f"{sign}.5g")
