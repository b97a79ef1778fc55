"""Making a release."""

import hashlib
import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..study.errors import Finding, InputError
from ..study.version import versions
from ..warehouse.export import write_csv
from ..warehouse.publishing import describe_vintage, store_release, store_rows
from ..warehouse.releases import Release, latest_number, release_folder
from ..warehouse.runs import now, record_run
from ..warehouse.schema import FORMAT_VERSION
from .evaluation import Evaluation
from .figures import SeriesFigures
from .rows import area_rows, diagnostic_rows, estimate_rows, full_table_rows
from .run import Run
from .structures import Structures

log = logging.getLogger("postcensal")


@dataclass(frozen=True, eq=False, repr=False)
class SeriesOutput:
    structures: Structures
    figures: SeriesFigures
    evaluation: Evaluation


@dataclass(frozen=True)
class Outcome:
    """The release that stands after a run, and whether the run made it."""

    release: int
    is_new: bool


def release_rows(outputs: Sequence[SeriesOutput]) -> Iterator[tuple[str, Iterator[pd.DataFrame]]]:
    """The rows that a release adds, with the table of each."""
    yield "areas", area_rows(outputs[0].structures.geography)
    for output in outputs:
        yield "estimates", estimate_rows(output.structures, output.figures)
        yield "cells", full_table_rows(output.structures, output.figures)
        yield "diagnostics", diagnostic_rows(output.figures)
        yield "comparisons", iter([output.evaluation.comparisons])
        yield "evaluation", iter([output.evaluation.scores])
        yield "rankings", iter([output.evaluation.rankings])


def publish(run: Run, outputs: Sequence[SeriesOutput]) -> Outcome:
    """Builds the release in the staging folder, where nobody sees it, and then commits it."""
    warehouse = run.staging.writing()
    number, created = latest_number(warehouse) + 1, now()
    folder = run.staging.folder / release_folder(run.workspace.out, number).name
    folder.mkdir()
    for table, frames in release_rows(outputs):
        store_rows(warehouse, number, table, frames)
    for output in outputs:
        run.findings += [*output.figures.findings, *output.evaluation.findings]
    run.findings += _short_of_year(run, outputs)
    record_run(warehouse, "published", run.findings, number)
    files = {}
    for table in ("estimates", "evaluation"):
        write_csv(warehouse, table, number, folder / f"{table}.csv")
        files[f"{table}.csv"] = _sha256(folder / f"{table}.csv")
    manifest = {"release": number, "created_at": f"{created.isoformat()}Z"} | _manifest(run, outputs, files)
    store_release(
        warehouse, Release(number, created, run.through, run.fingerprint, run.workspace.text, manifest), run.vintages
    )
    (folder / "manifest.json").write_text(json.dumps(manifest, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    run.staging.commit({folder: release_folder(run.workspace.out, number)})
    log.info("Published release %d", number)
    return Outcome(number, is_new=True)


def _short_of_year(run: Run, outputs: Sequence[SeriesOutput]) -> list[Finding]:
    last = max((year for output in outputs for _, year in output.figures.estimates), default=None)
    if last is None:
        raise InputError(f"No series can be estimated through {run.through}. Give a later --year.")
    if run.through is None or last >= run.through:
        return []
    return [Finding("warning", "year not reached", f"The run was to reach {run.through}, but the data end in {last}.")]


def _manifest(run: Run, outputs: Sequence[SeriesOutput], files: Mapping[str, str]) -> dict[str, Any]:
    warehouse = run.staging.writing()
    return {
        "name": run.study.name,
        "simulated": run.study.simulated,
        "through_year": run.through,
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "levels": run.study.geography.levels,
        "series": {output.figures.name: _describe_series(output) for output in outputs},
        "sources": {name: describe_vintage(warehouse, vintage) for name, vintage in run.vintages.items()},
        "files": files,
        "findings": [
            {key: value for key, value in asdict(finding).items() if value is not None} for finding in run.findings
        ],
        "study": run.workspace.text,
    }


def _describe_series(output: SeriesOutput) -> dict[str, Any]:
    series, estimates = output.structures.series, output.figures.estimates
    years = sorted(year for label, year in estimates if label == series.published)
    return {
        "published": series.published,
        "years": years,
        "forecast_years": [year for year in years if estimates[series.published, year].forecast],
        "intercensal": series.closing_census is not None,
        "category": series.category,
        "groups": series.groups,
        "methods": {label: method.name for label, method in series.methods.items()},
    }


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
