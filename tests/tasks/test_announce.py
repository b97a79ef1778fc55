"""The pages that the Prefect UI shows."""

import pytest

from postcensal.study.errors import Finding
from postcensal.tasks.announce import artifacts
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.releases.release_lookup import find_release
from small_study import small_study
from support import run_study

RAKED = """
[sources.jobs]
kind = "census"
path = "jobs.csv"
values = ["n"]
by = ["trade"]

[sources.trades]
kind = "register"
path = "trades.csv"
values = ["n"]
by = ["trade"]

[series.jobs]
base = "jobs.n"
base_year = 2000
category = "trade"
methods.spree.margins = ["trades.n"]

[series.people]"""


@pytest.mark.slow
def test_convergence_shows_the_iterations_of_each_fit(tmp_path):
    jobs = "county,year,trade,n\n" + "".join(
        f"{area},2000,{trade},10\n" for area in ("011", "012", "021") for trade in "ab"
    )
    trades = "year,trade,n\n2001,a,33\n2001,b,27\n"
    study = small_study(tmp_path, ("study", "[series.people]", RAKED), jobs=jobs, trades=trades)
    with read_warehouse(run_study(study).out) as warehouse:
        page = artifacts.convergence(warehouse, find_release(warehouse))
    # A single margin is met in one pass.
    assert "Every fit converged" in page and "| jobs | spree | iterations | 2001 | 1 | 1 |" in page


def test_findings_lead_with_errors_stay_text_and_say_how_many_are_left_out():
    warnings = [Finding("warning", "jump", f"Number {number}") for number in range(25)]
    lines = artifacts.validation([*warnings, Finding("error", "sign", "a_b _c_ |\n<i> www.x")]).splitlines()
    assert lines[0] == "1 error, 25 warnings, 0 notes."
    assert lines[4] == "| error | sign |  | a_b &#95;c&#95; &#124; &#60;i&#62; www&#46;x |"
    assert lines[-3] == '| warning | jump |  | 5 more of the kind "jump". |'
