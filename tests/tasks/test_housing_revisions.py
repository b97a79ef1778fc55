"""A revision of the housing table alone is a revision: `diff`, the report and review all see it."""

import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from postcensal.tasks.review import withdraw
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.releases.release_lookup import find_release
from support import run_study, write_study

pytestmark = pytest.mark.slow

STUDY = """
estimate_day = "07-01"
review = "unusual"
geography = { path = "areas.csv", levels = ["county", "state"] }
sources.census = { kind = "census", path = "census.csv", values = ["people", "households"] }
sources.homes = { kind = "register", path = "homes.csv", values = ["units"] }
sources.vital = { kind = "register", path = "vital.csv", values = ["births"] }
[series.population]
base = "census.people"
base_year = 2020
housing = { dwellings = "homes.units", households = "census.households" }
methods.accounting.add = ["vital.births"]
"""
FILES = {
    "areas": "county,state\nA,S\nB,S\n",
    "census": "county,year,people,households\nA,2020,2500,1000\nB,2020,30000,12000\n",
    "vital": "county,year,births\nA,2021,10\nB,2021,100\n",
    "homes": "county,year,units\nA,2020,1250\nB,2020,15000\nA,2021,1250\nB,2021,15000\n",
}


def test_revised_dwellings_are_seen_by_diff_and_by_review(tmp_path):
    def revised(new):
        (tmp_path / "homes.csv").write_text(FILES["homes"].replace("A,2021,1250\n", new))
        made = run_study(tmp_path)
        with read_warehouse(made.out) as warehouse:
            return find_release(warehouse, made.release)

    out = run_study(write_study(tmp_path, STUDY, **FILES)).out
    small = revised("A,2021,1275\n")
    assert (small.number, small.status) == (2, "published")
    said = " ".join(CliRunner().invoke(app, ["diff", str(tmp_path)], catch_exceptions=False).stdout.split())
    assert "population by county (housing table): 2 of 6 figures moved" in said
    assert "households" in said and "1,020" in said
    assert "(housing table): 2 of 6" in (small.folder(out) / "report.html").read_text("utf-8")

    withdraw(out, 2, "wrong")
    (tmp_path / "study.toml").write_text(STUDY.replace("[series.population]", '[series.population]\ntitle = "People"'))
    assert revised("A,2021,1275\n").held_because == [
        "It repeats the figures of release 2, which was withdrawn.",
        "It still has 1 change to homes from release 2, which was withdrawn: units for A in 2021 is 1,275.",
    ]

    [reason] = revised("A,2021,1400\n").held_because
    assert "2 published figures of the housing table of population by 5% or more" in reason
