"""Starting the runs of a study's deployments, for as long as their server answers."""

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
from .server import configured_server

POLL_SECONDS = 3
PATIENCE_SECONDS = 30
"""For a server that is being restarted."""
_ANSWER_SECONDS = 15

log = logging.getLogger("postcensal")


def serve(name: str, deployments: Sequence[RunnerDeployment], ready: str) -> None:
    """Starts runs, one at a time, until told to stop. A run that falls due while nobody serves starts late."""

    async def start() -> None:
        runner = Runner(name, POLL_SECONDS, limit=1, pause_on_shutdown=False)
        for deployment in deployments:
            await runner.aadd_deployment(deployment)
        # The runner stops in good order on SIGTERM. Ctrl-C would kill a run before it could say how it ended.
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
            raise error if await _answers() else _server_lost()

    asyncio.run(start())


async def watch_server() -> None:
    """Says at once that the server is gone, and raises if it stays so. The runner itself would say nothing."""
    lost: float | None = None
    while True:
        await asyncio.sleep(POLL_SECONDS)
        if await _answers():
            if lost is not None:
                log.warning("The Prefect server answers again.")
            lost = None
        elif lost is None:
            lost = time.monotonic()
            log.warning("The Prefect server does not answer, so no run can start. Trying for %d s.", PATIENCE_SECONDS)
        elif time.monotonic() - lost >= PATIENCE_SECONDS:
            raise _server_lost()


def _server_lost() -> PostcensalError:
    return PostcensalError(
        f"The Prefect server at {configured_server()} is gone, so serving has stopped. Every release is whole. "
        "Start `postcensal serve` again, and before it the server if you run that yourself."
    )


async def _answers() -> bool:
    with suppress(TimeoutError):
        async with get_client() as client:
            return await asyncio.wait_for(client.api_healthcheck(), _ANSWER_SECONDS) is None
    return False
