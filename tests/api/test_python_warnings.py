"""A script sees the study's warnings and its own, though importing Great Expectations hides all of them."""

import subprocess
import sys

import pytest

SCRIPT = """
import warnings

import pandas as pd

import postcensal

people = pd.DataFrame({"county": ["A", "B", "A"], "year": [2020, 2020, 2010], "people": [100, 200, 90]})
study = {
    "geography": {"levels": ["county"]},
    "sources": {"census": {"kind": "census", "values": ["people"]}},
    "series": {"x": {"base": "census.people", "base_year": 2020, "last_year": 2021, "methods": {"auto": {}}}},
}
postcensal.estimate(study, {"geography": people[["county"]][:2], "census": people})
warnings.warn("The script's own warning")
"""


@pytest.mark.slow
def test_a_new_process_shows_its_warnings(tmp_path):
    shown = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "UserWarning: The study has" in shown.stderr
    assert "The script's own warning" in shown.stderr
    assert shown.stderr.count("Warning: ") == 2, shown.stderr
