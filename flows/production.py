"""The production run."""

from prefect import flow
from prefect.futures import PrefectFuture

from ..study.loading import open_study
from ..study.sources import GEOGRAPHY
from ..tasks import stages
from ..tasks.plan import plan
from ..tasks.publishing import Outcome
from ..tasks.run import begin
from .records import task_records


@flow(name="postcensal", persist_result=False)
def production(study: str, year: int | None = None, out: str | None = None, data_dir: str | None = None) -> Outcome:
    """Estimate a study through `year`, and publish a release if anything has changed."""
    workspace = open_study(study, out, data_dir)
    with task_records() as named, begin(workspace, year) as run:
        named(stages.ingest, "ingest geography")(run, GEOGRAPHY)
        named(stages.validate, "validate geography")(run, GEOGRAPHY)
        for name in run.study.sources:
            named(stages.ingest, f"ingest {name}")(run, name)
        if release := run.unchanged_since():
            return Outcome(release, is_new=False)

        for name in run.study.sources:
            named(stages.validate, f"validate {name}")(run, name)
        named(stages.validate_across_sources, "validate across sources")(run)

        structures = {
            name: named(stages.build_structures, f"build structures {name}")(run, name) for name in run.series
        }

        futures: list[PrefectFuture[stages.Estimated]] = []
        for step in plan(run.study, year):
            earlier = [futures[number].result() for number in step.after]
            futures.append(
                named(stages.estimate, f"estimate {step.series}: {step.family}").submit(structures, step, earlier)
            )
        estimated = [future.result() for future in futures]

        outputs = []
        for name in run.series:
            figures = named(stages.control_and_round, f"control and round {name}")(structures, name, estimated)
            outputs.append(named(stages.evaluate, f"evaluate {name}")(run, structures, figures, estimated))
        return named(stages.publish, "publish")(run, outputs)
