"""The files in a release's folder."""

import hashlib
import json
import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ...methods.study_opening import described_study
from ...report.page import write_report
from ...study.keys.model import Study
from ...study.system.file_system import when_closed
from ...warehouse.database import Warehouse
from ...warehouse.output_tables import RELEASE_TABLES
from ...warehouse.queries.exports.export import write_table
from ...warehouse.releases.folders import MANIFEST, flush, missing_folders, move_folder
from ...warehouse.releases.publishing import published_rows
from ...warehouse.releases.release_lookup import Release, find_release
from ...warehouse.releases.series_outline import outlines_of
from ..run.state import Run

log = logging.getLogger("postcensal")


def write_tables(warehouse: Warehouse, manifest: Mapping[str, Any], folder: Path) -> dict[str, str]:
    """Writes the tables that a release's folder holds, and returns each file's SHA-256 hash by its name."""
    outlines, only = outlines_of(manifest), manifest.get("published_only", False)
    hashes = {}
    for table in (name for name, declared in RELEASE_TABLES.items() if declared.in_release_folder):
        path = folder / f"{table}.{manifest.get('file_format', 'csv')}"
        write_table(warehouse, table, manifest["release"], path, outlines, only, manifest["format_version"])
        hashes[path.name] = _file_hash(path)
    return hashes


def write_documents(warehouse: Warehouse, release: Release, folder: Path) -> None:
    """Writes the report and then the manifest, so that a staged folder that has a manifest is complete."""
    write_report(warehouse, release, study_of(release), folder / "report.html")
    text = json.dumps(release.manifest, indent=2, ensure_ascii=False) + "\n"
    (folder / MANIFEST).write_bytes(text.encode())


def write_data_docs(run: Run, number: int, folder: Path) -> None:
    """Writes the Great Expectations site that shows the checks of the release's sources and figures."""
    from ...validation.data_docs import write_site
    from ...validation.one_source.suites import source_check
    from ...validation.own_rules import figure_checks, own_checks

    study, checks = run.study, []
    for name, extract in run.extracts.items():
        checks += [source_check(study, name, extract, run.geography), *own_checks(study, name, extract)]
    for name in run.series:
        if (series := study.series[name]).expectations:
            checks += figure_checks(study, name, [published_rows(run.warehouse(), number, name, series.published)])
    write_site(f"{study.name}, release {number}{' (simulated data)' if study.simulated else ''}", checks, folder)


def restore_folders(run: Run) -> None:
    """Rebuilds, from the warehouse, the folder of any release that has none."""
    out = run.workspace.out
    for number in missing_folders(run.warehouse(), out):
        release = find_release(run.warehouse(), number)
        folder = run.staging.release_folder(number, release.status)
        write_tables(run.warehouse(), release.manifest, folder)
        write_documents(run.warehouse(), release, folder)
        for path in (*folder.iterdir(), folder):
            flush(path)
        with suppress(FileNotFoundError):  # A reader has already moved it.
            when_closed(partial(move_folder, folder, release.folder(out)))
        log.info("Restored the missing folder of release %d from the warehouse", number)


def study_of(release: Release) -> Study:
    """Returns the release's study, for describing it only. None of the code that the release records is run."""
    return described_study(release.study_text, f"The study of release {release.number}", release.plugins)


def has_hash(path: Path, sha256: str) -> bool:
    """Returns whether the file exists and has this SHA-256 hash."""
    return path.is_file() and _file_hash(path) == sha256


def _file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
