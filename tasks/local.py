"""The stages in one process and without Prefect, for work that needs no record in its UI."""

from ..study.errors import Finding
from ..study.loading import Workspace
from ..study.sources import GEOGRAPHY
from .estimation import estimate_methods
from .evaluation import evaluate
from .figures import control_and_round
from .plan import plan
from .publishing import SeriesOutput
from .results import Results
from .run import Run, begin


def check(workspace: Workspace, through: int | None = None) -> list[Finding]:
    """Reads and validates a study, and stores the findings. Raises `FindingsError` if any is an error."""
    with begin(workspace, through) as run:
        ingest_and_validate(run)
        run.record("checked")
        return run.findings


def ingest_and_validate(run: Run) -> None:
    run.ingest(GEOGRAPHY)
    run.validate_geography()
    for name in run.study.sources:
        run.ingest(name)
    for name in run.study.sources:
        run.validate(name)
    run.validate_across()


def compute(run: Run) -> list[SeriesOutput]:
    """Everything that a release holds, from the run's vintages."""
    results = Results({name: run.structures(name) for name in run.series})
    for step in plan(run.study, run.through):
        estimate_methods(results, step.methods)
    figures = {name: control_and_round(results, name) for name in run.series}
    return [
        SeriesOutput(results.structures[name], series, evaluate(results, series, run.benchmark(name)))
        for name, series in figures.items()
    ]
