import numpy as np
import pytest

from postcensal.estimators import EstimationError
from postcensal.estimators.ages import cohort_component

AGES = np.arange(0, 90, 5)


def test_a_year_worked_by_hand_with_flows_by_age_at_its_start():
    fit = cohort_component(
        [[[100, 90, 80, 200]]],
        [0, 1, 2, 3],
        births=[[110]],
        deaths=[[[[0, 2, 3, 20]]]],
        migration=[[[[0, 10, -7, 5]]]],
        age_at="start",
    )
    assert fit.estimate[0, 0] == pytest.approx([110, 100, 90 - 2 + 10, 80 - 3 - 7 + 200 - 20 + 5])


def test_flows_by_age_at_the_end_fall_on_the_aged_population():
    flow = [[[[1, 2, 3, 20]]]]
    fit = cohort_component([[[100, 90, 80, 200]]], [0, 1, 2, 3], [[110]], deaths=flow, age_at="end")
    assert fit.estimate[0, 0] == pytest.approx([109, 98, 87, 260])


def test_a_stationary_population_stays_as_its_life_table_has_it():
    rates = 0.001 + 0.00005 * np.exp(0.09 * np.arange(111))
    alive = 1000 * np.exp(-np.append(0, np.cumsum(rates)))
    lived = -np.diff(alive) / rates
    base = np.add.reduceat(lived, AGES)[None, None]
    fit = cohort_component(base, AGES, np.full((10, 1), 1000), life_table=(1 - np.exp(-rates), range(111)))
    assert fit.estimate == pytest.approx(base, rel=0.005)


@pytest.mark.parametrize("age_at", ["event", "start", "end"])
@pytest.mark.parametrize("detail", [2, 3, 4])
def test_the_accounts_balance_and_show_the_flows_as_given(detail, age_at):
    rng = np.random.default_rng(detail)
    base, shape = rng.poisson(400, (5, 2, 18)), (4, 5, 2, 18)[:detail]
    births, deaths, moves = rng.poisson(150, (4, 5)), rng.poisson(4, shape), rng.integers(-9, 9, shape)
    fit = cohort_component(base, AGES, births, deaths=deaths, migration=moves, lengths=[0.25, 1, 1, 1], age_at=age_at)
    opening, rest = base, tuple(range(detail - 1, 3))
    for at, year in enumerate(fit.accounts):
        assert year.opening == pytest.approx(opening)
        assert year.deaths.sum(axis=rest) == pytest.approx(deaths[at])
        assert year.migration.sum(axis=rest) == pytest.approx(moves[at], abs=1e-9)
        assert year.births.sum(axis=(1, 2)) == pytest.approx(births[at])
        assert year.ageing.sum(axis=2) == pytest.approx(0, abs=1e-9)
        assert year.adjustment == pytest.approx(0, abs=1e-9)
        opening = year.opening + year.births + year.ageing - year.deaths + year.migration
        assert year.closing == pytest.approx(opening)
    assert fit.estimate == pytest.approx(opening)


def test_net_migration_is_young_unless_a_schedule_says_otherwise():
    options = {"births": [[0]], "deaths": [[0]], "migration": [[100]]}
    base = np.full((1, 2, 18), 500)
    assert cohort_component(base, AGES, **options).accounts[0].migration.sum(axis=(0, 1)).argmax() == 4
    retiring = cohort_component(base, AGES, **options, schedule=AGES == 65).accounts[0].migration
    assert retiring[0, :, 13] == pytest.approx([50, 50])


def test_more_leavers_than_people_show_as_an_adjustment():
    fit = cohort_component([[[10, 10, 10]]], [0, 1, 2], [[10]], deaths=[[0]], migration=[[[[0, -25, 0]]]], age_at="end")
    assert fit.estimate[0, 0] == pytest.approx([10, 0, 20])
    assert fit.accounts[0].adjustment[0, 0] == pytest.approx([0, 15, 0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "no information on mortality"),
        ({"deaths": [[1], [1]]}, "deaths has shape"),
        ({"deaths": [[-1]]}, "negative"),
        ({"deaths": [[1]], "lengths": [5]}, "year by year"),
        ({"deaths": [[1]], "migration": [[np.nan]]}, "missing"),
    ],
)
def test_bad_flows_are_refused(options, words):
    with pytest.raises(EstimationError, match=words):
        cohort_component([[[10, 10, 10]]], [0, 1, 2], [[10]], **options)
