"""Each guide's example runs as the page gives it, without Prefect, and does what the page says."""

import re
import shlex
import tomllib

import duckdb
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from operations import append, edit, produce
from postcensal.cli.main import app
from postcensal.methods import Method
from postcensal.methods.automatic.auto import Auto
from postcensal.methods.study_opening import open_study
from quick import compute
from support import ROOT, run_study, write_study

pytestmark = pytest.mark.slow


def page(name):
    return (ROOT / "docs" / "guides" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def succeed(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture
def counties(tmp_path):
    tables = dict(re.findall(r"`(\w+)\.csv`:\n\n```csv\n(.*?)```", page("totals"), re.DOTALL))
    return write_study(tmp_path, blocks("totals", "toml")[0], **tables)


def on_the_template(name, folder):
    succeed("init", folder, "--template", re.search(r"--template (\w+)", page(name))[1])
    return run_study(write_study(folder, blocks(name, "toml")[0]))


def test_totals(counties):
    release = run_study(counties)
    rows = release.estimates(level="county", year=2021, method="auto", published=True)
    assert rows["rounded"].sum() == 10302
    by_registers = [1000 + 15 - 10 + 15, 2000 + 20 - 30 - 10, 7000 + 90 - 60 + 170]
    assert "{:,}, {:,} and {:,}".format(*by_registers) in page("totals")
    assert rows["estimate"].tolist() == pytest.approx([1.01 * people for people in by_registers], rel=0.01)
    assert (rows["lower"] < rows["estimate"]).all() and (rows["estimate"] < rows["upper"]).all()
    assert release.findings(severity="warning").empty


def test_the_guide_to_totals_lists_every_role():
    table = page("totals").partition("| Its role |")[2].partition("\n\n")[0]
    assert set(re.findall(r"`(\w+)", table)) == set(Auto.model_fields) - set(Method.model_fields)


def test_ages(tmp_path):
    release = on_the_template("ages", tmp_path)
    rows = release.estimates(series="ages", year=2015)
    totals = release.estimates(series="population", method="auto", level="county", year=2015)
    states = pd.read_csv(tmp_path / "example" / "states.csv").query("year == 2015")
    by_county = rows.query("level == 'county'").groupby("area")["rounded"].sum()
    assert len(by_county) == 12 and by_county.to_dict() == totals.set_index("area")["rounded"].to_dict()
    assert release.findings(severity="warning").empty
    by_age = rows.query("level == 'state'").set_index(["area", "category"])["rounded"]
    assert by_age.to_dict() == {(row.state, f"{row.sex} / {row.age}"): row.people for row in states.itertuples()}


def test_projections(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    succeed("init", "ages", "--template", "ages")
    folder = write_study(tmp_path / "ages", blocks("ages", "toml")[0] + blocks("projections", "toml")[0])
    release = run_study(folder)
    assert release.findings(severity="warning").empty
    explained, *_ = [succeed(*shlex.split(line)[1:]) for line in blocks("projections", "sh")[0].splitlines()[1:]]
    assert "= Projection" in explained and "A new estate" in explained
    assert {"outlook baseline", "outlook low", "outlook estate"} <= set(
        openpyxl.load_workbook("outlook.xlsx").sheetnames
    )
    low = pd.read_csv("assumptions.csv").query("method == 'low'")
    assert set(low["year"]) == set(range(2016, 2036)) and low["total_fertility"].mean() == pytest.approx(1.4, abs=0.05)
    people = release.table("projected_totals", area="N1").pivot(index="year", columns="method", values="estimate")
    assert (people["estate"] - people["baseline"])[[2019, 2020]].tolist() == pytest.approx([0, 600], abs=0.01)


def holds(whole, part):
    return all(holds(whole[key], part[key]) for key in part) if isinstance(part, dict) else whole == part


def test_cities(demo, monkeypatch):
    monkeypatch.chdir((folder := demo.out.parent).parent)
    _, *explain = shlex.split(blocks("cities", "sh")[0])
    text = (folder / "study.toml").read_text(encoding="utf-8")
    assert holds(tomllib.loads(text), tomllib.loads(blocks("cities", "toml")[0]))
    assert blocks("cities", "csv")[::2] == [
        (folder / "data" / name).read_text() for name in ("decisions.csv", "prisons.csv")
    ]

    rows = demo.estimates(published=True, year=2016)
    rows = rows.query("series in ('population', 'cities')")
    counties = rows.query("level == 'county'").pivot(index="area", columns="series", values="rounded")
    assert counties["cities"].tolist() == counties["population"].tolist()
    assert counties.loc["03005", "cities"] == 40224
    assert re.search(r"Group quarters.*\+1,200", succeed(*explain))


def test_surveys(tmp_path):
    release = on_the_template("surveys", tmp_path)
    modelled, direct = (release.score("mape", level="county", method=method) for method in ("fay_herriot", "direct"))
    assert modelled < direct
    rows = release.estimates(published=True, level="county")
    assert len(rows) == (rows["lower"] < rows["upper"]).sum() == 12


def test_a_survey_in_a_notebook_is_checked_by_hand():
    exec(blocks("surveys", "python")[0], names := {})
    head, _, *rows = page("surveys").partition("example above:\n\n")[2].partition("\n\n")[0].splitlines()
    working = names["working"].set_index("area")[head.strip("| ").split(" | ")[1:]]
    assert len(rows) == len(working) == 4
    for area, *cells in (map(str.strip, row.split("|")[1:-1]) for row in rows):
        shown = [float(cell.replace(",", "") or "nan") for cell in cells]
        assert working.loc[area].tolist() == pytest.approx(shown, nan_ok=True, rel=1e-5)
    assert names["result"].table("diagnostics").set_index("name")["value"]["model variance"] == pytest.approx(30000)
    assert names["estimates"].query("published")[["lower", "upper"]].notna().all(axis=None)


def test_review(counties, monkeypatch):
    monkeypatch.chdir(counties)
    held, rule = blocks("review", "toml")
    edit(counties, "study.toml", "estimate_day", held + "estimate_day")
    append(counties, "study.toml", rule)
    printed = {}
    for commands in blocks("review", "sh"):
        if printed:
            edit(counties, *re.search(r"In `(.*?)`, change `(.*?)` to `(.*?)`", page("review")).groups())
        for _, verb, *arguments in map(shlex.split, commands.splitlines()):
            printed[verb] = produce(counties) if verb == "run" else succeed(verb, *arguments)
    assert "1 warning" in printed["check"] and "Cedar" in printed["check"]
    assert re.search("Lakeland.*10,302.*10,200", printed["diff"]) and "Cedar" in printed["diff"]
    assert "withdrawn" in printed["releases"] and "identical" in printed["replay"]
    assert pd.read_csv("estimates.csv").query("level == 'county' and year == 2021")["rounded"].sum() == 10302


def test_running_unattended(counties):
    append(counties, "study.toml", blocks("unattended", "toml")[0])
    behind = open_study(counties).study.schedule.years_behind
    produce(counties, through=2022 - behind, by="yearly run")
    append(counties, "registers.csv", "".join(f"{county},2022,1,1,0\n" for county in ("Ash", "Birch", "Cedar")))
    append(counties, "state.csv", "Lakeland,2022,10400\n")
    produce(counties, through=2022 - behind, by="yearly run")
    succeed("export", counties, "--published", "--to", counties / "published.csv")
    assert pd.read_csv(counties / "published.csv")["year"].max() == 2021


def next_census(study=None, **more):
    tables = dict(re.findall(r"`(\w+)\.csv`:\n\n```csv\n(.*?)```", page("next-census"), re.DOTALL))
    return compute(study or blocks("next-census", "toml")[0], **tables | more)


def test_the_next_census():
    result = next_census()
    shown = re.findall(r"(?m)^\| `(\w+)` \|(.*)\|$", page("next-census"))
    assert [series for series, _ in shown] == ["population_2020s", "intercensal", "population"]
    for series, cells in shown:
        ash = result.rows("estimates", series, area="Ash").set_index("year")["rounded"]
        found = [f"{ash[year]:,}" if year in ash else "" for year in (2020, 2029, 2030, 2031)]
        assert found == [cell.strip() for cell in cells.split("|")]
    assert f"error is {result.score('mape', series='population_2020s'):.1f}%" in page("next-census")
    assert not result.warnings()


def test_the_new_decade_does_not_repeat_an_old_decision():
    study = blocks("next-census", "toml")[0].replace(
        'values = ["dwellings"]', 'values = ["dwellings"], boundaries = "base"'
    )
    study = study.replace("base_year = 2030", 'base_year = 2030\nadjustments = "decisions"')
    study += '[sources.decisions]\nkind = "adjustment"\npath = "decisions.csv"\n'
    decisions = "county,date,set,add,from,reason\nAsh,2025-03-01,,50,Birch,Annexed\nCedar,2027-07-01,7900,,,Upheld\n"
    result = next_census(study, decisions=decisions)
    assert result.values(2027, "auto", series="population_2020s")[2] == pytest.approx(7900)
    assert result.values(2030, series="population") == pytest.approx([1150, 1900, 8100], rel=0.005)
    before, after = (result.values(year, series="intercensal")[1] for year in (2024, 2025))
    assert before - after > 45
    assert not result.warnings()


def test_r_and_excel(demo, tmp_path):
    """R is not run here, but its query is, and the columns and sheets that the page names must exist."""
    files = {}
    for *arguments, name in map(shlex.split, blocks("r-and-excel", "sh")[0].splitlines()):
        files[name] = tmp_path / name
        succeed("export", demo.out.parent, *arguments[3:], files[name], "--series", "population")
    assert {"area", "category", "projection", "rounded"} <= set(pd.read_csv(files["estimates.csv"]))
    assert pd.read_parquet(files["estimates.parquet"])["area"].iloc[0] == "01001"
    book = openpyxl.load_workbook(files["estimates.xlsx"])
    sheets = re.findall(r"`(population county[^`]*)`", page("r-and-excel"))
    assert [book[sheet]["A4"].value for sheet in sheets] == ["county"] * 3
    with duckdb.connect(demo.out / "warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.sql(re.search(r'(?s)(SELECT .*?)"', page("r-and-excel"))[1]).fetchall()[0][0] == "01001"
        views = warehouse.sql("SELECT view_name, sql FROM duckdb_views() WHERE NOT internal").fetchall()
    assert [name for name, sql in views if '"if"(' in sql] == [], "Clients of DuckDB 1 cannot read if() in a view."
