"""Every use of Prefect's private interface. A minor version may break any of them, so each has a test."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any


def drain_events(seconds: float) -> None:
    """Waits until Prefect's own queued events, which carry the records of task runs, have been sent."""
    from prefect.events.worker import EventsWorker

    # Where an event loop is running, as in a notebook, this call would return a coroutine and wait for nothing.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(EventsWorker.drain_all, timeout=seconds).result()


def server_app(*, full: bool) -> Any:
    """Returns Prefect's server as an ASGI application, with its UI and scheduler if `full` is true.

    `prefect server start` is not used, because it cannot choose a free port or stop when its parent does.
    """
    from prefect.server.api.server import create_app

    return create_app(ephemeral=not full)
