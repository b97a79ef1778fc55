"""Starting a run from Python code, whose study and data may exist only in memory."""

from importlib import import_module

from ..study.errors import InputError
from ..study.keys.operation_keys import name_fault
from ..study.loading.parsing import Workspace
from ..tasks.preflight import check_headers, check_runner
from ..tasks.publish.outcome import Outcome
from ..tasks.run.state import RunRequest
from .server import prefect_server


def run_in_prefect(workspace: Workspace, year: int | None, *, draft: bool, name: str | None) -> Outcome:
    """A run that the UI shows under the production flow. Its data frames are not sent to the server."""
    if name is not None and (fault := name_fault(name)):
        raise InputError(fault)
    check_runner(workspace)
    check_headers(workspace)
    with prefect_server(meanwhile=lambda: import_module(".production", __package__)):
        from prefect import State, flow

        from .production import produce, production
        from .task_records import Done

        @flow(name=production.name, description=production.description, persist_result=False, retries=0)
        def production_in_python(study: str, year: int | None, out: str) -> State[Outcome]:
            return produce(workspace, year, 0, RunRequest("hand", draft, name))

        return Done.of(production_in_python(str(workspace.path), year, str(workspace.out), return_state=True)).value
