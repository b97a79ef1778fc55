"""Running tasks under the names and edges that the UI shows, and seeing that the server has recorded them all."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Generic, ParamSpec, TypeVar
from uuid import UUID

import httpx
from prefect import State, Task, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.client.schemas.objects import TaskRun
from prefect.runtime import flow_run
from prefect.states import Crashed

from ..study.errors import FindingsError, InputError
from .progress import steps

P = ParamSpec("P")
R = TypeVar("R")

_PATIENCE_SECONDS = 30
"""How long to wait while the server records nothing more."""
_PAGE = 200

log = logging.getLogger("postcensal")


@dataclass(frozen=True, repr=False)
class Done(Generic[R]):
    """A task run that succeeded. `state` is without its data, which need not travel with an edge."""

    value: R
    state: State[Any]

    @classmethod
    def of(cls, state: State[Any]) -> "Done[Any]":
        """Raises the error of a run that failed."""
        return cls(state.result(), state.model_copy(update={"data": "done"}))


class Tasks:
    """The task runs of one flow run."""

    def __init__(self) -> None:
        self._started = 0

    def named(self, task: Task[P, R], name: str) -> Task[P, R]:
        """For one run of the task."""
        self._started += 1
        steps.info("%s", name)
        # Prefect formats run names, so braces in a user's name must be doubled.
        return task.with_options(task_run_name=name.replace("{", "{{").replace("}", "}}"))

    def run(self, task: Task[P, R], name: str, after: Iterable[Done[Any] | None] = ()) -> Callable[P, Done[R]]:
        def call(*args: P.args, **kwargs: P.kwargs) -> Done[R]:
            named: Any = self.named(task, name)
            return Done.of(named(*args, **kwargs, wait_for=[done.state for done in after if done], return_state=True))

        return call

    def attempt(
        self, task: Task[P, R], name: str, after: Iterable[Done[Any] | None] = ()
    ) -> Callable[P, Done[R] | None]:
        """A task that finds bad data fails alone, and gives None, so that the run finds the other faults too."""

        def call(*args: P.args, **kwargs: P.kwargs) -> Done[R] | None:
            with suppress(FindingsError):
                return self.run(task, name, after)(*args, **kwargs)
            return None

        return call

    def wait_until_recorded(self, patience: float = _PATIENCE_SECONDS) -> bool:
        """Records travel as events, and are lost if the process or a temporary server stops first."""
        recorded, deadline = 0, time.monotonic() + patience
        with get_client(sync_client=True) as client, suppress(httpx.HTTPError):
            while recorded < self._started and time.monotonic() < deadline:
                final = sum(bool(run.state and run.state.is_final()) for run in task_runs(client, UUID(flow_run.id)))
                if final > recorded:
                    recorded, deadline = final, time.monotonic() + patience
                else:
                    time.sleep(0.1)
        return recorded >= self._started


@contextmanager
def task_records() -> Iterator[Tasks]:
    """On leaving, waits until every task run reads back as final."""
    tasks = Tasks()
    try:
        yield tasks
    except BaseException as error:
        if not tasks.wait_until_recorded(_PATIENCE_SECONDS if isinstance(error, InputError) else 5):
            with get_client(sync_client=True) as client, suppress(httpx.HTTPError):
                close_task_runs(client, UUID(flow_run.id), "The run ended before this task did.")
        raise
    if not tasks.wait_until_recorded():
        log.warning("The Prefect server has not recorded every task. No release is affected.")


def close_task_runs(client: SyncPrefectClient, flow_run_id: UUID, reason: str) -> None:
    for run in task_runs(client, flow_run_id):
        if run.state and not run.state.is_final():
            client.set_task_run_state(run.id, Crashed(message=reason), force=True)


def task_runs(client: SyncPrefectClient, flow_run_id: UUID) -> list[TaskRun]:
    its, runs = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id])), []
    while True:
        runs += (page := client.read_task_runs(flow_run_filter=its, limit=_PAGE, offset=len(runs)))
        if len(page) < _PAGE:
            return runs


def name_flow_run(name: str) -> None:
    with get_client(sync_client=True) as client, suppress(httpx.HTTPError):
        client.update_flow_run(UUID(flow_run.id), name=name)
