"""The checks of one source, and those across sources."""

from collections.abc import Mapping

from ..study.errors import Finding
from ..study.extract import Extract
from ..study.geography import Geography
from ..study.model import Study
from .agreement import RoundingRule, disagreeing_margins, unmatched_labels
from .completeness import learning_looks_ahead, missing_areas, missing_years
from .jumps import implausible_jumps
from .suites import validate_rows
from .surveys import validate_survey


def validate_source(study: Study, name: str, extract: Extract, geography: Geography) -> list[Finding]:
    return [
        *validate_rows(study, name, extract, geography),
        *missing_areas(study, name, extract, geography),
        *implausible_jumps(study, name, extract),
        *(validate_survey(study, name, extract) if study.sources[name].kind == "survey" else []),
    ]


def validate_across(
    study: Study,
    extracts: Mapping[str, Extract],
    geography: Geography,
    faulty: set[str],
    through: int | None,
    is_rounding: RoundingRule,
) -> list[Finding]:
    """Totals of `faulty` sources are not compared: the difference would only repeat an error already found."""
    sound = {name: extract for name, extract in extracts.items() if name not in faulty}
    findings: list[Finding] = []
    for name in study.series_through(through):
        labels = list(unmatched_labels(study, name, extracts))
        findings += [*labels, *missing_years(study, name, extracts, through), *learning_looks_ahead(study, name, extracts)]
        if not any(finding.severity == "error" for finding in labels):
            findings += disagreeing_margins(study, name, sound, geography, is_rounding)
    return list(dict.fromkeys(findings))
