"""The housing table in a release: its export, its sheets, its replay and an area's view in the report."""

import io

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from postcensal.tasks.replay import replay
from support import run_study, write_study

STUDY = """
estimate_day = "07-01"
simulated = true
geography = { path = "areas.csv", levels = ["county", "state"], groupings = ["region"] }
sources.census = { kind = "census", path = "census.csv", values = ["people", "households"] }
sources.homes = { kind = "register", path = "homes.csv", values = ["units"], by = ["type"] }
sources.prisons = { kind = "register", path = "prisons.csv", values = ["people"] }
[series.population]
base = "census.people"
base_year = 2020
group_quarters = "prisons.people"
housing = { dwellings = "homes.units", households = "census.households" }
methods.housing_unit.units = "homes.units"
"""
ODD_TYPE = '=<b>"it\'s"'
FILES = {
    "areas": "county,county_name,state,region\nA,Ash,S,North\nB,Birch,S,\n",
    "census": "county,year,people,households\nA,2020,5000,1000\nB,2020,3000,1200\n",
    "prisons": "county,year,people\nA,2020,2605\n",
    "homes": pd.DataFrame(
        {
            "county": list("AABB") * 2,
            "year": [2020] * 4 + [2021] * 4,
            "type": ["house", ODD_TYPE] * 4,
            "units": [1000, 250, 1500, 0, 1200, 300, 1500, 0],
        }
    ),
}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return run_study(write_study(tmp_path_factory.mktemp("housing"), STUDY, **FILES))


def exported(release, *arguments):
    arguments = ["export", str(release.out.parent), *map(str, arguments)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_the_export_has_one_row_with_every_figure_and_a_replay_repeats_it(release):
    rows = pd.read_csv(io.StringIO(exported(release, "--table", "housing", "--year", 2021))).set_index("area")
    expected = {
        "population": 5479, "group_quarters": 2605, "household_population": 2874, "dwellings": 1500,
        "dwellings_house": 1200, f"dwellings_{ODD_TYPE}": 300, "households": 1200, "household_size": 2.395,
        "vacancy_percent": 20,
    }  # fmt: skip
    for area in ("A", "North"):
        assert rows.loc[area, list(expected)].to_dict() == expected
    assert not any(table.different for table in replay(release.out).tables)


@pytest.mark.parametrize("table", ["housing", "estimates"])
def test_the_workbook_has_a_sheet_for_each_level(release, tmp_path, table):
    exported(release, "--table", table, "--to", tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert sum(name.endswith("housing") for name in book.sheetnames) == 3
    head, *rows = book["population county housing"].iter_rows(min_row=4, values_only=True)
    row = dict(zip(head, rows[2], strict=True))
    assert [row[name] for name in ("Name", "Date", "Households", "Household size")] == [
        "Ash",
        "1 July 2021",
        1200,
        2.395,
    ]


def test_an_areas_view_in_the_report_has_its_housing(release, browse):
    page = browse(release.out / "releases" / "0001" / "report.html")
    text = " ".join(page.inner_text("#housing").split())
    assert "Households 1,000 1,200 Household size 2.395 2.395 Vacancy, percent 20.0 20.0" in text
    assert f"Dwellings: {ODD_TYPE} 250 300" in text
