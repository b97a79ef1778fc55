"""Closing the records of runs that were killed, which Prefect would show as Running for ever."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import UUID

import httpx
from filelock import FileLock
from prefect import get_client
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Crashed

from .task_records import close_task_runs

_MESSAGE = "The process was killed, or its machine stopped. A later run found this out."


@contextmanager
def marked_as_running(out: Path) -> Iterator[None]:
    """Each flow run locks a file named after it. One that nobody has locked was left by a run that died."""
    marker = out / ".running" / flow_run.id
    with ExitStack() as stack:
        with suppress(OSError):  # An output folder that cannot be written to is reported by the run itself.
            marker.parent.mkdir(parents=True, exist_ok=True)
            stack.callback(marker.unlink, missing_ok=True)
            stack.enter_context(FileLock(marker, timeout=5))
            for other in marker.parent.iterdir():
                if other != marker:
                    _close_if_dead(other)
        yield


def _close_if_dead(marker: Path) -> None:
    # The lock's timeout is an OSError. A name that is no id gives a ValueError.
    with suppress(OSError, ValueError, httpx.HTTPError):
        dead = UUID(marker.name)
        with FileLock(marker, timeout=0), get_client(sync_client=True) as client, suppress(ObjectNotFound):
            state = client.read_flow_run(dead).state
            if state and not state.is_final():
                client.set_flow_run_state(dead, Crashed(message=_MESSAGE), force=True)
            close_task_runs(client, dead, _MESSAGE)
        marker.unlink(missing_ok=True)
