"""All that we use of Prefect beyond its public interface. A minor version may break any of it, so each has a test."""

from typing import Any


def drain_events(seconds: float) -> None:
    """Waits until Prefect's own queued events, which carry the records of task runs, have been sent."""
    from prefect.events.worker import EventsWorker

    EventsWorker.drain_all(timeout=seconds)


def server_app(*, full: bool) -> Any:
    """Prefect's server as an ASGI application. Its own command cannot take a free port, or end with its parent."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=not full, final=True)
