"""The `check`, `run` and `serve` commands, which read a study's data."""

import sys
from typing import Annotated

import typer

from ...study.errors import InputError, count
from ..options import DataDirOption, NameOption, OutOption, StudyArgument, WaitOption, YearOption
from ..producing import VerboseOption, load_workspace, run_production_flow, show_outcome
from ..terminal import print_status, reporting_findings, show_findings, show_progress

_MAX_SERIES_IN_FULL = 2
"""A study with more series than this gets only a summary at a terminal."""


def check(study: StudyArgument, year: YearOption = None, out: OutOption = None, data_dir: DataDirOption = None) -> None:
    """Validate a study's data and try its methods on them. Publishes nothing."""
    from ...study.loading.paths import data_folder, output_dir, study_path
    from ...tasks.check_cache import load_findings

    show_progress()
    findings = load_findings(study_path(study), data_folder(study, data_dir), year, output_dir(study, out))
    if findings is not None:
        print_status("Nothing has changed since the last check.")
    else:
        workspace = load_workspace(study, out, data_dir)
        from ...tasks.preflight import check_headers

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
    from ...study.keys.operation_keys import release_name_error

    if name is not None and (fault := release_name_error(name)):
        raise InputError(fault)
    # A log file gets every line. A terminal gets a progress bar, and only a summary of a large study.
    is_interactive = sys.stderr.isatty() and not verbose
    workspace, outcome = run_production_flow(
        study, out, data_dir, bar=is_interactive, year=year, wait_minutes=wait, draft=draft, name=name
    )
    is_long = len(workspace.study.series) > _MAX_SERIES_IN_FULL
    show_outcome(workspace, outcome, [study, *(["--out", out] if out else [])], brief=is_interactive and is_long)


def serve(
    study: StudyArgument,
    port: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=65535, help="The port of the Prefect server and UI, unless a server is configured."
        ),
    ] = 4200,
    work_pool: Annotated[
        str | None, typer.Option(metavar="NAME", help="Deploy to this work pool of the configured server, and exit.")
    ] = None,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Run a study on its schedules, and serve the Prefect UI.

    The yearly run and the revision check start on schedule. Releases can be approved and withdrawn in the UI.
    """
    show_progress()
    workspace = load_workspace(study, out, data_dir)
    from ...tasks.preflight import check_runner

    check_runner(workspace)
    from ...flows.server import configured_server, prefect_server, ui_address

    if work_pool is not None and not configured_server():
        raise InputError("A work pool needs a Prefect server that stays up. Set PREFECT_API_URL to its address.")
    print_status("Using the configured Prefect server" if configured_server() else "Starting a Prefect server")

    def check_schedules() -> None:
        from ...flows import registration

        registration.check_schedules(workspace)

    with prefect_server(check_schedules, port):
        from ...flows import registration, serving
        from ...tasks.announce.sending import slug
        from ...tasks.notify.delivery import warn_of_unusable_addresses
        from ...tasks.notify.occasions import notifying_of_lost_server
        from ...tasks.notify.recipients import Recipients

        schedule, name = workspace.study.schedule, workspace.study.name
        found = (
            registration.deployments(workspace)
            if work_pool is None
            else registration.send_to_pool(workspace, work_pool)
        )
        when = [
            (f"{cron} ({schedule.timezone})" if cron else "on request")
            + (", paused until you resume it in the UI" if registration.is_paused(deployment) else "")
            for cron, deployment in zip((schedule.cron, schedule.revision_cron), found, strict=False)
        ]
        summary = f"  Yearly run:     {when[0]}\n  Revision check: {when[1]}\n  UI:             {ui_address()}"
        if work_pool is not None:
            print_status(f"Deployed {name} to the work pool {work_pool}\n{summary}")
            return
        warn_of_unusable_addresses(Recipients.of(workspace.study))
        with notifying_of_lost_server(workspace):
            serving.serve(slug(name), found, ready=f"Serving {name}. Stop with Ctrl-C.\n{summary}")
    print_status("Stopped.")


COMMANDS = (check, run, serve)
