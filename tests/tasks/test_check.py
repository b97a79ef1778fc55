"""`check` tries the methods, and gives an earlier answer only while nothing has changed."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from postcensal.methods.study_opening import open_study
from postcensal.study.errors import PostcensalError
from postcensal.tasks import without_prefect
from postcensal.tasks.check_cache import load_findings
from small_study import TABLES, small_study
from support import COMMAND, run_study

pytestmark = pytest.mark.slow

FLOWS = TABLES["flows"] + "999,2000,1,1,1\n"
PLUGIN = """
from postcensal.methods import Estimate, Method

class Own(Method):
    "The census."
    name, family, citation = "own", "registers", "None"

    def estimate(self, inputs):
        return Estimate(inputs.base())
"""


def test_an_unchanged_study_is_not_worked_out_again_but_a_revised_one_is(tmp_path, monkeypatch):
    first = without_prefect.check(open_study(small_study(tmp_path)))
    with monkeypatch.context() as patch:
        patch.setattr(without_prefect, "compute", None)
        assert without_prefect.check(open_study(tmp_path)) == first
    # Each figure is valid alone. Only the accounts show that more people leave than there are.
    small_study(tmp_path, ("flows", "011,2001,16,4,8", "011,2001,16,4,-800"))
    with pytest.raises(PostcensalError, match="negative figure"):
        without_prefect.check(open_study(tmp_path))


def recalled(folder, year=None):
    return load_findings(folder / "study.toml", folder, year, folder / "output")


def rewrite(path, old, new):
    """As a copy that keeps times would leave it: of the same size and date."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


CHANGES = {
    "a figure": lambda folder: rewrite(folder / "base.csv", "100", "101"),
    "the geography": lambda folder: rewrite(folder / "areas.csv", "North", "Norte"),
    "the study": lambda folder: rewrite(folder / "study.toml", "04-01", "04-02"),
    "a file that the pattern matches": lambda folder: (folder / "flows_late.csv").write_text("county\n"),
    "a file gone": lambda folder: (folder / "truth.csv").unlink(),
    "a release": lambda folder: run_study(folder),
    "the record": lambda folder: rewrite(folder / "output/.cache/last-check.json", '"note"', '"none"'),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_last_answer_is_repeated_only_until_something_changes(tmp_path, change):
    small_study(tmp_path, ("study", '"flows.csv"', '"flows*.csv"\ndrop = { county = "999" }'), flows=FLOWS)
    findings = without_prefect.check(open_study(tmp_path))
    assert findings and recalled(tmp_path) == findings
    assert recalled(tmp_path, 2001) is None
    CHANGES[change](tmp_path)
    assert recalled(tmp_path) is None


@pytest.mark.parametrize(
    "edit",
    [
        ('path = "flows.csv"', 'path = "flows.csv"\nmax_age_days = 30'),
        ('path = "flows.csv"', 'path = "*/more.csv"'),
        ('name = "Small"', 'name = "Small"\nplugins = ["own.py"]'),
    ],
)
def test_no_answer_is_repeated_where_the_files_do_not_settle_it(tmp_path, edit):
    small_study(tmp_path, ("study", *edit))
    (tmp_path / "own.py").write_text(PLUGIN)
    (tmp_path / "sent").mkdir()
    shutil.copy2(tmp_path / "flows.csv", tmp_path / "sent" / "more.csv")
    without_prefect.check(open_study(tmp_path))
    assert recalled(tmp_path) is None


def test_the_command_repeats_its_answer_without_loading_the_libraries(tmp_path):
    [warning] = [each for each in without_prefect.check(open_study(small_study(tmp_path))) if each.severity != "note"]
    again = subprocess.run(
        [sys.executable, "-X", "importtime", COMMAND, "check", tmp_path], capture_output=True, text=True
    )
    assert again.stdout == "No errors, 1 warning.\n" and warning.message in again.stderr
    assert "typer" in again.stderr and not re.search(r"\| +(pandas|scipy|duckdb)\n", again.stderr)


def test_an_address_to_notify_does_not_stop_the_answer_being_repeated(tmp_path):
    small_study(tmp_path, ("study", "[geography]", '[[notify]]\nurl = "${ALERTS}"\n[geography]'))
    assert without_prefect.check(open_study(tmp_path)) == recalled(tmp_path)
