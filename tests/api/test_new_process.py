"""What only a new Python process can show: which libraries it loads, and which warnings it prints."""

import subprocess
import sys

import pytest

from small_study import small_study

pytestmark = pytest.mark.slow

SCRIPT = """
import sys
import warnings

import postcensal

print([name for name in sys.modules if name.startswith(("postcensal.", "numpy", "pandas", "duckdb"))])

import pandas as pd

people = pd.DataFrame({"county": ["A", "B", "A"], "year": [2020, 2020, 2010], "people": [100, 200, 90]})
study = {
    "geography": {"levels": ["county"]},
    "sources": {"census": {"kind": "census", "values": ["people"]}},
    "series": {"x": {"base": "census.people", "base_year": 2020, "last_year": 2021, "methods": {"auto": {}}}},
}
postcensal.estimate(study, {"geography": people[["county"]][:2], "census": people})
warnings.warn("The script's own warning")

warnings.simplefilter("ignore")
postcensal.estimate(sys.argv[1])
print("prefect" in sys.modules, "great_expectations" in sys.modules)
"""


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    study = small_study(tmp_path_factory.mktemp("script"))
    command = [sys.executable, "-P", "-c", SCRIPT, study]
    return subprocess.run(command, cwd=study, capture_output=True, text=True, check=True)


def test_importing_loads_nothing_and_estimating_needs_no_prefect(script):
    assert script.stdout.splitlines() == ["[]", "False True"]


def test_a_new_process_shows_its_warnings(script):
    """Importing Great Expectations hides all of them."""
    assert "UserWarning: The study has" in script.stderr
    assert "The script's own warning" in script.stderr
    assert script.stderr.count("Warning: ") == 2, script.stderr
