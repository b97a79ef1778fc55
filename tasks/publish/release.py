"""Making a release."""

import hashlib
import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ...methods.loading import described_study, record_of
from ...report.page import write_report
from ...structures.series import Structures
from ...study.errors import Finding, InputError
from ...study.model import Study
from ...study.version import versions
from ...warehouse.database import Warehouse
from ...warehouse.export import write_csv
from ...warehouse.folders import MANIFEST, flush, missing_folders, place_folder
from ...warehouse.publishing import describe_vintage, store_release, store_rows
from ...warehouse.releases import Release, find_release, last_year, latest_number
from ...warehouse.runs import now, record_run, release_findings
from ...warehouse.schema import FORMAT_VERSION
from ..control_and_round.figures import SeriesFigures
from ..evaluate.scores import Evaluation
from ..run.state import Run
from .accounts import account_rows
from .rows import area_rows, diagnostic_rows, estimate_rows, full_table_rows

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
    warnings: tuple[Finding, ...] = ()
    """About this run, where there is no new release to hold them."""

    def __str__(self) -> str:
        if self.is_new:
            return f"Published release {self.release}."
        return f"Nothing has changed since release {self.release}, so no new release was made."


def store_figures(warehouse: Warehouse, number: int, outputs: Sequence[SeriesOutput]) -> None:
    """Adds a release's rows to each of the release tables."""
    store = partial(store_rows, warehouse, number)
    store("areas", area_rows(outputs[0].structures.geography))
    for output in outputs:
        store("estimates", estimate_rows(output.structures, output.figures))
        store("cells", full_table_rows(output.structures, output.figures))
        store("accounts", account_rows(output.structures, output.figures))
        store("diagnostics", diagnostic_rows(output.figures))
        store("comparisons", [output.evaluation.comparisons])
        store("evaluation", [output.evaluation.scores])
        store("rankings", [output.evaluation.rankings])


def publish(run: Run, outputs: Sequence[SeriesOutput]) -> Outcome:
    """Builds the release in the staging folder, where nobody sees it, and then commits it. May be tried again."""
    findings = [*run.findings]
    for output in outputs:
        findings += [*output.figures.findings, *output.evaluation.findings]
    findings += _short_of_year(run, (year for output in outputs for _, year in output.figures.estimates))
    warehouse = run.staging.writing()
    number, created = latest_number(warehouse) + 1, now()
    folder = run.staging.release_folder(number)
    with warehouse.transaction():
        store_figures(warehouse, number, outputs)
        record_run(warehouse, "published", findings, number)
        manifest = {"release": number, "created_at": f"{created.isoformat()}Z"}
        manifest |= _manifest(run, outputs, _write_tables(warehouse, number, folder), findings)
        release = Release(number, created, run.through, run.fingerprint, run.workspace.text, manifest)
        store_release(warehouse, release, run.vintages)
        _write_documents(warehouse, release, folder)
    run.staging.commit()
    log.info("Published release %d", number)
    run.cache.drop_unused()
    return Outcome(number, is_new=True)


def keep_release(run: Run, number: int) -> Outcome:
    """Ends a run that found nothing changed. Files that were saved anew are noted, so they are not read again."""
    known = set(release_findings(run.warehouse(), number))
    warnings = [each for each in run.findings if each.severity == "warning" and each not in known]
    if find_release(run.warehouse(), number).through_year != run.through:
        warnings += _short_of_year(run, [last_year(run.warehouse(), number)])
    if run.staging.has_changes:
        run.record("unchanged")
    return Outcome(number, is_new=False, warnings=tuple(warnings))


def restore_folders(run: Run) -> None:
    """Writes again, from the warehouse, the folder of any release that has none."""
    out = run.workspace.out
    for number in missing_folders(run.warehouse(), out):
        folder = run.staging.release_folder(number)
        _write_tables(run.warehouse(), number, folder)
        _write_documents(run.warehouse(), find_release(run.warehouse(), number), folder)
        for path in (*folder.iterdir(), folder):
            flush(path)
        with suppress(FileNotFoundError):  # A reader has moved it first.
            place_folder(out, number)
        log.info("Restored the missing folder of release %d from the warehouse", number)


def study_of(release: Release) -> Study:
    """For reading only: no code that the release records is run."""
    return described_study(release.study_text, f"The study of release {release.number}", release.plugins)


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_tables(warehouse: Warehouse, number: int, folder: Path) -> dict[str, str]:
    """Returns the hash of each file."""
    paths = [folder / "estimates.csv", folder / "evaluation.csv"]
    for path in paths:
        write_csv(warehouse, path.stem, number, path)
    return {path.name: file_hash(path) for path in paths}


def _write_documents(warehouse: Warehouse, release: Release, folder: Path) -> None:
    """The manifest comes last: a staged folder that has one is complete."""
    write_report(warehouse, release, study_of(release), folder / "report.html")
    text = json.dumps(release.manifest, indent=2, ensure_ascii=False) + "\n"
    (folder / MANIFEST).write_text(text, encoding="utf-8")


def _short_of_year(run: Run, years: Iterable[int]) -> list[Finding]:
    last = max(years, default=None)
    if last is None:
        raise InputError(f"No series can be estimated through {run.through}. Give a later --year.")
    if run.through is None or last >= run.through:
        return []
    return [Finding("warning", "year not reached", f"The run was to reach {run.through}, but the data end in {last}.")]


def _manifest(
    run: Run, outputs: Sequence[SeriesOutput], files: Mapping[str, str], findings: Sequence[Finding]
) -> dict[str, Any]:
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
            {key: value for key, value in asdict(finding).items() if value is not None} for finding in findings
        ],
        "study": run.workspace.text,
        "plugins": record_of(run.study),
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
