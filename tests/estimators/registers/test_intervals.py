import numpy as np
import pytest

from postcensal.estimators import EstimationError, calibrate_intervals, held_out_intervals

Z90 = 1.6449


def simulate(seed, n, years=10.0, factor=1.0):
    """Estimates whose relative error has a known spread, falling with size and growing in step with time."""
    rng = np.random.default_rng(seed)
    estimate = rng.lognormal(10, 1.4, n)
    spread = 0.03 * (estimate / 2e4) ** -0.2 * years / 10 * factor
    return estimate, estimate * (1 + spread * rng.standard_normal(n)), spread


def covered(limits, truth):
    return (limits[0] <= truth) & (truth <= limits[1])


def test_widths_follow_size_and_cover_a_new_sample_in_every_size_class():
    calibration = calibrate_intervals(*simulate(0, 4000)[:2], 10)
    estimate, truth, spread = simulate(1, 20000)
    limits = calibration.interval(estimate, 10, allowance=1)
    assert np.median((limits[1] / estimate - 1) / (Z90 * spread)) == pytest.approx(1, abs=0.05)
    for part in np.array_split(covered(limits, truth)[np.argsort(estimate)], 5):
        assert 0.87 < part.mean() < 0.93


def test_growth_with_time_is_fitted_from_several_benchmarks_and_assumed_from_one():
    years = np.tile([2.0, 5.0, 10.0], 1000)
    fitted = calibrate_intervals(*simulate(0, 3000, years)[:2], years)
    assert fitted.growth_fitted
    assert fitted.growth == pytest.approx(1, abs=0.08)
    assumed = calibrate_intervals(*simulate(0, 500)[:2], 10)
    late, early = (assumed.interval([1e4], years)[1] - 1e4 for years in (10, 2.5))
    assert not assumed.growth_fitted
    assert early == pytest.approx(late / 2)


def test_the_allowance_multiplies_the_width():
    calibration = calibrate_intervals(*simulate(0, 200)[:2], 10)
    plain, wide = (np.ptp(calibration.interval([1e4], 10, allowance=allowance)) for allowance in (1, 1.3))
    assert wide == pytest.approx(1.3 * plain)


def test_each_category_of_a_table_is_covered():
    factor = np.tile([1.0, 4.0], 1500)
    estimate, truth = (values.reshape(-1, 2) for values in simulate(0, 3000, factor=factor)[:2])
    limits = held_out_intervals(estimate, truth, 10, np.arange(1500) // 50, categories=["calm", "wild"], folds=3)
    np.testing.assert_allclose(covered(limits, truth).mean(axis=0), 0.9, atol=0.02)


def test_a_small_back_test_still_covers_on_average():
    fresh, truth, _ = simulate(0, 2000)
    rates = [
        covered(calibrate_intervals(*simulate(seed, 25)[:2], 10).interval(fresh, 10, allowance=1), truth).mean()
        for seed in range(1, 101)
    ]
    assert 0.89 < np.mean(rates) < 0.95


@pytest.mark.parametrize("n", [15, 64])
def test_one_states_intervals_narrow_with_size_and_cover_small_and_large_areas(n):
    fresh, truth, _ = simulate(0, 2000)
    limits = [calibrate_intervals(*simulate(seed, n)[:2], 10).interval(fresh, 10, allowance=1) for seed in range(1, 41)]
    rates = np.mean([covered(each, truth) for each in limits], axis=0)[np.argsort(fresh)]
    assert all(0.87 < part.mean() < 0.96 for part in np.array_split(rates, 4))
    assert all(upper[fresh.argmin()] / fresh.min() > upper[fresh.argmax()] / fresh.max() for _, upper in limits)


def test_an_interval_has_no_width_on_census_day_even_if_errors_did_not_grow():
    estimate, truth, _ = simulate(0, 600)
    calibration = calibrate_intervals(estimate, truth, np.tile([0.0, 1.0, 10.0], 200))
    start, soon, late = (np.ptp(calibration.interval([1e4], years)) for years in (0, 10 / 16, 10))
    assert (start, calibration.n) == (0, 400)
    assert soon == pytest.approx(late / 2)


def test_two_tiny_areas_do_not_give_a_width_beyond_any_error_seen():
    estimate, truth, _ = simulate(0, 300)
    estimate, truth = np.r_[1.0, 30.0, estimate], np.r_[1.01, 45.0, truth]
    assert max(calibrate_intervals(estimate, truth, 10).half_widths) <= 0.5 + 1e-9


def test_held_out_limits_do_not_depend_on_the_states_own_truth():
    estimate, truth, _ = simulate(0, 300)
    states = np.arange(300) // 100
    before = np.array(held_out_intervals(estimate, truth, 10, states))
    after = np.array(held_out_intervals(estimate, np.where(states == 0, 2 * truth, truth), 10, states))
    np.testing.assert_array_equal(before[:, :100], after[:, :100])
    assert (after[1, 100:] > before[1, 100:]).all()


def test_no_limit_is_negative_and_none_is_invented():
    calibration = calibrate_intervals(np.ones(30), np.arange(30), 10)
    lower, upper = calibration.interval([1, 0, np.nan], 10)
    np.testing.assert_array_equal(lower, [0, np.nan, np.nan])
    assert np.isnan(upper[1:]).all()
    with pytest.raises(EstimationError, match="needs 15 scored estimates, and the back-test has 5"):
        calibrate_intervals(np.ones(5), np.ones(5), 10)
