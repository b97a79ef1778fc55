"""Recognises the same warning in different runs, and groups the similar findings of one run."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .errors import Finding, listed, plural
from .version import digest

DOWNLOAD_FAILED, STALE_SOURCE, CONTROL_MISSED, YEAR_NOT_REACHED = (
    "download",
    "stale source",
    "control missed",
    "year not reached",
)
COLUMN_NOT_READ, IMPLAUSIBLE_JUMP = "column not read", "implausible jump"
CUT_SHORT = "cut short"
NEWER_VINTAGE, VINTAGE_BEHIND = "newer vintage", "vintage behind"
NOTICES = (NEWER_VINTAGE, VINTAGE_BEHIND)
"""The kinds of note that every run prints and sends as an event. They hold no release."""
NEVER_ACCEPTED = (DOWNLOAD_FAILED, CONTROL_MISSED)
"""The kinds of warning that approving a release does not accept, so that they are repeated on every run."""

_LINE_NUMBERS_AND_ROW_COUNTS = re.compile(r"\blines? \d[\d, ]*| of [\d,]+ rows\b")


def warning_key(finding: Finding) -> str:
    """Returns a key that identifies a warning from run to run.

    Line numbers and row counts are ignored, so the warning keeps its key in next year's file. A different value or any
    other change to the message gives a different key, and the warning must then be accepted again.
    """
    about = (finding.source, finding.series, finding.method, finding.area, finding.year, finding.measure, finding.value)
    return digest(finding.kind, *map(str, about), _LINE_NUMBERS_AND_ROW_COUNTS.sub("", finding.message))[:20]


@dataclass(frozen=True)
class FindingGroup:
    """Findings of one severity and kind, about one measure of a source, or one series."""

    findings: list[Finding]

    def shown(self, most: int) -> list[Finding]:
        """Returns the first `most` findings, skipping those that repeat a message for another year or method."""
        distinct: dict[tuple[object, ...], Finding] = {}
        for finding in self.findings:
            distinct.setdefault((finding.message, finding.area, finding.line), finding)
        return list(distinct.values())[:most]

    def rest(self, most: int) -> str:
        """Returns a line that summarises the findings that `shown` leaves out, or "" if there are none."""
        shown = set(map(id, self.shown(most)))
        rest = [finding for finding in self.findings if id(finding) not in shown]
        return f'{len(rest):,} more of the kind "{rest[0].kind}"{_describe_scope(rest)}.' if rest else ""


def grouped(findings: Iterable[Finding]) -> list[FindingGroup]:
    """Groups findings by severity, kind, source, series and measure."""
    groups: dict[tuple[object, ...], list[Finding]] = {}
    for each in findings:
        groups.setdefault((each.severity, each.kind, each.source, each.series, each.measure), []).append(each)
    return [FindingGroup(members) for members in groups.values()]


def _describe_scope(findings: Sequence[Finding]) -> str:
    """Lists the findings' areas, methods and years, as in ', in areas 011 (North), 012 (South), in 2001 to 2004'."""
    areas = dict.fromkeys(each.named_area for each in findings if each.area)
    methods = dict.fromkeys(each.method for each in findings if each.method)
    years = sorted({each.year for each in findings if each.year})
    parts = [
        areas and f"in {plural('area', len(areas))} {listed(areas, 5)}",
        methods and f"for {listed(methods, 5)}",
        years and "in " + " to ".join(map(str, dict.fromkeys([years[0], years[-1]]))),
    ]
    return "".join(f", {part}" for part in parts if part)
