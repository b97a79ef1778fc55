"""What the publication table calls a series' base, and which of its figures tie."""

import io

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from quick import compute, run, table
from support import run_study, write_study

BUREAU = """
census_day = "04-01"
estimate_day = "07-01"
geography = { path = "bureau.csv", preset = "us-estimates-counties", levels = ["county", "state"] }
sources.base = { like = "geography", kind = "census", values = ["population_base"] }
sources.vital = { like = "geography", kind = "register", values = ["births"] }
[series.population]
base = "base.population_base"
base_year = 2020
methods.accounting.add = ["vital.births"]
"""
FILE = "SUMLEV,STATE,COUNTY,STNAME,CTYNAME,ESTIMATESBASE2020,BIRTHS2020,BIRTHS2021\n050,42,001,Penn,Ash,1005,2,10\n"


def test_the_bureaus_estimates_base_is_never_headed_census(tmp_path):
    run_study(write_study(tmp_path, BUREAU, bureau=FILE))

    def said(name, *arguments):
        return CliRunner().invoke(app, [name, str(tmp_path), *map(str, arguments)], catch_exceptions=False).stdout

    rows = pd.read_csv(io.StringIO(said("export", "--table", "publication")))
    assert set(zip(rows["census"], rows["base_title"], strict=True)) == {(1005, "Estimates base")}
    explained = said("explain", "42001")
    assert "Estimates base" in explained and "Census" not in explained
    said("export", "--table", "publication", "--to", tmp_path / "book.xlsx")
    heads = [cell.value for cell in openpyxl.load_workbook(tmp_path / "book.xlsx").worksheets[0][4]]
    assert heads[4:6] == ["Estimates base, 1 April 2020", "Change since the base"]
    assert '"baseTitle":"Estimates base"' in next(tmp_path.rglob("report.html")).read_text("utf-8")
    assert not compute(BUREAU, bureau=FILE).findings_of("base title")


@pytest.mark.parametrize(
    ("source", "column", "key", "title", "warns"),
    [
        ("census", "people", "", "Census", False),
        ("census", "population_base", "", "Base", True),
        ("census", "population_base", 'base_title = "Census"', "Census", False),
        ("census", "population_base", 'base_title = "Corrected count"', "Corrected count", False),
        ("official", "people", "", "Base", False),
    ],
)
def test_a_base_has_its_own_title_or_a_warning_names_the_key(source, column, key, title, warns):
    series = f'[series.all]\nbase = "{source}.{column}"\nbase_year = 2020\n{key}\nmethods.last_census = {{}}'
    result = run(series, **{source: table({"county": "A", "year": [2020]}, **{column: [1005]})})
    assert set(result.rows("publication")["base_title"]) == {title}
    assert any("base_title" in each.message for each in result.findings_of("base title")) == warns


def test_rates_that_differ_by_floating_point_error_tie_and_real_differences_do_not():
    third = 0.1 + 0.2
    now = [0.3, third, 0.3 + 1e-9, 0.2]
    result = run(
        '[series.rate]\ndenominator = "homes.all"\nmethods.given.value = "rates.share"',
        keys={"rates": 'rates = ["share"]'},
        homes=table({"year": [2021, 2022], "county": "ABCD"}, all=100.0),
        rates=table({"year": [2021, 2022], "county": "ABCD"}, share=[third, 0.3, 0.3, 0.2, *now]),
    )
    rows = result.rows("publication", level="county")
    assert rows["rank"].tolist() == [2, 2, 1, 4]
    assert rows["rank_since_last_year"].tolist() == [2, 2, 1, 2]
    assert rows["change_since_last_year"].tolist() == [0, 0, pytest.approx(1e-9), 0]
