"""The checks of one source."""

from ...study.errors import Finding
from ...study.extract import Extract
from ...study.geography import Geography
from ...study.keys.model import Study
from ..completeness import missing_areas
from ..own_rules import validate_own_rules
from .jumps import implausible_jumps, vanished_cells
from .suites import validate_rows
from .survey_checks import validate_survey


def validate_source(study: Study, name: str, extract: Extract, geography: Geography) -> list[Finding]:
    if study.sources[name].kind == "adjustment":  # Its reader has checked each row.
        return []
    return [
        *validate_rows(study, name, extract, geography),
        *validate_own_rules(study, name, extract),
        *missing_areas(study, name, extract, geography),
        *implausible_jumps(study, name, extract),
        *vanished_cells(study, name, extract),
        *(validate_survey(study, name, extract) if study.sources[name].kind == "survey" else []),
    ]
