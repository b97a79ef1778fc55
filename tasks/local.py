"""The stages in one process and without Prefect, for work that needs no record in its UI."""

from ..study.errors import Finding
from ..study.loading import Workspace
from ..study.sources import GEOGRAPHY
from .cache import Cache
from .data import Data
from .evaluation import evaluate
from .figures import control_and_round
from .publishing import SeriesOutput
from .run import Run, begin
from .work import Work


def check(workspace: Workspace, through: int | None = None) -> list[Finding]:
    """Reads and validates a study, and stores the findings. Raises `FindingsError` if any is an error."""
    with begin(workspace, through) as run:
        ingest_and_validate(run)
        run.record("checked")
        return run.findings


def ingest_and_validate(run: Run) -> None:
    run.ingest(GEOGRAPHY)
    run.validate_geography()
    run.ingest_shapes()
    for name in run.study.sources:
        run.ingest(name)
    for name in run.study.sources:
        run.validate(name)
    run.validate_across()


def compute(data: Data, cache: Cache | None = None) -> list[SeriesOutput]:
    """Everything that a release holds, from its vintages."""
    work = Work(data, {name: data.structures(name) for name in data.series}, cache)
    for step in work.steps:
        work.keep(work.job(step).run())
    results = work.results
    figures = {name: control_and_round(results, name) for name in data.series}
    return [
        SeriesOutput(results.structures[name], series, evaluate(results, series, data.benchmark(name)))
        for name, series in figures.items()
    ]
