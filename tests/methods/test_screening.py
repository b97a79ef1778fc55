"""No one area decides what is learned. Each study is compared with the same simulated one without its odd area."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from postcensal.estimators.registers.outlying_areas import outlying_errors, undo_control
from postcensal.study.errors import InputError
from quick import run, table

YEARS, AREAS = [2000, 2010, 2015], 60
COUNTIES = [f"c{n:02d}" for n in range(AREAS)]
LEARNERS = ["lasting", "combination", "growth_regression", "ratio_correlation", "blended_base"]
STUDY = """
[series.earlier]
base = "census.people"
base_year = 2000
last_year = 2010
control = "total.people"
benchmark = "truth.people"
back_test = true
publish = "good"
methods.good = { use = "censal_ratio", symptom = "register.good" }
methods.poor = { use = "censal_ratio", symptom = "register.poor" }
[series.people]
base = "census.people"
base_year = 2010
control = "total.people"
learn_from = "earlier"
publish = "good"
methods.good = { use = "censal_ratio", symptom = "register.good" }
methods.poor = { use = "censal_ratio", symptom = "register.poor" }
methods.lasting = { of = ["good", "poor"] }
methods.combination = { of = ["good", "poor"] }
methods.growth_regression = { of = ["good", "poor"] }
methods.ratio_correlation = { stocks = { good = "register.good", poor = "register.poor" } }
methods.blended_base = { of = "good", previous = "before.people" }
"""
# The first county's people, good register and poor register, in 2000 and from 2010.
ODD = {
    "evacuated": [(60_000, 50), (60_000, 60_000), (60_000, 45_000)],
    "emptied by half": [(60_000, 33_000), (60_000, 60_000), (60_000, 33_000)],
    "new suburb": [(8, 9000), (3, 9000), (8, 9000)],
    "broken register": [(20_000, 20_000), (200, 20_000), (20_000, 20_000)],
    "not in the census": [(np.nan, 60_000), (np.nan, 60_000), (np.nan, 60_000)],
}


def tables(odd=None):
    """The good register misses by 0.5% a decade and the poor one by 4%. Without `odd`, the first county is left out."""
    rng = np.random.default_rng(11)

    def walk(step):
        return np.exp(rng.normal(0, step, (3, AREAS)).cumsum(axis=0))

    people = rng.uniform(10_000, 30_000, AREAS) * walk(0.05)
    good, poor, before = people * walk(0.005), people * walk(0.04), people[:2] * walk(0.02)[:2]
    for values, (then, now) in zip((people, good, poor), ODD[odd], strict=True) if odd else ():
        values[:, 0] = then, now, now
    before[:, 0] = people[:2, 0]
    index, kept = {"year": YEARS, "county": COUNTIES}, slice(odd is None, None)
    found = {
        "areas": pd.DataFrame({"county": COUNTIES, "state": [f"s{n % 6}" for n in range(AREAS)]}),
        "census": table(index, people=people).query("year < 2015"),
        "truth": table(index, people=people).query("year == 2010"),
        "register": table(index, good=good, poor=poor),
        "before": table({"year": [1998, 1999, 2008, 2009], "county": COUNTIES}, people=before[[0, 0, 1, 1]]),
    }
    found = {name: frame[frame["county"].isin(COUNTIES[kept])].dropna() for name, frame in found.items()}
    return found | {"total": table({"year": YEARS}, people=np.nansum(people[:, kept], axis=1))}


@cache
def estimated(odd=None):
    return run(STUDY, **tables(odd))


def shares(values):
    """Of the counties that every study has."""
    values = np.ravel(values)[1 - AREAS :]
    return values / values.sum()


@pytest.mark.slow
@pytest.mark.parametrize("odd", ODD)
def test_what_is_learned_is_as_without_the_area(odd):
    result, plain = estimated(odd), estimated()
    assert result.diagnostics(2015, "starts from", "lasting") == {"good": 1}
    for label in ["good", *LEARNERS]:
        ours, theirs = (each.figures(2015, label) for each in (result, plain))
        assert shares(ours.values) == pytest.approx(shares(theirs.values), rel=0.003), label
        widths = [np.median(each.upper / each.values - 1) for each in (ours, theirs)]
        assert widths[0] == pytest.approx(widths[1], rel=0.3), label


@pytest.mark.slow
@pytest.mark.parametrize("odd", list(ODD)[:-1])
def test_a_warning_names_the_area(odd):
    findings = estimated(odd).findings(kind="outlying area", severity="warning")
    assert set(findings["method"]) == {"good", *LEARNERS}
    assert findings["message"].str.endswith("Areas: c00.").all()
    assert "outlying area" not in estimated().warnings()


@pytest.mark.slow
def test_an_area_that_the_earlier_census_lacks_is_left_out_of_the_scores():
    result, plain = estimated("not in the census"), estimated()
    [note] = result.findings_of("left out of back-test")
    assert (note.severity, "c00" in note.message) == ("note", True)
    assert result.score("n", series="earlier", method="good") == AREAS - 1
    assert result.score("mape", series="earlier", method="good") == pytest.approx(
        plain.score("mape", series="earlier", method="good")
    )
    assert result.values(2015)[0] == pytest.approx(60_000, rel=0.01)


def test_so_is_an_area_with_no_rows_in_a_census_by_sex():
    data = tables("not in the census")
    for name in ("census", "truth"):
        data[name] = pd.concat(data[name].assign(sex=sex, people=data[name]["people"] / 2) for sex in "fm")
    result = run(STUDY.partition("[series.people]")[0] + 'category = "sex"', **data)
    assert result.findings_of("left out of back-test")
    assert result.score("mape", method="good", category="f") == pytest.approx(
        estimated().score("mape", series="earlier", method="good")
    )


def test_a_series_that_is_published_cannot_leave_an_area_out():
    with pytest.raises(InputError, match="set back_test = true in earlier"):
        run(STUDY.replace("back_test = true", ""), **tables("not in the census"))


def test_a_back_test_still_needs_the_registers_of_its_other_areas():
    data = tables()
    data["register"] = data["register"].query("not (year == 2000 and county == 'c05')")
    with pytest.raises(InputError, match="no figure in 2000 for c05"):
        run(STUDY, **data)


def test_an_empty_cell_leaves_out_the_area_with_its_flows_and_group_quarters():
    result = run(
        """
        [series.earlier]
        base = "census.people"
        base_year = 2000
        group_quarters = "quarters.people"
        benchmark = "truth.people"
        back_test = true
        methods.accounting = { subtract = ["vital.deaths"] }
        """,
        census=table({"year": [2000], "county": "ab"}, people=[np.nan, 1000]),
        truth=table({"year": [2001], "county": "ab"}, people=[500, 1000]),
        quarters=table({"year": [2000, 2001], "county": "ab"}, people=100),
        vital=table({"year": [2001], "county": "ab"}, deaths=10),
    )
    assert result.values(2001, "accounting") == [0, 990]
    assert result.score("mape") == pytest.approx(1)


@pytest.mark.parametrize(
    ("earlier", "kind"), [(8, "outlying area"), (0, "outlying area"), (np.nan, "no earlier census")]
)
def test_an_area_with_no_trend_of_its_own_follows_its_region(earlier, kind):
    census = table({"year": [2000, 2010], "county": "abcd"}, people=[earlier, 1000, 2000, 3000, 5000, 1100, 2200, 3300])
    series = """
        [series.people]
        base = "census.people"
        base_year = 2010
        last_year = 2020
        methods.trend = { form = "exponential" }
    """
    result = run(series, census=census.dropna())
    assert result.values(2020) == pytest.approx([5500, 1210, 2420, 3630])
    assert result.findings_of(kind)[0].message.endswith("Areas: a.")


@pytest.mark.parametrize(
    "method", ["hamilton_perry = {}", 'forecast_spree = { margins = ["total.people"] }'], ids=lambda text: text[:8]
)
def test_a_new_suburb_does_not_run_away_in_a_table(method):
    """The other areas have stood still, and so should the suburb."""
    index = {"county": "abcde", "age": ["0-9", "10-19", "20-29", "30-39", "40-49", "50+"]}
    people = np.full((2, 5, 6), 1000)
    people[0, 0] = 2
    result = run(
        f"""
        [series.people]
        base = "census.people"
        base_year = 2010
        last_year = 2020
        category = "age"
        methods.{method}
        """,
        census=table({"year": [2000, 2010]} | index, people=people),
        total=table({"year": [2020], "age": index["age"]}, people=5000),
    )
    assert result.values(2020) == pytest.approx(np.full(30, 1000), rel=0.01)
    assert result.findings_of("outlying area")[0].message.endswith("Areas: a.")


@pytest.mark.parametrize(
    ("estimate", "factor"),
    [
        ([110, 45, 45], 200 / 90),  # The control was right, so the first area took its excess from the others.
        ([110, 100, 100], 1),  # The control shared that area's error.
        ([20, 45, 45], 100 / 90),  # No more than its error is given back.
    ],
)
def test_the_control_gives_back_only_what_the_area_took(estimate, factor):
    truth = np.array([10 * (estimate[0] == 20), 100, 100.0])
    found = undo_control(np.array(estimate, float), truth, np.array([True, False, False]), np.zeros(3, int))
    assert found == pytest.approx([1, factor, factor])


@pytest.mark.parametrize(("far", "flagged"), [(1, 1), (4, 4), (10, 0)])
def test_errors_that_many_areas_have_are_no_outliers(far, flagged):
    estimate = 1000 * np.where(np.arange(40) < far, 3, 1 + 0.001 * (np.arange(40) % 5))
    assert outlying_errors(lambda _: estimate, np.full(40, 1000.0), np.zeros(40, bool)).sum() == flagged
