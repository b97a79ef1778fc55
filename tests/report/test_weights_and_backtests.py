"""Each source's weight and pull, and a method's own back-tests, from the warehouse to the page. All is simulated."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import postcensal
from postcensal.cli.main import app
from postcensal.cli.run_summary import show_release
from postcensal.report.page_data.area_figures import area_figures
from postcensal.report.series_facts import read_series_facts
from postcensal.tasks.publish.release_files import study_of as study_of_release
from postcensal.tasks.replay import replay
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.queries.reports.reporting import read_areas
from postcensal.warehouse.releases.release_lookup import find_release
from quick import compute, study_of, table
from support import run_study, write_study

pytestmark = pytest.mark.filterwarnings("ignore:The study has")

COUNTIES = ["A", "B", "C", "D"]
JOBS = "<b>jobs</b>"
# From 2000 to 2010 the total doubles. Scaled to it, the last census gives 2,000, 4,000, 6,000 and 8,000, which miss by
# 500, 0, 1,000 and 500 people.
CENSUS = [[900, 1900, 2800, 3900], [1000, 2000, 3000, 4000], [2500, 4000, 5000, 8500]]
LAST_CENSUS_MAPE, LAST_CENSUS_WEIGHTED = 100 * (500 / 2500 + 1000 / 5000 + 500 / 8500) / 4, 100 * 2000 / 20_000
# After 2010 the register grows by 8% a year in A, by 1% in B, and by 4% in the others. The jobs lack D.
REGISTER = [*CENSUS[1:], *(np.multiply(CENSUS[2], np.power([1.08, 1.01, 1.04, 1.04], t)).round() for t in (1, 2))]
TABLES = {
    "areas": pd.DataFrame({"county": COUNTIES, "state": ["N", "N", "S", "S"]}),
    "census": table({"year": [1990, 2000, 2010], "county": COUNTIES}, people=CENSUS),
    "register": table({"year": [2000, 2010, 2011, 2012], "county": COUNTIES}, people=REGISTER),
    "jobs": table({"year": [2000, 2010, 2011, 2012], "county": COUNTIES[:3]}, jobs=np.array(REGISTER)[:, :3] // 2),
    "total": table({"year": [2010, 2011, 2012], "state": ["N", "S"]}, people=[6500, 13500, 6800, 14000, 7100, 14600]),
}
SERIES = f"""
[series.people]
base = "census.people"
base_year = 2010
last_year = 2012
methods.auto = {{ residents = "register.people", others = {{ "{JOBS}" = "jobs.jobs" }} }}

[series.controlled]
base = "census.people"
base_year = 2010
last_year = 2012
control = "total.people"
methods.auto = {{ residents = "register.people" }}

[series.plain]
base = "census.people"
base_year = 2010
last_year = 2012
methods.last_census = {{}}
"""
STUDY = study_of(SERIES, TABLES, 'name = "Four counties"\nsimulated = true')
RESIDENTS, COMMON = "the register of residents", "growth common to all areas"


@pytest.fixture(scope="module")
def result():
    return compute(STUDY, **TABLES)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return run_study(write_study(tmp_path_factory.mktemp("weights"), STUDY, **TABLES))


def said(release, name, *arguments):
    printed = CliRunner().invoke(app, [name, str(release.out.parent), *map(str, arguments)], catch_exceptions=False)
    return " ".join(printed.stdout.split())


def effects(result, column, level="county", series="people"):
    rows = result.rows("source_effects", series, level=level, year=2012)
    return rows.pivot(index="area", columns="source", values=column)


def test_the_back_tests_are_stored_once_with_the_scores_worked_by_hand(result):
    rows = result.rows("backtest_scores", "people").set_index(["from_year", "year", "rival"])
    assert rows.index.is_unique
    assert rows.loc[(2000, 2010, "the last census"), ["areas", "mape", "weighted_mape"]].tolist() == pytest.approx(
        [4, LAST_CENSUS_MAPE, LAST_CENSUS_WEIGHTED]
    )
    assert rows.loc[(2000, 2010, f"{RESIDENTS} alone"), "mape"] == pytest.approx(0, abs=1e-6)
    assert rows.loc[(2000, 2010, f"{JOBS} alone"), "areas"] == 3
    assert [key for key, row in rows.iterrows() if pd.notna(row["error_of_total"])] == [
        (1990, 2000, ""),
        (2000, 2010, ""),
    ]
    assert result.rows("backtest_scores", "plain").empty and result.rows("source_effects", "plain").empty


def test_the_weights_add_up_to_one_and_the_pulls_to_the_change_since_the_census(result):
    weights, pulls = effects(result, "weight"), effects(result, "pull")
    assert weights.sum(axis=1).tolist() == pytest.approx([1] * 4) and weights[COMMON].isna().all()
    assert (pulls.sum(axis=1) + CENSUS[2]).tolist() == pytest.approx(result.values(2012, series="people"))
    assert (weights.loc["D", JOBS], pulls.loc["D", JOBS]) == (0, 0) and weights.loc["A", JOBS] > 0
    assert pulls.loc["A", RESIDENTS] > 0 > pulls.loc["B", RESIDENTS]


def test_a_larger_area_has_the_weights_averaged_by_population_and_the_pulls_added(result):
    _, _, in_c, in_d = result.values(2012, series="people")
    expected = effects(result, "weight").loc["C", JOBS] * in_c / (in_c + in_d)
    assert effects(result, "weight", "state").loc["S", JOBS] == pytest.approx(expected)
    assert effects(result, "pull", "state").loc["N"].tolist() == pytest.approx(
        effects(result, "pull")[:2].sum().tolist()
    )


def test_the_pulls_agree_with_the_components_where_an_area_has_been_dissolved():
    decisions = "county,year,add,from,reason\nA,2011,all,B,merger\n"
    study = STUDY.replace("[series.people]", '[series.people]\nadjustments = "decisions"')
    study += '[sources.decisions]\nkind = "adjustment"\npath = "decisions.csv"\n'
    merged = compute(study, **TABLES, decisions=decisions)
    parts = merged.rows("components", "people", level="county", part=f"pull of {RESIDENTS}")
    assert parts.query("area == 'B' and year == 2012")["value"].item() == 0
    assert effects(merged, "pull")[RESIDENTS].tolist() == pytest.approx(parts.groupby("area")["value"].sum().tolist())


def test_explain_gives_each_weight_and_pull_in_words(release):
    in_b, in_d = (said(release, "explain", area, "--series", "people") for area in "BD")
    assert f"{JOBS} no usable figures here 0% 0" in in_d and "Census 8,500 Growth common to all areas +" in in_d
    assert "The register of residents slower growth than typical" in in_b and "typical area" in in_b
    assert "averaged by population" not in in_b
    in_state = said(release, "explain", "N", "--series", "controlled")
    assert "counties in this area, averaged by population" in in_state
    assert "Other changes" in in_state and "= Estimate 7,100 Every area" in in_state
    assert "weight and pull" not in said(release, "explain", "B", "--series", "plain")


def test_a_release_with_these_tables_is_replayed(release):
    tables = {each.table: each for each in replay(release.out).tables}
    # Six areas in two years, with four rows each in one series and three in the other.
    assert tables["source_effects"].published == 6 * 2 * (4 + 3)
    assert tables["backtest_scores"].published and not any(each.inexact for each in tables.values())


def test_the_summaries_give_the_latest_back_test_and_call_only_the_other_series_not_scored(release, capsys):
    texts = [repr(postcensal.open_release(release.out.parent))]
    for brief in (True, False):
        show_release(release.out, 1, brief=brief)
        texts.append(capsys.readouterr().out)
    for text in (" ".join(each.split()) for each in texts):
        assert "people: in its back-test from 2000 to 2010, scaled to the census's totals, auto was off by" in text
        assert f"against 0.0% for {RESIDENTS} alone" in text
        assert text.count("not scored") == 1 and "1990" not in text.partition("people: in its")[2][:200]


def test_the_workbook_has_the_back_tests_side_by_side(release, tmp_path):
    said(release, "export", "--series", "people", "--year", 2012, "--to", tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert [name for name in book.sheetnames if "back-tests" in name] == ["people back-tests"]
    rows = {row[0]: row[1:] for row in book["people back-tests"].iter_rows(min_row=4, values_only=True)}
    assert [head[:12] for head in rows["Estimated by"]] == ["2000 to 2010"] * 3 + ["1990 to 2000"] * 3
    assert rows["the last census"][:3] == pytest.approx((4, LAST_CENSUS_MAPE, LAST_CENSUS_WEIGHTED))
    assert rows["the trend"][3:] == (None,) * 3
    assert "only what was known" in dict(book["About this workbook"].iter_rows(values_only=True))["Back-tests"]


def test_a_page_that_is_too_large_keeps_the_weights_longer_than_the_parts_and_says_when_they_go(release):
    with read_warehouse(release.out) as warehouse:
        found = find_release(warehouse)
        series = read_series_facts(warehouse, found, study_of_release(found), read_areas(warehouse, found))[:1]
        blocks = [area_figures(warehouse, 1, series, budget)[0][0] for budget in range(250, 1100, 50)]
    kept = [block for block in blocks if "values" in block]
    assert {("parts" in block, "pulls" in block) for block in kept} == {(True, True), (False, True), (False, False)}
    assert all(("pulls" in block) != ("weight and pull" in block["leftOut"]) for block in kept)


def test_the_page_shows_the_back_tests_and_each_areas_weights(release, browse):
    page = browse(release.out / "releases" / "0001" / "report.html")

    def text(selector):
        return " ".join(page.inner_text(selector).split())

    assert f"The last census {LAST_CENSUS_MAPE:.2f}% {LAST_CENSUS_WEIGHTED:.2f}%" in text("#backtests")
    assert f"{JOBS} alone (3 scored)" in text("#backtests") and "only what was known" in text("#backtests")
    assert "back-test from 2000 to 2010" in text("#summary") and "has tested" not in text("#summary")
    assert "The mean weights are" in text("#summary") and "of the variance is that of the method's" in text("#summary")
    # The page opens on the largest county, and its rows must be those of `explain`.
    assert f"{JOBS} no usable figures here 0% 0" in text("#pulls")
    for row in page.locator("#pulls tbody tr").all_inner_texts()[1:-1]:
        assert " ".join(row.split()).replace("−", "-") in said(release, "explain", "D", "--series", "people")

    page.select_option("#series", "1")
    page.wait_for_selector("body[data-ready]")
    assert "of the variance is the control's" in text("#summary") and "Other changes" in text("#pulls-table")
    page.select_option("#series", "2")
    page.wait_for_selector("body[data-ready]")
    assert not any(page.is_visible(each) for each in ("#backtests", '.bar [href="#backtests"]', "#pulls"))
