"""The checks across sources, which need nothing of Great Expectations."""

from collections.abc import Mapping

from ...study.errors import Finding
from ...study.extract import Extract
from ...study.keys.model import Study
from ..completeness import learning_looks_ahead, missing_years, national_benchmark
from .label_agreement import unmatched_labels
from .row_dates import date_findings
from .summed_measures import unsuited_flows


def validate_across(study: Study, extracts: Mapping[str, Extract], through: int | None) -> list[Finding]:
    findings: list[Finding] = []
    for name in study.series_through(through):
        findings += unmatched_labels(study, name, extracts)
        findings += missing_years(study, name, extracts, through)
        findings += date_findings(study, name, extracts)
        findings += national_benchmark(study, name, extracts)
        findings += unsuited_flows(study, name, extracts)
        findings += learning_looks_ahead(study, name, extracts)
    return list(dict.fromkeys(findings))
