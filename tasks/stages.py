"""The Prefect tasks. Each calls one stage, which knows nothing of Prefect."""

import logging
from typing import Any

from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from ..study.model import MethodId
from ..study.shapes import SHAPES
from ..study.sources import GEOGRAPHY
from ..warehouse.database import is_disk_full
from . import announcing, evaluation, figures, publishing
from .estimate import Result
from .results import Results
from .run import Run
from .structures import Structures
from .work import Job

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


@stage_with_files
def ingest(run: Run, name: str) -> None:
    """Read a source into the warehouse as a vintage."""
    if name == SHAPES:
        run.ingest_shapes()
    else:
        run.ingest(name)


@stage
def validate(run: Run, name: str) -> None:
    """Check one extract with Great Expectations."""
    if name == GEOGRAPHY:
        run.validate_geography()
    else:
        run.validate(name)


@stage
def validate_across_sources(run: Run) -> None:
    """Check years, labels and margins, and stop the run on any error found so far."""
    run.validate_across()


@stage
def build_structures(run: Run, series: str) -> Structures:
    """Index the extracts that a series uses."""
    return run.structures(series)


@stage
def estimate(job: Job) -> State[dict[MethodId, Result]]:
    """Run the methods of one family for one series, except those that a revision has not touched."""
    message = job.describe()
    return Completed(name="Completed" if job.to_do else "Cached", message=message, data=job.run())


@stage
def control_and_round(results: Results, series: str) -> figures.SeriesFigures:
    """Scale to the control, sum to every level, and round so that all adds up."""
    return figures.control_and_round(results, series)


@stage
def evaluate(run: Run, results: Results, series: figures.SeriesFigures) -> publishing.SeriesOutput:
    """Score every method against the benchmark, if there is one."""
    scores = evaluation.evaluate(results, series, run.benchmark(series.name))
    return publishing.SeriesOutput(results.structures[series.name], series, scores)


@stage_with_files
def publish(run: Run, outputs: list[publishing.SeriesOutput]) -> publishing.Outcome:
    """Write the release to the warehouse and its folder."""
    return publishing.publish(run, outputs)


@stage
def announce(run: Run, release: int) -> None:
    """Send the release's events, and show its findings, convergence, scores and revisions as artifacts."""
    announcing.announce_release(run.workspace, run.warehouse(), release)
