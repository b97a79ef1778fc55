import numpy as np
import pytest

from postcensal.estimators import (
    EstimationError,
    accounting,
    administrative_records,
    component_method_1,
    component_method_2,
    intercensal,
)

NAN = np.nan


def test_accounting_adds_and_subtracts_flows_and_leaves_the_base_alone():
    base = np.array([1000.0, 50.0])
    assert accounting(base, add=[[30, 2], [-10, 5]], subtract=[[12, 1]]).tolist() == [1008, 56]
    assert base.tolist() == [1000, 50]


def test_accounting_refuses_a_flow_of_another_shape():
    with pytest.raises(EstimationError, match=r"add\[0\] has shape"):
        accounting([[1, 2], [3, 4]], add=[[1, 2]])


def test_component_method_1_by_hand_leaves_a_gap_out_of_the_overall_growth():
    # Enrolment grows 10% overall, so migration is +10% of 1,010 and -10% of 2,000.
    estimate = component_method_1([1000, 2000, 500], [20, 0, 0], ([100, 100, 80], [120, 100, NAN]))
    np.testing.assert_allclose(estimate, [1121, 1800, NAN])


def test_component_method_1_compares_within_regions():
    estimate = component_method_1([1000, 2000], [0, 0], ([100, 100], [120, 100]), regions=[0, 1], other_change=[5, 0])
    np.testing.assert_allclose(estimate, [1005, 2000])


def test_component_method_2_by_hand_with_group_quarters_and_the_elderly_apart():
    # 200 x 198/180 = 220 children against 200 expected: 10%, halved, on 1,000 - 100 - 150 + 20/2 = 760.
    estimate = component_method_2(
        [1000],
        [20],
        ([180], [198]),
        ([200], [200]),
        migration_factor=0.5,
        group_quarters=([100], [300]),
        elderly=([150], [160]),
    )
    np.testing.assert_allclose(estimate, [750 + 20 + 38 + 300 + 160])


def test_administrative_records_by_hand():
    # A quarter at 8% a year gives 1,020; then 1,020 + 40 - 5% of 1,040 + 3.
    estimate = administrative_records(
        [1000],
        [[0, 40]],
        stayers=[[90, 180]],
        arrivals=[[18, 10]],
        departures=[[10, 20]],
        durations=[0.25, 1],
        other_change=[[0, 3]],
    )
    np.testing.assert_allclose(estimate, [1011])


def test_administrative_records_recover_a_population_of_which_only_some_file():
    rng = np.random.default_rng(1)
    base = rng.uniform(1e3, 1e5, 30)
    filing = rng.uniform(0.5, 0.9, 30)
    truth, years = base, []
    for _ in range(10):
        came, left = truth * rng.uniform(0, 0.1, (2, 30))
        years.append(np.array([truth - left, came, left]) * filing)
        truth = truth + came - left
    stayers, arrivals, departures = np.stack(years, axis=-1)
    estimate = administrative_records(
        base, np.zeros((30, 10)), stayers=stayers, arrivals=arrivals, departures=departures
    )
    np.testing.assert_allclose(estimate, truth)


def test_components_give_nan_rather_than_a_negative_or_infinite_population():
    estimate = component_method_2([100] * 3, [-500, 0, 0], ([10, 0, 10], [10] * 3), ([10] * 3, [10, 10, 0]))
    assert np.isnan(estimate).all()


@pytest.mark.parametrize(("form", "halfway"), [("linear", 110 + 21 / 2), ("das_gupta", 121)])
def test_intercensal_meets_both_censuses(form, halfway):
    assert intercensal([110], [100], [121], 0.5, form=form) == pytest.approx([halfway])
    assert intercensal([90], [100], [121], 0, form=form) == pytest.approx([90])
    assert intercensal([100], [100], [121], 1, form=form) == pytest.approx([121])


def test_intercensal_keeps_an_empty_area_and_does_not_divide_by_zero():
    np.testing.assert_array_equal(intercensal([0, 5], [0, 0], [0, 9], 0.5), [0, 5 + 4.5])
    with pytest.raises(EstimationError, match="between 0"):
        intercensal([1], [1], [1], 5)
