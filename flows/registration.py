"""Registering a study's flows as Prefect deployments, while keeping settings that were made on the server."""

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
from ..tasks.preflight import start_warehouse
from . import deployments as flows

_FLOWS: dict[str, tuple[Any, str | None]] = {
    "yearly": (flows.yearly_run, "cron"),
    "revisions": (flows.revision_check, "revision_cron"),
    "approve": (flows.approve_release, None),
    "withdraw": (flows.withdraw_release, None),
}
"""Each flow and its key in `[schedule]`, by the suffix of its deployment's name."""


def check_schedules(workspace: Workspace) -> None:
    """Raises `InputError` if a schedule of the study is not a valid cron expression."""
    for _, key in _FLOWS.values():
        _schedules(workspace, key, active=True)


def deployments(workspace: Workspace, work_pool: str | None = None) -> list[RunnerDeployment]:
    """Returns the study's deployments. Each names its flow by module, so it runs wherever postcensal is installed."""
    found = []
    for suffix, (flow, key) in _FLOWS.items():
        name = f"{slug(workspace.study.name)}-{suffix}"
        existing = _existing_deployment(workspace, f"{flow.name}/{name}")
        # If the server knows this output folder already, its absence is a fault, which each scheduled run reports.
        if flow is flows.yearly_run and not (existing and existing.parameters.get("out") == str(workspace.out)):
            start_warehouse(workspace)
        paths = {"study": workspace.path, "out": workspace.out, **({"data_dir": workspace.data_dir} if key else {})}
        active = not (existing and existing.schedules) or any(schedule.active for schedule in existing.schedules)
        found.append(
            RunnerDeployment.from_flow(
                flow,
                name=name,
                schedules=_schedules(workspace, key, active),
                parameters={parameter: str(path) for parameter, path in paths.items()},
                entrypoint_type=EntrypointType.MODULE_PATH,
                **_preserved_settings(existing, work_pool),
            )
        )
    return found


def send_to_pool(workspace: Workspace, work_pool: str) -> list[RunnerDeployment]:
    """Registers the study's deployments with a work pool, whose workers then start the runs."""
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
    """Returns whether the deployment, or one of its schedules, is paused."""
    return bool(deployment.paused) or any(schedule.active is False for schedule in deployment.schedules or [])


def _preserved_settings(existing: DeploymentResponse | None, work_pool: str | None) -> dict[str, Any]:
    """Returns the settings that the server's operator controls, which Prefect would otherwise reset."""
    if existing is None:
        return {"paused": False, "tags": ["postcensal"]}
    return {
        "paused": existing.paused,
        "tags": list(dict.fromkeys(["postcensal", *existing.tags])),
        "job_variables": existing.job_variables,
        "concurrency_limit": existing.global_concurrency_limit and existing.global_concurrency_limit.limit,
        "work_queue_name": existing.work_queue_name if work_pool and existing.work_pool_name == work_pool else None,
    }


def _schedules(workspace: Workspace, key: str | None, active: bool) -> list[Schedule]:
    """Returns the schedule that this key of `[schedule]` gives, in a list that is empty if there is none."""
    schedule = workspace.study.schedule
    cron = getattr(schedule, key) if key else ""
    try:
        return [Cron(cron, timezone=schedule.timezone, active=active)] if cron else []
    except ValueError:
        raise InputError(
            f'{workspace.path}, schedule.{key}: "{cron}" is not a cron expression. '
            "Give minute (0-59), hour (0-23), day (1-31), month (1-12) and weekday (0-6), each a number or *."
        ) from None


def _existing_deployment(workspace: Workspace, name: str) -> DeploymentResponse | None:
    """Returns the deployment of this name on the server, or None.

    Raises `InputError` if it belongs to another study file. Deployments are named after the study, so a second study of
    that name would silently replace the first.
    """
    with get_client(sync_client=True) as client:
        try:
            existing = client.read_deployment_by_name(name)
        except ObjectNotFound:
            return None
    other = existing.parameters.get("study", "")
    if Path(other).is_file() and not workspace.path.samefile(other):
        raise InputError(
            f'The deployment "{name}" belongs to {other}. '
            f"Give {workspace.path} another name, or delete that deployment in the Prefect UI."
        )
    return existing
