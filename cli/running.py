"""Commands that read a study's data."""

import shlex
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..study.errors import InputError, PostcensalError, count
from .options import DataDirOption, NameOption, OutOption, StudyArgument, WaitOption, YearOption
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

    with reporting_findings():
        findings = without_prefect.check(workspace, year)
    show_findings(findings, ["note", "warning"])
    print(f"No errors, {count(sum(finding.severity == 'warning' for finding in findings), 'warning')}.")


def run(
    study: StudyArgument,
    year: YearOption = None,
    draft: Annotated[bool, typer.Option("--draft", help="Hold the release until someone approves it.")] = False,
    name: NameOption = None,
    wait: WaitOption = 0,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Estimate, score and publish a release, or hold it for review."""
    from ..study.operations import name_fault

    if name is not None and (fault := name_fault(name)):
        raise InputError(fault)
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

    with reporting_findings(), prefect_server(meanwhile=load):
        from ..flows.production import production
        from ..flows.records import Done

        paths = {"out": str(workspace.out), "data_dir": str(workspace.data_dir)}
        state = production(
            str(workspace.path), year, **paths, wait_minutes=wait, draft=draft, name=name, return_state=True
        )
        outcome = Done.of(state).value
    from .scores import show_release

    show_findings(outcome.warnings)
    if not outcome.is_new:
        print(outcome)
    if outcome.status != "withdrawn":
        show_release(workspace.out, outcome.release, outcome.warnings)
    if outcome.status == "draft":
        where = shlex.join(map(str, [study, *(["--out", out] if out else [])]))
        print(f"\nRelease {outcome.release} is a draft, and is not published:", *outcome.held_because, sep="\n  ")
        print(f"To publish it:   postcensal approve {where} {outcome.release} --by NAME")
        print(f"To turn it down: postcensal withdraw {where} {outcome.release} --reason TEXT")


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
    """Serve the yearly run and the revision check on their schedules, and review, with the Prefect UI."""
    show_progress()
    workspace = _opened(study, out, data_dir)
    _check_runner(workspace)
    from ..flows.server import configured_server, prefect_server, ui_address

    if work_pool is not None and not configured_server():
        raise InputError("A work pool needs a Prefect server that stays up. Set PREFECT_API_URL to its address.")
    say("Using the configured Prefect server" if configured_server() else "Starting a Prefect server")
    with prefect_server(lambda: import_module("..flows.deploying", __package__).check_schedules(workspace), port):
        from ..flows import deploying, serving
        from ..tasks.announce.sending import slug

        schedule, name = workspace.study.schedule, workspace.study.name
        found = deploying.deployments(workspace) if work_pool is None else deploying.send_to_pool(workspace, work_pool)
        when = [
            (f"{cron} ({schedule.timezone})" if cron else "when asked")
            + (", paused until you resume it in the UI" if deploying.is_paused(deployment) else "")
            for cron, deployment in zip((schedule.cron, schedule.revision_cron), found, strict=False)
        ]
        summary = f"  Yearly run:     {when[0]}\n  Revision check: {when[1]}\n  UI:             {ui_address()}"
        if work_pool is not None:
            say(f"Deployed {name} to the work pool {work_pool}\n{summary}")
            return
        serving.serve(slug(name), found, ready=f"Serving {name}. Stop with Ctrl-C.\n{summary}")
    say("Stopped.")


def _check_runner(workspace: "Workspace") -> None:
    if workspace.study.runner.use == "dask" and find_spec("prefect_dask") is None:
        raise InputError(f"{workspace.path}, runner: Dask is not installed. Run: pip install 'postcensal[dask]'")


def _looks_changed(workspace: "Workspace") -> bool:
    """A guess from the files' times. It decides only whether Great Expectations is loaded early, or when needed."""
    from ..warehouse.opening import read_warehouse
    from ..warehouse.releases import find_release, latest_number

    try:
        with read_warehouse(workspace.out) as warehouse:
            latest = find_release(warehouse, latest_number(warehouse))
            sources, saved = latest.manifest["sources"].values(), warehouse.path.stat().st_mtime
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
