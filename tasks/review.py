"""Approving and withdrawing a release. Both need only the output folder."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ..study.errors import Finding, InputError, PostcensalError, count, listed, nearest_name
from ..study.finding_kinds import finding_kinds
from ..study.findings import NEVER_ACCEPTED
from ..study.keys.operation_keys import release_name_error
from ..study.system.file_system import first_in_use
from ..warehouse.commit.opening import require_warehouse
from ..warehouse.commit.staging import Staging, stage
from ..warehouse.database import Warehouse
from ..warehouse.releases.folders import MANIFEST, staged_withdrawal
from ..warehouse.releases.publishing import update_release
from ..warehouse.releases.release_lookup import Release, find_release, published_number, waiting_drafts
from ..warehouse.releases.reviews import accept_warnings, record_step
from ..warehouse.runs import release_findings
from ..warehouse.vintages import release_vintages
from .publish.draft_reasons import withdrawn_input_reasons
from .publish.release_files import has_hash, study_of, write_documents, write_tables


@dataclass(frozen=True)
class ReviewOutcome:
    """The release after an approval or withdrawal, and a message for the user."""

    release: Release
    message: str


def approve(
    out: Path,
    number: int,
    by: str,
    reason: str | None = None,
    name: str | None = None,
    accept: Collection[str] | None = None,
    wait_minutes: float = 0,
) -> ReviewOutcome:
    """Publishes a draft. `accept` lists the kinds of warning that are not to be raised again; by default, all."""
    if not by.strip():
        raise InputError("An approval needs the name of the person who gives it.")
    if name is not None and (fault := release_name_error(name)):
        raise InputError(fault)
    with _locked_warehouse(out, wait_minutes) as staging:
        draft, published = find_release(staging.reading(), number), published_number(staging.reading())
        _check_can_be_approved(draft, published)
        warnings = _warnings_to_accept(release_findings(staging.reading(), number), accept)
        unseen = [each for each in _withdrawn_inputs(staging.reading(), draft) if each not in draft.held_because]
        warehouse = staging.writing()
        step = record_step(warehouse, out, number, "approved", by, reason)
        accept_warnings(warehouse, number, warnings)
        approval = {"by": by, "at": f"{step.at.isoformat()}Z", "reason": reason}
        approval["accepted_warnings"] = list(map(str, warnings))
        name = name or draft.name
        manifest = draft.manifest | {"draft": False, "release_name": name, "previous": published, "approval": approval}
        release = replace(draft, status="published", name=name, manifest=manifest)
        update_release(warehouse, release)
        _stage_folder(staging, draft.folder(out), release)
        staging.commit()
        later = waiting_drafts(staging.reading())
    message = f"Published {release.title}, approved by {by}."
    message += f" Accepted {count(len(warnings), 'warning')}." if warnings else ""
    message += "".join(f" {each}" for each in unseen)
    return ReviewOutcome(release, message + (f" Release {later[0]} is newer, and still a draft." if later else ""))


def withdraw(out: Path, number: int, reason: str, by: str | None = None, wait_minutes: float = 0) -> ReviewOutcome:
    """Withdraws a published release, or rejects a draft. Nothing is deleted."""
    if not reason.strip():
        raise InputError("A withdrawal needs a reason.")
    with _locked_warehouse(out, wait_minutes) as staging:
        before = find_release(staging.reading(), number)
        if before.status == "withdrawn":
            raise InputError(f"Release {number} has already been withdrawn.")
        if path := first_in_use(before.folder(out)):
            raise PostcensalError(
                f"Release {number} was not withdrawn, because its folder cannot be moved: another program has {path} "
                "open, or this user may not move it. Close it there, and try again."
            )
        warehouse = staging.writing()
        step = record_step(warehouse, out, number, "withdrawn", by, reason)
        withdrawal = {"by": by, "at": f"{step.at.isoformat()}Z", "reason": reason}
        release = replace(before, status="withdrawn", manifest=before.manifest | {"withdrawal": withdrawal})
        update_release(warehouse, release)
        (documents := staged_withdrawal(out, number)).mkdir(parents=True)
        write_documents(warehouse, release, documents)
        current = find_release(warehouse) if published_number(warehouse) else None
        kept = _withdrawn_inputs(warehouse, current) if current and current.number > number else []
        staging.commit()
    now = f"The published figures are those of {current.title}." if current else "Nothing is published now."
    return ReviewOutcome(release, " ".join([f"Withdrew {before.title}.", now, *kept]))


def _withdrawn_inputs(warehouse: Warehouse, release: Release) -> list[str]:
    """Returns sentences on the changes of withdrawn releases that this one has too."""
    vintages = release_vintages(warehouse, release.number)
    return list(withdrawn_input_reasons(warehouse, study_of(release), vintages, release.through_year))


@contextmanager
def _locked_warehouse(out: Path, wait_minutes: float) -> Iterator[Staging]:
    require_warehouse(out)
    with stage(out, wait_minutes) as staging:
        yield staging


def _check_can_be_approved(release: Release, published: int) -> None:
    """Raises `InputError` unless the release is a draft that is newer than the published one."""
    if release.status == "published":
        raise InputError(f"Release {release.number} is already published. Only a draft can be approved.")
    if release.status == "withdrawn":
        raise InputError(
            f"Release {release.number} was withdrawn. To publish its figures after all, make a new draft of them "
            "with `postcensal run --draft`."
        )
    if release.number < published:
        raise InputError(
            f"Release {published} was published after release {release.number} was drafted. Withdraw it first, or "
            "make a new draft."
        )


def _warnings_to_accept(findings: list[Finding], kinds: Collection[str] | None) -> list[Finding]:
    """Returns the draft's acceptable warnings of these kinds, or all of them if `kinds` is None."""
    warnings = [each for each in findings if each.severity == "warning" and each.kind not in NEVER_ACCEPTED]
    present = list(dict.fromkeys(each.kind for each in warnings))
    for kind in kinds or ():
        if kind not in [*present, "none"]:
            raise InputError(f'The draft has no warning "{kind}" that can be accepted. {_advice(kind, present)}')
    return [each for each in warnings if kinds is None or each.kind in kinds]


def _advice(kind: str, present: list[str]) -> str:
    """Says why a kind cannot be accepted, or offers the nearest. `present` has the draft's kinds that can be."""
    choices = f"Its warnings that can be accepted are: {listed(present, 20)}." if present else "It has none to accept."
    if declared := finding_kinds().get(kind):
        if "warning" not in declared.severities:
            return f"A finding of that kind is never a warning. {choices}"
        return choices if declared.can_be_accepted else f"That kind is never accepted. {declared.remedy}"
    if nearest := nearest_name(kind, [*present, "none"]):
        return f'Did you mean "{nearest}"?'
    nearest = nearest_name(kind, finding_kinds())
    return f'The nearest kind is "{nearest}". {choices}' if nearest else choices


def _stage_folder(staging: Staging, draft: Path, release: Release) -> None:
    """Copies the draft's folder to staging, and rewrites any table file that a reviewer has changed."""
    folder = staging.release_folder(release.number)
    if draft.is_dir():
        shutil.copytree(draft, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(MANIFEST))
    if not all(has_hash(folder / name, sha256) for name, sha256 in release.manifest["files"].items()):
        write_tables(staging.writing(), release.manifest, folder)
    write_documents(staging.writing(), release, folder)
