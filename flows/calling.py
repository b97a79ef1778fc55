"""Starting a run from Python code, whose study and data may exist only in memory."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import cast

from ..study.errors import InputError, PostcensalError
from ..study.keys.operation_keys import release_name_error
from ..study.loading.parsing import Workspace
from ..tasks.preflight import check_headers, check_runner
from ..tasks.publish.outcome import Outcome
from ..tasks.run.state import RunRequest
from .server import prefect_server


def run_in_prefect(workspace: Workspace, year: int | None, *, draft: bool, name: str | None) -> Outcome:
    """A run that the UI shows under the production flow. Its data frames are not sent to the server."""
    if name is not None and (fault := release_name_error(name)):
        raise InputError(fault)
    check_runner(workspace)
    check_headers(workspace)
    with prefect_server(while_starting=lambda: import_module(".production", __package__)):
        from prefect import State, flow

        from .production import produce, production

        @flow(name=production.name, description=production.description, persist_result=False, retries=0)
        def production_in_python(study: str, year: int | None, out: str) -> State[Outcome]:
            return produce(workspace, year, 0, RunRequest("hand", draft, name))

        # Prefect unwraps the final state itself. Asked for its result inside an event loop, a state gives a coroutine.
        with _without_own_tracebacks():
            return cast(Outcome, production_in_python(str(workspace.path), year, str(workspace.out)))


@contextmanager
def _without_own_tracebacks() -> Iterator[None]:
    """Keeps Prefect from printing the traceback of an error that its message explains. The UI's log still has it."""
    from prefect.logging.handlers import PrefectConsoleHandler

    def is_shown(record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], PostcensalError))

    consoles = [handler for handler in logging.getLogger().handlers if isinstance(handler, PrefectConsoleHandler)]
    for console in consoles:
        console.addFilter(is_shown)
    try:
        yield
    finally:
        for console in consoles:
            console.removeFilter(is_shown)
