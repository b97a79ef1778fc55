"""`export --area`, on the study in office_study.py: the rows of those areas, and no figure of any other."""

import io

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import postcensal
from postcensal import InputError
from postcensal.cli.main import app
from postcensal.warehouse.output_tables import OUTPUT_TABLES
from support import write_study


def export(office, *arguments):
    return CliRunner().invoke(app, ["export", str(office.out.parent), *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def release(office):
    return postcensal.open_release(office.out.parent)


@pytest.mark.parametrize("name", OUTPUT_TABLES)
def test_every_table_keeps_to_the_areas_or_says_that_it_has_none(release, name):
    rows = release.table(name)
    if "area" not in rows:
        with pytest.raises(InputError, match=r"has no areas\. Leave out area="):
            release.table(name, area="A")
    else:
        own = release.table(name, area=["District 10", "b1"])
        assert own.to_csv(index=False) == rows[rows["area"].isin(["A", "b1"])].to_csv(index=False)


def test_the_command_says_which_areas_it_found_and_keeps_their_ranks(office):
    done = export(office, "--table", "publication", "--series", "parts", "--area", "twin", "--area", "Écluse")
    rows = pd.read_csv(io.StringIO(done.stdout))
    assert rows[["area_name", "rank"]].values.tolist() == [["Écluse County", 1], ["Twin", 2]]
    assert "Only Twin (city), Écluse County (county C)." in done.stderr
    sums = pd.read_csv(io.StringIO(export(office, "--sum-over", "sex", "--year", 2021, "--area", "A").stdout))
    assert sums["rounded"].sum() == 1000


@pytest.mark.parametrize(
    ("area", "reasons"),
    [("Twin", {"Annexation"}), ("b2", {"Annexation"}), ("A", {"=Challenge <upheld>"}), ("B", set()), ("a1", set())],
)
def test_an_area_has_its_own_decisions_and_the_transfers_across_its_border(release, area, reasons):
    assert set(release.table("decisions", area=area, level=["city", "county", "part"])["reason"]) == reasons


@pytest.mark.parametrize("table", ["estimates", "publication"])
def test_the_workbook_has_no_other_area_and_no_row_for_the_whole(office, tmp_path, table):
    export(office, "--table", table, "--area", "Twin", "--area", "Écluse County", "--to", tmp_path / "own.xlsx")
    sheets = {sheet.title: list(sheet.values)[4:] for sheet in openpyxl.load_workbook(tmp_path / "own.xlsx")}
    assert dict(sheets.pop("About this workbook"))["Only these areas"] == "Twin (city), Écluse County (county C)"
    assert [row[2] for row in sheets.pop("Decisions")] == ["Annexation"]
    assert {"parts city 2023", "counties county 2023"} <= set(sheets)
    assert all(rows and {row[0] for row in rows} <= {"Twin", "C"} for rows in sheets.values())


def test_a_finding_about_a_namesake_of_another_level_is_left_out(tmp_path):
    study = """
        [geography]
        path = "areas.csv"
        levels = ["part", "county"]
        [sources]
        census = { kind = "census", path = "census.csv", values = ["people"] }
        total = { kind = "register", path = "total.csv", values = ["people"] }
        [series.people]
        base = "census.people"
        base_year = 2020
        control = "total.people"
        methods.last_census = {}
    """
    write_study(
        tmp_path,
        study,
        areas="part,county\nOrange,Orange\nIrvine,Orange\n",
        census="part,year,people\nOrange,2020,1000\nIrvine,2020,2000\n",
        total="county,year,people\nOrange,2020,3000\nOrange,2021,3010\nOrange,2022,98765\n",
    )
    with pytest.warns(UserWarning, match="The study has"):
        result = postcensal.estimate(tmp_path)
    assert "total" in set(result.table("findings", area="county Orange")["source"])
    assert "total" not in set(result.table("findings", area="part Orange")["source"])
