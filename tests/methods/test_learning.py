"""Learning from an earlier decade, through a study file, on simulated counties with known truth."""

import numpy as np
import pandas as pd
import pytest

from postcensal.study.errors import InputError
from quick import estimate
from support import write_study

COUNTIES, YEARS, SEXES = 240, (2000, 2005, 2010, 2015, 2020), ("female", "male")
SOURCES = {
    "census": ("census", '["people"]', '["sex"]'),
    "symptoms": ("register", '["homes", "cars", "licences", "coast"]', "[]"),
    "totals": ("register", '["people"]', '["sex"]'),
    "census_2010": ("benchmark", '["people"]', '["sex"]'),
    "census_2020": ("benchmark", '["people"]', '["sex"]'),
}
SHARED_METHODS = """
methods.last_census = {}
methods.homes = { use = "housing_unit", units = "symptoms.homes" }
methods.cars = { use = "housing_unit", units = "symptoms.cars" }
"""
REGRESSION = 'use = "ratio_correlation", stocks = { homes = "symptoms.homes", cars = "symptoms.cars" }'
COMBINATION = 'methods.combination = { of = ["homes", "cars"], shrink = 0 }\n'


def simulate():
    """Homes track the population with an error of 2% a decade, and cars with one of 4%."""
    rng = np.random.default_rng(3)
    areas = pd.DataFrame({"county": [f"c{n:03d}" for n in range(COUNTIES)], "state": np.arange(COUNTIES) // 10})

    def walk(step):
        return np.exp(rng.normal(0, step / np.sqrt(2), (len(YEARS), COUNTIES)).cumsum(axis=0))

    total = rng.lognormal(10, 1, COUNTIES) * walk(0.12)
    rows = pd.MultiIndex.from_product([YEARS, areas["county"]], names=["year", "county"]).to_frame(index=False)
    people = pd.concat(rows.assign(sex=sex, people=(total * walk(0.005) / 2).ravel()) for sex in SEXES)
    cars = total * walk(0.04)
    columns = {"homes": total * walk(0.02), "cars": cars, "licences": cars * walk(0.002)}
    symptoms = rows.assign(**{name: values.ravel() for name, values in columns.items()}, coast=rows.index % 2)
    return {
        "areas": areas,
        "census": people.query("year in (2000, 2010)"),
        "symptoms": symptoms,
        "totals": people.merge(areas).groupby(["state", "year", "sex"], as_index=False)[["people"]].sum(),
        "census_2010": people.query("year == 2010"),
        "census_2020": people.query("year == 2020"),
    }


def run(folder, methods, publish="combination", both="", **tables):
    study = '[geography]\npath = "areas.csv"\nlevels = ["county", "state"]\n'
    for name, (kind, values, by) in SOURCES.items():
        study += f'[sources.{name}]\nkind = "{kind}"\npath = "{name}.csv"\nvalues = {values}\nby = {by}\n'
    for name, year in (("old", 2000), ("new", 2010)):
        study += f'[series.{name}]\nbase = "census.people"\nbase_year = {year}\ncontrol = "totals.people"\n'
        study += f'benchmark = "census_{year + 10}.people"\n{both}\n{SHARED_METHODS}'
        study += 'publish = "homes"\n' if name == "old" else f'publish = "{publish}"\nlearn_from = "old"\n{methods}'
    return estimate(write_study(folder, study, **simulate() | tables))


def diagnostics(release, method, name):
    rows = release.table("diagnostics", series="new", method=method, year=2020).query("name == @name")
    return dict(zip(rows["term"], rows["value"], strict=True))


def score(release, method, metric="mape", **where):
    return release.score(metric, series="new", method=method, level="county", **where)


FORMS = {
    "ratio": "",
    "difference": ', form = "difference"',
    "log": ', form = "log", robust = true',
    "averaged": ", averaged = true",
    "stratified": ", strata = { sizes = [20000] }",
    "dummies": ', dummies = { measure = "symptoms.coast" }',
    "by_state": ', strata = { level = "state" }',
}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    methods = "".join(f"methods.{label} = {{ {REGRESSION}{more} }}\n" for label, more in FORMS.items())
    collinear = REGRESSION.replace("homes", "licences")
    methods += f'methods.collinear = {{ {collinear} }}\nmethods.untested = {{ use = "last_census" }}\n'
    return run(tmp_path_factory.mktemp("learning"), methods + COMBINATION)


def test_the_combination_learns_inverse_variance_weights(release):
    assert diagnostics(release, "combination", "weight") == pytest.approx({"homes": 0.8, "cars": 0.2}, abs=0.07)
    held_out, fitted = (diagnostics(release, "combination", f"{name} mape")["2010"] for name in ("held-out", "fitted"))
    assert fitted < held_out < 1.1 * fitted


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_regression_beats_its_weaker_indicator(release, form):
    assert score(release, form) < 0.75 * score(release, "cars")


def test_regressions_keep_their_coefficients_and_name_collinear_indicators(release):
    expected = {"intercept": 0, "homes": 0.8, "cars": 0.2}
    assert diagnostics(release, "log", "coefficient") == pytest.approx(expected, abs=0.07)
    assert diagnostics(release, "log", "r squared")[""] > 0.95
    assert "from 20,000 / homes" in diagnostics(release, "stratified", "standard error")
    assert "class 1" in diagnostics(release, "dummies", "coefficient")
    [message] = release.findings(kind="collinear indicators", method="collinear")["message"]
    assert "licences, cars" in message


def test_intervals_cover_the_next_census_and_widen_with_time(release):
    assert 87 <= score(release, "combination", "coverage") <= 97
    assert 87 <= diagnostics(release, "combination", "held-out coverage")["all"] <= 94
    rows = release.estimates(series="new", method="combination", level="county")
    width = ((rows["upper"] - rows["lower"]) / rows["estimate"]).groupby(rows["year"]).median()
    assert width[2020] / width[2015] == pytest.approx(np.sqrt(2), rel=0.02)
    assert "back-test on 2010" in rows["interval_covers"][0]


@pytest.mark.parametrize(
    ("series", "method", "reason"),
    [("old", "homes", "learn_from"), ("new", "untested", "no back-test of untested"), ("new", "by_state", "has 0")],
)
def test_without_a_back_test_the_interval_is_empty_and_says_why(release, series, method, reason):
    rows = release.estimates(series=series, method=method, level="county")
    assert rows["lower"].isna().all()
    assert rows["interval_covers"].str.contains(reason).all()


def test_a_control_that_equals_the_benchmark_gives_no_interval_of_zero_width(release):
    rows = release.estimates(method="combination", level="state")
    assert rows["interval_covers"].str.contains("shows no error").all()


def test_the_ranking_says_whether_the_lead_is_more_than_noise(release):
    ranks = release.table("rankings", series="old", subset="all")
    assert ranks["method"].tolist() == ["homes", "cars", "last_census"]
    assert ranks["mape"][0] == pytest.approx(release.score("mape", series="old", method="homes", level="county"))
    assert "ahead of cars: more than noise, resampling by state" in ranks["verdict"][0]
    assert "within noise" in release.table("rankings", series="new", subset="all")["verdict"][0]
    assert release.table("rankings", series="old")["subset"].nunique() > 2


def test_a_series_own_benchmark_changes_neither_estimates_nor_intervals(release, tmp_path):
    altered = simulate()["census_2020"].assign(people=1000.0)
    columns = ["estimate", "lower", "upper"]
    other = run(tmp_path, COMBINATION, census_2020=altered).estimates(method="combination")[columns]
    pd.testing.assert_frame_equal(other, release.estimates(method="combination")[columns])


def test_the_allowance_is_a_key_of_the_series(release, tmp_path):
    wider = run(tmp_path, COMBINATION, both="interval_allowance = 2.2")
    plain, wide = (each.estimates(method="combination").eval("upper - estimate") for each in (release, wider))
    np.testing.assert_allclose(wide, 2 * plain)
    assert plain.notna().any()


def test_categories_have_their_own_equations_and_spree_gets_intervals(tmp_path):
    both = 'category = "sex"\nmethods.spree = { margins = ["totals.people"] }'
    release = run(tmp_path, f"methods.regression = {{ {REGRESSION} }}", "spree", both)
    assert diagnostics(release, "regression", "coefficient")["male / homes"] == pytest.approx(0.8, abs=0.1)
    for method in ("spree", "regression"):
        assert 85 <= score(release, method, "coverage", category="female") <= 98


def test_learning_from_a_benchmark_after_the_base_year_is_refused(tmp_path):
    with pytest.raises(InputError, match="look ahead"):
        run(tmp_path, COMBINATION, census_2010=simulate()["census_2020"])


def test_a_member_without_a_back_test_is_refused(tmp_path):
    methods = 'methods.late = { use = "last_census" }\nmethods.combination = { of = ["homes", "late"] }'
    with pytest.raises(InputError, match="no back-test of late"):
        run(tmp_path, methods)


def test_an_indicator_that_misses_the_earlier_decade_is_explained(tmp_path):
    recent = simulate()["symptoms"].query("year >= 2010")
    with pytest.raises(InputError, match="2000"):
        run(tmp_path, f"methods.regression = {{ {REGRESSION} }}", "regression", symptoms=recent)
