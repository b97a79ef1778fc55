"""A Dask cluster for the estimator tasks, through prefect-dask."""

import asyncio
import logging
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any
from uuid import UUID

from distributed import Client, Future, KilledWorker
from distributed.client import ClosedClientError
from prefect import get_client
from prefect.context import SettingsContext, get_settings_context
from prefect.runtime import flow_run
from prefect.settings import Profile, Settings
from prefect_dask.task_runners import DaskTaskRunner

from ..study.errors import FindingsError, PostcensalError, count, listed
from ..study.keys.operation_keys import Runner
from ..tasks import in_prefect as stages
from ..tasks.estimate.jobs import Job
from .task_records import CompletedRun, FlowTasks

_WAIT_FOR_WORKER_SECONDS = 300
_WAIT_FOR_SERVER_SECONDS = 60
_SHARED_SERVER = (
    "Workers on other machines need a Prefect server that they and this machine share. Start one, and set "
    "PREFECT_API_URL here to an address at which they can all reach it. Or remove [runner] from the study file."
)

log = logging.getLogger("postcensal")


class DaskCluster:
    """Submits estimation jobs to Dask, and collects their results."""

    def __init__(self, tasks: FlowTasks, runner: DaskTaskRunner) -> None:
        self._tasks, self._runner = tasks, runner
        self._running: dict[Future, tuple[int, Job]] = {}

    def submit(self, number: int, job: Job, name: str, after: Sequence[CompletedRun[Any]]) -> None:
        """Starts the job of step `number` as a task run called `name`, which depends on the runs in `after`."""
        task, states = self._tasks.named(stages.estimate, name), list[Any](done.state for done in after)
        self._running[self._runner.submit(task, {"job": job}, wait_for=states).wrapped_future] = number, job

    def next_done(self) -> tuple[int, Job, CompletedRun[Any]]:
        """Waits for a job to finish, and returns its step number, the job and its result.

        If a worker is lost, Dask gives its job to another.
        """
        try:
            while not (finished := [future for future in self._running if future.done()]):
                self._runner.client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
                time.sleep(0.1)
            number, job = self._running.pop(finished[0])
            state = finished[0].result()
        except KilledWorker:
            raise PostcensalError(
                "A job killed several Dask workers in turn, so nothing was published. Give the workers more memory."
            ) from None
        except ImportError as error:
            raise PostcensalError(f"A Dask worker lacks a package ({error}). Install postcensal[dask] there.") from None
        except (CancelledError, ClosedClientError, OSError) as error:
            raise PostcensalError(
                f"The Dask cluster was lost, so nothing was published. Run again. ({error})"
            ) from None
        except RuntimeError as error:  # A worker that joined after the check.
            if not str(error).startswith("Failed to reach API"):
                raise
            raise PostcensalError(f"A Dask worker cannot reach the Prefect server. {_SHARED_SERVER}") from None
        return number, job, CompletedRun.of(state)

    def wait_for_jobs(self) -> None:
        """Waits until the submitted jobs have ended, and the server has recorded their task runs."""
        while self._running:
            with suppress(FindingsError):
                self.next_done()
        self._tasks.wait_until_recorded()


@contextmanager
def dask_cluster(tasks: FlowTasks, options: Runner, jobs: int) -> Iterator[DaskCluster]:
    """Connects to the cluster that `options` names, or starts a local one for this many jobs."""
    with DaskTaskRunner(**_runner_arguments(options, jobs)) as runner:
        try:
            workers = runner.client.scheduler_info()["n_workers"]
        except (OSError, ValueError, RuntimeError) as error:
            where = f"at {options.address} does not answer" if options.address else "did not start"
            raise PostcensalError(f"The Dask cluster {where} ({error}). Check [runner] in the study file.") from None
        log.info("Using a Dask cluster with %s", count(workers, "worker"))
        if options.address:
            check_workers(runner.client, UUID(flow_run.id))
        cluster = DaskCluster(tasks, runner)
        try:
            yield cluster
        except FindingsError:
            cluster.wait_for_jobs()
            raise
        cluster.wait_for_jobs()


def check_workers(client: Client, flow_run_id: UUID) -> None:
    """Raises `PostcensalError` unless every worker can read this flow run from the Prefect server."""
    context = get_settings_context()
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
        answers: Any = client.run(_server_fault, context.profile, context.settings, flow_run_id)
    except ImportError as error:
        raise PostcensalError(f"A Dask worker lacks a package ({error}). Install postcensal[dask] there.") from None
    except (AttributeError, OSError) as error:
        raise PostcensalError(
            f"The Dask cluster has no worker that answers ({error}). Start some, with this version of postcensal."
        ) from None
    if faults := {worker: fault for worker, fault in answers.items() if fault}:
        workers = count(len(faults), "Dask worker")
        raise PostcensalError(
            f"The Prefect server at {context.settings.api.url} cannot be reached from {workers} "
            f"({listed(faults, 3)}: {next(iter(faults.values()))}), so nothing was published. {_SHARED_SERVER}"
        )


async def _server_fault(profile: Profile, settings: Settings, flow_run_id: UUID) -> str | None:
    """Runs on a worker. It asks for the flow run, since a server of the worker's own may answer at the same address."""
    try:
        with SettingsContext(profile=profile, settings=settings):
            async with get_client() as client:
                await asyncio.wait_for(client.read_flow_run(flow_run_id), _WAIT_FOR_SERVER_SECONDS)
    except Exception as error:
        return str(error).partition("\n")[0] or type(error).__name__
    return None


def _runner_arguments(options: Runner, jobs: int) -> dict[str, Any]:
    """Returns the arguments of `DaskTaskRunner`."""
    if options.address:
        return {"address": options.address}
    local = {
        "n_workers": options.workers or min(jobs, os.cpu_count() or 1),
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "memory_limit": None,
        "silence_logs": logging.CRITICAL,
    }
    return {"cluster_kwargs": local}
