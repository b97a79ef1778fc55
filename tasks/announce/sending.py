"""Sending events, for automations, and artifacts, for the UI, to the Prefect server."""

import logging
import re
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import httpx
from prefect import get_client
from prefect.artifacts import create_markdown_artifact
from prefect.events import Event as PrefectEvent
from prefect.runtime import flow_run

from ...study.errors import Finding
from ...study.loading.parsing import Workspace
from ...study.version import digest
from ...warehouse.commit.opening import read_warehouse
from ...warehouse.database import Warehouse
from ...warehouse.queries.revisions.changes import changed_inputs, moved_estimates
from ...warehouse.releases.release_lookup import Release, find_release, release_folder
from ...warehouse.releases.reviews import mark_sent, unsent_steps
from ...warehouse.runs import release_findings
from ..publish.outcome import Outcome
from ..run.state import Run
from . import artifacts
from .events import LARGE_REVISION, Event, finding_events, late_event, step_events

_LARGEST_CHANGES_SHOWN = 10

log = logging.getLogger("postcensal")


def slug(name: str) -> str:
    """Returns a study's name in the characters that Prefect allows in keys. Non-ASCII names stay distinct."""
    plain = re.sub("[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    return plain if plain and name.isascii() else f"{plain or 'study'}-{digest(name)[:6]}"


def announce_run(run: Run, outcome: Outcome) -> None:
    """Sends the events and artifacts of a run that ended without errors."""
    late = [late_event(outcome.late, outcome.due)] if outcome.late else []
    _send_events(run.study.name, run.study.simulated, [*finding_events(run.findings), *late])
    announce_steps(run.warehouse(), run.workspace.out)


def draft_report(run: Run, outcome: Outcome) -> Path:
    """Returns the path of the report of a run that ended with a draft."""
    return release_folder(run.workspace.out, outcome.release, "draft") / "report.html"


def announce_errors(workspace: Workspace, findings: Sequence[Finding]) -> None:
    """Sends the events and the validation artifact of a run that errors in the data stopped."""
    study = workspace.study
    _send_events(study.name, study.simulated, finding_events(findings))
    _create_artifacts(study.name, study.simulated, "nothing published", {"validation": artifacts.validation(findings)})


def announce_unsent(out: Path) -> None:
    """Opens the warehouse in `out`, and announces the review steps that have not been announced."""
    with read_warehouse(out) as warehouse:
        announce_steps(warehouse, out)


def announce_steps(warehouse: Warehouse, out: Path) -> None:
    """Sends the events and artifacts of every review step not yet announced, even those of a killed run."""
    for step in unsent_steps(warehouse, out):
        release, is_made = find_release(warehouse, step.release), step.action in ("published", "held")
        study = release.manifest["name"], release.manifest["simulated"]
        pair = (
            (warehouse, release.previous, release.number, _LARGEST_CHANGES_SHOWN)
            if is_made and release.previous
            else None
        )
        moves = moved_estimates(*pair) if pair else []
        events = list(step_events(out, step, release, moves))
        for event in events:
            if event.name == LARGE_REVISION:
                log.warning("Large revision. %s", event.payload["summary"])
        if is_made and flow_run.id:
            pages = {
                "validation": artifacts.validation(release_findings(warehouse, release.number)),
                "convergence": artifacts.convergence(warehouse, release),
                "scores": artifacts.scores(warehouse, release),
                "revision": artifacts.revision(release.previous, changed_inputs(*pair) if pair else [], moves),
            }
            review = {"review": artifacts.review(release, out, slug(study[0]))} if release.status == "draft" else {}
            # The title leaves out the status, which changes. The review page gives it.
            _create_artifacts(*study, f"release {release.number}", pages | review)
        elif not is_made:
            _replace_review_page(release, artifacts.decision(release, out, step))
        if not _send_events(*study, events, idempotency_key=f"{out} {step}"):
            return
        mark_sent(out, step)


def _send_events(study: str, simulated: bool, events: Iterable[Event], idempotency_key: str | None = None) -> bool:
    """Sends events, and returns whether the server accepted them.

    It uses the REST API, because `emit_event` does not report failure. Events with the same `idempotency_key` and name
    get the same id, so sending one again does not duplicate it.
    """
    resource = {"prefect.resource.id": f"postcensal.study.{slug(study)}", "prefect.resource.name": study}
    run = {"prefect.resource.id": f"prefect.flow-run.{flow_run.id}", "prefect.resource.role": "flow-run"}
    body = [
        PrefectEvent.model_validate(
            {
                "id": uuid.uuid5(uuid.NAMESPACE_URL, f"{idempotency_key} {event.name}")
                if idempotency_key
                else uuid.uuid4(),
                "event": event.name,
                "resource": resource,
                "related": [run] if flow_run.id else [],
                "payload": {"study": study, "simulated": simulated, **event.payload},
            }
        ).model_dump(mode="json")
        for event in events
    ]
    try:
        if body:
            with get_client(sync_client=True) as client:
                client.request("POST", "/events", json=body).raise_for_status()
    except httpx.HTTPError as error:
        log.warning(
            "The Prefect server did not accept the events (%s).%s",
            error,
            " The next run sends them." * bool(idempotency_key),
        )
        return False
    return True


def _replace_review_page(release: Release, page: str) -> None:
    """Puts `page` under the heading of the review artifact of the run that held the release, if there is one."""
    recent = {"artifacts": {"key": {"any_": [f"review-{slug(release.manifest['name'])}"]}}, "sort": "CREATED_DESC"}
    try:
        with get_client(sync_client=True) as client:
            for artifact in client.request("POST", "/artifacts/filter", json=recent).raise_for_status().json():
                heading, found, _ = str(artifact["data"]).partition(artifacts.review_subject(release))
                if found:
                    where, change = {"id": artifact["id"]}, {"data": heading + page}
                    client.request("PATCH", "/artifacts/{id}", path_params=where, json=change).raise_for_status()
    except httpx.HTTPError as error:
        log.warning("The Prefect server did not update the review artifact: %s", error)


def _create_artifacts(study: str, simulated: bool, outcome: str, pages: Mapping[str, str]) -> None:
    """Creates an artifact for each page, by topic. A failure is logged, and does not stop the run."""
    for topic, page in pages.items():
        title = artifacts.as_text(f"{topic.capitalize()}: {outcome}{' (simulated data)' if simulated else ''}")
        try:
            create_markdown_artifact(f"## {title}\n\n{page}", key=f"{topic}-{slug(study)}", description=title)
        except httpx.HTTPError as error:
            log.warning("The Prefect server did not accept the %s artifact: %s", topic, error)
