"""The templates that start from `auto`. No test here depends on its constants."""

import re
import tomllib

import pandas as pd
import pytest

from postcensal.examples.starter import start_study
from quick import estimate
from support import ROOT


def test_the_default_template_back_tests_itself_and_has_no_warning(tmp_path):
    start_study(tmp_path)
    result = estimate(tmp_path)
    rows = result.estimates(published=True, level="county")
    assert set(rows["method"]) == {"auto"} and result.years() == list(range(2010, 2016))
    assert rows["simulated"].all() and not result.warnings()
    assert (rows["lower"] < rows["upper"]).all()
    assert rows["interval_covers"].str.contains("back-test on 2010").all()

    census = pd.read_csv(tmp_path / "example" / "census.csv").query("year == 2010")["population"].to_numpy()
    truth = pd.read_csv(tmp_path / "example" / "next_census.csv")["population"].to_numpy()
    assert result.score("mape") < 100 * abs(census / truth - 1).mean() / 2


def test_the_default_template_runs_on_its_censuses_alone_as_its_comments_say(tmp_path):
    path = start_study(tmp_path)[0]
    text = re.sub(r"(?s)\[sources.registers\].*?(?=\[series.population\])", "", path.read_text())
    text = re.sub(r'(?m)^\w+ = "(registers|state_totals|next_census)\..*', "", text)
    path.write_text(text.replace("# last_year", "last_year"))
    result = estimate(tmp_path)
    assert result.years() == list(range(2010, 2016)) and not result.warnings()


def test_the_readme_shows_the_default_template(tmp_path):
    [shown] = re.findall(r"(?s)```toml\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"))
    series = tomllib.loads(start_study(tmp_path)[0].read_text())["series"]["population"]
    assert all(series[key] == value for key, value in tomllib.loads(shown)["series"]["population"].items())


def test_the_readme_shows_what_the_default_template_gives(tmp_path):
    start_study(tmp_path)
    rows = estimate(tmp_path).estimates(published=True, level="county", year=2015)
    for row in rows.head(3).itertuples():
        assert f"| {row.rounded:,} | {row.lower:,.0f} to {row.upper:,.0f} |" in (ROOT / "README.md").read_text("utf-8")


@pytest.fixture(scope="module")
def ages(tmp_path_factory):
    return estimate(start_study(tmp_path_factory.mktemp("ages"), "ages")[0].parent)


@pytest.mark.parametrize("method", ["cohort_spree", "hamilton_perry", "cohort_component"])
def test_the_ages_add_up_to_the_totals_of_auto_in_every_year(ages, method):
    totals = ages.estimates(series="population", method="auto", level="county").set_index(["area", "year"])
    sums = ages.estimates(series="ages", method=method, level="county").groupby(["area", "year"])["rounded"].sum()
    assert len(sums) == 12 * 11 and sums.to_dict() == totals["rounded"].to_dict()


def test_the_template_by_age_labels_its_projection_and_has_no_warning(ages):
    rows = ages.estimates()
    assert ((rows["kind"] == "forecast") == (rows["year"] >= 2016)).all()
    assert not ages.warnings()
