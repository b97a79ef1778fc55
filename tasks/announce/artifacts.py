"""What the Prefect UI shows of a run, as Markdown. Every name and message is escaped, so that it stays text."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby

from ...study.errors import Finding, count
from ...study.findings import grouped
from ...warehouse.database import Warehouse
from ...warehouse.queries.change_wording import (
    SCORE_COLUMNS,
    change_table,
    describe_estimates,
    describe_source,
    score_row,
)
from ...warehouse.queries.changes import EstimateChanges, SourceChanges
from ...warehouse.releases.release_lookup import Release, fit_summary, score_summary

_SEVERITIES = ("error", "warning", "note")
_MOST_OF_A_KIND, _MOST = 20, 300


def validation(findings: Sequence[Finding]) -> str:
    totals = Counter(finding.severity for finding in findings)
    groups = grouped(sorted(findings, key=lambda finding: _SEVERITIES.index(finding.severity)))
    rows = []
    for group in groups:
        rows += [[each.severity, each.kind, each.place, each.message] for each in group.shown(_MOST_OF_A_KIND)]
        rows += [[*rows[-1][:2], "", rest]] if (rest := group.rest(_MOST_OF_A_KIND)) else []
    is_cut = len(rows) > _MOST or any(group.rest(_MOST_OF_A_KIND) for group in groups)
    return _page(
        ", ".join(count(totals[severity], severity) for severity in _SEVERITIES) + ".",
        _table(["Severity", "Kind", "Where", "Finding"], rows[:_MOST], text_columns=4),
        "`postcensal export --table findings --last-run` lists them all." if is_cut else "",
    )


def review(release: Release, deployment: str) -> str:
    return _page(
        f"Release {release.number} is a draft, and is not published:",
        "\n".join(f"- {as_text(reason)}" for reason in release.held_because),
        as_text(f"To publish it, run the deployment {deployment}-approve. To turn it down, run {deployment}-withdraw."),
    )


def convergence(warehouse: Warehouse, release: Release) -> str:
    rows = [
        [
            *(row[key] for key in ("series", "method", "name")),
            "-".join(dict.fromkeys(str(row[key]) for key in ("first_year", "last_year"))),
            *("" if row[key] is None else f"{row[key]:,.6g}" for key in ("least", "most")),
        ]
        for row in fit_summary(warehouse, release.number)
    ]
    iterative = any(row[2] == "iterations" for row in rows)
    return _page(
        "Every fit converged: one that does not stops the run." if iterative else "No method reports iterations.",
        _table(["Series", "Method", "Diagnostic", "Years", "Least", "Most"], rows, text_columns=4),
    )


def scores(warehouse: Warehouse, release: Release) -> str:
    parts = []
    for series, group in groupby(score_summary(warehouse, release.number), lambda row: row["series"]):
        rows = list(group)
        parts += [
            "### "
            + as_text(f"{release.outlines[series].title}: percent error by {rows[0]['level']}, {rows[0]['year']}"),
            _table(SCORE_COLUMNS, map(score_row, rows)),
        ]
    return _page(*parts) or "No series has a later census or other benchmark for its years, so nothing was scored."


def revision(previous: int, sources: Sequence[SourceChanges], estimates: Sequence[EstimateChanges]) -> str:
    if not previous:
        return "No release was published before this one."
    parts = [f"### Inputs since release {previous}", "" if sources else "No input cell changed."]
    for source in sources:
        parts += [as_text(describe_source(source)), _table(*change_table("Measure", source.largest))]
    parts.append(f"### Published estimates since release {previous}")
    for moves in estimates:
        parts += [as_text(describe_estimates(moves)), _table(*change_table("Method", moves.largest))]
    return _page(*parts)


def _page(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def _table(columns: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    body = [[as_text(cell) for cell in row] for row in rows]
    rule = [":--" if position < text_columns else "--:" for position in range(len(columns))]
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, rule, *body]) if body else ""


def as_text(text: str) -> str:
    """Marks that Markdown or HTML could act on become character references, which no renderer reads as markup."""
    marks = r"[\\`*\[\]<>|&~$#!@]|(?<![^\W_])_|_(?![^\W_])|^[-+=](?!\d)|(?<=\d)[.)](?= )|:(?=//)|(?<=www)\."
    return re.sub(marks, lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))
