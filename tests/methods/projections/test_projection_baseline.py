"""The baseline of a projection, against a simulated state whose future is known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from projected_country import (
    COUNTIES,
    ESTIMATES,
    FERTILITY,
    PRISONERS,
    PROJECTION,
    REGISTERS,
    STUDENTS,
    assumed,
    by_age,
    cells,
    history,
    projected,
    totals,
)

from postcensal.study.errors import PostcensalError
from quick import compute, study_of, table

TOTALS = '[series.all]\nbase = "census.n"\nbase_year = 2020\nmethods.given.value = "office.n"\n'
OF_TOTALS = '[series.p]\nprojects = "all"\nlast_year = 2034\n'


@cache
def usual(registers=REGISTERS):
    return projected(ESTIMATES + PROJECTION.replace("2034", "2054") + registers)


@pytest.mark.parametrize("registers", [REGISTERS, ""], ids=["registers", "censuses"])
def test_it_goes_on_without_a_jump_and_comes_near_the_truth(registers):
    result = usual(registers)
    assert result.years() == list(range(2025, 2055))
    assert totals(result, 2025) == pytest.approx(history()[2025][0].sum(axis=(1, 2)), rel=0.003)
    assert np.abs(cells(result, 2025) / history()[2025][0] - 1).mean() < 0.015
    assert np.abs(cells(result, 2034) / history()[2034][0] - 1).mean() < 0.04
    assert assumed(result, "baseline", "plain")["total_fertility"][2025] == pytest.approx(FERTILITY, rel=0.03)


@pytest.mark.parametrize("year", [2025, 2029, 2034, 2054])
def test_colleges_and_prisons_keep_their_ages(year):
    people = cells(usual(), year)
    assert (people[0] - people[4])[:, 4].sum() == pytest.approx(STUDENTS, rel=0.15)
    assert (people[1, 1] - people[1, 0])[5:9].sum() == pytest.approx(PRISONERS, rel=0.25)


def test_growth_is_damped():
    result = usual()
    relative = np.diff(
        [np.log(totals(result, year) / totals(result, year)[4]) for year in (2025, 2026, 2053, 2054)], axis=0
    )
    assert relative[0, 2:4] == pytest.approx([0.02, -0.015], abs=0.003)
    assert np.abs(relative[2, 2:4]).max() < 0.006


def test_every_table_of_figures_tells_a_projection_from_an_estimate():
    for name in ("estimates", "publication", "components", "accounts", "assumptions", "projected_totals"):
        rows = usual().table(name)
        assert (rows["series"] == "p").any(), name
        assert (rows["projection"] == (rows["series"] == "p")).all(), name


def test_intervals_widen_and_say_where_they_are_untested():
    result = usual()
    state = result.rows("projected_totals", level="state").set_index("year")
    young = result.rows("estimates", area="plain", category="f / 20-24").set_index("year")
    for rows in (state, young):
        assert ((rows["lower"] < rows["estimate"]) & (rows["estimate"] < rows["upper"])).all()
        assert (rows["upper"] / rows["estimate"]).is_monotonic_increasing
        assert rows.index[rows["interval_covers"].str.contains("untested")].min() == 2035
    assert "after 2034" in result.findings_of("untested horizon")[0].message


def test_a_third_census_gives_a_back_test_of_the_study_itself():
    census = by_age([2000, 2010, 2020])
    wild = census.assign(
        n=census["n"] * np.where((census["year"] == 2000) & census["county"].isin(COUNTIES[::2]), 0.6, 1)
    )
    calm, rough = (projected(ESTIMATES + PROJECTION, census=each) for each in (census, wild))
    assert "back-test on 2020" in calm.rows("estimates")["interval_covers"].iloc[0]
    assert (totals(rough, 2034, column="upper") > totals(calm, 2034, column="upper")).all()


def test_a_total_alone_follows_its_crude_rates_and_its_past_migration():
    census = table({"year": [2010, 2020], "county": ["a"]}, n=[1000 / np.exp(0.15), 1000])
    flows = table({"year": [2018, 2019, 2020], "county": ["a"]}, births=20.0, deaths=10.0)
    study = f"""
        [series.all]\nbase = "census.n"\nbase_year = 2020\nlast_year = 2020\nmethods.last_census = {{}}
        {OF_TOTALS}methods.baseline = {{ births = "flows.births", deaths = "flows.deaths" }}"""
    result = projected(
        study, census=census, flows=flows, areas=pd.DataFrame({"county": ["a"], "state": "S"}), office=census
    )
    # Growth of 1.5% less natural increase of 1% is five migrants, two thirds of whom fade with a half-life of ten.
    expected = 1000 + 20 / np.exp(0.01) - 10 * np.exp(0.01) + 5 * (1 / 3 + 2 / 3 * 0.5**0.05)
    assert result.values(2021) == pytest.approx([expected])


def test_the_registers_of_the_estimates_are_found_and_can_be_left_out():
    estimates = TOTALS.replace(
        'given.value = "office.n"', 'auto = { births = "flows.births", deaths = "flows.deaths" }'
    )
    estimates += ESTIMATES.replace('given.value = "office.n"', 'cohort_spree.margins = ["all.auto"]')
    found, without = (projected(estimates + PROJECTION + own) for own in ("", "methods.baseline.deaths = false"))
    assert "from flows.births, and mortality from flows.deaths" in found.findings_of("basis of projection")[0].message
    assert assumed(found, "baseline")["deaths"][2025] == pytest.approx(history()[2024][2].sum(), rel=0.04)
    assert "standard curve" in without.findings_of("basis of projection")[0].message


def office_projection(years, factor=1.0):
    return table({"year": years, "state": ["S"]}, n=[factor * 300_000 * 1.02 ** (year - 2024) for year in years])


def test_a_control_is_met_by_migration_and_interpolated_even_in_a_run_through_an_earlier_year():
    result = projected(
        f'{ESTIMATES}{PROJECTION}control = "plan.n"\nrebase_control = true\nscenarios.same.migration = 1\n',
        through=2024,
        plan=office_projection([2024, 2026, 2030]),
    )
    launch = history()[2024][0].sum()
    assert totals(result, 2030).sum() == pytest.approx(launch * 1.02**6)
    assert totals(result, 2025).sum() == pytest.approx(launch * (1 + 1.02**2) / 2)
    assert cells(result, 2034, "same") == pytest.approx(cells(result, 2034))
    assert not result.rows("accounts")["adjustment"].any()
    assert result.warnings() == {"no control"}


def test_a_control_by_age_is_met_and_one_that_starts_elsewhere_gets_a_warning():
    plan = by_age(range(2024, 2035)).groupby(["year", "sex", "age"], as_index=False)["n"].sum().assign(state="S")
    result = projected(f'{ESTIMATES}{PROJECTION}control = "plan.n"\n', plan=plan.assign(n=plan["n"] * 1.03))
    assert cells(result, 2034).sum(axis=0) == pytest.approx(1.03 * history()[2034][0].sum(axis=0))
    assert "3.0%" in result.findings_of("control far from launch")[0].message


def test_decisions_and_group_quarters_are_in_the_launch_once_and_are_no_trend():
    flat = table({"year": [2010, 2020], "county": COUNTIES}, n=1000.0)
    estimates = """
        [series.all]\nbase = "census.n"\nbase_year = 2020\nlast_year = 2024\nmethods.last_census = {}
        group_quarters = "quarters.n"\nadjustments = "decided"
        [sources.decided]\nkind = "adjustment"\npath = "decided.csv"
    """
    quarters = pd.DataFrame({"county": "prison", "year": [2020, 2023, 2030], "n": [100.0, 400, 0]})
    decided = "county,year,add,from,reason\nboom,2022,500,,found\nplain,2023,200,twin,annexed\n"
    given = {"areas": pd.DataFrame({"county": COUNTIES, "state": "S"}), "census": flat, "quarters": quarters}
    result = compute(study_of(estimates + OF_TOTALS, given), decided=decided, **given)
    assert totals(result, 2029) == pytest.approx([1000, 1300, 1500, 1000, 1200, 800])
    assert totals(result, 2034) == pytest.approx([1000, 900, 1500, 1000, 1200, 800])
    assert assumed(result, "baseline")["events"][2030] == pytest.approx(-400)


def test_cities_follow_their_counties_in_every_scenario():
    places = [f"{county} {part}" for county in COUNTIES for part in ("city", "rest")]
    areas = pd.DataFrame({"place": places, "county": np.repeat(COUNTIES, 2), "state": "S"})
    shares = np.array([[0.3, 0.7], [0.4, 0.6]])[:, None]
    counts = np.array([history()[year][0].sum(axis=(1, 2)) for year in (2010, 2020)])[..., None] * shares
    study = f"""{ESTIMATES}level = "county"
        {PROJECTION}scenarios.half.migration = 0.5
        [series.cities]\nbase = "census_places.n"\nbase_year = 2020\ncontrol = "ages.given"\nmethods.last_census = {{}}
        [series.city_projection]\nprojects = "cities"\nlast_year = 2034"""
    result = projected(study, areas=areas, census_places=table({"year": [2010, 2020], "place": places}, n=counts))
    for method in ("baseline", "half"):
        assert (totals(result, 2034, method, column="rounded") == totals(result, 2034, method, "p", "rounded")).all()
    city = result.rows("estimates", area="plain city", method="baseline", year=2034)["estimate"].item()
    assert city > 0.42 * totals(result, 2034)[4]


def test_households_follow_the_projected_ages():
    rates = np.array([0.0] * 3 + [0.2] * 2 + [0.5] * 8 + [0.7] * 5)
    heads = np.add.reduceat(history()[2020][0].sum(axis=1) * rates, [3, 5, 13], axis=1)
    homes = table({"year": [2020], "county": COUNTIES, "age": ["15-24", "25-64", "65+"]}, n=heads)
    result = projected(f'{ESTIMATES}{PROJECTION}methods.baseline.households = "census_homes.n"\n', census_homes=homes)
    assert totals(result, 2034, column="households") == pytest.approx(cells(result, 2034).sum(axis=1) @ rates)


def test_one_census_and_nothing_else_gets_a_warning():
    estimates = ESTIMATES.replace('given.value = "office.n"', "last_census = {}") + "last_year = 2020\n"
    assert "no past growth" in projected(estimates + PROJECTION, census=by_age([2020])).warnings()


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (PROJECTION.replace('"ages"', '"age"'), 'series.p.projects: "age" is not a series of estimates.*"ages"'),
        (PROJECTION.replace("last_year = 2034", ""), "needs last_year"),
        (PROJECTION + 'category = "sex"', "series.p.category: A projection takes this from ages"),
        (PROJECTION + 'control = "office.n"', "office.n has no year after 2024"),
        (PROJECTION + 'methods.baseline.women = "F"', 'women is "F", which the series lacks'),
        ("scenarios.half.migration = 0.5", "scenarios are for a projection"),
        ('publish = "given"\nmethods.projection = {}', "projection is for a projection"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(series, message):
    with pytest.raises(PostcensalError, match=message):
        projected(ESTIMATES + series)
