import json

import pandas as pd
import pytest

from postcensal.study.errors import FindingsError, InputError
from quick import estimate
from small_study import STUDY, TABLES, small_study
from support import run_study

pytestmark = pytest.mark.slow


def run(folder, *edits, year=None, **tables):
    return estimate(small_study(folder, *edits, **tables), year=year)


def values(release, year, method="accounting", level="county", column="estimate"):
    return release.estimates(method=method, level=level, year=year)[column].tolist()


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return run(tmp_path_factory.mktemp("small"))


def test_accounting_is_controlled_summed_and_rounded(release):
    assert values(release, 2000) == pytest.approx([110, 290, 500])
    assert values(release, 2001) == pytest.approx([136.5, 283.5, 520])
    assert values(release, 2002) == pytest.approx([165, 275, 560])
    assert values(release, 2002, "last_census") == pytest.approx([110, 330, 560])
    assert values(release, 2001, level="state", column="rounded") == [420, 520]
    assert sum(values(release, 2001, column="rounded")) == 940


def test_scores_are_taken_on_census_day(release):
    on_census_day = [0.25 * 136.5 + 0.75 * 165, 0.25 * 283.5 + 0.75 * 275, 550]
    errors = [100 * (on_census_day[0] / 150 - 1), 100 * (on_census_day[1] / 300 - 1), 0]
    where = {"method": "accounting", "level": "county"}
    assert release.score("malpe", **where) == pytest.approx(sum(errors) / 3)
    assert release.score("mape", "under 1,000", **where) == pytest.approx(sum(map(abs, errors)) / 3)
    assert release.score("max_ape", method="accounting", level="state") == pytest.approx(100 * 15 / 450)


def test_the_release_folder_has_the_fixed_columns_and_its_provenance(tmp_path):
    release = run_study(small_study(tmp_path))
    folder = release.out / "releases" / "0001"
    estimates = pd.read_csv(folder / "estimates.csv", dtype=str, keep_default_na=False)
    fixed = "release series method level area year category estimate rounded lower upper published"
    assert list(estimates)[:12] == fixed.split()
    row = estimates.query("method == 'accounting' and area == '011' and year == '2000'").iloc[0]
    assert row[["category", "rounded", "lower", "published"]].tolist() == ["", "110", "", "true"]
    fixed = "release series method level year category subset metric value"
    assert list(pd.read_csv(folder / "evaluation.csv"))[:9] == fixed.split()
    manifest = json.loads((folder / "manifest.json").read_text())
    assert set(manifest["sources"]) == {"geography", "base", "flows", "totals", "truth"}
    assert manifest["study"] == (release.out.parent / "study.toml").read_text()


def test_altering_the_benchmark_changes_no_estimate(release, tmp_path):
    altered = run(tmp_path, truth="county,year,people\n011,2001,9\n011,2002,1\n012,2002,7777\n021,2005,3\n")
    pd.testing.assert_frame_equal(altered.estimates(), release.estimates(), check_exact=True)
    assert altered.score("mape", method="accounting", level="county", year=2002) > 1000


def test_later_data_change_no_earlier_estimate(release, tmp_path):
    revised = run(tmp_path / "a", ("flows", "011,2002,16", "011,2002,99"), ("totals", "01,2002,440", "01,2002,500"))
    shorter = run(tmp_path / "b", year=2001)
    for other in (revised, shorter):
        pd.testing.assert_frame_equal(other.estimates(year=2001), release.estimates(year=2001), check_exact=True)
    assert values(revised, 2002) != values(release, 2002)
    assert shorter.estimates()["year"].max() == 2001
    assert shorter.table("evaluation").empty


def test_the_order_of_rows_changes_nothing(release, tmp_path):
    def reversed_rows(text):
        header, *rows = text.splitlines()
        return "\n".join([header, *rows[::-1], ""])

    other = run(tmp_path, **{name: reversed_rows(text) for name, text in TABLES.items()})
    pd.testing.assert_frame_equal(other.estimates(), release.estimates(), check_exact=True)


def test_a_run_needs_no_benchmark_and_no_control(tmp_path):
    release = run(tmp_path, ("study", 'benchmark = "truth.people"', ""), ("study", 'control = "totals.people"', ""))
    assert values(release, 2002) == [150, 250, 560]
    assert release.table("evaluation").empty


def test_given_is_not_controlled(tmp_path):
    extra = '[series.people.methods.outside]\nuse = "given"\nvalue = "flows.births"\n[series.people.methods.last'
    release = run(tmp_path, ("study", "[series.people.methods.last", extra))
    assert values(release, 2001, "outside") == [16, 12, 30]


def test_base_year_flows_before_a_census_on_estimate_day_are_left_out_and_said_to_be(tmp_path):
    release = run(tmp_path, ("study", 'census_day = "04-01"', ""), ("study", 'control = "totals.people"', ""))
    assert values(release, 2000) == [100, 300, 500]
    assert values(release, 2001) == [120, 280, 520]
    assert len(release.findings(kind="base-year flow"))


def test_a_year_that_the_control_lacks_is_not_published_uncontrolled(tmp_path):
    release = run(tmp_path, ("totals", "01,2002,440\n02,2002,560\n", ""))
    assert release.estimates()["year"].max() == 2001
    [warning] = release.findings(kind="year not reached", severity="warning")["message"]
    assert "2002" in warning and "totals.people" in warning


def test_a_negative_estimate_stops_the_run_unless_there_is_a_fallback(tmp_path):
    exodus = ("flows", "011,2002,16,4,8", "011,2002,16,4,-800")
    with pytest.raises(FindingsError, match=r"year 2002.*negative.*011 \(North\)"):
        run_study(small_study(tmp_path / "a", exodus))
    assert not (tmp_path / "a/output/releases").exists()
    release = run(tmp_path / "b", exodus, ("study", "subtract =", 'fallback = "last_census"\nsubtract ='))
    assert values(release, 2002) == pytest.approx([110, 440 - 110, 560])
    assert values(release, 2002, column="kind") == ["postcensal; fallback to last_census", "postcensal", "postcensal"]


def test_a_control_that_cannot_be_met_is_refused(tmp_path):
    with pytest.raises(FindingsError, match=r"Cannot control to totals\.people in 02"):
        run(tmp_path, ("base", "021,2000,500", "021,2000,0"))


def test_zero_and_absent_truths_are_counted_and_left_out(tmp_path):
    release = run(tmp_path, truth="county,year,people\n011,2002,0\n021,2002,500\n")
    where = {"method": "accounting", "level": "county"}
    assert [release.score(metric, **where) for metric in ("n", "n_zero", "n_missing")] == [1, 1, 1]
    assert release.score("mape", **where) == pytest.approx(10)
    assert release.score("n_missing", method="accounting", level="state") == 1


def test_projected_inputs_make_forecasts(tmp_path):
    release = run(tmp_path, ("study", 'path = "totals.csv"', 'path = "totals.csv"\nprojected_from = 2002'))
    assert release.estimates().groupby("year")["kind"].agg(set).tolist() == [{"postcensal"}] * 2 + [{"forecast"}]


def test_rates_are_averaged_with_their_denominators(tmp_path):
    rate = """
[series.rate]
denominator = "base.people"
[series.rate.methods.given]
value = "flows.births"
[series.people]"""
    rates = run(tmp_path, ("study", "[series.people]", rate)).estimates(series="rate", level="state", year=2001)
    assert rates["estimate"].tolist() == [(100 * 16 + 300 * 12) / 400, 30]
    assert rates["rounded"].isna().all()


def test_a_table_past_the_limit_is_refused_before_it_is_allocated(tmp_path):
    by = ("study", 'path = "base.csv"', 'path = "base.csv"\nby = ["a", "b", "c"]')
    groups = ("study", "base_year = 2000", 'base_year = 2000\ngroups = ["a", "b", "c"]')
    base = "county,year,a,b,c,people\n" + "".join(f"011,2000,a{n},b{n},c{n},1\n" for n in range(2000))
    with pytest.raises(InputError, match=r"24,000,000,000 cells \(3 county x 2,000 a"):
        run(tmp_path, by, groups, base=base)


def test_a_census_of_larger_areas_can_be_scored(tmp_path):
    given = ("study", STUDY[STUDY.index("publish =") :], '[series.people.methods.given]\nvalue = "flows.births"\n')
    folder = small_study(tmp_path, given, base="state,year,people\n01,2000,400\n02,2000,500\n")
    assert estimate(folder).score("n", level="county") == 3


def test_a_series_of_results_starts_with_the_series_that_it_takes(tmp_path):
    copy = ("study", "[series.people]", '[series.copy.methods.given]\nvalue = "people.accounting"\n[series.people]')
    release = run(tmp_path, copy, totals=TABLES["totals"] + "01,1999,390\n02,1999,490\n")
    assert sorted(set(release.estimates(series="copy")["year"])) == [2000, 2001, 2002]
    assert release.findings(kind="year not reached").empty


def test_one_state_is_ranked_by_resampling_its_counties(tmp_path):
    counties = range(11, 19)
    release = run(
        tmp_path,
        ("study", 'control = "totals.people"', ""),
        areas="county,state\n" + "".join(f"0{county},01\n" for county in counties),
        base="county,year,people\n" + "".join(f"0{county},2000,100\n" for county in counties),
        flows="county,year,births,deaths,moves\n"
        + "".join(f"0{county},{year},{county},0,0\n" for county in counties for year in (2000, 2001, 2002)),
        totals="state,year,people\n01,2000,800\n",
        truth="county,year,people\n" + "".join(f"0{county},2002,{100 + 3 * county}\n" for county in counties),
    )
    [verdict] = release.table("rankings", subset="all", rank=1)["verdict"]
    assert verdict.startswith("accounting is") and verdict.endswith("more than noise, resampling by county")
