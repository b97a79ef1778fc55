"""Naming task runs, and seeing that the server has recorded them all."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from prefect import Task, get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.runtime import flow_run

P = ParamSpec("P")
R = TypeVar("R")

_PATIENCE_SECONDS = 60
_PAGE = 200


class TaskNamer:
    """Gives a task the name that the UI shows for its next run, and counts the runs."""

    def __init__(self) -> None:
        self.runs = 0

    def __call__(self, task: Task[P, R], name: str) -> Task[P, R]:
        self.runs += 1
        # Prefect formats run names, so braces in a user's name must be doubled.
        return task.with_options(task_run_name=name.replace("{", "{{").replace("}", "}}"))


@contextmanager
def task_records() -> Iterator[TaskNamer]:
    """On leaving, waits until every task run reads back as final. A server that stops sooner loses the records."""
    namer = TaskNamer()
    try:
        yield namer
    except Exception:
        _wait_for(namer.runs)
        raise
    else:
        _wait_for(namer.runs)


def _wait_for(expected: int) -> None:
    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run.id]))
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            pages = (
                client.read_task_runs(flow_run_filter=this_run, limit=_PAGE, offset=at)
                for at in range(0, expected, _PAGE)
            )
            if sum(bool(run.state and run.state.is_final()) for page in pages for run in page) >= expected:
                return
            time.sleep(0.1)
    logging.getLogger("postcensal").warning(
        "The Prefect server has not recorded every task. The release is not affected."
    )
