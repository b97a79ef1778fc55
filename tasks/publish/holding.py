"""Whether a release is published at once, or waits as a draft."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ...study.errors import Finding, count, listed
from ...study.findings import CONTROL_MISSED
from ...warehouse.queries.change_wording import describe_change
from ...warehouse.queries.differences import Shift, repeats_withdrawn, shifts
from ...warehouse.releases.release_lookup import find_release, waiting_drafts, withdrawn_numbers
from ...warehouse.stored_wording import DRAFT_REQUESTED
from ..run.state import Run


def reasons_to_hold(run: Run, number: int, findings: Sequence[Finding]) -> list[str]:
    """In sentences; none if the release may be published. Its figures are already in the warehouse."""
    warehouse, review, limit = run.warehouse(), run.study.review, run.study.large_revision_percent
    published = run.published.number if run.published else 0
    reviewed, unattended = run.request.draft or review != "never", run.request.by != "hand"
    reasons = [DRAFT_REQUESTED] if run.request.draft else []
    if review == "always" and not run.request.draft:
        reasons.append("The study has every release reviewed.")
    found = shifts(warehouse, published, number, limit) if published and (reviewed or unattended) else []
    reasons += [_lost(shift) for shift in found if shift.lost]
    if reviewed:
        reasons += [*_moved(found, limit), *_warned(findings)]
    reasons += [
        f"It brings back the figures of release {withdrawn}, which was withdrawn."
        for withdrawn in withdrawn_numbers(warehouse)
        if repeats_withdrawn(warehouse, withdrawn, published, number)
    ]
    # Or a schedule would publish, unseen, the very changes that someone has put up for review.
    if unattended and (
        asked := [n for n in waiting_drafts(warehouse) if find_release(warehouse, n).was_requested_as_draft]
    ):
        reasons.append(f"Release {asked[0]}, which was put up for review, still awaits it.")
    return reasons


def _lost(shift: Shift) -> str:
    return (
        f"It removes {count(shift.lost, 'published figure')} of {shift.series}, in {listed(shift.lost_years)}, "
        f"for {listed(shift.lost_areas, 4)}."
    )


def _moved(found: Sequence[Shift], limit: float) -> Iterator[str]:
    for shift in found:
        if shift.largest:
            yield (
                f"It moves {count(shift.large, 'published figure')} of {shift.series} by {limit:g}% or more, most of "
                f"all {describe_change(shift.largest)}."
            )


def _warned(findings: Sequence[Finding]) -> Iterator[str]:
    kinds = Counter(finding.kind for finding in findings if finding.severity == "warning")
    if kinds.pop(CONTROL_MISSED, 0):
        yield "It misses a control."
    if kinds:
        yield f"It has {count(kinds.total(), 'warning')} that nobody has accepted: {listed(kinds)}."
