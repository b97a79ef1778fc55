"""Making a release."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from ...methods.study_opening import record_of
from ...structures.series_structures import Structures
from ...study.errors import Finding, InputError, stop_on_errors
from ...study.version import versions
from ...warehouse.database import Warehouse, now
from ...warehouse.releases.publishing import describe_vintage, store_release, store_rows
from ...warehouse.releases.release_lookup import Release, latest_number
from ...warehouse.releases.reviews import record_step
from ...warehouse.runs import record_equivalent, record_run
from ...warehouse.schema import FORMAT_VERSION
from ..control_and_round.figures import SeriesFigures
from ..evaluate.scores import Evaluation
from ..run.state import Run
from .account_rows import account_rows
from .holding import reasons_to_hold
from .outcome import Outcome, short_of_year
from .release_files import write_data_docs, write_documents, write_tables
from .rows import area_rows, census_rows, component_rows, decision_rows, diagnostic_rows, estimate_rows, full_table_rows
from .unchanged import keep_release, same_release

log = logging.getLogger("postcensal")


@dataclass(frozen=True, eq=False, repr=False)
class SeriesOutput:
    structures: Structures
    figures: SeriesFigures
    evaluation: Evaluation

    @property
    def findings(self) -> list[Finding]:
        return [*self.figures.findings, *self.evaluation.findings]


class _NothingNewError(Exception):
    """Rolls back the rows of a release that turns out to repeat another."""

    def __init__(self, release: int) -> None:
        self.release = release


def store_figures(warehouse: Warehouse, number: int, outputs: Sequence[SeriesOutput]) -> None:
    """Adds a release's rows to each of the release tables."""
    store = partial(store_rows, warehouse, number)
    store("areas", area_rows(outputs[0].structures.all_areas))
    for output in outputs:
        store("estimates", estimate_rows(output.structures, output.figures))
        store("cells", full_table_rows(output.structures, output.figures))
        store("accounts", account_rows(output.structures, output.figures))
        store("components", component_rows(output.structures, output.figures))
        store("census", census_rows(output.structures, output.figures))
        store("decisions", decision_rows(output.structures, output.figures))
        store("diagnostics", diagnostic_rows(output.figures))
        store("comparisons", [output.evaluation.comparisons])
        store("evaluation", [output.evaluation.scores])
        store("rankings", [output.evaluation.rankings])


def publish(run: Run, outputs: Sequence[SeriesOutput]) -> Outcome:
    """Builds the release in the staging folder, where nobody sees it, and then commits it. May be tried again."""
    if not any(output.figures.estimates for output in outputs):
        raise InputError(f"No series can be estimated through {run.through}. Give a later --year.")
    years = {output.figures.name: _describe_series(output)["years"] for output in outputs}
    reached = {name: max(each) for name, each in years.items() if each}
    found = [*run.findings, *(finding for output in outputs for finding in output.findings)]
    late = short_of_year(run, reached)
    stop_on_errors(findings := run.judged([*found, *late]))
    warehouse = run.staging.writing()
    try:
        with warehouse.transaction():
            release = _build(run, outputs, findings, _name(run, max(reached.values(), default=None)))
    except _NothingNewError as same:
        record_equivalent(warehouse, same.release, run.fingerprint, run.through)
        run.findings = run.judged(found)
        return keep_release(run, same.release)
    run.staging.commit()
    log.info("Published release %d" if release.status == "published" else "Made release %d a draft", release.number)
    run.cache.drop_unused()
    return Outcome(release.number, True, release.status, tuple(release.held_because), (), tuple(late), run.due)


def _build(run: Run, outputs: Sequence[SeriesOutput], findings: Sequence[Finding], name: str | None) -> Release:
    warehouse, options = run.staging.writing(), run.study.release
    number, created = latest_number(warehouse) + 1, now()
    store_figures(warehouse, number, outputs)
    if same := same_release(run, number):
        raise _NothingNewError(same)
    held = reasons_to_hold(run, number, findings)
    status, action = ("draft", "held") if held else ("published", "published")
    manifest = {"release": number, "created_at": f"{created.isoformat()}Z", "release_name": name, "draft": bool(held)}
    manifest |= {"held_because": held} | _manifest(run, outputs, findings)
    folder = run.staging.release_folder(number, status)
    manifest["files"] = write_tables(warehouse, manifest, folder)
    if options.data_docs:
        write_data_docs(run, number, folder / "data_docs")
    release = Release(number, created, run.through, run.fingerprint, run.workspace.text, manifest, status, name)
    record_run(warehouse, action, findings, run.study.simulated, number)
    store_release(warehouse, release, run.vintages)
    write_documents(warehouse, release, folder)
    record_step(warehouse, run.workspace.out, number, action, reason=" ".join(held) or None)
    return release


def _name(run: Run, year: int | None) -> str | None:
    pattern = run.study.release.name
    return run.request.name or (pattern and pattern.replace("{year}", str(year or "")))


def _manifest(run: Run, outputs: Sequence[SeriesOutput], findings: Sequence[Finding]) -> dict[str, Any]:
    warehouse = run.staging.writing()
    return {
        "name": run.study.name,
        "simulated": run.study.simulated,
        "through_year": run.through,
        "previous": run.published.number if run.published else 0,
        "large_revision_percent": run.study.large_revision_percent,
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "levels": run.study.geography.levels,
        "groupings": run.study.geography.groupings,
        "series": {output.figures.name: _describe_series(output) for output in outputs},
        "sources": {name: describe_vintage(warehouse, vintage) for name, vintage in run.vintages.items()},
        "file_format": run.study.release.format,
        "published_only": run.study.release.published_only,
        "findings": [
            {key: value for key, value in asdict(finding).items() if value is not None} for finding in findings
        ],
        "study": run.workspace.text,
        "plugins": record_of(run.study),
    }


def _describe_series(output: SeriesOutput) -> dict[str, Any]:
    series, estimates = output.structures.series, output.figures.estimates
    years = sorted(year for label, year in estimates if label == series.published)
    labels = output.structures.axes(years[-1]).labels if years else {}
    return {
        "title": series.title,
        "back_test": series.back_test,
        "rate": series.denominator is not None,
        "base_year": series.base_year,
        "published": series.published,
        "years": years,
        "forecast_years": [year for year in years if estimates[series.published, year].forecast],
        "intercensal": series.closing_census is not None,
        "level": output.structures.geography.finest,
        "groupings": output.structures.geography.groupings,
        "category": series.category,
        "categories": series.category_columns,
        "labels": {name: labels[name].tolist() for name in series.category_columns if name in labels},
        "groups": series.groups,
        "method_titles": {label: method.title for label, method in series.methods.items() if method.title},
        "methods": {label: method.name for label, method in series.methods.items()},
    }
