"""Starting a run from Python code, whose study and data may exist only in memory."""

from importlib import import_module
from typing import cast

from ..study.errors import InputError
from ..study.keys.operation_keys import release_name_error
from ..study.loading.parsing import Workspace
from ..tasks.notify.occasions import notifying_of_failure
from ..tasks.preflight import check_headers, check_runner
from ..tasks.publish.outcome import Outcome
from ..tasks.run.state import RunRequest
from .server import prefect_server


def run_in_prefect(workspace: Workspace, year: int | None, *, draft: bool, name: str | None) -> Outcome:
    """A run that the UI shows under the production flow. Its data frames are not sent to the server."""
    if name is not None and (fault := release_name_error(name)):
        raise InputError(fault)
    with notifying_of_failure(workspace):
        return _run_with_server(workspace, year, RunRequest("hand", draft, name))


def _run_with_server(workspace: Workspace, year: int | None, request: RunRequest) -> Outcome:
    check_runner(workspace)
    check_headers(workspace)
    with prefect_server(while_starting=lambda: import_module(".production", __package__)):
        from prefect import State, flow

        from .production import produce, production

        @flow(name=production.name, description=production.description, persist_result=False, retries=0)
        def production_in_python(study: str, year: int | None, out: str) -> State[Outcome]:
            return produce(workspace, year, 0, request)

        # Prefect unwraps the final state itself. Asked for its result inside an event loop, a state gives a coroutine.
        return cast(Outcome, production_in_python(str(workspace.path), year, str(workspace.out)))
