"""The tables that a study's release would hold, with no warehouse and no report.

For tests of what a method computes. `methods/test_properties.py` shows for every method that a release holds the same.
"""

from collections import defaultdict
from dataclasses import asdict, fields
from unittest.mock import patch

import pandas as pd

from postcensal.study.errors import Finding
from postcensal.tasks.publish import release
from quick import compute
from support import Published


class Unpublished(Published):
    def __init__(self, computed):
        self._findings, self._parts, self._tables = computed.all_findings, defaultdict(list), {}
        with patch.object(release, "store_rows", lambda _, __, name, frames: self._parts[name].append(frames)):
            release.store_figures(None, 1, list(computed.outputs.values()))

    def _rows(self, name):
        if name == "release_findings":
            return pd.DataFrame(map(asdict, dict.fromkeys(self._findings)), columns=[f.name for f in fields(Finding)])
        if name not in self._tables:
            frames = [frame for part in self._parts.pop(name) for frame in part]
            table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
            self._tables[name] = table.astype(dict.fromkeys(table.select_dtypes("category"), "str"))
        return self._tables[name]


def compute_study(folder):
    """As `run_study(folder, validate=False)`, in a third of the time."""
    tables = {path.relative_to(folder).as_posix()[:-4]: path.read_text("utf-8") for path in folder.rglob("*.csv")}
    return Unpublished(compute((folder / "study.toml").read_text("utf-8"), **tables))
