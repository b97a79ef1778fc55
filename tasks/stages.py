"""The Prefect tasks. Each calls one stage, which knows nothing of Prefect."""

import logging
from collections.abc import Mapping, Sequence

from prefect import task
from prefect.cache_policies import NO_CACHE

from ..study.errors import count
from ..study.model import MethodId
from ..study.sources import GEOGRAPHY
from . import estimation, evaluation, figures, publishing
from .estimate import Result
from .plan import Step
from .results import Results
from .run import Run
from .structures import Structures

log = logging.getLogger("postcensal")

# Prefect's own caching keys on arguments, which gives stale results when a file is revised.
stage = task(cache_policy=NO_CACHE, persist_result=False)

Estimated = Mapping[MethodId, Result]


@stage
def ingest(run: Run, name: str) -> None:
    """Read a source into the warehouse as a vintage."""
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
def estimate(structures: Mapping[str, Structures], step: Step, earlier: Sequence[Estimated]) -> Estimated:
    """Run the methods of one family for one series."""
    estimated = estimation.estimate_methods(_results(structures, earlier), step.methods)
    log.info("Estimated %s: %s, %s", step.series, step.family, count(len(step.methods), "method"))
    return estimated


@stage
def control_and_round(
    structures: Mapping[str, Structures], series: str, estimated: Sequence[Estimated]
) -> figures.SeriesFigures:
    """Scale to the control, sum to every level, and round so that all adds up."""
    return figures.control_and_round(_results(structures, estimated), series)


@stage
def evaluate(
    run: Run, structures: Mapping[str, Structures], series: figures.SeriesFigures, estimated: Sequence[Estimated]
) -> publishing.SeriesOutput:
    """Score every method against the benchmark, if there is one."""
    scores = evaluation.evaluate(_results(structures, estimated), series, run.benchmark(series.name))
    return publishing.SeriesOutput(structures[series.name], series, scores)


@stage
def publish(run: Run, outputs: Sequence[publishing.SeriesOutput]) -> publishing.Outcome:
    """Write the release to the warehouse and its folder."""
    return publishing.publish(run, outputs)


def _results(structures: Mapping[str, Structures], estimated: Sequence[Estimated]) -> Results:
    return Results(structures, {method: result for step in estimated for method, result in step.items()})
