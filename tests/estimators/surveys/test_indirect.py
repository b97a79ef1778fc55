"""Synthetic, composite, regression and base-unit estimators, and the diagnostics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from postcensal import estimators as est
from postcensal.estimators import EstimationError

SIZES = np.array([[30.0, 10], [20, 40]])


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def test_synthetic_mean_by_hand():
    found = est.synthetic_mean(SIZES, [0.1, 0.4], [0.01, 0.04])
    assert_allclose(found.total, [7, 18])
    assert_allclose(found.mean, [7 / 40, 0.3])
    assert_allclose(found.total_variance, [9 + 4, 4 + 64])
    assert_allclose(est.synthetic_mean(SIZES, [0.1, 0.4], area_sizes=[80, 30]).total, [14, 9])
    with pytest.raises(EstimationError, match="Group 1 has people but no sample"):
        est.synthetic_mean(SIZES, [0.1, np.nan])


def test_base_is_spree_with_a_dummy_structure():
    national = np.array([[6.0, 25], [54, 25]])  # category × group
    dummy = np.repeat(SIZES[:, None], 2, axis=1)
    assert_allclose(est.synthetic_total(SIZES, national[0]).total, [0.6 * 6 + 0.2 * 25, 0.4 * 6 + 0.8 * 25])
    assert_allclose(
        est.synthetic_total(SIZES, national[0]).total, est.ipf(dummy, {(1, 2): national}).table[:, 0].sum(1)
    )
    controlled = est.synthetic_total(SIZES, national[0], area_sizes=[60, 50], group_sizes=national.sum(axis=0))
    assert_allclose(controlled.total, est.ipf(dummy, {(1, 2): national, (0,): [60, 50]}).table[:, 0].sum(1))


def test_prediction_form():
    sizes = np.vstack([SIZES, [2, 1]])
    found = est.prediction_form(sizes, [[2, 1], [0, 0], [2, 1]], [[2, 5], [0, 0], [6, 9]])
    assert found[0] == pytest.approx((7 + 28 * 2 + 9 * 7) / 40)
    assert found[1] == pytest.approx(est.synthetic_mean(sizes, [2, 7]).mean[1])
    assert found[2] == pytest.approx(5)


def test_composite_by_hand():
    given = est.composite([10, np.nan], [3, np.nan], [14, 20], 1)
    assert_allclose(np.c_[given.estimate, given.mse], [[13, 0.75], [20, 1]])
    assert_allclose(est.composite([3, -3], 1, [0, 0]).weight, 8 / 9)
    assert est.composite([0.1, -0.1], 1, [0, 0]).mse is None


def test_sample_size_dependent_by_hand():
    found = est.sample_size_dependent([10, 10, np.nan], [20, 20, 20], [5, 50, 0], [10, 10, 10], delta=2)
    assert_allclose(found.estimate, [17.5, 10, 20])


def test_james_stein_by_hand():
    assert_allclose(est.james_stein([1, 3, 5, 7, 9, np.nan], 5).estimate, [2, 3.5, 5, 6.5, 8, 5])
    with pytest.raises(EstimationError, match="at least 4 sampled areas"):
        est.james_stein([1, 2, 3], 1)


def test_james_stein_has_less_risk_than_direct_and_better_targets_have_less_still(rng):
    strata, variance = np.repeat([0, 1, 2], 10), rng.uniform(0.5, 2, 30)
    truth = strata + rng.normal(0, 0.7, 30)
    predictors = truth[:, None] + rng.normal(0, 0.4, (30, 3))
    samples = rng.normal(truth, variance**0.5, (150, 30))
    risks = [
        np.mean([(est.james_stein(y, variance, **target).estimate - truth) ** 2 / variance for y in samples])
        for target in ({}, {"strata": strata}, {"predictors": predictors})
    ]
    assert 0.7 > risks[0] > risks[1] > risks[2]


def test_ericksens_published_figure():
    assert round(est.regression_sample_mse(0.0255, 444, 1, 0.0253), 4) == 0.0004


def test_ericksens_formulas_by_simulation(rng):
    n, p, between, within = 20, 3, 0.5, 1.0
    indicators = rng.normal(size=(n, p))
    found = []
    for _ in range(1500):
        truth = indicators.sum(axis=1) + rng.normal(0, between**0.5, n)
        fit = est.regression_sample(truth + rng.normal(size=n), within, indicators)
        found.append([((fit.estimate - truth) ** 2).mean(), fit.mse, fit.mean_squared_residual])
    mse = ((n - p - 1) * between + (p + 1) * within) / n
    assert_allclose(np.mean(found, axis=0), [mse, mse, (n - p - 1) * (between + within) / n], rtol=0.05)
    assert fit.mse == pytest.approx(est.regression_sample_mse(fit.mean_squared_residual, n, p, within))


@pytest.mark.parametrize("count", [5, 14])
def test_useless_indicators_are_dropped(rng, count):
    indicators = rng.normal(size=(300, count))
    y = 1 + indicators[:, 1] - indicators[:, 3] + rng.normal(0, 0.1, 300)
    y[200:] = np.nan
    fit = est.regression_sample(y, 0.1, indicators, choose=True)
    assert fit.chosen == (1, 3)
    assert_allclose(fit.estimate, 1 + indicators[:, 1] - indicators[:, 3], atol=0.1)


def test_synthetic_regression_by_hand():
    fit = est.synthetic_regression([3, 8, 7, 12, np.nan], 0, [1, 2, 3, 4, 5], [0, 1, 0, 1, 1])
    assert_allclose(fit.coefficients, [1, 2, 3])
    assert fit.estimate[-1] == pytest.approx(14)


def test_levy_by_hand():
    # The pools' direct means are 9, 10 and 11 against a synthetic 10, at x = 0, 1 and 2.
    y, x = [6, 10, 10, 11, np.nan], [0, 0, 1, 2, 3]
    fit = est.levy_adjustment(y, [10, 10, 10, 10, 20], x, pools=list("aabcc"), sizes=[1, 3, 1, 1, 1])
    assert_allclose(fit.coefficients, [-0.1, 0.1])
    assert_allclose(fit.estimate, [9, 9, 10, 11, 24])


def test_base_units_by_hand():
    y, x = [1, 4, np.nan, 10, np.nan], [0, 1, 2, 9, 8]
    fit = est.base_unit(y, x, 2, weights=[2, 1, 1, 1, 1], areas=list("aabba"), sizes=[1, 1, 3, 1, 2])
    assert_allclose(fit.estimate, [(2 + 2 + 20) / 4, (6 + 10) / 4])
    assert_allclose(est.base_unit([1, 3, np.nan], [5, 5, 5], 2).estimate, 2)


def test_domain_classes():
    assert est.domain_classes([1000, 999, 100, 1, 0.9], 10_000).tolist() == ["major", "minor", "minor", "mini", "rare"]


@pytest.mark.parametrize("planted", [0, -0.4])
def test_a_regression_effect_is_found_through_sampling_error(rng, planted):
    truth = rng.normal(size=3000)
    estimate = (1 + planted) * truth + rng.normal(0, 0.2, 3000)
    for found in (est.regression_effect(estimate, truth), est.regression_effect(estimate, rng.normal(truth), 1)):
        assert found.slope == pytest.approx(planted, abs=0.1)
        assert (found.p_value < 0.01) == bool(planted)


def test_a_pool_that_departs_from_the_model_is_found(rng):
    pools = np.repeat(list("abcde"), 100)
    y = rng.normal(size=500)
    assert est.pooled_fit(np.zeros(500), y, 1, pools).p_value > 0.05
    found = est.pooled_fit(np.zeros(500), y + 0.7 * (pools == "c"), 1, pools)
    assert found.pools[np.abs(found.z) > 3].tolist() == ["c"]
    assert found.p_value < 0.001
