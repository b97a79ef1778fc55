"""The Prefect tasks. Each calls one stage, which knows nothing of Prefect."""

import logging
from typing import Any

from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from ..structures.results import Result, Results
from ..study.model import MethodId
from ..warehouse.database import is_disk_full
from . import build_structures as building
from . import ingest as ingesting
from . import validate as validating
from .announce.events import announce_release
from .control_and_round import figures
from .control_and_round.controlled import ControlledResults
from .estimate.jobs import Job
from .evaluate import scores
from .publish import release
from .run.state import Run

log = logging.getLogger("postcensal")

_RETRY_SECONDS = [1.0, 5.0, 20.0]


def _may_pass(_task: Any, _run: Any, state: State[Any]) -> bool:
    """A share that drops out, or a file that is still being written, may come right. Bad data never do."""
    error = state.data
    if passing := isinstance(error, OSError) and not is_disk_full(error):
        log.warning("%s Trying again.", str(error).rstrip(".") + ".")
    return passing


# Prefect's own caching keys on arguments, which gives stale results when a file is revised.
stage = task(cache_policy=NO_CACHE, persist_result=False, retries=0)
stage_with_files = task(
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=len(_RETRY_SECONDS),
    retry_delay_seconds=_RETRY_SECONDS,
    retry_condition_fn=_may_pass,
)


ingest = stage_with_files(ingesting.ingest)
validate = stage(validating.validate)
validate_across_sources = stage(validating.validate_across_sources)
build_structures = stage(building.build_structures)


@stage
def estimate(job: Job) -> State[dict[MethodId, Result]]:
    """Run the methods of one family for one series, except those that a revision has not touched."""
    message = job.describe()
    return Completed(name="Completed" if job.to_do else "Cached", message=message, data=job.run())


@stage
def control_and_round(results: ControlledResults, series: str) -> figures.SeriesFigures:
    """Scale to the control, sum to every level, and round so that all adds up."""
    return figures.control_and_round(results, series)


@stage
def evaluate(run: Run, results: Results, series: figures.SeriesFigures) -> release.SeriesOutput:
    """Score every method against the benchmark, if there is one."""
    scored = scores.evaluate(results, series, run.benchmark(series.name))
    return release.SeriesOutput(results.structures[series.name], series, scored)


@stage_with_files
def publish(run: Run, outputs: list[release.SeriesOutput]) -> release.Outcome:
    """Write the release to the warehouse and its folder."""
    return release.publish(run, outputs)


@stage
def announce(run: Run, number: int) -> None:
    """Send the release's events, and show its findings, convergence, scores and revisions as artifacts."""
    announce_release(run.workspace, run.warehouse(), number)
