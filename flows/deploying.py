"""Registering a study's flows with a server, without undoing what was set there."""

from pathlib import Path
from typing import Any

from prefect import get_client
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from ..study.errors import InputError
from ..study.loading.parsing import Workspace
from ..tasks.announce.sending import slug
from . import deployments as flows

_FLOWS: dict[str, tuple[Any, str | None]] = {
    "yearly": (flows.yearly_run, "cron"),
    "revisions": (flows.revision_check, "revision_cron"),
    "approve": (flows.approve_release, None),
    "withdraw": (flows.withdraw_release, None),
}
"""By the end of its deployment's name, each flow and the key of its schedule."""


def check_schedules(workspace: Workspace) -> None:
    for _, key in _FLOWS.values():
        _schedules(workspace, key, active=True)


def deployments(workspace: Workspace, work_pool: str | None = None) -> list[RunnerDeployment]:
    """Each names its flow by its module, so it works wherever postcensal is installed."""
    found = []
    for ending, (flow, key) in _FLOWS.items():
        name = f"{slug(workspace.study.name)}-{ending}"
        known = _registered(workspace, f"{flow.name}/{name}")
        paths = {"study": workspace.path, "out": workspace.out, **({"data_dir": workspace.data_dir} if key else {})}
        active = not (known and known.schedules) or any(schedule.active for schedule in known.schedules)
        found.append(
            RunnerDeployment.from_flow(
                flow,
                name=name,
                schedules=_schedules(workspace, key, active),
                parameters={parameter: str(path) for parameter, path in paths.items()},
                entrypoint_type=EntrypointType.MODULE_PATH,
                **_settings(known, work_pool),
            )
        )
    return found


def send_to_pool(workspace: Workspace, work_pool: str) -> list[RunnerDeployment]:
    """Leaves the runs to the pool's workers."""
    with get_client(sync_client=True) as client:
        try:
            client.read_work_pool(work_pool)
        except ObjectNotFound:
            raise InputError(
                f'The Prefect server has no work pool "{work_pool}". Make it with `prefect work-pool create`.'
            ) from None
    for deployment in (found := deployments(workspace, work_pool)):
        deployment.apply(work_pool_name=work_pool)
    return found


def is_paused(deployment: RunnerDeployment) -> bool:
    return bool(deployment.paused) or any(schedule.active is False for schedule in deployment.schedules or [])


def _settings(known: DeploymentResponse | None, work_pool: str | None) -> dict[str, Any]:
    """Those that belong to whoever runs the server. Prefect would put each back to its default."""
    if known is None:
        return {"paused": False, "tags": ["postcensal"]}
    return {
        "paused": known.paused,
        "tags": list(dict.fromkeys(["postcensal", *known.tags])),
        "job_variables": known.job_variables,
        "concurrency_limit": known.global_concurrency_limit and known.global_concurrency_limit.limit,
        "work_queue_name": known.work_queue_name if work_pool and known.work_pool_name == work_pool else None,
    }


def _schedules(workspace: Workspace, key: str | None, active: bool) -> list[Schedule]:
    schedule = workspace.study.schedule
    cron = getattr(schedule, key) if key else ""
    try:
        return [Cron(cron, timezone=schedule.timezone, active=active)] if cron else []
    except ValueError:
        raise InputError(
            f'{workspace.path}, schedule.{key}: "{cron}" is not a cron expression. '
            "Give minute (0-59), hour (0-23), day (1-31), month (1-12) and weekday (0-6), each a number or *."
        ) from None


def _registered(workspace: Workspace, name: str) -> DeploymentResponse | None:
    """Deployments are named after the study, so a second study of that name would silently replace the first."""
    with get_client(sync_client=True) as client:
        try:
            known = client.read_deployment_by_name(name)
        except ObjectNotFound:
            return None
    other = known.parameters.get("study", "")
    if Path(other).is_file() and not workspace.path.samefile(other):
        raise InputError(
            f'The deployment "{name}" belongs to {other}. '
            f"Give {workspace.path} another name, or delete that deployment in the Prefect UI."
        )
    return known
