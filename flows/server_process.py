"""A Prefect server on loopback that lives only as long as the process that started it.

Run as `python -m postcensal.flows.server_process PORT temporary|full`. It loads at once, but opens Prefect's database
only after a line on its standard input. It prints its port when it is ready, and stops when its standard input
closes, which happens however the parent ends.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from .internals import server_app

HOST = "127.0.0.1"
PORT_IN_USE = 3
"""The exit status if the port cannot be bound."""

_STOP_SECONDS = 120


@contextmanager
def fast_imports() -> Iterator[None]:
    """Suspends garbage collection during imports, and exempts the objects that they create from it afterwards.

    Those objects last until exit, and scanning them for garbage wastes seconds.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main(port: int, full: bool) -> None:
    """Serves on `port`, or on a free one if it is 0. `full` adds the UI and the scheduler."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError:
        os._exit(PORT_IN_USE)
    port = listener.getsockname()[1]
    os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
    # By default any web page that the user opens may call the server.
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", f"http://{HOST}:{port},http://localhost:{port}")
    start_allowed, started, orphaned = threading.Event(), threading.Event(), threading.Event()
    # On Windows, a library that inspects standard input as it loads would hang while another thread reads it.
    parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_watch_parent, args=(parent, start_allowed, started, orphaned), daemon=True).start()

    with fast_imports():
        import uvicorn
        from prefect.settings import get_current_settings, temporary_settings

        home = Path(get_current_settings().home)
        home.mkdir(parents=True, exist_ok=True)
        # They last as long as the process. Prefect's services ask for the application again as they start, and
        # would build a second one under other settings.
        settings = ExitStack()
        settings.enter_context(temporary_settings(set_defaults=_default_settings(home, full)))
        app = server_app(full=full)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=2))

    async def serve() -> None:
        # Two servers that start at once would both migrate Prefect's database.
        with FileLock(home / "postcensal-server.lock"):
            started.set()
            serving = asyncio.create_task(server.serve([listener]))
            while not (server.started or serving.done()):
                await asyncio.sleep(0.02)
        if server.started:
            with suppress(OSError):  # The parent has gone.
                os.write(1, f"{port}\n".encode())
        while not (orphaned.is_set() or serving.done()):
            await asyncio.sleep(0.05)
        server.should_exit = True
        await serving
        sys.stderr.flush()
        os._exit(0 if server.started else 1)

    start_allowed.wait()
    asyncio.run(serve())


def _default_settings(home: Path, full: bool) -> dict[Any, Any]:
    from prefect import settings

    if full:
        # By default Prefect unpacks its UI among the installed packages, where it may lack the right to write.
        return {settings.PREFECT_UI_STATIC_DIRECTORY: str(home / "ui")}
    # Only the UI needs the catalogue of blocks. If it were memoized here, a full server would never register it.
    return {
        settings.PREFECT_UI_ENABLED: False,
        settings.PREFECT_API_BLOCKS_REGISTER_ON_START: False,
        settings.PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION: False,
    }


def _watch_parent(
    parent: int, start_allowed: threading.Event, started: threading.Event, orphaned: threading.Event
) -> None:
    """Sets `start_allowed` when the parent writes to the pipe, and ends the process after the pipe closes.

    A server that has begun to start is given time to stop, so that a database migration can finish.
    """
    while os.read(parent, 1):
        start_allowed.set()
    orphaned.set()
    if started.is_set():
        time.sleep(_STOP_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "full")
