"""Telling Prefect what a run found: events for automations, and artifacts for the UI."""

import logging
import re
from collections.abc import Mapping, Sequence

import httpx
from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from ...study.errors import Finding
from ...study.loading import Workspace
from ...study.version import digest
from ...warehouse.changes import changed_inputs, moved_estimates
from ...warehouse.database import Warehouse
from ...warehouse.releases import find_release, release_folder
from ...warehouse.runs import release_findings
from ...warehouse.wording import describe_estimates
from . import artifacts

PUBLISHED = "postcensal.release.published"
VALIDATION_FAILED = "postcensal.validation.failed"
LARGE_REVISION = "postcensal.revision.large"

_LARGEST = 10

log = logging.getLogger("postcensal")


def slug(name: str) -> str:
    """A study's name in the letters that Prefect allows in keys. Names in other scripts stay distinct."""
    plain = re.sub("[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    return plain if plain and name.isascii() else f"{plain or 'study'}-{digest(name)[:6]}"


def announce_release(workspace: Workspace, warehouse: Warehouse, number: int) -> None:
    release, findings = find_release(warehouse, number), release_findings(warehouse, number)
    about = {"release": number, "folder": str(release_folder(workspace.out, number))}
    _emit(workspace, PUBLISHED, about | {"warnings": sum(finding.severity == "warning" for finding in findings)})
    sources = changed_inputs(warehouse, number - 1, number, _LARGEST) if number > 1 else []
    estimates = moved_estimates(warehouse, number - 1, number, _LARGEST) if number > 1 else []
    threshold = workspace.study.large_revision_percent
    if large := [moves for moves in estimates if (moves.max_percent or 0) >= threshold]:
        summary = ". ".join(map(describe_estimates, large)) + "."
        largest = max(moves.max_percent or 0 for moves in large)
        log.warning("Large revision. %s", summary)
        _emit(workspace, LARGE_REVISION, about | {"percent": largest, "threshold": threshold, "summary": summary})
    pages = {
        "validation": artifacts.validation(findings),
        "convergence": artifacts.convergence(warehouse, release),
        "scores": artifacts.scores(warehouse, release),
        "revision": artifacts.revision(number, sources, estimates),
    }
    _show(workspace, f"release {number}", pages)


def announce_errors(workspace: Workspace, findings: Sequence[Finding]) -> None:
    errors = [str(finding) for finding in findings if finding.severity == "error"]
    _emit(workspace, VALIDATION_FAILED, {"errors": len(errors), "summary": "\n".join(errors[:5])})
    _show(workspace, "nothing published", {"validation": artifacts.validation(findings)})


def _emit(workspace: Workspace, event: str, payload: Mapping[str, object]) -> None:
    study = workspace.study
    resource = {"prefect.resource.id": f"postcensal.study.{slug(study.name)}", "prefect.resource.name": study.name}
    emit_event(event, resource, payload={"study": study.name, "simulated": study.simulated, **payload})


def _show(workspace: Workspace, outcome: str, pages: Mapping[str, str]) -> None:
    study = workspace.study
    for topic, page in pages.items():
        title = f"{topic.capitalize()}: {outcome}{' (simulated data)' if study.simulated else ''}"
        try:
            create_markdown_artifact(f"## {title}\n\n{page}", key=f"{topic}-{slug(study.name)}", description=title)
        except httpx.HTTPError as error:
            log.warning("The Prefect server did not take the %s artifact: %s", topic, error)
