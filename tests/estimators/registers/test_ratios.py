import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from postcensal.estimators import EstimationError, bogue_duncan, housing_unit, pool_years, vital_rates

NAN = np.nan


def test_vital_rates_by_hand():
    # The birth rate falls from 60/4000 to 60/5000, so local rates are .016 and .04/3 x .8. The death rate holds.
    events = {"births": ([20, 40], [28, 32]), "deaths": ([10, 30], [15, 35])}
    np.testing.assert_allclose(vital_rates([1000, 3000], events, 5000), [(1750 + 1500) / 2, (3000 + 3500) / 2])


def test_vital_rates_equal_their_weighted_least_squares_form():
    rng = np.random.default_rng(0)
    base = rng.uniform(1e3, 1e5, 12)
    regions = np.repeat([0, 1], 6)
    now = base * np.array([1.2, 0.9])[regions]
    before, after = rng.uniform(0.01, 0.02, (2, 12))
    expected = []
    for inside in (regions == 0, regions == 1):
        root = np.sqrt(base[inside] / base[inside].sum() / before[inside])
        slope = np.linalg.lstsq((before[inside] * root)[:, None], after[inside] * root)[0]
        expected += list((after * now)[inside] / (slope * before[inside]))
    births = {"births": (before * base, after * now)}
    np.testing.assert_allclose(vital_rates(base, births, np.bincount(regions, now), regions=regions), expected)


def test_a_gap_or_a_tiny_count_is_nan_and_a_gap_does_not_move_the_others():
    births = {"births": ([20, 40, 30, 2], [22, 44, NAN, 2.2])}
    estimate = vital_rates([1000, 2000, 1500, 100], births, 4600 * 1.1, min_count=5)
    np.testing.assert_allclose(estimate, [1100, 2200, NAN, NAN])


def test_vital_rates_do_not_spread_a_new_prison_over_the_region():
    births = {"births": ([20, 20], [20, 20])}
    estimate = vital_rates([1000, 1000], births, 2500, group_quarters=([0, 0], [500, 0]))
    np.testing.assert_allclose(estimate, [1500, 1000])


def test_bogue_duncan_by_hand_and_with_the_regions_trend():
    base = [[200, 100], [400, 0]]
    indicators = ([[180, 5], [300, 0]], [[198, 4], [330, 0]])
    np.testing.assert_allclose(bogue_duncan(base, indicators), [[220, 80], [440, 0]])
    # More children are enrolled but there are no more of them, and the old die less often.
    np.testing.assert_allclose(bogue_duncan(base, indicators, [[600, 100]]), base)


def test_housing_unit_by_hand():
    # 550 dwellings x .8 occupied x 2.25 people, and 150 in group quarters.
    estimate = housing_unit(
        [500 * 0.9 * 2.5 + 100],
        ([500], [550]),
        occupancy=([0.9], [0.8]),
        household_size=([2.5], [2.25]),
        group_quarters=([100], [150]),
    )
    np.testing.assert_allclose(estimate, [1140])


def test_pooling_skips_gaps_and_weighs_a_part_year():
    np.testing.assert_allclose(pool_years([[5, 20, NAN], [NAN, NAN, NAN]], [0.25, 1, 1]), [20, NAN])


@given(arrays(float, (5, 4), elements=st.sampled_from([0, 1, 7, 1e6, NAN])))
def test_ragged_registers_never_give_a_negative_or_infinite_estimate(table):
    base, pair, quarters = np.nan_to_num(table[0]), (table[1], table[2]), (table[3], table[4])
    before = table.copy()
    with np.errstate(all="raise"):
        for estimate in (
            vital_rates(base, {"births": pair}, 100, group_quarters=quarters),
            housing_unit(base, pair, group_quarters=quarters),
            bogue_duncan(base[:, None], (table[1, :, None], table[2, :, None]), [[100]]),
        ):
            assert not (np.isinf(estimate) | (estimate < 0)).any()
    np.testing.assert_array_equal(table, before)


def test_totals_must_cover_every_region():
    with pytest.raises(EstimationError, match="one row for each region"):
        vital_rates([1, 2], {"births": ([1, 1], [1, 1])}, [3], regions=[0, 1])
