"""Commands that read a study's data."""

import sys
from typing import Annotated

import typer

from ...study.errors import InputError, count
from ..options import DataDirOption, NameOption, OutOption, StudyArgument, WaitOption, YearOption
from ..producing import VerboseOption, check_headers, check_runner, opened, produce, show_outcome
from ..terminal import reporting_findings, say, show_findings, show_progress
from .demo import demo

_SERIES_IN_FULL = 2


def check(study: StudyArgument, year: YearOption = None, out: OutOption = None, data_dir: DataDirOption = None) -> None:
    """Validate a study's data and try its methods on them. Publishes nothing."""
    from ...study.loading.paths import data_folder, output_dir, study_path
    from ...tasks.recheck import recall

    show_progress()
    findings = recall(study_path(study), data_folder(study, data_dir), year, output_dir(study, out))
    if findings is not None:
        say("Nothing has changed since the last check.")
    else:
        workspace = opened(study, out, data_dir)
        check_headers(workspace)
        from ...tasks import without_prefect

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
    verbose: VerboseOption = False,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Estimate, score and publish a release, or hold it for review."""
    from ...study.keys.operation_keys import name_fault

    if name is not None and (fault := name_fault(name)):
        raise InputError(fault)
    # A log keeps every line. A person at a terminal gets a bar, and of a large study a summary.
    watched = sys.stderr.isatty() and not verbose
    workspace, outcome = produce(
        study, out, data_dir, bar=watched, year=year, wait_minutes=wait, draft=draft, name=name
    )
    is_long = len(workspace.study.series) > _SERIES_IN_FULL
    show_outcome(workspace, outcome, [study, *(["--out", out] if out else [])], brief=watched and is_long)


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
    workspace = opened(study, out, data_dir)
    check_runner(workspace)
    from ...flows.server import configured_server, prefect_server, ui_address

    if work_pool is not None and not configured_server():
        raise InputError("A work pool needs a Prefect server that stays up. Set PREFECT_API_URL to its address.")
    say("Using the configured Prefect server" if configured_server() else "Starting a Prefect server")

    def check_schedules() -> None:
        from ...flows import deploying

        deploying.check_schedules(workspace)

    with prefect_server(check_schedules, port):
        from ...flows import deploying, serving
        from ...tasks.announce.sending import slug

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


COMMANDS = (demo, check, run, serve)
