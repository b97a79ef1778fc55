"""The stages in one process and without Prefect, for work that needs no record in its UI."""

import shutil
import tempfile
import uuid
from pathlib import Path

from ..study.errors import Finding, FindingsError, stop_on_errors
from ..study.keys.sources.overlay_keys import OVERLAYS
from ..study.keys.sources.shape_keys import SHAPES
from ..study.keys.sources.source_keys import GEOGRAPHY
from ..study.loading.parsing import Workspace, stored_text, study_text
from ..study.version import code_fingerprint, digest
from ..warehouse.database import Warehouse
from ..warehouse.releases.release_lookup import Release
from . import check_cache
from .build_structures import build_structures
from .compare.outside_comparison import compare
from .control_and_round.figures import control_and_round
from .estimate.jobs import Work
from .evaluate.scores import evaluate
from .ingest import files_behind, ingest
from .office_rules import check_age
from .overlays.sharing_out import share_out
from .publish.manifest import SeriesOutput
from .publish.outcome import Outcome
from .publish.release import publish, unpublished
from .run.cache import Cache
from .run.checked_data import CheckedData
from .run.data import Data
from .run.state import Run, begin
from .run.vintage_stores import MemoryStore
from .validate import validate, validate_across_sources, validate_results


def check(workspace: Workspace, through: int | None = None) -> list[Finding]:
    """Does all that a run does but publish, and stores the findings. Raises `FindingsError` if any is an error."""
    files = files_behind(workspace)
    # The study file has been read already, and may have been saved again since.
    inputs = (
        check_cache.input_digest(workspace.path, workspace.data_dir, through, files, workspace.out) if files else None
    )
    is_current = stored_text(study_text(workspace.path), str(workspace.path)) == workspace.text
    with begin(workspace, through) as run:
        run.staging.expect_changes()
        _ingest_and_validate_each(run)
        # An earlier check of the same rows, study and code is reused. The files and their ages were checked again.
        rules = [run.study.series[name].expectations for name in run.series]
        key = digest("check", code_fingerprint(), run.fingerprint, run.through, rules, run.study.warnings_as_errors)
        if (found := run.cache.get(key)) is None:
            known = set(run.judged(run.findings))
            validate_across_sources(run)
            outputs = compute(run, run.cache)
            validate_results(run, outputs)
            found = [finding for finding in run.findings if finding not in known]
            found += [finding for output in outputs for finding in output.findings]
        run.findings = run.judged([*run.findings, *found])
        stop_on_errors(run.findings)
        run.cache.put(key, found)
        run.record("checked")
        if files and inputs and is_current:
            check_cache.save_findings(workspace.out, inputs, files, run.findings)
        return run.findings


def estimate_in_memory(workspace: Workspace, through: int | None) -> tuple[Warehouse, Release, list[Finding]]:
    """Does all that a run does, in memory. A download lasts only until it has been read."""
    downloads = Path(tempfile.gettempdir()) / f"postcensal-{uuid.uuid4().hex}"
    data = CheckedData(workspace, MemoryStore(), through, Cache(None), downloads)
    try:
        _ingest_and_validate_each(data)
        validate_across_sources(data)
        outputs = compute(data)
        validate_results(data, outputs)
        return unpublished(data, outputs)
    except FindingsError as error:
        raise FindingsError(data.judged([*data.findings, *error.findings])) from None
    finally:
        shutil.rmtree(downloads, ignore_errors=True)


def ingest_and_validate(run: Run) -> None:
    run.staging.expect_changes()
    _ingest_and_validate_each(run)
    validate_across_sources(run)


def _ingest_and_validate_each(run: CheckedData) -> None:
    ingest(run, GEOGRAPHY)
    validate(run, GEOGRAPHY)
    for name in [SHAPES, OVERLAYS, *run.study.sources]:
        ingest(run, name)
        check_age(run, name)
    for name in run.study.sources:
        validate(run, name)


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
        SeriesOutput(
            results.structures[name],
            series,
            evaluate(results, series, data.benchmark(name)),
            compare(results, series, data.extracts),
            share_out(data.overlays, results, series),
        )
        for name, series in figures.items()
    ]
