"""Projections beside other series, and of tables that are not by sex and age."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from projected_country import COUNTIES, ESTIMATES, PROJECTION, REGISTERS, assumed, by_age, history, projected, totals

from postcensal.study.errors import PostcensalError
from quick import run, table

SCENARIOS = "scenarios.closed.migration = 0\nscenarios.few.fertility = 0.5\n"
FLOWS = ["births", "deaths", "net_migration"]
VITALS = 'methods.baseline = { births = "flows.births", deaths = "flows.deaths" }\n'
TOTALS = '[series.all]\nbase = "census.n"\nbase_year = 2020\nmethods.given.value = "office.n"\n'
OF_TOTALS = f'[series.t]\nprojects = "all"\nlast_year = 2034\n{VITALS}'
AGES_WITHIN_TOTALS = f'{TOTALS}{ESTIMATES}control = "all.given"\n'


def flows(result, series, method, area):
    return result.rows("assumptions", series, method=method, area=area)[FLOWS].to_numpy()


@cache
def with_cities():
    places = [f"{county} {part}" for county in COUNTIES for part in ("city", "rest")]
    areas = pd.DataFrame({"place": places, "county": np.repeat(COUNTIES, 2), "state": "S"})
    counts = np.array([history()[year][0].sum(axis=(1, 2)) for year in (2010, 2020)])[..., None] * [0.3, 0.7]
    births, deaths = (history()[2024][at][:, None] * [0.3, 0.7] for at in (1, 2))
    study = f"""{ESTIMATES}level = "county"
        {PROJECTION}{REGISTERS}{SCENARIOS}
        [series.cities]\nbase = "census_places.n"\nbase_year = 2020\ncontrol = "ages.given"\nmethods.last_census = {{}}
        [series.t]\nprojects = "cities"\nlast_year = 2034\n{VITALS.replace("flows", "local")}
        scenarios.same.migration = 1"""
    return projected(
        study,
        keys={"local": 'period = "year"'},
        areas=areas,
        census_places=table({"year": [2010, 2020], "place": places}, n=counts),
        local=table({"year": [2024], "place": places}, births=births, deaths=deaths),
    )


@pytest.mark.parametrize("method", ["baseline", "closed", "few"])
def test_the_births_deaths_and_migrants_of_cities_add_up_to_their_countys(method):
    for county in ("boom", "college"):
        assert flows(with_cities(), "t", method, county) == pytest.approx(
            flows(with_cities(), "p", method, county), abs=1e-3
        )


def test_a_followers_own_factor_of_one_is_its_baseline():
    assert flows(with_cities(), "t", "same", "boom city") == pytest.approx(
        flows(with_cities(), "t", "baseline", "boom city")
    )


def test_totals_follow_the_cohorts_of_the_same_areas():
    both = projected(AGES_WITHIN_TOTALS + OF_TOTALS + PROJECTION + REGISTERS + SCENARIOS)
    alone = projected(AGES_WITHIN_TOTALS + PROJECTION + REGISTERS)
    assert totals(both, 2034) == pytest.approx(totals(alone, 2034))
    assert (totals(both, 2034, "few", "t", "rounded") == totals(both, 2034, "few", "p", "rounded")).all()
    assert np.abs(flows(both, "t", "closed", "boom")[:, 2]).max() < 1e-3


def test_ages_that_follow_a_total_lose_children_where_it_has_fewer_births():
    result = projected(f'{TOTALS}{ESTIMATES}{OF_TOTALS}{SCENARIOS}{PROJECTION}{REGISTERS}control = "t.baseline"')
    assert assumed(result, "few")["births"][2025] == pytest.approx(assumed(result, "baseline")["births"][2025] / 2)


@pytest.mark.parametrize(
    "use",
    [
        'methods.given.value = "p.baseline"',
        'methods.auto.official = "p.baseline"',
        'control = "p.baseline"\nmethods.last_census = {}',
        'learn_from = "p"\nmethods.last_census = {}',
    ],
)
def test_estimates_cannot_be_made_from_a_projection(use):
    with pytest.raises(PostcensalError, match=r"series\.q.*is a projection"):
        projected(f'{ESTIMATES}{PROJECTION}[series.q]\nbase = "census.n"\nbase_year = 2020\n{use}')


def by_two_classes(column, shares):
    census = by_age([2010, 2020]).groupby(["year", "county", "age"], as_index=False)["n"].sum()
    share = census["county"].map(dict(zip(COUNTIES, shares, strict=True)))
    parts = [census.assign(n=census["n"] * each, **{column: name}) for name, each in (("x", share), ("y", 1 - share))]
    study = f'[series.ages]\nbase = "census.n"\nbase_year = 2020\nlast_year = 2020\ncategory = ["{column}", "age"]\n'
    return run(f"{study}methods.last_census = {{}}\n{PROJECTION}", census=pd.concat(parts))


def test_two_classes_are_not_taken_for_the_sexes_in_silence():
    with pytest.raises(PostcensalError, match="race do not seem to be the sexes"):
        by_two_classes("race", [0.2, 0.8, 0.5, 0.5, 0.5, 0.5])
    assert "taken for the sexes" in by_two_classes("kjonn", [0.49] * 6).warnings()
    for name in ("Sex", "gender", "sexo"):
        assert not by_two_classes(name, [0.49] * 6).warnings()
