"""The checks of one source, and those across sources."""

from collections.abc import Mapping

from ..study.errors import Finding
from ..study.extract import Extract
from ..study.geography import Geography
from ..study.model import Study
from .completeness import learning_looks_ahead, missing_areas, missing_years, national_benchmark
from .flows import unsuited_flows
from .jumps import implausible_jumps, vanished_cells
from .labels import unmatched_labels
from .own_rules import validate_own
from .suites import validate_rows
from .surveys import validate_survey


def validate_source(study: Study, name: str, extract: Extract, geography: Geography) -> list[Finding]:
    if study.sources[name].kind == "adjustment":  # Its reader has checked each row.
        return []
    return [
        *validate_rows(study, name, extract, geography),
        *validate_own(study, name, extract),
        *missing_areas(study, name, extract, geography),
        *implausible_jumps(study, name, extract),
        *vanished_cells(study, name, extract),
        *(validate_survey(study, name, extract) if study.sources[name].kind == "survey" else []),
    ]


def validate_across(study: Study, extracts: Mapping[str, Extract], through: int | None) -> list[Finding]:
    findings: list[Finding] = []
    for name in study.series_through(through):
        findings += unmatched_labels(study, name, extracts)
        findings += missing_years(study, name, extracts, through)
        findings += national_benchmark(study, name, extracts)
        findings += unsuited_flows(study, name, extracts)
        findings += learning_looks_ahead(study, name, extracts)
    return list(dict.fromkeys(findings))
