"""The production flow, which takes a study through every stage to a release."""

from prefect import State, flow
from prefect.states import Completed, Failed

from ..study.errors import FindingsError, stop_on_errors
from ..study.findings import DOWNLOAD_FAILED
from ..study.keys.sources.overlay_keys import OVERLAYS
from ..study.keys.sources.shape_keys import SHAPES
from ..study.keys.sources.source_keys import GEOGRAPHY
from ..study.loading.parsing import Workspace
from ..tasks import in_prefect as stages
from ..tasks.announce.sending import announce_errors, announce_steps, draft_report
from ..tasks.estimate.jobs import Work
from ..tasks.notify.occasions import notify_of_run, notifying_of_failure
from ..tasks.preflight import check_output_exists
from ..tasks.publish.outcome import Outcome
from ..tasks.publish.release_files import restore_folders
from ..tasks.publish.unchanged import keep_release
from ..tasks.run import open_study
from ..tasks.run.state import Run, RunRequest, Through, begin
from .runners import estimate_all
from .task_records import FlowTasks, marked_as_running, name_flow_run, task_records


@flow(name="postcensal run", persist_result=False, retries=0)
def production(
    study: str,
    year: int | None = None,
    out: str | None = None,
    data_dir: str | None = None,
    wait_minutes: float = 0,
    draft: bool = False,
    name: str | None = None,
) -> State[Outcome]:
    """Estimate a study through `year`, and make a release if anything has changed."""
    with notifying_of_failure(study):
        return produce(open_study(study, out, data_dir), year, wait_minutes, RunRequest("hand", draft, name))


def produce(workspace: Workspace, through: Through, wait_minutes: float, request: RunRequest) -> State[Outcome]:
    """Runs a study through every stage, and returns the final state. Every flow that estimates calls this."""
    name_flow_run(workspace.study.name)
    if request.by != "hand":
        check_output_exists(workspace)
    with task_records() as tasks, marked_as_running(workspace.out):
        try:
            with begin(workspace, through, wait_minutes, request) as run:
                restore_folders(run)
                announce_steps(run.warehouse(), workspace.out)
                outcome = _run_stages(tasks, run)
        except FindingsError as error:
            announce_errors(workspace, error.findings)
            raise
        name_flow_run(f"{workspace.study.name}: {outcome.title}")
    notify_of_run(workspace, outcome, tells_late=request.by != "revision check")
    return _final_state(run, outcome)


def _final_state(run: Run, outcome: Outcome) -> State[Outcome]:
    """Returns the state that the UI shows. It is named Completed only if nothing needs attention."""
    unreachable = [
        finding for finding in run.findings if finding.kind == DOWNLOAD_FAILED and finding.severity == "warning"
    ]
    warnings = list(dict.fromkeys([*outcome.late, *unreachable, *outcome.warnings, *outcome.unaccepted]))
    message = " ".join(map(str, [outcome, *warnings[:5], *outcome.notices]))
    if outcome.status == "draft":
        message += f" Its report is {draft_report(run, outcome)}"
    if outcome.late and run.request.by == "yearly run":
        return Failed(
            name="Files late", message=f"{message} The revision check estimates the year when its files arrive."
        )
    name = "Held" if outcome.status != "published" else "Warned" if warnings else "Completed"
    return Completed(name=name, message=message, data=outcome)


def _run_stages(tasks: FlowTasks, run: Run) -> Outcome:
    """Runs each stage as Prefect tasks, and stops after ingestion if nothing has changed."""
    read = tasks.run(stages.ingest, "ingest geography")(run, GEOGRAPHY)
    areas = tasks.run(stages.validate, "validate geography", [read])(run, GEOGRAPHY)
    if run.study.geography.shapes or run.study.geography.neighbours:
        tasks.run_or_none(stages.ingest, "ingest shapes", [areas])(run, SHAPES)
    if run.study.geography.overlays:
        tasks.run_or_none(stages.ingest, "ingest overlays", [areas])(run, OVERLAYS)
    ingested = {
        name: tasks.run_or_none(stages.ingest, f"ingest {name}", [areas])(run, name) for name in run.study.sources
    }
    if release := run.unchanged_since():
        outcome = keep_release(run, release)
        if outcome.warnings or outcome.notices:
            tasks.run(stages.announce, "announce", ingested.values())(run, outcome)
        return outcome

    run.staging.expect_changes()
    checked = [
        tasks.run_or_none(stages.validate, f"validate {name}", [read])(run, name)
        for name, read in ingested.items()
        if name in run.vintages
    ]
    valid = tasks.run(stages.validate_across_sources, "validate across sources", checked)(run)
    stop_on_errors(run.findings)

    built = {
        name: tasks.run(stages.build_structures, f"build structures {name}", [valid])(run, name) for name in run.series
    }
    work = Work(run, {name: structures.value for name, structures in built.items()}, run.cache)
    estimated = estimate_all(tasks, work, built, run.study.runner)

    scored = []
    for name in run.series:
        figures = tasks.run(stages.control_and_round, f"control and round {name}", estimated[name])(work.results, name)
        scored.append(tasks.run(stages.evaluate, f"evaluate {name}", [figures])(run, work.results, figures.value))
        if run.study.geography.overlays:
            last = scored.pop()
            scored.append(tasks.run(stages.share_out, f"share out {name}", [last])(run, work.results, last.value))

    outputs = [output.value for output in scored]
    validated = tasks.run(stages.validate_results, "validate results", scored)(run, outputs)
    published = tasks.run(stages.publish, "publish", [validated])(run, outputs)
    tasks.run(stages.announce, "announce", [published])(run, published.value)
    return published.value
