"""The summary of a release that is printed after a run."""

import textwrap
from collections import Counter
from collections.abc import Collection
from itertools import groupby
from pathlib import Path
from typing import Any

from ..study.errors import Finding
from ..study.keys.series.series_keys import Series
from ..study.labels.decision_statuses import PENDING
from ..study.loading.paths import WAREHOUSE_FILE
from ..tasks.publish.release_files import study_of
from ..warehouse.commit.opening import read_warehouse
from ..warehouse.queries.explaining.explanations import read_decisions
from ..warehouse.queries.explaining.own_backtests import published_backtests
from ..warehouse.queries.revisions.change_wording import (
    POPULATION_NOTE,
    SCORE_COLUMNS,
    population_cells,
    projection_phrase,
    score_row,
    weighted_leader,
)
from ..warehouse.releases.release_lookup import Release, find_release, ranking_leaders, score_summary
from ..warehouse.releases.series_outline import SeriesOutline
from ..warehouse.runs import release_findings
from .terminal import print_table, release_heading, show_findings, simulated_label

_BASELINE_METHODS = ("last_census", "direct")
Scores = list[dict[str, Any]]


def show_release(out: Path, number: int, already_shown: Collection[Finding] = (), brief: bool = False) -> None:
    """Prints a release's findings, scores and file paths.

    Findings in `already_shown` are not repeated. `brief` prints a line for each series, and not for each method.
    """
    with read_warehouse(out) as warehouse:
        release = find_release(warehouse, number)
        scores, findings = score_summary(warehouse, number), release_findings(warehouse, number)
        leaders = [row for row in ranking_leaders(warehouse, number) if row["rank"] == 1]
        backtests = published_backtests(warehouse, release)
        statuses = Counter(each.status for each in read_decisions(warehouse, number, every_status=True))
    show_findings([finding for finding in findings if finding not in already_shown])
    if brief:
        _show_summary(release, scores, backtests)
    else:
        _show_methods(release, scores, leaders, backtests)
    for name, each in backtests.items():
        if not any((row["series"], row["method"]) == (name, each.method) for row in scores):
            print(textwrap.fill(each.sentence, 80, subsequent_indent="  "))
    if statuses and (release.status == "draft" or PENDING in statuses):  # Someone still has something to decide.
        print(f"Decisions and challenges: {', '.join(f'{n:,} {status}' for status, n in sorted(statuses.items()))}.")
    folder = release.folder(out)
    print(f"\n{release_heading(release)}: {folder}")
    print(f"Warehouse: {out / WAREHOUSE_FILE}")
    if (folder / "report.html").exists():
        print(f"Report:    {folder / 'report.html'}")


def _show_summary(release: Release, scores: Scores, back_tested: Collection[str]) -> None:
    """Prints one row for each series, with the errors of its published method and its baseline."""
    study, rows, shares = study_of(release), [], []
    for name, series in release.outlines.items():
        spec, own = study.series[name], [row for row in scores if row["series"] == name]
        score = next((row for row in own if row["method"] == series.published), None)
        baselines = [label for label, method in spec.methods.items() if method.name in _BASELINE_METHODS]
        baseline = next((_format_error(row) for row in own if row["method"] in baselines), "")
        weighted, misallocated = population_cells(score)
        unscored = "see below" if name in back_tested else "" if series.projects else "not scored"
        errors = [_format_error(score) if score else unscored, baseline, weighted]
        shares += [f"{misallocated} in {name}"] * bool(misallocated)
        method = "projection" if series.projects else series.published
        rows.append([name, study.levels_of(spec)[0], _year_range(series), method, *errors])
    columns = ["Series", "Level", "Years", "Method", "Error", "Baseline", "Weighted"]
    print_table(study.name + simulated_label(release), columns, rows, text_columns=4)
    print("\nError is the mean absolute percent error in the last year scored. Baseline is")
    print("that of the last census, or of the survey alone. --verbose scores every method.")
    if scores:  # A column for the share misallocated would not fit in 80 characters.
        wrong = f" The share of people misallocated is {', '.join(shares)}." if shares else ""
        print(textwrap.fill(f"Weighted is the error weighted by population.{wrong}", 80))
    _explain_tuning(scores)
    for name, series in release.outlines.items():
        if notes := _series_notes(series, study.series[name]):
            print(f"{name}: {'; '.join(notes)}")


def _show_methods(release: Release, scores: Scores, leaders: Scores, back_tested: Collection[str]) -> None:
    """Prints a table for each series, with the scores of every method."""
    study, simulated = study_of(release), simulated_label(release)
    for series, group in groupby(scores, lambda row: row["series"]):
        rows = list(group)
        print_table(
            f"{series}{simulated}: percent error by {rows[0]['level']}, {rows[0]['year']}",
            SCORE_COLUMNS,
            map(score_row, rows),
        )
        _show_best_methods([row for row in leaders if row["series"] == series])
        if leader := weighted_leader(rows):
            print(f"Weighted by population, {leader['method']} has the least error.")
    print(f"\n{POPULATION_NOTE}" if scores else "")
    _explain_tuning(scores)
    for name, series in release.outlines.items():
        notes = _series_notes(series, study.series[name])
        notes += [] if name in back_tested or any(row["series"] == name for row in scores) else ["not scored"]
        print(f"{name}{simulated}: {_year_range(series)} by {series.published}{''.join(f'; {note}' for note in notes)}")


def _format_error(row: dict[str, Any]) -> str:
    return f"{row['mape']:.1f}%" + (" (tuned)" if row["tuned"] else "")


def _year_range(series: SeriesOutline) -> str:
    return series.year_span or "no year"


def _series_notes(series: SeriesOutline, spec: Series) -> list[str]:
    """Returns the remarks that are needed to read a series' figures correctly."""
    notes = ["intercensal"] if spec.closing_census else []
    notes += ["a back-test, whose figures are not published"] if spec.back_test else []
    if series.launch_year:
        notes.append(projection_phrase(series))
    else:
        notes += [f"forecast from {year}" for year in series.forecast_years[:1]]
    if spec.methods[spec.published].is_survey_estimate and not (spec.base or spec.denominator):
        notes.append("totals (for means or rates, give the series a denominator)")
    return notes


def _explain_tuning(scores: Scores) -> None:
    if any(row["tuned"] for row in scores):
        print("(tuned): chosen or fitted using the benchmark, so its score is optimistic.")


def _show_best_methods(leaders: Scores) -> None:
    """Prints the best method overall, and the size classes in which another did better."""
    for best in (row for row in leaders if row["subset"] == "all"):
        print(f"Overall, {best['verdict']}.")
        others = [row for row in leaders if row["method"] != best["method"]]
        for row in others:
            print(f"In areas of {row['subset']}, {row['verdict']}.")
        if len(leaders) > 2 and not others:
            print("It is also the best in every size class.")
