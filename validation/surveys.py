"""Checks of a survey's design."""

from ..study.errors import Finding
from ..study.extract import Extract
from ..study.model import Study
from .rows import row_findings


def validate_survey(study: Study, name: str, extract: Extract) -> list[Finding]:
    weight = study.sources[name].weight
    if weight is None:
        return []
    rows = extract.frame.index[~(extract.frame[weight] >= 0)]
    message = f"{weight} is empty or negative. Give every record a weight of zero or more."
    return row_findings(name, extract, rows, "error", "bad weight", lambda _: message, weight)
