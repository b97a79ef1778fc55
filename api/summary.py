"""The short summary that a result or a release shows in a notebook or at the Python prompt."""

from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from ..study.errors import count
from ..warehouse.database import Warehouse
from ..warehouse.queries.explaining.own_backtests import published_backtests
from ..warehouse.queries.revisions.change_wording import POPULATION_NOTE, population_cells, projection_phrase
from ..warehouse.releases.release_lookup import Release, score_summary
from ..warehouse.releases.series_outline import SeriesOutline
from ..warehouse.runs import release_findings

MOST_WARNINGS_SHOWN = 3


@dataclass(frozen=True)
class Summary:
    title: str
    series: pd.DataFrame
    """A row for each series."""
    notes: list[str]

    def as_text(self) -> str:
        return "\n".join([self.title, self.series.to_string(index=False), *self.notes])

    def as_html(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        table = self.series.to_html(index=False, escape=True)
        # The classes keep a notebook from typesetting the text between two dollar signs as mathematics.
        title = f"<p><strong>{escape(self.title)}</strong></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{title}{table}{notes}</div>'


def summarise(warehouse: Warehouse, release: Release) -> Summary:
    scores = {(row["series"], row["method"]): row for row in score_summary(warehouse, release.number)}
    shown_scores = {name: scores.get((name, series.published)) for name, series in release.outlines.items()}
    backtests = {name: each for name, each in published_backtests(warehouse, release).items() if not shown_scores[name]}
    rows = [
        {
            "series": f"{name} (back-test)" if series.is_back_test else name,
            "level": series.levels[0],
            "years": _years(series),
            "method": series.published,
            "error": "see below" if name in backtests else _error(shown_scores[name]),
        }
        for name, series in release.outlines.items()
    ]
    notes = list(release.held_because) if release.status == "draft" else []
    if any(shown_scores.values()):
        notes.append("Error is the mean absolute percent error against the benchmark, in the last year scored.")
        notes.append(POPULATION_NOTE)
        for row, score in zip(rows, shown_scores.values(), strict=True):
            row["weighted"], row["misallocated"] = population_cells(score)
    notes += [each.sentence for each in backtests.values()]
    if any(score and score["tuned"] for score in shown_scores.values()):
        notes.append("Tuned means that the method was chosen or fitted on that benchmark, so the score is optimistic.")
    if any(series.is_back_test for series in release.outlines.values()):
        notes.append("The figures of a back-test are left out of a table unless series= names it.")
    notes += [
        f"{name} is {projection_phrase(series)}. Its rows have projection = True."
        for name, series in release.outlines.items()
        if series.launch_year
    ]
    found = [finding for finding in release_findings(warehouse, release.number) if finding.severity == "warning"]
    notes.append(f'{count(len(found), "warning")}. All findings are in .table("findings").')
    notes += [f"Warning: {finding}" for finding in found[:MOST_WARNINGS_SHOWN]]
    simulated = " (simulated data)" if release.manifest["simulated"] else ""
    title = release.title if release.number else "result in memory"
    return Summary(f"{release.manifest['name']}{simulated}: {title}", pd.DataFrame(rows), notes)


def _years(series: SeriesOutline) -> str:
    span = series.year_span or "none"
    if series.projects:
        return f"{span} (projection)"
    return f"{span} (forecast from {series.forecast_years[0]})" if series.forecast_years else span


def _error(score: dict[str, Any] | None) -> str:
    if score is None:
        return "not scored"
    return f"{score['mape']:.1f}% in {score['year']}" + (" (tuned)" if score["tuned"] else "")
