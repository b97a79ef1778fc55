"""The Prefect tasks. Each calls one stage, which does not itself use Prefect."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from ..structures.results import Result, Results
from ..study.errors import FindingsError, stop_on_errors
from ..study.keys.model import MethodId
from ..warehouse.database import is_disk_full
from . import build_structures as building
from . import ingest as ingesting
from . import validate as validating
from .announce.readable_logs import show_only_messages
from .announce.sending import announce_run
from .compare.outside_comparison import compare
from .control_and_round import figures
from .control_and_round.controlled import ControlledResults
from .estimate.jobs import Job
from .evaluate import scores
from .office_rules import check_age
from .overlays import sharing_out
from .publish import release
from .publish.outcome import Outcome
from .run.state import Run

log = logging.getLogger("postcensal")

show_only_messages()

_RETRY_SECONDS = [1.0, 5.0, 20.0]


def _is_transient(_task: Any, _run: Any, state: State[Any]) -> bool:
    """Returns whether a failed task should be retried.

    A network share that drops out, or a file that is still being written, may recover. Bad data and a full disk do not.
    """
    error = state.data
    if is_transient := isinstance(error, OSError) and not is_disk_full(error):
        log.warning("%s Trying again.", str(error).rstrip(".") + ".")
    return is_transient


# Prefect's own caching keys on arguments, which gives stale results when a file is revised.
stage = task(cache_policy=NO_CACHE, persist_result=False, retries=0)
stage_with_files = task(
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=len(_RETRY_SECONDS),
    retry_delay_seconds=_RETRY_SECONDS,
    retry_condition_fn=_is_transient,
)


@contextmanager
def _failing_on_own_errors(run: Run) -> Iterator[None]:
    """Collects findings in the run, and fails the task only for errors that it found itself."""
    known = set(run.findings)
    try:
        yield
    except FindingsError as error:
        run.findings += error.findings
    run.findings = run.judged(run.findings)
    stop_on_errors([finding for finding in run.findings if finding not in known])


@stage_with_files
def ingest(run: Run, name: str) -> None:
    """Read a source, the geography, its shapes or its overlays into the warehouse as a vintage."""
    with _failing_on_own_errors(run):
        ingesting.ingest(run, name)
        check_age(run, name)


@stage
def validate(run: Run, name: str) -> None:
    """Check one extract with Great Expectations."""
    with _failing_on_own_errors(run):
        validating.validate(run, name)


@stage
def validate_across_sources(run: Run) -> None:
    """Check years, labels and margins."""
    with _failing_on_own_errors(run):
        validating.validate_across_sources(run)


validate_results = stage(validating.validate_results)
build_structures = stage(building.build_structures)


@stage
def estimate(job: Job) -> State[dict[MethodId, Result]]:
    """Run the methods of one family for one series, except those whose inputs have not changed."""
    show_only_messages()  # A Dask worker gets this function without importing its module.
    message = job.describe()
    return Completed(name="Completed" if job.to_do else "Cached", message=message, data=job.run())


@stage
def control_and_round(results: ControlledResults, series: str) -> figures.SeriesFigures:
    """Scale to the control, sum to every level, and round so that all adds up."""
    return figures.control_and_round(results, series)


@stage
def evaluate(run: Run, results: Results, series: figures.SeriesFigures) -> release.SeriesOutput:
    """Score every method against the benchmark, if there is one, and compare with any outside series."""
    scored = scores.evaluate(results, series, run.benchmark(series.name))
    return release.SeriesOutput(results.structures[series.name], series, scored, compare(results, series, run.extracts))


@stage
def share_out(run: Run, results: ControlledResults, output: release.SeriesOutput) -> release.SeriesOutput:
    """Share a series' figures out to the areas of each overlay."""
    return replace(output, overlays=sharing_out.share_out(run.overlays, results, output.figures))


@stage_with_files
def publish(run: Run, outputs: list[release.SeriesOutput]) -> Outcome:
    """Write the release to the warehouse and its folder."""
    return release.publish(run, outputs)


@stage
def announce(run: Run, outcome: Outcome) -> None:
    """Send the events, and show a new release's findings, convergence, scores and revisions as artifacts."""
    announce_run(run, outcome)
