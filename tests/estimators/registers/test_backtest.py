import numpy as np
import pytest

from postcensal.estimators import EstimationError, average, compare_methods, hold_out, learn_combination


def test_average_by_hand_ignores_a_gap_only_in_a_method_without_weight():
    estimates = {"a": [100, 10], "b": [200, np.nan]}
    np.testing.assert_allclose(average(estimates, {"b": 1, "a": 3}), [125, np.nan])
    np.testing.assert_allclose(average(estimates, {"a": 1, "b": 0}), [100, 10])
    with pytest.raises(EstimationError, match="weights for"):
        average(estimates, {"a": 1})


def test_learned_weights_are_inverse_variances_for_independent_errors_and_shrink_to_the_best():
    rng = np.random.default_rng(0)
    truth = rng.uniform(1e3, 1e6, 4000)
    estimates = {name: truth * rng.normal(1, sd, 4000) for name, sd in (("rough", 0.06), ("fine", 0.03))}
    fit = learn_combination(estimates, truth, shrink=0.5)
    assert fit.best == "fine"
    assert fit.fitted_weights == pytest.approx({"rough": 0.2, "fine": 0.8}, abs=0.02)
    assert fit.weights == pytest.approx({"rough": 0.1, "fine": 0.9}, abs=0.01)


def test_opposite_biases_cancel_and_a_useless_method_gets_nothing():
    truth = np.array([100.0, 200, 300, 400, 500, 0])
    estimates = {"high": truth * 1.01, "low": truth * 0.97, "wild": truth * [2, 0.5, 1.5, 0.2, 1, 1]}
    fit = learn_combination(estimates, truth, shrink=0)
    assert fit.weights == pytest.approx({"high": 0.75, "low": 0.25, "wild": 0}, abs=1e-6)
    assert fit.n == 5


def test_a_held_out_prediction_never_sees_its_own_cluster():
    states = np.repeat(np.arange(25), 3)
    seen = hold_out(lambda training: np.isin(states, states[training]), states)
    assert not seen.any()
    np.testing.assert_array_equal(hold_out(lambda training: [training.sum()] * 3, ["a", "b", "b"]), [2, 1, 1])


def test_errors_shared_within_states_do_not_pass_for_a_real_difference():
    rng = np.random.default_rng(0)
    states = np.repeat(np.arange(15), 20)
    truth = np.full(300, 1000.0)
    alarms = {"states": 0, "areas": 0}
    for _ in range(100):
        equals = {name: truth * (1 + rng.normal(0, 0.03, 15)[states] + rng.normal(0, 0.01, 300)) for name in "ab"}
        for name, clusters in (("states", states), ("areas", np.arange(300))):
            alarms[name] += compare_methods(equals, truth, clusters, draws=100).standings[1].beyond_noise
    assert alarms["states"] <= 10
    assert alarms["areas"] > 40


def test_a_real_difference_is_found_and_too_few_clusters_give_no_verdict():
    truth = np.full(12, 100.0)
    estimates = {"worse": truth + 5 + np.arange(12) % 2, "better": truth - 2, "twin": truth - 2 - 1e-13}
    best, twin, worse = compare_methods(estimates, truth, np.arange(12)).standings
    assert (best.method, best.mape, worse.gap) == ("better", pytest.approx(2), pytest.approx(3.5))
    assert worse.beyond_noise
    assert not twin.beyond_noise
    assert np.isnan(compare_methods(estimates, truth, np.arange(12) // 4).standings[2].lower)
