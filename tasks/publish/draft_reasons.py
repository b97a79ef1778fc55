"""Deciding whether a release is published at once, or is held as a draft for review."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from ...study.errors import Finding, count, figure, listed
from ...study.findings import CONTROL_MISSED, CUT_SHORT, IMPLAUSIBLE_JUMP
from ...study.keys.model import Study
from ...study.keys.presets import SELF_CHECKING
from ...warehouse.database import Warehouse
from ...warehouse.queries.revisions.change_wording import describe_change
from ...warehouse.queries.revisions.differences import SeriesRevision, large_revisions, repeats_withdrawn
from ...warehouse.releases.release_lookup import find_release, waiting_drafts, withdrawn_numbers
from ...warehouse.releases.withdrawn_inputs import withdrawn_cells
from ...warehouse.stored_wording import DRAFT_REQUESTED
from ...warehouse.vintages import Vintage
from ..run.state import Run


def reasons_to_hold(run: Run, number: int, findings: Sequence[Finding]) -> list[str]:
    """Returns the reasons to hold the release as a draft, as sentences, or none if it may be published.

    The release's figures must already be in the warehouse.
    """
    warehouse, review, limit = run.warehouse(), run.study.review, run.study.large_revision_percent
    published = run.published.number if run.published else 0
    reviewed, unattended = run.request.draft or review != "never", run.request.by != "hand"
    reasons = [DRAFT_REQUESTED] if run.request.draft else []
    if review == "always" and not run.request.draft:
        reasons.append("The study has every release reviewed.")
    found = large_revisions(warehouse, published, number, limit) if published and (reviewed or unattended) else []
    reasons += [_removal_reason(revision) for revision in found if revision.lost]
    reasons += _cut_short_reasons(findings)
    if reviewed:
        others = [each for each in findings if each.kind != CUT_SHORT]
        reasons += [*revision_reasons(run.study, found, limit), *warning_reasons(run.study, others)]
    reasons += [
        f"It repeats the figures of release {withdrawn}, which was withdrawn."
        for withdrawn in withdrawn_numbers(warehouse)
        if repeats_withdrawn(warehouse, withdrawn, published, number)
    ]
    reasons += withdrawn_input_reasons(warehouse, run.study, run.vintages, run.through)
    # Otherwise a scheduled run would publish the changes that someone has submitted for review.
    if unattended and (
        asked := [n for n in waiting_drafts(warehouse) if find_release(warehouse, n).was_requested_as_draft]
    ):
        reasons.append(f"Release {asked[0]}, which was submitted for review, is still waiting for it.")
    return reasons


def withdrawn_input_reasons(
    warehouse: Warehouse, study: Study, vintages: Mapping[str, Vintage], through: int | None
) -> Iterator[str]:
    """Yields a sentence for each source in which these vintages still have changes of a withdrawn release."""
    for each in withdrawn_cells(warehouse, vintages, through, study.last_row_year):
        parts = [each.area, each.labels and f"({each.labels})", f"in {each.year}" if each.year else ""]
        place = " ".join(filter(None, parts))
        state = "missing" if each.value is None else figure(each.value) if each.measure else "new"
        yield (
            f"It still has {count(each.cells, 'change')} to {each.source} from release {each.release}, which was "
            f"withdrawn{', such as this' if each.cells > 1 else ''}: {each.measure or 'the row'} for {place} is "
            f"{state}."
        )


def _cut_short_reasons(findings: Sequence[Finding]) -> Iterator[str]:
    """A cut number is a wrong figure that no other check may notice, so it holds a release whatever `review` is."""
    for file in dict.fromkeys(each.file for each in findings if (each.severity, each.kind) == ("warning", CUT_SHORT)):
        yield (
            f"{file} may be cut short: it has lost its last line break. Approve the release if its last line is "
            "whole, or else replace the file and run again."
        )


def _removal_reason(revision: SeriesRevision) -> str:
    return (
        f"It removes {count(revision.lost, 'published figure')} of {revision.series}, "
        f"in {listed(revision.lost_years)}, for {listed(revision.lost_areas, 4)}."
    )


def revision_reasons(study: Study, found: Sequence[SeriesRevision], limit: float) -> Iterator[str]:
    projections = [name for name, series in study.series.items() if series.projects]
    for revision in found:
        if revision.largest:
            noun = "projected figure" if revision.series in projections else "published figure"
            yield (
                f"It moves {count(revision.large, noun)} of {revision.series} by {limit:g}% or more, "
                f"most of all {describe_change(revision.largest)}."
            )


def warning_reasons(study: Study, findings: Sequence[Finding]) -> Iterator[str]:
    """Yields the reasons to hold a release that its warnings give, if it is reviewed."""
    # A jump that is damage to the file breaks its sums too, and that warning holds the release.
    checked = [name for name, each in study.sources.items() if each.third_party and each.preset in SELF_CHECKING]
    exempt = {(name, IMPLAUSIBLE_JUMP) for name in checked}
    kinds = Counter(
        each.kind for each in findings if each.severity == "warning" and (each.source, each.kind) not in exempt
    )
    if kinds.pop(CONTROL_MISSED, 0):
        yield "It misses a control."
    if kinds:
        yield f"It has {count(kinds.total(), 'unaccepted warning')}: {listed(kinds)}."
