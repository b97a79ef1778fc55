"""Lasting weights and the growth regression, on simulated areas with known truth."""

import numpy as np
import pytest

from postcensal.estimators.registers import Decade, lasting, learn_combination, learn_growth, learn_lasting


def simulate(seed, n, bias=0.0):
    """Accounting errs by 3%, and by `bias` with size. Homes err by 6%, and always run high in small areas."""
    rng = np.random.default_rng(seed)
    size = rng.normal(0, 1, n)
    base = np.exp(10 + size)
    truth = base * rng.lognormal(0, 0.1, n)
    accounting, homes = truth * rng.lognormal(bias * size, 0.03), truth * rng.lognormal(-0.05 * size, 0.06)
    return Decade(base, {"accounting": accounting, "homes": homes}, truth)


def mape(estimate, decade):
    return np.abs(estimate / decade.truth - 1).mean()


def test_a_bias_that_reverses_defeats_combination_but_not_lasting():
    then, now = simulate(0, 3000, bias=0.03), simulate(1, 3000, bias=-0.02)
    alone = mape(now.estimates["accounting"], now)
    assert mape(learn_combination(then.estimates, then.truth).predict(now.estimates), now) > alone
    assert mape(learn_lasting([then]).predict(now.base, now.estimates), now) < 0.96 * alone


def test_few_areas_give_little_weight_to_a_method_that_knows_nothing():
    weights = []
    for seed in range(30):
        decade = simulate(seed, 25)
        noise = decade.estimates["accounting"] * np.random.default_rng(100 + seed).lognormal(0, 0.1, 25)
        members = {"accounting": decade.estimates["accounting"], "noise": noise}
        weights.append(learn_lasting([Decade(decade.base, members, decade.truth)]).weights["noise"])
    assert np.mean(np.array(weights) == 0) > 0.7


def test_a_wild_member_moves_its_area_little_and_a_missing_one_not_at_all():
    decade = simulate(0, 500)
    homes = decade.estimates["homes"] * np.r_[100, np.nan, 0, np.ones(497)]
    moved = lasting(decade.base, {**decade.estimates, "homes": homes}, "accounting", {"homes": 0.2})
    ratios = moved / decade.estimates["accounting"]
    assert 1 < ratios[0] < 1.07
    np.testing.assert_array_equal(ratios[1:3], 1)


def test_a_member_that_repeats_another_gets_no_weight():
    decade = simulate(0, 500)
    twice = Decade(decade.base, {**decade.estimates, "same": decade.estimates["homes"]}, decade.truth)
    assert learn_lasting([twice]).weights == pytest.approx(learn_lasting([decade]).weights | {"same": 0})


def test_the_order_of_areas_and_methods_changes_nothing():
    decade, order = simulate(0, 200), np.random.default_rng(1).permutation(200)
    members = {name: values[order] for name, values in reversed(decade.estimates.items())}
    other = Decade(decade.base[order], members, decade.truth[order])
    for estimate in (
        lambda each: learn_lasting([each]).predict(each.base, each.estimates),
        lambda each: learn_growth([each]).predict(each.base, each.estimates, 10),
    ):
        np.testing.assert_allclose(estimate(other), estimate(decade)[order], rtol=1e-9)


def test_areas_that_lack_a_method_have_their_own_drift_once_they_are_many():
    rng = np.random.default_rng(0)
    base, growth, lacking = rng.lognormal(8, 1, 600), rng.normal(0, 0.1, 600), np.arange(600) < 250
    members = {"permits": np.where(lacking, np.nan, base * np.exp(growth))}
    truth = base * np.exp(np.where(lacking, -0.05, 0.8 * growth))
    np.testing.assert_allclose(learn_growth([Decade(base, members, truth)]).predict(base, members, 10), truth)
