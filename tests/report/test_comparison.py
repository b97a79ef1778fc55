"""A comparison with an outside series in a release: its report, its workbook, and what a revision of it redoes."""

import gzip
import re

import pandas as pd
import pytest
from openpyxl import load_workbook

from operations import edit, produce, said
from postcensal.tasks.estimate import jobs
from quick import estimate
from support import ROOT, SHARED, Published, needs_shared, run_study, write_study

pytestmark = pytest.mark.slow

TITLE = "=<b>Theirs</b>"
STUDY = f"""
geography = {{ path = "areas.csv", levels = ["county", "state"] }}
sources.census = {{ kind = "census", path = "census.csv", values = ["people"] }}
sources.own = {{ kind = "register", path = "own.csv", values = ["births"] }}
sources.theirs = {{ kind = "register", path = "theirs.csv", values = ["people", "births"] }}

[series.people]
base = "census.people"
base_year = 2020
methods.accounting = {{ add = ["own.births"] }}

[series.people.compare.x]
title = "{TITLE}"
value = "theirs.people"
births = "theirs.births"
own.births = "own.births"

[series.other]
like = "people"
without = ["compare"]
"""


def write_compared(folder):
    return write_study(
        folder,
        STUDY,
        areas="county,county_name,state\n01,Ash,S\n02,<i>Birch</i>,S\n",
        census="county,year,people\n01,2020,1000\n02,2020,2000\n",
        own="county,year,births\n01,2021,30\n02,2021,40\n",
        theirs="county,year,people,births\n01,2021,1020,20\n02,2021,2100,45\n",
    )


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    return run_study(write_compared(tmp_path_factory.mktemp("compared")))


def test_the_report_ranks_the_differences_of_the_series_that_has_them(compared, browse):
    page = browse(compared.out / "releases" / "0001" / "report.html")
    assert page.inner_text("#comparison h3") == f"Compared with {TITLE}, 2021"
    rows = page.locator("#comparison table").first.locator("tbody tr").all()
    assert [row.locator("th, td").all_inner_texts() for row in rows] == [
        ["S", "", "3,070", "3,120", "−50", "−1.60%", "", "+5", "−55"],
        ["<i>Birch</i>", "1", "2,040", "2,100", "−60", "−2.86%", "1", "−5", "−55"],
        ["Ash", "2", "1,030", "1,020", "+10", "+0.98%", "2", "+10", "0"],
    ]
    page.select_option("#series", "1")
    page.wait_for_selector("#comparison", state="hidden")


def test_the_workbook_has_a_sheet(compared, tmp_path):
    said("export", compared.out.parent, "--level", "county", "--to", tmp_path / "a.xlsx")
    sheet = load_workbook(tmp_path / "a.xlsx")["people and x"]
    heads, birch, ash = list(sheet.values)[3:]
    shown = dict(zip(heads, birch, strict=True))
    assert [shown[head] for head in ("Area", TITLE, "Difference", "Difference: births")] == ["02", 2100, -60, -5]
    assert ash[1] == "Ash" and all(cell.data_type == "s" for cell in sheet[4])
    said("export", compared.out.parent, "--area", "Ash", "--to", tmp_path / "a.xlsx")
    assert list(load_workbook(tmp_path / "a.xlsx")["people and x"].values)[4:] == [ash]


def test_a_revised_outside_series_makes_a_release_and_runs_no_method_again(tmp_path, monkeypatch):
    study = write_compared(tmp_path)
    run_job = jobs.Job.run
    done = []
    monkeypatch.setattr(jobs.Job, "run", lambda job: done.extend(job.to_do) or run_job(job))
    assert produce(study).release == 1
    done.clear()
    said("check", study)
    edit(study, "theirs.csv", "1020", "1025")
    edit(study, "study.toml", TITLE, "Renamed")
    said("check", study)
    assert [method.series for method in done] == ["people", "other"]
    edit(study, "study.toml", "Renamed", TITLE)
    assert produce(study).release == 2
    assert Published(study / "output").table("differences", area="01")["difference"].tolist() == [5]


@needs_shared
def test_the_guide_on_the_bureaus_file(tmp_path):
    file = tmp_path / "co-est2025-alldata.csv"
    file.write_bytes(gzip.decompress((SHARED / "formats" / f"{file.name}.gz").read_bytes()))
    bureau = pd.read_csv(file, encoding="latin1").query("SUMLEV == 50 and STATE == 42")
    births = pd.concat(
        pd.DataFrame({"county": 42000 + bureau["COUNTY"], "year": year, "births": bureau[f"BIRTHS{year}"] + 2})
        for year in range(2020, 2026)
    )
    guide = (ROOT / "docs" / "guides" / "comparison.md").read_text(encoding="utf-8")
    result = estimate(write_study(tmp_path, re.findall(r"```toml\n(.*?)```", guide, re.DOTALL)[1], births=births))
    rows = result.rows("difference_parts", level="county", year=2025)
    differences, theirs = (rows.pivot(index="area", columns="part", values=each) for each in ("difference", "outside"))
    assert differences[["base", "births", "deaths", "migration"]].to_numpy().tolist() == [[0, 12, 0, 0]] * 67
    assert theirs["rest of the outside figure"].tolist() == bureau.filter(like="RESIDUAL").sum(axis=1).tolist()
    assert not result.warnings()
