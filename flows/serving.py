"""Starting the runs of a study's deployments, for as long as the Prefect server can be reached."""

import asyncio
import logging
import signal
import time
from collections.abc import Sequence
from contextlib import suppress

from prefect import get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner

from ..study.errors import PostcensalError
from .server import configured_server, is_cloud

POLL_SECONDS = 3
_CLOUD_POLL_SECONDS = 15
"""Several served studies, and their runs, share the rate limit of one account."""
RECONNECT_SECONDS = 30
"""How long the server may be unreachable, as it is during a restart."""
_HEALTH_CHECK_SECONDS = 15

log = logging.getLogger("postcensal")


def serve(name: str, deployments: Sequence[RunnerDeployment], ready: str) -> None:
    """Starts runs, one at a time, until it is stopped. Logs `ready` once it is polling for them.

    A run that falls due while this is not running starts late.
    """

    async def start() -> None:
        runner = Runner(name, _poll_seconds(), limit=1, pause_on_shutdown=False)
        for deployment in deployments:
            await runner.aadd_deployment(deployment)
        # The runner stops cleanly on SIGTERM. Ctrl-C would kill a run before it could record how it ended.
        signal.signal(signal.SIGINT, lambda *_: signal.raise_signal(signal.SIGTERM))
        running, watching = asyncio.create_task(runner.start()), asyncio.create_task(watch_server())
        while not (runner.started or running.done() or watching.done()):
            await asyncio.sleep(0.05)
        if runner.started:
            log.info("%s", ready)
        done, pending = await asyncio.wait([running, watching], return_when=asyncio.FIRST_COMPLETED)
        for task in pending:
            task.cancel()
            with suppress(asyncio.CancelledError, Exception):
                await task
        if error := done.pop().exception():
            raise error if await _server_responds() else _server_lost_error()

    asyncio.run(start())


async def watch_server() -> None:
    """Warns as soon as the server cannot be reached, and raises if that lasts. The runner itself is silent."""
    lost_at: float | None = None
    while True:
        await asyncio.sleep(_poll_seconds())
        if await _server_responds():
            if lost_at is not None:
                log.warning("The Prefect server answers again.")
            lost_at = None
        elif lost_at is None:
            lost_at = time.monotonic()
            log.warning("The Prefect server does not answer, so no run can start. Trying for %d s.", RECONNECT_SECONDS)
        elif time.monotonic() - lost_at >= RECONNECT_SECONDS:
            raise _server_lost_error()


def _poll_seconds() -> int:
    return _CLOUD_POLL_SECONDS if is_cloud() else POLL_SECONDS


def _server_lost_error() -> PostcensalError:
    return PostcensalError(
        f"The Prefect server at {configured_server()} cannot be reached, so serving has stopped. No release is "
        "incomplete. If you run the server yourself, restart it. Then start `postcensal serve` again."
    )


async def _server_responds() -> bool:
    with suppress(TimeoutError):
        async with get_client() as client:
            return await asyncio.wait_for(client.api_healthcheck(), _HEALTH_CHECK_SECONDS) is None
    return False
