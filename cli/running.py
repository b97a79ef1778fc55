"""Commands that read a study's data."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..study.errors import InputError, PostcensalError, count
from .options import DataDirOption, OutOption, StudyArgument, YearOption
from .terminal import reporting_findings, say, show_findings, show_progress

if TYPE_CHECKING:
    from ..study.loading import Workspace


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write the study.")] = Path(
        "postcensal-demo"
    ),
    out: OutOption = None,
) -> None:
    """Write a simulated study, run it, and show the scores."""
    from ..examples.demo import write_demo

    write_demo(folder)
    say(f"Wrote a simulated study to {folder}")
    run(folder, out=out)


def check(study: StudyArgument, year: YearOption = None, out: OutOption = None, data_dir: DataDirOption = None) -> None:
    """Read and validate a study's data. Publishes nothing."""
    show_progress()
    workspace = _opened(study, out, data_dir)
    _check_headers(workspace)
    from ..tasks import without_prefect

    with reporting_findings(workspace.out):
        findings = without_prefect.check(workspace, year)
    show_findings(findings, workspace.out, ["note", "warning"])
    print(f"No errors, {count(sum(finding.severity == 'warning' for finding in findings), 'warning')}.")


def run(
    study: StudyArgument,
    year: YearOption = None,
    wait: Annotated[
        float, typer.Option(metavar="MINUTES", min=0, help="How long to wait for a run that holds the output folder.")
    ] = 0,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Estimate, score and publish a release."""
    show_progress()
    workspace = _opened(study, out, data_dir)
    _check_runner(workspace)
    from ..flows.server import prefect_server

    def load() -> None:
        _check_headers(workspace)
        say(f"Running {workspace.study.name}")
        import_module("..flows.production", __package__)
        if _looks_changed(workspace):
            import_module("..validation.sources", __package__)

    with reporting_findings(workspace.out), prefect_server(meanwhile=load):
        from ..flows.production import production
        from ..flows.records import Done

        paths = {"out": str(workspace.out), "data_dir": str(workspace.data_dir)}
        outcome = Done.of(production(str(workspace.path), year, **paths, wait_minutes=wait, return_state=True)).value
    from .scores import show_release

    show_findings(outcome.warnings, workspace.out)
    if not outcome.is_new:
        print(outcome)
    show_release(workspace.out, outcome.release)


def serve(
    study: StudyArgument,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="For the server and UI, if none is configured.")
    ] = 4200,
    work_pool: Annotated[
        str | None, typer.Option(metavar="NAME", help="Leave the runs to this pool of the configured server, and exit.")
    ] = None,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Serve the yearly run and the revision check on their schedules, with the Prefect UI."""
    show_progress()
    workspace = _opened(study, out, data_dir)
    _check_runner(workspace)
    from ..flows.server import configured_server, prefect_server, ui_address

    if work_pool is not None and not configured_server():
        raise InputError("A work pool needs a Prefect server that stays up. Set PREFECT_API_URL to its address.")
    say("Using the configured Prefect server" if configured_server() else "Starting a Prefect server")
    with prefect_server(lambda: import_module("..flows.deployments", __package__).deployments(workspace), port):
        from ..flows import deployments

        schedule, name = workspace.study.schedule, workspace.study.name
        when = [
            f"{cron} ({schedule.timezone})" if cron else "when asked"
            for cron in (schedule.cron, schedule.revision_cron)
        ]
        summary = f"  Yearly run:     {when[0]}\n  Revision check: {when[1]}\n  UI:             {ui_address()}"
        if work_pool is not None:
            deployments.send_to_pool(workspace, work_pool)
            say(f"Deployed {name} to the work pool {work_pool}\n{summary}")
            return
        deployments.serve(workspace, ready=f"Serving {name}. Stop with Ctrl-C.\n{summary}")
    say("Stopped.")


def _check_runner(workspace: "Workspace") -> None:
    if workspace.study.runner.use == "dask" and find_spec("prefect_dask") is None:
        raise InputError(f"{workspace.path}, runner: Dask is not installed. Run: pip install 'postcensal[dask]'")


def _looks_changed(workspace: "Workspace") -> bool:
    """A guess from the files' times. It decides only whether Great Expectations is loaded early, or when needed."""
    from ..warehouse.opening import read_warehouse
    from ..warehouse.releases import find_release

    try:
        with read_warehouse(workspace.out) as warehouse:
            sources, saved = find_release(warehouse).manifest["sources"].values(), warehouse.path.stat().st_mtime
        files = [workspace.path, *(Path(file["origin"]) for source in sources for file in source["files"])]
        return any(file.is_file() and file.stat().st_mtime > saved for file in files)
    except (PostcensalError, OSError):
        return True


def _opened(study: Path, out: Path | None, data_dir: Path | None) -> "Workspace":
    from ..methods.loading import open_study

    return open_study(study, out, data_dir)


def _check_headers(workspace: "Workspace") -> None:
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


COMMANDS = (demo, check, run, serve)
