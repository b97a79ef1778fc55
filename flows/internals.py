"""All that we use of Prefect beyond its public interface. A minor version may break any of it, so each has a test."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any


def drain_events(seconds: float) -> None:
    """Waits until Prefect's own queued events, which carry the records of task runs, have been sent."""
    from prefect.events.worker import EventsWorker

    # Where an event loop is running, as in a notebook, this call would return a coroutine and wait for nothing.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(EventsWorker.drain_all, timeout=seconds).result()


def server_app(*, full: bool) -> Any:
    """Prefect's server as an ASGI application. Its own command cannot take a free port, or end with its parent."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=not full, final=True)
