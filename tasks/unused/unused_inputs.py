"""Compares what the study gives with the record of what the run used."""

from collections.abc import Sequence

from ...structures.use_record import UseRecord
from ...study.errors import Finding
from ..publish.manifest import SeriesOutput
from ..run.data import Data
from .unmade_years import unmade_years
from .unused_keys import unused_keys
from .unused_rows import unused_decisions, unused_rows


def unused_inputs(data: Data, outputs: Sequence[SeriesOutput]) -> list[Finding]:
    """A finding is a warning if the figures may not be what the user meant, and otherwise a note."""
    used = UseRecord()
    for output in outputs:
        used.add(output.figures.used)
    findings = [*unused_keys(data, outputs, used), *unused_rows(data, outputs, used)]
    for output in outputs:
        if years := output.published_years:
            findings += [*unused_decisions(output.structures, years), *unmade_years(data, output)]
    return findings
