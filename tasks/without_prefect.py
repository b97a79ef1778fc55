"""The stages in one process and without Prefect, for work that needs no record in its UI."""

from ..study.errors import Finding, stop_on_errors
from ..study.loading import Workspace
from ..study.shapes import SHAPES
from ..study.sources import GEOGRAPHY
from .build_structures import build_structures
from .control_and_round.figures import control_and_round
from .estimate.jobs import Work
from .evaluate.scores import evaluate
from .ingest import ingest
from .publish.outcome import Outcome
from .publish.release import SeriesOutput, publish
from .rules import check_age
from .run.cache import Cache
from .run.data import Data
from .run.state import Run, begin
from .validate import validate, validate_across_sources, validate_results


def check(workspace: Workspace, through: int | None = None) -> list[Finding]:
    """Does all that a run does but publish, and stores the findings. Raises `FindingsError` if any is an error."""
    with begin(workspace, through) as run:
        ingest_and_validate(run)
        outputs = compute(run, run.cache)
        validate_results(run, outputs)
        run.findings = run.judged([*run.findings, *(finding for output in outputs for finding in output.findings)])
        stop_on_errors(run.findings)
        run.record("checked")
        return run.findings


def ingest_and_validate(run: Run) -> None:
    ingest(run, GEOGRAPHY)
    validate(run, GEOGRAPHY)
    for name in [SHAPES, *run.study.sources]:
        ingest(run, name)
        check_age(run, name)
    for name in run.study.sources:
        validate(run, name)
    validate_across_sources(run)


def estimate_and_publish(run: Run, cache: Cache | None = None) -> Outcome:
    outputs = compute(run, cache)
    validate_results(run, outputs)
    return publish(run, outputs)


def compute(data: Data, cache: Cache | None = None) -> list[SeriesOutput]:
    """Everything that a release holds, from its vintages."""
    work = Work(data, {name: build_structures(data, name) for name in data.series}, cache)
    for step in work.steps:
        work.keep(work.job(step).run())
    results = work.results
    figures = {name: control_and_round(results, name) for name in data.series}
    return [
        SeriesOutput(results.structures[name], series, evaluate(results, series, data.benchmark(name)))
        for name, series in figures.items()
    ]
