"""Running named tasks, and keeping the Prefect server's records of flow and task runs complete.

Prefect records task runs asynchronously, so a flow waits for them. It shows a killed run as Running for ever, so the
next run marks it as Crashed.
"""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar
from uuid import UUID

import httpx
from filelock import FileLock
from prefect import State, Task, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.client.schemas.objects import TERMINAL_STATES, TaskRun
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Crashed
from prefect.utilities.annotations import quote

from ..study.errors import FindingsError, InputError
from .progress import steps
from .server import is_cloud

P = ParamSpec("P")
R = TypeVar("R")

_STALL_SECONDS = 30
"""How long to wait while the server records nothing new."""
_POLL_SECONDS, _CLOUD_POLL_SECONDS = 0.1, 2
_PAGE_SIZE = 200
_KILLED_MESSAGE = "The process was killed, or its machine stopped. A later run detected this."

log = logging.getLogger("postcensal")


@dataclass(frozen=True, repr=False)
class CompletedRun(Generic[R]):
    """The result and the state of a run that succeeded.

    `state` has its data removed, because it is passed to later tasks only to record their dependency on this one.
    """

    value: R
    state: State[Any]

    @classmethod
    def of(cls, state: State[Any]) -> "CompletedRun[Any]":
        """Returns the result that a final state holds, or raises the error of a run that failed."""
        return cls(state.result(), state.model_copy(update={"data": "done"}))


class FlowTasks:
    """Starts and counts the task runs of one flow run."""

    def __init__(self) -> None:
        self._started = 0

    def named(self, task: Task[P, R], name: str) -> Task[P, R]:
        """Returns a copy of the task whose run has this name, and counts that run as started."""
        self._started += 1
        steps.info("%s", name)
        # Prefect formats run names, so braces in a user's name must be doubled.
        return task.with_options(task_run_name=name.replace("{", "{{").replace("}", "}}"))

    def run(
        self, task: Task[P, R], name: str, after: Iterable[CompletedRun[Any] | None] = ()
    ) -> Callable[P, CompletedRun[R]]:
        """Returns a function that runs the task under `name`, with a recorded dependency on the runs in `after`."""

        def call(*args: P.args, **kwargs: P.kwargs) -> CompletedRun[R]:
            named: Any = self.named(task, name)
            # Unless they are quoted, Prefect searches every object in the arguments for the results of other tasks.
            quoted = map(quote, args)
            return CompletedRun.of(
                named(*quoted, **kwargs, wait_for=[done.state for done in after if done], return_state=True)
            )

        return call

    def run_or_none(
        self, task: Task[P, R], name: str, after: Iterable[CompletedRun[Any] | None] = ()
    ) -> Callable[P, CompletedRun[R] | None]:
        """Like `run`, but a task that finds errors in the data gives None, so the run can find the others too."""

        def call(*args: P.args, **kwargs: P.kwargs) -> CompletedRun[R] | None:
            with suppress(FindingsError):
                return self.run(task, name, after)(*args, **kwargs)
            return None

        return call

    def wait_until_recorded(self, stall_seconds: float = _STALL_SECONDS) -> bool:
        """Waits until the server has a final state for every task run, and returns whether it has.

        Records travel as events, and are lost if the process or a temporary server stops first. The wait ends early if
        the server records nothing new for `stall_seconds`.
        """
        recorded, deadline = 0, time.monotonic() + stall_seconds
        with get_client(sync_client=True) as client, suppress(httpx.HTTPError):
            while recorded < self._started and time.monotonic() < deadline:
                final = count_finished_task_runs(client, UUID(flow_run.id))
                if final > recorded:
                    recorded, deadline = final, time.monotonic() + stall_seconds
                if recorded < self._started:
                    time.sleep(_CLOUD_POLL_SECONDS if is_cloud() else _POLL_SECONDS)
        return recorded >= self._started


@contextmanager
def task_records() -> Iterator[FlowTasks]:
    """Yields the `FlowTasks` of this flow run. On exit, waits until the server has recorded them all."""
    tasks = FlowTasks()
    try:
        yield tasks
    except BaseException as error:
        if not tasks.wait_until_recorded(_STALL_SECONDS if isinstance(error, InputError) else 5):
            with get_client(sync_client=True) as client, suppress(httpx.HTTPError):
                mark_task_runs_crashed(client, UUID(flow_run.id), "The run ended before this task did.")
        raise
    if not tasks.wait_until_recorded():
        log.warning("The Prefect server has not recorded every task. No release is affected.")


@contextmanager
def marked_as_running(out: Path) -> Iterator[None]:
    """Holds a lock file named after this flow run, and marks earlier runs that were killed as Crashed.

    A lock file that no process holds was left by a run that was killed.
    """
    marker = out / ".running" / flow_run.id
    with ExitStack() as stack:
        with suppress(OSError):  # An output folder that cannot be written to is reported by the run itself.
            marker.parent.mkdir(parents=True, exist_ok=True)
            stack.callback(marker.unlink, missing_ok=True)
            stack.enter_context(FileLock(marker, timeout=5))
            for other in marker.parent.iterdir():
                if other != marker:
                    _mark_crashed_if_abandoned(other)
        yield


def _mark_crashed_if_abandoned(marker: Path) -> None:
    """Marks the flow run that `marker` names as Crashed, unless its process still holds the lock."""
    # The lock's timeout is an OSError. A name that is not a UUID gives a ValueError.
    with suppress(OSError, ValueError, httpx.HTTPError):
        flow_run_id = UUID(marker.name)
        with FileLock(marker, timeout=0), get_client(sync_client=True) as client, suppress(ObjectNotFound):
            state = client.read_flow_run(flow_run_id).state
            if state and not state.is_final():
                client.set_flow_run_state(flow_run_id, Crashed(message=_KILLED_MESSAGE), force=True)
            mark_task_runs_crashed(client, flow_run_id, _KILLED_MESSAGE)
        marker.unlink(missing_ok=True)


def mark_task_runs_crashed(client: SyncPrefectClient, flow_run_id: UUID, reason: str) -> None:
    """Marks a flow run's unfinished task runs as Crashed."""
    for run in task_runs(client, flow_run_id):
        if run.state and not run.state.is_final():
            client.set_task_run_state(run.id, Crashed(message=reason), force=True)


def count_finished_task_runs(client: SyncPrefectClient, flow_run_id: UUID) -> int:
    """Returns how many task runs of a flow run have a final state, without reading them."""
    filters = {
        "flow_runs": {"id": {"any_": [str(flow_run_id)]}},
        "task_runs": {"state": {"type": {"any_": [state.value for state in TERMINAL_STATES]}}},
    }
    return client.request("POST", "/task_runs/count", json=filters).raise_for_status().json()


def task_runs(client: SyncPrefectClient, flow_run_id: UUID) -> list[TaskRun]:
    """Returns all the task runs of a flow run, reading them a page at a time."""
    this_flow_run, runs = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id])), []
    while True:
        runs += (page := client.read_task_runs(flow_run_filter=this_flow_run, limit=_PAGE_SIZE, offset=len(runs)))
        if len(page) < _PAGE_SIZE:
            return runs


def name_flow_run(name: str) -> None:
    """Renames the current flow run in the UI. A failure to do so is ignored."""
    with get_client(sync_client=True) as client, suppress(httpx.HTTPError):
        client.update_flow_run(UUID(flow_run.id), name=name)
