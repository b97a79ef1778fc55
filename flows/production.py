"""The production run."""

from prefect import State, flow
from prefect.states import Completed

from ..study.errors import FindingsError
from ..study.loading import Workspace
from ..study.shapes import SHAPES
from ..study.sources import GEOGRAPHY
from ..tasks import in_prefect as stages
from ..tasks.announce.events import announce_errors
from ..tasks.estimate.jobs import Work
from ..tasks.publish.release import Outcome, keep_release, restore_folders
from ..tasks.run import open_study
from ..tasks.run.state import Run, Through, begin
from .abandoned import marked_as_running
from .records import Tasks, name_flow_run, task_records
from .runners import estimate_all


@flow(name="postcensal run", persist_result=False, retries=0)
def production(
    study: str, year: int | None = None, out: str | None = None, data_dir: str | None = None, wait_minutes: float = 0
) -> State[Outcome]:
    """Estimate a study through `year`, and publish a release if anything has changed."""
    return produce(open_study(study, out, data_dir), year, wait_minutes)


def produce(workspace: Workspace, through: Through, wait_minutes: float) -> State[Outcome]:
    """The body of every flow."""
    name_flow_run(workspace.study.name)
    with task_records() as tasks, marked_as_running(workspace.out):
        try:
            with begin(workspace, through, wait_minutes) as run:
                restore_folders(run)
                outcome = _stages(tasks, run)
        except FindingsError as error:
            announce_errors(workspace, error.findings)
            raise
        name_flow_run(f"{workspace.study.name}: {f'release {outcome.release}' if outcome.is_new else 'no change'}")
    return Completed(message=" ".join(map(str, [outcome, *outcome.warnings])), data=outcome)


def _stages(tasks: Tasks, run: Run) -> Outcome:
    read = tasks.run(stages.ingest, "ingest geography")(run, GEOGRAPHY)
    areas = tasks.run(stages.validate, "validate geography", [read])(run, GEOGRAPHY)
    if run.study.geography.shapes:
        tasks.run(stages.ingest, "ingest shapes", [areas])(run, SHAPES)
    ingested = {name: tasks.run(stages.ingest, f"ingest {name}", [areas])(run, name) for name in run.study.sources}
    if release := run.unchanged_since():
        return keep_release(run, release)

    checked = [tasks.run(stages.validate, f"validate {name}", [read])(run, name) for name, read in ingested.items()]
    valid = tasks.run(stages.validate_across_sources, "validate across sources", checked)(run)

    built = {
        name: tasks.run(stages.build_structures, f"build structures {name}", [valid])(run, name) for name in run.series
    }
    work = Work(run, {name: structures.value for name, structures in built.items()}, run.cache)
    estimated = estimate_all(tasks, work, built, run.study.runner)

    scored = []
    for name in run.series:
        figures = tasks.run(stages.control_and_round, f"control and round {name}", estimated[name])(work.results, name)
        scored.append(tasks.run(stages.evaluate, f"evaluate {name}", [figures])(run, work.results, figures.value))

    published = tasks.run(stages.publish, "publish", scored)(run, [output.value for output in scored])
    tasks.run(stages.announce, "announce", [published])(run, published.value.release)
    return published.value
