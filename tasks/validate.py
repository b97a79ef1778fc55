"""The stage `validate`. Great Expectations takes seconds to import, so it is loaded only when a check must run."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from ..estimators.estimation_error import EstimationError
from ..methods.base import methods_of, reporting_plugin_errors
from ..structures.inputs import Inputs
from ..structures.results import NotReachedError, Results
from ..structures.tables.series_structures import Structures, all_sources_of
from ..study.errors import Finding, InputError, stop_on_errors, tally
from ..study.keys.sources.source_keys import GEOGRAPHY
from ..study.version import code_fingerprint, digest
from ..validation.across_sources.across import validate_across
from ..warehouse.releases.publishing import joined_rows
from .build_structures import build_structures
from .office_rules import rule_faults
from .publish.manifest import SeriesOutput
from .publish.new_years import new_year_jumps
from .publish.overlay_rows import overlay_estimate_rows
from .publish.rows import estimate_rows
from .run.checked_data import CheckedData
from .unused.unused_inputs import unused_inputs

log = logging.getLogger("postcensal")


def validate(run: CheckedData, name: str) -> None:
    """Check one extract with Great Expectations."""

    def check() -> list[Finding]:
        from ..validation.one_source.source_checks import validate_source

        return validate_source(run.study, name, run.extracts[name], run.geography)

    if name == GEOGRAPHY:
        _validate_geography(run)
    elif name in run.vintages:
        rows = digest(run.source_key(name), run.study.sources[name].expectations)
        _check_or_reuse(run, name, run.extracts[name].notes, check, rows)


def validate_across_sources(run: CheckedData) -> None:
    """Check years, labels and margins, and stop the run on any error found so far."""
    run.findings += [*rule_faults(run.study), *validate_across(run.study, run.extracts, run.through)]
    faulty = {finding.source for finding in run.findings if finding.severity == "error"}
    faulty |= run.study.sources.keys() - run.vintages.keys()
    for name in run.series:
        training_benchmarks = [
            source for earlier in run.study.series[name].training_series for source in run.benchmark_sources(earlier)
        ]
        needed = [*all_sources_of(run.study, name), *training_benchmarks]
        if faulty.isdisjoint(needed):
            run.findings += _check_data(build_structures(run, name))
    run.findings = run.judged(run.findings)
    stop_on_errors(run.findings)


def validate_results(run: CheckedData, outputs: Sequence[SeriesOutput]) -> None:
    """Report what was given and not used, and check the figures and their warnings against the office's own rules."""
    run.findings += run.judged(unused_inputs(run, outputs))
    for output in outputs:
        run.findings += run.judged(new_year_jumps(run, output))
        if output.structures.series.expectations:
            from ..validation.own_rules import validate_figures

            blocks = chain(estimate_rows(output.structures, output.figures), overlay_estimate_rows(output))
            published = (each for each in blocks if each.columns["method"] == output.structures.series.published)
            rows = [batch.to_pandas() for batch in joined_rows(published)]
            run.findings += validate_figures(run.study, output.figures.name, rows, run.overlays)
    stop_on_errors(run.judged([*run.findings, *(finding for output in outputs for finding in output.findings)]))


def _validate_geography(run: CheckedData) -> None:
    """Nothing else can be read against a faulty geography, so its errors stop the run at once."""

    def check() -> list[Finding]:
        from ..validation.one_source.suites import validate_geography

        return validate_geography(run.study, run.geography_extract)

    stop_on_errors(run.findings)
    _check_or_reuse(run, GEOGRAPHY, run.vintages[GEOGRAPHY].notes, check)
    stop_on_errors(run.findings)


def _check_data(structures: Structures) -> Iterator[Finding]:
    """The errors that a series' methods can find in the sources alone, such as margins that disagree."""
    results, seen = Results({structures.name: structures}), set()
    for label, method in methods_of(structures.series).items():
        for year in structures.years:
            inputs = Inputs(structures, results, year, label)
            try:
                with reporting_plugin_errors(method.defined_in):
                    method.check_data(inputs)
            except NotReachedError:
                continue
            except (InputError, EstimationError) as error:
                if (year, str(error)) not in seen:
                    seen.add((year, str(error)))
                    yield inputs.finding("error", "unusable data", str(error))


def _check_or_reuse(
    run: CheckedData, name: str, notes: list[Finding], check: Callable[[], list[Finding]], rows: str = ""
) -> None:
    key = digest(code_fingerprint(), run.study_fingerprint, name, run.vintages[name].recipe, rows)
    reused = (findings := run.cache.get(key)) is not None
    if findings is None:
        run.cache.put(key, findings := check())
    findings = run.judged(findings)
    run.findings += run.judged(replace(note, source=name) for note in notes) + findings
    found = ", ".join(filter(None, [tally(findings, "error"), tally(findings, "warning")]))
    log.info("Checked %s: %s%s", name, "unchanged, " if reused else "", found or "sound")
