"""The tables that a study's release would hold, with no warehouse and no report.

For tests of what a method computes. `methods/test_properties.py` shows for every method that a release holds the same.
"""

from dataclasses import asdict, fields

import pandas as pd

from postcensal.study.errors import Finding
from postcensal.tasks.publish import rows
from postcensal.tasks.publish.accounts import account_rows
from quick import compute
from support import Published

_FRAMES = {
    "estimates": lambda output: rows.estimate_rows(output.structures, output.figures),
    "cells": lambda output: rows.full_table_rows(output.structures, output.figures),
    "accounts": lambda output: account_rows(output.structures, output.figures),
    "diagnostics": lambda output: rows.diagnostic_rows(output.figures),
    "evaluation": lambda output: [output.evaluation.scores],
    "rankings": lambda output: [output.evaluation.rankings],
}


class Unpublished(Published):
    def __init__(self, computed):
        self._computed, self._tables = computed, {}

    def _rows(self, name):
        if name == "release_findings":
            findings = dict.fromkeys(self._computed.all_findings)
            return pd.DataFrame(map(asdict, findings), columns=[f.name for f in fields(Finding)])
        if name not in self._tables:
            frames = [frame for output in self._computed.outputs.values() for frame in _FRAMES[name](output)]
            table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
            self._tables[name] = table.astype(dict.fromkeys(table.select_dtypes("category"), "str"))
        return self._tables[name]


def compute_study(folder):
    """As `run_study(folder, validate=False)`, in a third of the time."""
    tables = {path.relative_to(folder).as_posix()[:-4]: path.read_text("utf-8") for path in folder.rglob("*.csv")}
    return Unpublished(compute((folder / "study.toml").read_text("utf-8"), **tables))
