"""The events that a run or a review sends. This module does not import Prefect."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...study.errors import Finding, count, listed
from ...study.findings import DOWNLOAD_FAILED, NEWER_VINTAGE, STALE_SOURCE, VINTAGE_BEHIND
from ...warehouse.queries.revisions.change_wording import describe_estimates
from ...warehouse.queries.revisions.changes import EstimateChanges
from ...warehouse.releases.release_lookup import Release
from ...warehouse.releases.reviews import ReviewStep

PUBLISHED = "postcensal.release.published"
HELD = "postcensal.release.held"
APPROVED = "postcensal.release.approved"
WITHDRAWN = "postcensal.release.withdrawn"
LARGE_REVISION = "postcensal.revision.large"
VALIDATION_FAILED = "postcensal.validation.failed"
DATA_LATE = "postcensal.data.late"
VINTAGE_AVAILABLE = "postcensal.vintage.available"
VINTAGE_AWAITED = "postcensal.vintage.awaited"
_EVENT_BY_FINDING_KIND = {DOWNLOAD_FAILED: "postcensal.source.unreachable", STALE_SOURCE: "postcensal.source.stale"}


@dataclass(frozen=True)
class Event:
    """The name and payload of an event for Prefect automations."""

    name: str
    payload: dict[str, Any]


def step_events(out: Path, step: ReviewStep, release: Release, moves: Sequence[EstimateChanges]) -> Iterator[Event]:
    """Yields the events for one step in a release's review, such as its publication or withdrawal.

    `moves` are the changes in the estimates, if this step made the release.
    """
    about = {"release": release.number, "name": release.name, "folder": str(release.folder(out))}
    warnings = len(release.unaccepted_warnings)
    if step.action == "held":
        summary = f"Release {release.number} is a draft. {step.reason}"
        yield Event(HELD, about | {"warnings": warnings, "summary": summary})
    if step.action in ("approved", "withdrawn"):
        summary = f"Release {release.number} was {step.action}{f' by {step.by}' if step.by else ''}"
        decision = {
            "by": step.by,
            "reason": step.reason,
            "summary": summary + (f": {step.reason}" if step.reason else "."),
        }
        yield Event(APPROVED if step.action == "approved" else WITHDRAWN, about | decision)
    # A release that was withdrawn before its event was sent must not trigger the automations of a publication.
    if step.action in ("published", "approved") and release.status == "published":
        kinds = listed(dict.fromkeys(each.kind for each in release.unaccepted_warnings))
        caution = f" It has {count(warnings, 'warning')} that nobody has accepted: {kinds}." if warnings else ""
        yield Event(PUBLISHED, about | {"warnings": warnings, "summary": f"Published {release.title}.{caution}"})
    threshold = release.manifest["large_revision_percent"] if moves else 0
    if large := [each for each in moves if (each.max_percent or 0) >= threshold]:
        # A projection magnifies a revision, so its percent must never pass for that of the estimates.
        estimates = [each for each in large if not each.is_projection]
        size = {"percent": max(each.max_percent or 0 for each in estimates or large), "projection": not estimates}
        summary = ". ".join(map(describe_estimates, large)) + "."
        yield Event(LARGE_REVISION, about | size | {"threshold": threshold, "summary": summary})


def finding_events(findings: Sequence[Finding]) -> Iterator[Event]:
    """Yields events for errors, unreachable or stale sources, and vintages. Every run that finds them sends them."""
    if errors := [str(finding) for finding in findings if finding.severity == "error"]:
        yield Event(VALIDATION_FAILED, {"errors": len(errors), "summary": "\n".join(errors[:5])})
    for finding in findings:
        if finding.kind in _EVENT_BY_FINDING_KIND and finding.severity != "note":
            yield Event(_EVENT_BY_FINDING_KIND[finding.kind], {"source": finding.source, "summary": str(finding)})
    for finding in dict.fromkeys(findings):
        if finding.kind == NEWER_VINTAGE:
            yield Event(VINTAGE_AVAILABLE, {"vintage": int(finding.value or 0), "summary": str(finding)})
        elif finding.kind == VINTAGE_BEHIND:
            yield Event(VINTAGE_AWAITED, {"summary": str(finding)})


def late_event(late: Sequence[Finding], year: int | None) -> Event:
    """Returns the event that reports that the data do not reach `year`."""
    return Event(DATA_LATE, {"year": year, "summary": " ".join(map(str, late))})
