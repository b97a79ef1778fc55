"""Runs that make no release, because an existing one already has the same figures."""

from dataclasses import replace
from typing import Any

from ...methods.study_opening import record_of
from ...study.errors import stop_on_errors
from ...study.findings import DOWNLOAD_FAILED, warning_key
from ...study.keys.operation_keys import Operations
from ...study.keys.rule_keys import SourceRules
from ...study.loading.parsing import full_tables
from ...warehouse.provenance import file_hashes
from ...warehouse.queries.revisions.differences import same_figures
from ...warehouse.releases.publishing import update_release
from ...warehouse.releases.release_lookup import Release, find_release
from ...warehouse.releases.reviews import record_step
from ...warehouse.runs import last_run, release_findings
from ...warehouse.vintages import content_through, release_vintages
from ..run.state import Run
from .outcome import Outcome, late_data_warnings


def keep_release(run: Run, number: int) -> Outcome:
    """Ends a run that found nothing changed. It records files that were saved again, so that they are not reread."""
    release = find_release(run.warehouse(), number)
    late = late_data_warnings(run, release.last_years)
    run.findings = run.judged([*run.findings, *late])
    stop_on_errors(run.findings)
    known = {warning_key(each) for each in release_findings(run.warehouse(), number) if each.kind != DOWNLOAD_FAILED}
    warnings = [
        each for each in run.findings if each.severity == "warning" and (each in late or warning_key(each) not in known)
    ]
    if run.request.name not in (None, release.name) and release.status != "withdrawn":
        update_release(run.staging.writing(), replace(release, name=run.request.name))
        record_step(run.staging.writing(), run.workspace.out, number, "named", reason=run.request.name)
    last = last_run(run.warehouse())
    if run.staging.has_changes or warnings or (last and last.outcome == "failed"):
        run.record("unchanged")
    held = tuple(release.held_because)
    return Outcome(number, False, release.status, held, tuple(warnings), tuple(late), run.due, run.notices)


def same_release(run: Run, new: int) -> int | None:
    """Returns the number of an existing release that differs from `new` only in its software or validation rules."""
    for number in run.standing():
        release = find_release(run.warehouse(), number)
        has_other_fingerprint = release.fingerprint != run.fingerprint
        if has_other_fingerprint and _same_inputs(run, release) and same_figures(run.warehouse(), number, new):
            return number
    return None


def _same_inputs(run: Run, release: Release) -> bool:
    """Returns whether the run has the release's study, plug-in code and data.

    It compares what the user supplied and not the fingerprints, since each version of the product hashes differently.
    """
    plugins = ([each["text"] for each in record] for record in (release.plugins, record_of(run.study)))
    if _figure_keys(release.study_text) != _figure_keys(run.workspace.text) or next(plugins) != next(plugins):
        return False
    warehouse = run.warehouse()
    old_vintages = release_vintages(warehouse, release.number)
    return old_vintages.keys() == run.vintages.keys() and all(
        file_hashes(warehouse, vintage) == file_hashes(warehouse, run.vintages[name])
        or content_through(warehouse, vintage, run.study.last_row_year(name, run.through)) == run.contents[name]
        for name, vintage in old_vintages.items()
    )


def _figure_keys(text: str) -> dict[str, Any]:
    """Returns the study's keys, without those for operations and validation, which cannot affect a figure."""
    study = {key: value for key, value in full_tables(text).items() if key not in Operations.model_fields}
    for table in (*study["sources"].values(), *study["series"].values()):
        for key in SourceRules.model_fields:
            table.pop(key, None)
    return study
