"""Starting a run from the command line, and printing its outcome."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..study.errors import PostcensalError
from .terminal import print_status, reporting_findings, shell_command, show_findings, show_progress

if TYPE_CHECKING:
    from ..study.loading.parsing import Workspace
    from ..tasks.publish.outcome import Outcome

VerboseOption = Annotated[
    bool, typer.Option("--verbose", help="Print each step in place of a progress bar, and all methods' scores.")
]


def run_production_flow(
    study: Path, out: Path | None, data_dir: Path | None = None, *, bar: bool, **request: Any
) -> tuple["Workspace", "Outcome"]:
    """Runs the production flow against a Prefect server, and returns the workspace and the outcome.

    `bar` shows a progress bar in place of a line for each step. `request` holds further arguments of the flow.
    """
    show_progress()
    from ..tasks.notify.occasions import notifying_of_failure

    with reporting_findings(), notifying_of_failure(study):
        workspace = load_workspace(study, out, data_dir)
        return workspace, _run_with_server(workspace, bar, request)


def _run_with_server(workspace: "Workspace", bar: bool, request: dict[str, Any]) -> "Outcome":
    from ..flows.progress import expected_steps
    from ..flows.server import prefect_server
    from .progress_bar import progress_bar

    def load() -> None:
        """Does the slow imports while the Prefect server starts."""
        from ..tasks.preflight import check_headers, check_runner

        check_runner(workspace)
        check_headers(workspace)
        if not bar:
            print_status(f"Running {workspace.study.name}")
        from ..flows import production  # noqa: F401

        if _files_look_changed(workspace):
            from ..validation.one_source import source_checks  # noqa: F401

    progress = progress_bar(expected_steps(workspace.study)) if bar else nullcontext()
    with progress, prefect_server(while_starting=load):
        from ..flows.production import production
        from ..flows.task_records import CompletedRun

        paths = {"out": str(workspace.out), "data_dir": str(workspace.data_dir)}
        state = production(str(workspace.path), **paths, **request, return_state=True)
        return CompletedRun.of(state).value


def show_outcome(workspace: "Workspace", outcome: "Outcome", study_arguments: Sequence[object], brief: bool) -> None:
    """Prints the outcome of a run and, for a draft, the commands that review it.

    `study_arguments` are the arguments with which another command finds this output folder.
    """
    from .run_summary import show_release

    show_findings(outcome.warnings)
    if not outcome.is_new:
        print(outcome)
    if outcome.status != "withdrawn":
        show_release(workspace.out, outcome.release, outcome.warnings, brief)
    for notice in outcome.notices:
        print(f"Note: {notice}")
    if outcome.status == "draft":
        print(f"\nRelease {outcome.release} is a draft, and is not published:", *outcome.held_because, sep="\n  ")
        print(f"To publish it:   postcensal approve {shell_command(*study_arguments)} {outcome.release} --by NAME")
        print(f"To reject it:    postcensal withdraw {shell_command(*study_arguments)} {outcome.release} --reason TEXT")


def _files_look_changed(workspace: "Workspace") -> bool:
    """Guesses from modification times whether a file has changed since the latest release.

    The guess decides only whether Great Expectations is imported early or when it is needed.
    """
    from ..warehouse.commit.opening import read_warehouse
    from ..warehouse.releases.release_lookup import find_release, latest_number

    try:
        with read_warehouse(workspace.out) as warehouse:
            latest = find_release(warehouse, latest_number(warehouse))
            sources, saved = latest.manifest["sources"].values(), warehouse.path.stat().st_mtime
        files = [workspace.path, *(Path(file["origin"]) for source in sources for file in source["files"])]
        return any(file.is_file() and file.stat().st_mtime > saved for file in files)
    except (PostcensalError, OSError):
        return True


def load_workspace(study: Path, out: Path | None, data_dir: Path | None) -> "Workspace":
    """Reads the study file. The import is inside the function because it is slow."""
    from ..methods.study_opening import open_study

    return open_study(study, out, data_dir)
