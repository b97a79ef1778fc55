"""A run's artifacts: the Markdown pages that the Prefect UI shows. Every name and message is escaped."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

from ...study.errors import Finding, count
from ...study.findings import grouped
from ...warehouse.database import Warehouse
from ...warehouse.queries.explaining.own_backtests import published_backtests
from ...warehouse.queries.revisions.change_wording import (
    POPULATION_NOTE,
    SCORE_COLUMNS,
    change_table,
    describe_estimates,
    describe_source,
    score_row,
)
from ...warehouse.queries.revisions.changes import EstimateChanges, SourceChanges
from ...warehouse.releases.release_lookup import Release, fit_summary, score_summary
from ...warehouse.releases.reviews import ReviewStep

_SEVERITIES = ("error", "warning", "note")
_MAX_ROWS_OF_A_KIND, _MAX_ROWS = 20, 300


def validation(findings: Sequence[Finding]) -> str:
    """Returns the page of findings, with errors first."""
    totals = Counter(finding.severity for finding in findings)
    groups = grouped(sorted(findings, key=lambda finding: _SEVERITIES.index(finding.severity)))
    rows = []
    for group in groups:
        rows += [[each.severity, each.kind, each.place, each.message] for each in group.shown(_MAX_ROWS_OF_A_KIND)]
        rows += [[*rows[-1][:2], "", rest]] if (rest := group.rest(_MAX_ROWS_OF_A_KIND)) else []
    is_truncated = len(rows) > _MAX_ROWS or any(group.rest(_MAX_ROWS_OF_A_KIND) for group in groups)
    return _join_paragraphs(
        ", ".join(count(totals[severity], severity) for severity in _SEVERITIES) + ".",
        _table(["Severity", "Kind", "Where", "Finding"], rows[:_MAX_ROWS], text_columns=4),
        "`postcensal export --table findings --last-run` lists them all." if is_truncated else "",
    )


def review(release: Release, out: Path, deployment: str) -> str:
    """Returns the page that says why a release is a draft, and how to review it."""
    return _join_paragraphs(
        f"{review_subject(release)} is a draft, and is not published:",
        "\n".join(f"- {as_text(reason)}" for reason in release.held_because),
        _report_path(release, out),
        as_text(f"To publish it, run the deployment {deployment}-approve. To reject it, run {deployment}-withdraw."),
    )


def decision(release: Release, out: Path, step: ReviewStep) -> str:
    """Returns the page that replaces the review page once the release is approved or withdrawn."""
    what = f"{step.action}{f' by {step.by}' if step.by else ''} on {step.at:%Y-%m-%d}"
    return _join_paragraphs(
        f"{review_subject(release)} was {as_text(what + (f': {step.reason}' if step.reason else '.'))}",
        _report_path(release, out),
    )


def review_subject(release: Release) -> str:
    """Returns the first words of a review page. The time tells it from that of another study of the same name."""
    return f"Release {release.number}, made at {release.created_at:%Y-%m-%d %H:%M:%S} UTC,"


def _report_path(release: Release, out: Path) -> str:
    return as_text(f"Report: {release.folder(out) / 'report.html'}")


def convergence(warehouse: Warehouse, release: Release) -> str:
    """Returns the page of each method's diagnostics, such as its number of iterations."""
    diagnostics = fit_summary(warehouse, release.number)
    rows = [
        [
            *(row[key] for key in ("series", "method", "name")),
            "-".join(dict.fromkeys(str(row[key]) for key in ("first_year", "last_year"))),
            *("" if row[key] is None else f"{row[key]:,.6g}" for key in ("least", "most")),
        ]
        for row in diagnostics
    ]
    iterative = any(row["name"] == "iterations" for row in diagnostics)
    return _join_paragraphs(
        "Every fit converged: one that does not stops the run." if iterative else "No method reports iterations.",
        _table(["Series", "Method", "Diagnostic", "Years", "Minimum", "Maximum"], rows, text_columns=4),
    )


def scores(warehouse: Warehouse, release: Release) -> str:
    """Returns the page of each method's errors against the benchmark."""
    parts = []
    for series, group in groupby(score_summary(warehouse, release.number), lambda row: row["series"]):
        rows = list(group)
        parts += [
            "### "
            + as_text(f"{release.outlines[series].title}: percent error by {rows[0]['level']}, {rows[0]['year']}"),
            _table(SCORE_COLUMNS, map(score_row, rows)),
            POPULATION_NOTE,
        ]
    parts += [as_text(each.sentence) for each in published_backtests(warehouse, release).values()]
    return (
        _join_paragraphs(*parts)
        or "No series has a later census or other benchmark for its years, so nothing was scored."
    )


def revision(previous: int, sources: Sequence[SourceChanges], estimates: Sequence[EstimateChanges]) -> str:
    """Returns the page of inputs, estimates and projections that changed since release `previous`."""
    if not previous:
        return "No release was published before this one."
    parts = [f"### Inputs since release {previous}", "" if sources else "No input cell changed."]
    for source in sources:
        parts += [as_text(describe_source(source)), _table(*change_table("Measure", source.largest))]
    for is_projection, group in groupby(estimates, lambda moves: moves.is_projection):
        parts.append(f"### Published {'projections' if is_projection else 'estimates'} since release {previous}")
        for moves in group:
            parts += [as_text(describe_estimates(moves)), _table(*change_table("Method", moves.largest))]
    return _join_paragraphs(*parts)


def _join_paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def _table(columns: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """Returns a Markdown table, or an empty string if there are no rows."""
    body = [[as_text(cell) for cell in row] for row in rows]
    rule = [":--" if position < text_columns else "--:" for position in range(len(columns))]
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, rule, *body]) if body else ""


def as_text(text: str) -> str:
    """Escapes text for Markdown and HTML, with character references, which no renderer reads as markup."""
    marks = r"[\\`*\[\]<>|&~$#!@]|(?<![^\W_])_|_(?![^\W_])|^[-+=](?!\d)|(?<=\d)[.)](?= )|:(?=//)|(?<=www)\."
    return re.sub(marks, lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))
