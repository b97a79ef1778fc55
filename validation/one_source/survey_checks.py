"""Checks of a survey's design columns and errors, and notes of the records that its estimates will leave out."""

from collections.abc import Iterator

import pandas as pd

from ...study.errors import Finding, Severity
from ...study.extract import Extract, unread
from ...study.keys.model import Study
from ...study.keys.sources.source_keys import Source
from ..row_findings import row_findings

Fault = tuple[Severity, str, str, "pd.Series[bool]", str]
"""Severity, kind, column, the rows at fault, and the message."""


def validate_survey(study: Study, name: str, extract: Extract) -> list[Finding]:
    """An error is reported for each row, and a warning once, at its first row."""
    source, frame, findings = study.sources[name], extract.frame, []
    for severity, kind, column, faulty, text in (_of_microdata if source.is_microdata else _of_table)(source, frame):
        if unread(column) in frame:  # Already reported as not a number.
            faulty = faulty & frame[unread(column)].isna()
        rows = frame.index[faulty]
        if severity == "warning":
            text, rows = f"In {len(rows):,} of {len(frame):,} rows, of which this is the first, {text}", rows[:1]
        findings += row_findings(name, extract, rows, severity, kind, lambda _, text=text: text, column)
    return findings


def _of_microdata(source: Source, frame: pd.DataFrame) -> Iterator[Fault]:
    weight = source.weight or ""
    text = f"{weight} is empty or negative. Give every record a weight of zero or more."
    yield "error", "bad weight", weight, ~(frame[weight] >= 0), text
    for column in source.fpc:
        text = f"{column} is empty or not above zero. Give the population count or the sampling fraction."
        yield "error", "bad design", column, ~(frame[column] > 0), text
    for column in [*source.design_labels(), *source.replicate_columns(list(frame.columns))]:
        text = f"{column} is empty. The design must be known for every record."
        yield "error", "bad design", column, frame[column].isna(), text
    for column in source.by:
        text = f"{column} is empty. Estimates by {column} leave these records out, so their totals fall short."
        yield "warning", "missing label", column, frame[column].isna(), text


def _of_table(source: Source, frame: pd.DataFrame) -> Iterator[Fault]:
    for measure, column in (source.standard_error | source.margin_of_error).items():
        text = f"{column} is negative. Correct it, or list the value in missing if it is a code."
        yield "error", "bad sampling error", column, frame[column] < 0, text
        text = f"{measure} has a figure but {column} is empty or zero. That is not taken for certainty."
        yield "warning", "no sampling error", column, frame[measure].notna() & (frame[column].fillna(0) == 0), text
