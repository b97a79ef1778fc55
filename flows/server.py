"""The Prefect server that a run reports to."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import httpx
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from ..study.errors import PostcensalError


@contextmanager
def prefect_server(meanwhile: Callable[[], object]) -> Iterator[None]:
    """The user's server if one is configured; otherwise one on loopback for as long as the block lasts.

    `meanwhile` is called while the server starts. The temporary server keeps its records in Prefect's own database,
    so a server started later shows the run.
    """
    settings = get_current_settings()
    if settings.api.url:
        meanwhile()
        _check_reachable(settings.api.url)
        yield
        return
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}/api"
    command = [sys.executable, "-P", "-m", "uvicorn", "--factory", "prefect.server.api.server:create_app"]
    command += ["--host", "127.0.0.1", "--port", str(port), "--log-level", "error", "--lifespan", "on"]
    environment = os.environ | {
        "PREFECT_UI_ENABLED": "0",
        "PREFECT__SERVER_EPHEMERAL": "1",
        "PREFECT__SERVER_FINAL": "1",
    }
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(command, env=environment, stdout=log, stderr=log) as server,
    ):
        try:
            meanwhile()
            if not _comes_up(server, url, settings.server.ephemeral.startup_timeout_seconds):
                log.seek(0)
                raise PostcensalError(f"The temporary Prefect server did not start. It said:\n{log.read()[-1500:]}")
            with temporary_settings({PREFECT_API_URL: url}):
                yield
                _drain()
        except Exception:
            _drain()
            raise
        finally:
            server.terminate()
            try:
                server.wait(10)
            except subprocess.TimeoutExpired:
                server.kill()


def _comes_up(server: subprocess.Popen[bytes], url: str, seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    with httpx.Client(trust_env=False) as client:
        while server.poll() is None and time.monotonic() < deadline:
            try:
                if client.get(f"{url}/health").is_success:
                    return True
            except httpx.TransportError:
                pass
            time.sleep(0.1)
    return False


def _drain() -> None:
    """Sends the logs and events that are still queued."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)


def _check_reachable(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise PostcensalError(
                f"The Prefect server at {url} does not answer ({error}). Start it, or unset PREFECT_API_URL "
                "(also in your Prefect profile) to run without one."
            )
