"""Telling Prefect what a run found: events for automations, and artifacts for the UI."""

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
from ...warehouse.queries.changes import changed_inputs, moved_estimates
from ...warehouse.releases.release_lookup import find_release
from ...warehouse.releases.reviews import mark_sent, unsent_steps
from ...warehouse.runs import release_findings
from ..publish.outcome import Outcome
from ..run.state import Run
from . import artifacts
from .events import LARGE_REVISION, Event, finding_events, late_event, step_events

_LARGEST = 10

log = logging.getLogger("postcensal")


def slug(name: str) -> str:
    """A study's name in the letters that Prefect allows in keys. Names in other scripts stay distinct."""
    plain = re.sub("[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    return plain if plain and name.isascii() else f"{plain or 'study'}-{digest(name)[:6]}"


def announce_run(run: Run, outcome: Outcome) -> None:
    late = [late_event(outcome.late, outcome.due)] if outcome.late else []
    _send(run.study.name, run.study.simulated, [*finding_events(run.findings), *late])
    announce_steps(run.warehouse(), run.workspace.out)


def announce_errors(workspace: Workspace, findings: Sequence[Finding]) -> None:
    study = workspace.study
    _send(study.name, study.simulated, finding_events(findings))
    _show(study.name, study.simulated, "nothing published", {"validation": artifacts.validation(findings)})


def announce_unsent(out: Path) -> None:
    with read_warehouse(out) as warehouse:
        announce_steps(warehouse, out)


def announce_steps(warehouse: Warehouse, out: Path) -> None:
    """Every step that has not been announced, whether this run took it or one that was killed."""
    for step in unsent_steps(warehouse, out):
        release, is_made = find_release(warehouse, step.release), step.action in ("published", "held")
        study = release.manifest["name"], release.manifest["simulated"]
        pair = (warehouse, release.previous, release.number, _LARGEST) if is_made and release.previous else None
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
            review = {"review": artifacts.review(release, slug(study[0]))} if release.status == "draft" else {}
            _show(*study, release.title, pages | review)
        if not _send(*study, events, once=f"{out} {step}"):
            return
        mark_sent(out, step)


def _send(study: str, simulated: bool, events: Iterable[Event], once: str | None = None) -> bool:
    """By the REST interface, which unlike `emit_event` says if they arrived. With `once`, a repeat keeps its id."""
    resource = {"prefect.resource.id": f"postcensal.study.{slug(study)}", "prefect.resource.name": study}
    run = {"prefect.resource.id": f"prefect.flow-run.{flow_run.id}", "prefect.resource.role": "flow-run"}
    body = [
        PrefectEvent.model_validate(
            {
                "id": uuid.uuid5(uuid.NAMESPACE_URL, f"{once} {event.name}") if once else uuid.uuid4(),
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
            "The Prefect server did not take the events (%s).%s", error, " The next run sends them." * bool(once)
        )
        return False
    return True


def _show(study: str, simulated: bool, outcome: str, pages: Mapping[str, str]) -> None:
    for topic, page in pages.items():
        title = artifacts.as_text(f"{topic.capitalize()}: {outcome}{' (simulated data)' if simulated else ''}")
        try:
            create_markdown_artifact(f"## {title}\n\n{page}", key=f"{topic}-{slug(study)}", description=title)
        except httpx.HTTPError as error:
            log.warning("The Prefect server did not take the %s artifact: %s", topic, error)
