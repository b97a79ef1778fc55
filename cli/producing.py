"""A run from the command line, and what the terminal shows of it."""

from collections.abc import Sequence
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..study.errors import InputError, PostcensalError
from .terminal import reporting_findings, say, show_findings, show_progress, typed

if TYPE_CHECKING:
    from ..study.loading.parsing import Workspace
    from ..tasks.publish.outcome import Outcome

VerboseOption = Annotated[
    bool, typer.Option("--verbose", help="A line for each step in place of the bar, and every method's scores.")
]


def produce(
    study: Path, out: Path | None, data_dir: Path | None = None, *, bar: bool, **request: Any
) -> tuple["Workspace", "Outcome"]:
    """`request` holds further arguments of the flow."""
    show_progress()
    workspace = opened(study, out, data_dir)
    check_runner(workspace)
    from ..flows.progress import expected_steps
    from ..flows.server import prefect_server
    from .progress_bar import progress_bar

    def load() -> None:
        check_headers(workspace)
        if not bar:
            say(f"Running {workspace.study.name}")
        from ..flows import production  # noqa: F401

        if _looks_changed(workspace):
            from ..validation import source_checks  # noqa: F401

    progress = progress_bar(expected_steps(workspace.study)) if bar else nullcontext()
    with reporting_findings(), progress, prefect_server(meanwhile=load):
        from ..flows.production import production
        from ..flows.task_records import Done

        paths = {"out": str(workspace.out), "data_dir": str(workspace.data_dir)}
        state = production(str(workspace.path), **paths, **request, return_state=True)
        return workspace, Done.of(state).value


def show_outcome(workspace: "Workspace", outcome: "Outcome", where: Sequence[object], brief: bool) -> None:
    """`where` are the arguments by which another command finds this output folder."""
    from .run_summary import show_release

    show_findings(outcome.warnings)
    if not outcome.is_new:
        print(outcome)
    if outcome.status != "withdrawn":
        show_release(workspace.out, outcome.release, outcome.warnings, brief)
    if outcome.status == "draft":
        print(f"\nRelease {outcome.release} is a draft, and is not published:", *outcome.held_because, sep="\n  ")
        print(f"To publish it:   postcensal approve {typed(*where)} {outcome.release} --by NAME")
        print(f"To turn it down: postcensal withdraw {typed(*where)} {outcome.release} --reason TEXT")


def check_runner(workspace: "Workspace") -> None:
    if workspace.study.runner.use == "dask" and find_spec("prefect_dask") is None:
        raise InputError(f"{workspace.path}, runner: Dask is not installed. Run: pip install 'postcensal[dask]'")


def _looks_changed(workspace: "Workspace") -> bool:
    """A guess from the files' times. It decides only whether Great Expectations is loaded early, or when needed."""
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


def opened(study: Path, out: Path | None, data_dir: Path | None) -> "Workspace":
    from ..methods.study_opening import open_study

    return open_study(study, out, data_dir)


def check_headers(workspace: "Workspace") -> None:
    """Refuses a misspelt file or column before any work starts."""
    from ..readers import check_header

    faults = []
    for reading in [workspace.study.geography, *workspace.study.sources.values()]:
        try:
            check_header(reading, workspace.data_dir)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
