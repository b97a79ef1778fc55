"""The two flows that run on a schedule, and their deployments."""

import asyncio
import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect import State, flow, get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.runtime import flow_run
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from ..study.errors import InputError, PostcensalError
from ..study.loading import Workspace
from ..tasks.announce.events import slug
from ..tasks.publish.release import Outcome
from ..tasks.run import open_study
from .production import produce

_WAIT_MINUTES = 12 * 60
"""Nobody is there to try again, so a scheduled run waits for one that holds the lock."""
_POLL_SECONDS = 3

log = logging.getLogger("postcensal")


# Every parameter has a default, or the UI would ask for them all before each run.
@flow(name="postcensal yearly run", persist_result=False, retries=0)
def yearly_run(
    study: str = ".", year: int | None = None, out: str | None = None, data_dir: str | None = None
) -> State[Outcome]:
    """Estimate a study through `year`, which defaults to what its schedule says, and publish a release."""
    with _logging_to_the_service("Yearly run"):
        workspace = open_study(study, out, data_dir)
        schedule = workspace.study.schedule
        if year is None and schedule.years_behind is not None:
            year = flow_run.scheduled_start_time.astimezone(ZoneInfo(schedule.timezone)).year - schedule.years_behind
        return _reported(produce(workspace, year, _WAIT_MINUTES))


@flow(name="postcensal revision check", persist_result=False, retries=0)
def revision_check(study: str = ".", out: str | None = None, data_dir: str | None = None) -> State[Outcome]:
    """Publish a release only if something has changed, through the year that the latest one was asked for."""
    with _logging_to_the_service("Revision check"):
        return _reported(produce(open_study(study, out, data_dir), "as published", _WAIT_MINUTES))


def deployments(workspace: Workspace) -> list[RunnerDeployment]:
    """Both name their flow by its module, so they work wherever postcensal is installed."""
    study = workspace.study
    parameters = {"study": str(workspace.path), "out": str(workspace.out), "data_dir": str(workspace.data_dir)}
    return [
        RunnerDeployment.from_flow(
            each,
            name=f"{slug(study.name)}-{name}",
            schedules=_schedules(workspace, key),
            paused=False,
            parameters=parameters,
            tags=["postcensal"],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for each, name, key in ((yearly_run, "yearly", "cron"), (revision_check, "revisions", "revision_cron"))
    ]


def send_to_pool(workspace: Workspace, work_pool: str) -> None:
    """Leaves the runs to the pool's workers."""
    with get_client(sync_client=True) as client:
        try:
            client.read_work_pool(work_pool)
        except ObjectNotFound:
            raise InputError(
                f'The Prefect server has no work pool "{work_pool}". Make it with `prefect work-pool create`.'
            ) from None
    for deployment in _unclaimed(workspace):
        deployment.apply(work_pool_name=work_pool)


def serve(workspace: Workspace, ready: str) -> None:
    """Starts runs, one at a time, until told to stop. A run that falls due while nobody serves starts late."""

    async def start() -> None:
        runner = Runner(slug(workspace.study.name), _POLL_SECONDS, limit=1, pause_on_shutdown=False)
        for deployment in served:
            await runner.aadd_deployment(deployment)
        # Left to itself, Ctrl-C would kill a run in progress before it could say how it ended.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, runner.handle_sigterm)
        log.info("%s", ready)
        await runner.start()

    served = _unclaimed(workspace)
    asyncio.run(start())


def _schedules(workspace: Workspace, key: str) -> list[Schedule]:
    schedule = workspace.study.schedule
    cron = getattr(schedule, key)
    try:
        return [Cron(cron, timezone=schedule.timezone)] if cron else []
    except ValueError:
        raise InputError(
            f'{workspace.path}, schedule.{key}: "{cron}" is not a cron expression. '
            "Give minute (0-59), hour (0-23), day (1-31), month (1-12) and weekday (0-6), each a number or *."
        ) from None


def _unclaimed(workspace: Workspace) -> list[RunnerDeployment]:
    """Deployments are named after the study, so a second study of that name would silently replace the first."""
    found = deployments(workspace)
    with get_client(sync_client=True) as client:
        for deployment in found:
            with suppress(ObjectNotFound):
                other = client.read_deployment_by_name(deployment.full_name).parameters.get("study", "")
                if Path(other).is_file() and not workspace.path.samefile(other):
                    raise InputError(
                        f'The deployment "{deployment.full_name}" belongs to {other}. '
                        f"Give {workspace.path} another name, or delete that deployment in the Prefect UI."
                    )
    return found


@contextmanager
def _logging_to_the_service(title: str) -> Iterator[None]:
    """A deployed flow has a process of its own, whose standard error goes to the log of whatever serves it."""
    handler = logging.StreamHandler(sys.stderr)
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(handler)
    log.info("%s started", title)
    try:
        yield
    except (PostcensalError, OSError) as error:
        log.error("%s failed: %s", title, error)
        raise
    finally:
        log.removeHandler(handler)


def _reported(state: State[Outcome]) -> State[Outcome]:
    log.info("Done. %s", state.message)
    return state
