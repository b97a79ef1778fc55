import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from postcensal.estimators import EstimationError, control_factors, controlled_round, score


def summed(table, parents):
    total = np.zeros((parents.max() + 1, table.shape[1]))
    np.add.at(total, parents, table)
    return total


@given(st.integers(0, 2**32), st.integers(1, 6), st.sampled_from([0.4, 3, 1e6]), st.booleans())
def test_every_cell_and_sum_is_its_own_value_rounded_up_or_down(seed, categories, scale, signed):
    rng = np.random.default_rng(seed)
    exact = rng.exponential(scale, (60, categories)) * (rng.random((60, categories)) > 0.2) - signed * scale
    links = [rng.permutation(np.arange(60) % 9), np.arange(9) % 3]
    rounded = controlled_round(exact, links)
    for link in [*links, np.zeros(3, int), None]:
        assert np.abs(rounded - exact).max() < 1
        assert np.abs(rounded.sum(axis=1) - exact.sum(axis=1)).max() < 1
        if link is not None:
            rounded, exact = summed(rounded, link), summed(exact, link)


@given(st.integers(0, 2**32))
def test_whole_margins_are_kept_though_raking_left_them_a_little_off(seed):
    rng = np.random.default_rng(seed)
    whole = rng.poisson(3, (30, 5)) + 1
    table = rng.random(whole.shape) + 0.1
    for _ in range(200):
        table *= whole.sum(axis=0) / table.sum(axis=0)
        table *= (whole.sum(axis=1) / table.sum(axis=1))[:, None]
    rounded = controlled_round(table * (1 + rng.normal(0, 1e-9, table.shape)))
    assert (rounded.sum(axis=0) == whole.sum(axis=0)).all()
    assert (rounded.sum(axis=1) == whole.sum(axis=1)).all()


def test_the_largest_remainders_round_up():
    assert controlled_round([1.4, 2.35, 3.25, 0.0], [[0, 0, 0, 1]]).tolist() == [2, 2, 3, 0]


def test_a_table_that_adds_up_when_rounded_to_the_nearest_is_left_so():
    assert controlled_round([[1.2, 2.8], [3.8, 0.2]]).tolist() == [[1, 3], [4, 0]]


def test_control_factors():
    assert control_factors([50, 0, 4], [100, 0, 0]).tolist() == [2, 1, 0]
    with pytest.raises(EstimationError, match="add up to zero"):
        control_factors([0], [5])


def test_scores_of_a_case_worked_by_hand():
    nan = np.nan
    metrics = score([110, 95, 100, 3, 7], [100, 100, 100, 0, nan], [105, 90, nan, 0, 0], [116, 109, nan, 6, 9])
    assert metrics == pytest.approx(
        {
            "n": 3,
            "n_zero": 1,
            "n_missing": 1,
            "mape": 5,
            "median_ape": 5,
            "sd_ape": 5,
            "max_ape": 10,
            "malpe": 5 / 3,
            "errors_10_pct": 1,
            "rmse": (134 / 4) ** 0.5,
            "weighted_mape": 6,
            "misallocated": 100 * (113 / 308 - 1 / 3),  # The first and the fourth have more than their shares.
            "n_intervals": 3,
            "coverage": 200 / 3,
            "median_width": 20,
        }
    )


def test_masked_values_and_labels_in_another_order_are_never_used():
    assert score([1, 2], np.ma.array([1, 9], mask=[False, True]))["n_missing"] == 1
    values = pd.Series([1.5, 2.5], ["a", "b"])
    swapped = pd.Series([1, 0], ["b", "a"])
    for function, other in ((score, swapped), (control_factors, swapped), (controlled_round, [swapped])):
        with pytest.raises(EstimationError, match="different orders"):
            function(values, other)
