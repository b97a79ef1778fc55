"""Making a release."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from itertools import chain

from ...study.errors import Finding, InputError, stop_on_errors
from ...study.keys.sources.source_keys import GEOGRAPHY
from ...warehouse.database import Warehouse, now
from ...warehouse.on_demand import OnDemandWarehouse, vintage_fillers
from ...warehouse.output_tables import RELEASE_TABLES
from ...warehouse.releases.publishing import Rows, store_release, store_rows
from ...warehouse.releases.release_lookup import Release, latest_number
from ...warehouse.releases.reviews import record_step
from ...warehouse.runs import record_equivalent, record_run
from ..run.checked_data import CheckedData
from ..run.state import Run
from .decision_rows import decision_rows
from .draft_reasons import reasons_to_hold
from .format_advice import parquet_advice
from .manifest import SeriesOutput, manifest_of, overlays_of
from .outcome import Outcome, late_data_warnings
from .overlay_rows import overlay_census_rows, overlay_component_rows, overlay_estimate_rows, overlay_share_rows
from .projection_rows import assumption_rows, projected_total_rows, with_projection_marks
from .release_files import write_data_docs, write_documents, write_tables
from .rows import (
    account_rows,
    area_rows,
    census_rows,
    component_rows,
    diagnostic_rows,
    estimate_rows,
    full_table_rows,
)
from .sum_rows import sum_interval_rows
from .unchanged import keep_release, same_release
from .weighing_rows import backtest_score_rows, source_effect_rows, survey_working_rows

log = logging.getLogger("postcensal")
_MANY_CELLS = 10_000_000
NO_RELEASE = 0
"""The number that figures have if they are only computed in memory."""


class _NothingNewError(Exception):
    """Rolls back the rows of a release that turns out to repeat another."""

    def __init__(self, release: int) -> None:
        self.release = release


def store_figures(warehouse: Warehouse, number: int, outputs: Sequence[SeriesOutput], only: str | None = None) -> None:
    """Adds a release's rows to each release table, or to one. A table takes all series together, which is quicker."""
    overlays = (area_rows(overlay.districts, is_overlay=True) for overlay in overlays_of(outputs))
    tables: dict[str, list[Iterable[Rows]]] = {"areas": [area_rows(outputs[0].structures.all_areas), *overlays]}
    for output in outputs:
        for table, rows in _rows_of(output, outputs):
            marked = with_projection_marks(table, rows, output.figures, output.structures.series.published)
            tables.setdefault(table, []).append(marked)
    for table, parts in tables.items():
        if only in (None, table):
            store_rows(warehouse, number, table, chain.from_iterable(parts))


def _rows_of(output: SeriesOutput, outputs: Sequence[SeriesOutput]) -> Iterator[tuple[str, Iterable[Rows]]]:
    """Yields each table's name with rows of one of the series. They are made only as they are stored."""
    structures, figures = output.structures, output.figures
    yield "estimates", estimate_rows(structures, figures)
    yield "sum_intervals", sum_interval_rows(structures, figures)
    yield "cells", full_table_rows(structures, figures)
    yield "accounts", account_rows(structures, figures)
    yield "assumptions", assumption_rows(structures, figures)
    yield "projected_totals", projected_total_rows(structures, figures)
    yield "components", component_rows(structures, figures)
    yield "source_effects", source_effect_rows(structures, figures)
    yield "survey_working", survey_working_rows(structures, figures)
    yield "backtest_scores", backtest_score_rows(structures, figures)
    yield "census", census_rows(structures, figures)
    yield "estimates", overlay_estimate_rows(output)
    yield "components", overlay_component_rows(output)
    yield "census", overlay_census_rows(output)
    yield "overlay_shares", overlay_share_rows(output)
    yield "decisions", decision_rows(output, outputs)
    if housing := figures.housing:
        yield "housing", [housing.rows]
        yield "dwellings_by_type", [housing.rows_by_type]
    yield "diagnostics", diagnostic_rows(figures)
    yield "comparisons", [output.evaluation.comparisons]
    yield "differences", output.compared.differences
    yield "difference_parts", output.compared.parts
    yield "evaluation", [output.evaluation.scores]
    yield "rankings", [output.evaluation.rankings]


def publish(run: Run, outputs: Sequence[SeriesOutput]) -> Outcome:
    """Builds the release in the staging folder, where nobody sees it, and then commits it. May be tried again."""
    found, late, findings = _final_findings(run, outputs)
    advice = parquet_advice(run.study.release, outputs)
    name = _name(run, max(_last_years(outputs).values(), default=None))
    warehouse = run.staging.writing()
    try:
        with warehouse.transaction():
            release = _build(run, outputs, [*findings, *advice], name)
    except _NothingNewError as same:
        record_equivalent(warehouse, same.release, run.fingerprint, run.through)
        run.findings = run.judged(found)
        return keep_release(run, same.release)
    run.staging.commit()
    log.info("Published release %d" if release.status == "published" else "Made release %d a draft", release.number)
    run.cache.drop_unused()
    held, unaccepted = tuple(release.held_because), tuple(release.unaccepted_warnings)
    notices = (*run.notices, *advice)
    return Outcome(release.number, True, release.status, held, (), tuple(late), run.due, notices, unaccepted)


def unpublished(data: CheckedData, outputs: Sequence[SeriesOutput]) -> tuple[Warehouse, Release, list[Finding]]:
    """Returns the figures and findings that a release would hold, under no release's number. It writes no file."""
    number, simulated = NO_RELEASE, data.study.simulated
    *_, findings = _final_findings(data, outputs)
    fillers = vintage_fillers(number, data.vintages, {GEOGRAPHY: data.geography_extract.frame})
    fillers |= {
        (table,): partial(store_figures, number=number, outputs=outputs, only=table) for table in RELEASE_TABLES
    }
    fillers["runs", "findings"] = lambda warehouse: record_run(warehouse, "checked", findings, simulated, number)
    release = Release(number, now(), data.through, "", data.workspace.text, manifest_of(data, outputs, findings))
    return OnDemandWarehouse(fillers), release, findings


def _final_findings(
    data: CheckedData, outputs: Sequence[SeriesOutput]
) -> tuple[list[Finding], list[Finding], list[Finding]]:
    """The findings about the data and figures, those about years not reached, and both with the office's rules applied.

    Raises an error if the outputs may not be released.
    """
    if not any(output.figures.estimates for output in outputs):
        raise InputError(f"No series can be estimated through {data.through}. Give a later --year.")
    found = [*data.findings, *(finding for output in outputs for finding in output.findings)]
    late = late_data_warnings(data, _last_years(outputs))
    stop_on_errors(findings := data.judged([*found, *late]))
    return found, late, findings


def _last_years(outputs: Sequence[SeriesOutput]) -> dict[str, int]:
    estimated = (output for output in outputs if output.published_years and not output.structures.series.projects)
    return {output.figures.name: output.published_years[-1] for output in estimated}


def _build(run: Run, outputs: Sequence[SeriesOutput], findings: Sequence[Finding], name: str | None) -> Release:
    warehouse, options = run.staging.writing(), run.study.release
    number, created = latest_number(warehouse) + 1, now()
    cells = [each.values.size for output in outputs for each in output.figures.estimates.values()]
    sparingly = warehouse.little_memory if sum(cells) > _MANY_CELLS else nullcontext
    with sparingly():
        store_figures(warehouse, number, outputs)
    if same := same_release(run, number):
        raise _NothingNewError(same)
    held = reasons_to_hold(run, number, findings)
    status, action = ("draft", "held") if held else ("published", "published")
    manifest = {"release": number, "created_at": f"{created.isoformat()}Z", "release_name": name, "draft": bool(held)}
    manifest |= {"held_because": held} | manifest_of(run, outputs, findings)
    folder = run.staging.release_folder(number, status)
    with sparingly():
        manifest["files"] = write_tables(warehouse, manifest, folder)
    if options.data_docs:
        write_data_docs(run, number, folder / "data_docs")
    release = Release(number, created, run.through, run.fingerprint, run.workspace.text, manifest, status, name)
    record_run(warehouse, action, findings, run.study.simulated, number)
    store_release(warehouse, release, run.vintages)
    with sparingly(max(cells) + sum(len(output.evaluation.comparisons) for output in outputs)):
        write_documents(warehouse, release, folder)
    record_step(warehouse, run.workspace.out, number, action, reason=" ".join(held) or None)
    return release


def _name(run: Run, year: int | None) -> str | None:
    pattern = run.study.release.name
    return run.request.name or (pattern and pattern.replace("{year}", str(year or "")))
