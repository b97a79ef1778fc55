"""The Prefect server that a run reports to."""

import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

import httpx
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from ..study.errors import InputError, PostcensalError
from . import server_process


def configured_server() -> str | None:
    return get_current_settings().api.url


def ui_address() -> str:
    settings = get_current_settings()
    return settings.ui_url or (settings.api.url or "").removesuffix("/api")


@contextmanager
def prefect_server(meanwhile: Callable[[], object], port: int | None = None) -> Iterator[str]:
    """The address of the user's server if one is configured; otherwise of one that lasts as long as the block.

    `meanwhile` is called while the server starts. With a `port`, it also has a UI and a scheduler. Its records go to
    Prefect's own database, so a server started later shows them.
    """
    if url := configured_server():
        meanwhile()
        _check_reachable(url)
        with _explaining_loss(url):
            yield url
        return
    with _own_server(meanwhile, port) as url, temporary_settings({PREFECT_API_URL: url}), _explaining_loss(url):
        yield url


@contextmanager
def _own_server(meanwhile: Callable[[], object], port: int | None) -> Iterator[str]:
    kind = "temporary" if port is None else "full"
    command = [sys.executable, "-P", "-m", server_process.__name__, str(port or 0), kind]
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        # In a session of its own, it outlives Ctrl-C for long enough to record how the run ended.
        server = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, start_new_session=True
        )
        assert server.stdin and server.stdout
        try:
            meanwhile()
            yield f"http://{server_process.HOST}:{_port_when_ready(server, server.stdout, log, port)}/api"
        finally:
            server.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                server.wait(5)
            server.stdout.close()


def _port_when_ready(server: subprocess.Popen[bytes], output: IO[bytes], log: IO[str], asked: int | None) -> int:
    timer = threading.Timer(get_current_settings().server.ephemeral.startup_timeout_seconds, server.kill)
    timer.start()
    try:
        for line in output:
            if line.strip().isdigit():
                return int(line)
    finally:
        timer.cancel()
    if server.wait() == server_process.PORT_IN_USE and asked:
        raise InputError(
            f"Port {asked} is in use, or not allowed. Give another with --port. If a Prefect server is there, "
            f"use it: set PREFECT_API_URL=http://{server_process.HOST}:{asked}/api."
        )
    log.seek(0)
    raise PostcensalError(
        f"The Prefect server did not start. Its database is in {get_current_settings().home}, and holds nothing that "
        f"a release needs: to start afresh, set PREFECT_HOME to another folder. It said:\n{log.read()[-600:]}"
    )


@contextmanager
def _explaining_loss(url: str) -> Iterator[None]:
    """Also sends the logs and events that are still queued."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    try:
        yield
    except httpx.HTTPError as error:
        raise PostcensalError(
            f"The Prefect server at {url} failed ({error or type(error).__name__}). Every release is whole: "
            "`postcensal releases` shows whether this run made one."
        ) from None
    finally:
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
