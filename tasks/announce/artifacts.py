"""What the Prefect UI shows of a run, as Markdown. Every name and message is escaped, so that it stays text."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby

from ...study.errors import Finding, count
from ...warehouse.changes import EstimateChanges, SourceChanges
from ...warehouse.database import Warehouse
from ...warehouse.releases import Release, fit_summary, score_summary
from ...warehouse.wording import SCORE_COLUMNS, change_table, describe_estimates, describe_source, score_row

_SEVERITIES = ("error", "warning", "note")
_MOST_OF_A_KIND, _MOST = 20, 300


def validation(findings: Sequence[Finding]) -> str:
    totals = Counter(finding.severity for finding in findings)
    seen: Counter[tuple[object, ...]] = Counter()
    shown = []
    for finding in sorted(findings, key=lambda finding: _SEVERITIES.index(finding.severity)):
        key = (finding.severity, finding.kind, finding.source, finding.series)
        seen[key] += 1
        if seen[key] <= _MOST_OF_A_KIND and len(shown) < _MOST:
            shown.append([finding.severity, finding.kind, finding.place, finding.message])
    hidden = len(findings) - len(shown)
    return _page(
        ", ".join(count(totals[severity], severity) for severity in _SEVERITIES) + ".",
        _table(["Severity", "Kind", "Where", "Finding"], shown, text_columns=4),
        f"The findings table of the warehouse has {hidden:,} more like these." if hidden else "",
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
            "### " + _text(f"{series}: percent error by {rows[0]['level']}, {rows[0]['year']}"),
            _table(SCORE_COLUMNS, map(score_row, rows)),
        ]
    return _page(*parts) or "No series has a benchmark for its years, so nothing was scored."


def revision(number: int, sources: Sequence[SourceChanges], estimates: Sequence[EstimateChanges]) -> str:
    if number == 1:
        return "This is the first release."
    parts = [f"### Inputs since release {number - 1}", "" if sources else "No input cell changed."]
    for source in sources:
        parts += [_text(describe_source(source)), _table(*change_table("Measure", source.largest))]
    parts.append(f"### Published estimates since release {number - 1}")
    for moves in estimates:
        parts += [_text(describe_estimates(moves)), _table(*change_table("Method", moves.largest))]
    return _page(*parts)


def _page(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def _table(columns: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    body = [[_text(cell) for cell in row] for row in rows]
    rule = [":--" if position < text_columns else "--:" for position in range(len(columns))]
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, rule, *body]) if body else ""


def _text(text: str) -> str:
    """Marks that Markdown or HTML could act on become character references, which no renderer reads as markup."""
    marks = r"[\\`*\[\]<>|&~$#!@]|(?<![^\W_])_|_(?![^\W_])|^[-+=](?!\d)|(?<=\d)[.)](?= )|:(?=//)|(?<=www)\."
    return re.sub(marks, lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))
