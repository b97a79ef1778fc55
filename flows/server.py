"""The Prefect server that a run reports to."""

import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..study.errors import InputError, PostcensalError
from ..study.system import network
from . import internals, server_process

if TYPE_CHECKING:
    from prefect.settings import Settings

log = logging.getLogger("postcensal")


def configured_server() -> str | None:
    """Returns the API address in Prefect's current settings, or None."""
    return _settings().api.url


def is_cloud() -> bool:
    """Returns whether the configured server is Prefect Cloud, whose free tier allows 250 requests a minute."""
    return (configured_server() or "").startswith(_settings().cloud.api_url)


@contextmanager
def using_configured_server() -> Iterator[None]:
    """Warns if the server is Prefect Cloud. Makes Prefect trust the system's certificates, unless it has a file."""
    from prefect.settings import PREFECT_API_SSL_CERT_FILE, temporary_settings

    network.check_settings()
    if is_cloud():
        log.warning(
            "Your Prefect settings name Prefect Cloud, so logs, events and artifacts leave this machine. They quote "
            "findings, areas and figures, even of drafts. To keep them here, unset PREFECT_API_URL and use a profile "
            "without it: `prefect profile create offline`, then `prefect profile use offline`."
        )
    with ExitStack() as stack:
        if (configured_server() or "").startswith("https:") and not _settings().api.ssl_cert_file:
            bundle = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "certificates.pem"
            bundle.write_text(network.certificate_bundle(), encoding="ascii")
            stack.enter_context(temporary_settings({PREFECT_API_SSL_CERT_FILE: str(bundle)}))
        yield


def ui_address() -> str:
    """Returns the address of the Prefect UI."""
    return _settings().ui_url or (configured_server() or "").removesuffix("/api")


@contextmanager
def prefect_server(while_starting: Callable[[], object], port: int | None = None) -> Iterator[None]:
    """Uses the configured Prefect server or, if there is none, runs one on loopback until the block ends.

    `while_starting` is called while the server starts. With a `port`, the local server also has a UI and a scheduler.
    Its records go to Prefect's own database, so a server started later shows them.
    """
    network.check_settings()
    with ExitStack() as stack:
        # Prefect takes seconds to import, so start a local server now, and stop it if a profile names another.
        local = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(closing(_LocalServer(port)))
        with server_process.fast_imports():
            from prefect.settings import PREFECT_API_URL, temporary_settings

            if configured_server():
                stack.close()
                local = None
            elif local:
                local.allow_start()
            while_starting()
        if local:
            stack.enter_context(temporary_settings({PREFECT_API_URL: local.address_when_ready()}))
        else:
            stack.enter_context(using_configured_server())
            _check_reachable()
        with _reporting_server_failure():
            yield


def _settings() -> "Settings":
    from prefect.settings import get_current_settings

    return get_current_settings()


class _LocalServer:
    """A Prefect server in a child process. `server_process` describes how the two communicate."""

    def __init__(self, port: int | None) -> None:
        kind = "temporary" if port is None else "full"
        command = [sys.executable, "-P", "-m", server_process.__name__, str(port or 0), kind]
        self._port, self._log = port, tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace")  # noqa: SIM115
        # In a session or group of its own, it outlives Ctrl-C for long enough to record how the run ended.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            bufsize=0,
            start_new_session=sys.platform != "win32",
            creationflags=subprocess.CREATE_NEW_PROCESS_GROUP if sys.platform == "win32" else 0,
        )
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout

    def allow_start(self) -> None:
        """Lets the server open Prefect's database and start."""
        with suppress(OSError):  # It has already ended, and `address_when_ready` reports why.
            self._input.write(b"\n")

    def address_when_ready(self) -> str:
        """Waits for the server to start, and returns its API address or raises the reason why it did not."""
        timer = threading.Timer(_settings().server.ephemeral.startup_timeout_seconds, self._process.kill)
        timer.start()
        try:
            for line in self._output:
                if line.strip().isdigit():
                    return f"http://{server_process.HOST}:{int(line)}/api"
        finally:
            timer.cancel()
        if self._process.wait() == server_process.PORT_IN_USE and self._port:
            raise InputError(
                f"Port {self._port} is in use, or not allowed. Give another with --port. If a Prefect server is "
                f"there, use it: set PREFECT_API_URL=http://{server_process.HOST}:{self._port}/api."
            )
        self._log.seek(0)
        raise PostcensalError(
            f"The Prefect server did not start. Its database is in {_settings().home}, and holds nothing that a "
            f"release needs: to start afresh, set PREFECT_HOME to another folder. "
            f"Its log ends:\n{self._log.read()[-600:]}"
        )

    def close(self) -> None:
        """Tells the server to stop, and waits briefly. A slower server finishes stopping by itself."""
        self._input.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self._output.close()
        self._log.close()


@contextmanager
def _reporting_server_failure() -> Iterator[None]:
    """Turns an HTTP error into a `PostcensalError`. On exit, sends the logs and events that are still queued."""
    import httpx
    from prefect.logging.handlers import APILogHandler

    try:
        yield
    except httpx.HTTPError as error:
        raise PostcensalError(
            f"The Prefect server at {configured_server()} failed ({error!r}). No release is incomplete: "
            "`postcensal releases` shows whether this run made one."
        ) from None
    finally:
        APILogHandler().flush()
        internals.drain_events(10)


def _check_reachable() -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            if network.is_untrusted(error):
                raise PostcensalError(f"The Prefect server at {configured_server()} is not used. {network.UNTRUSTED}")
            raise PostcensalError(
                f"The Prefect server at {configured_server()} does not answer ({error}). Start it, or unset "
                "PREFECT_API_URL (also in your Prefect profile) to run without one."
                + network.proxy_advice(configured_server() or "")
            )
