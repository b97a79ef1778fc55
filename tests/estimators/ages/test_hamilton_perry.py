import numpy as np
import pytest

from postcensal.estimators import EstimationError
from postcensal.estimators.ages import hamilton_perry
from postcensal.estimators.ages.survival import projected_closed_population

AGES = np.arange(0, 90, 5)


def censuses(seed=0, areas=4):
    return np.random.default_rng(seed).uniform(200, 400, (2, areas, 2, 18))


def test_ten_years_are_the_textbook_ratios():
    then, now = censuses()
    later = hamilton_perry(then, now, AGES, 10, women=0).estimate
    assert later[..., 2:17] == pytest.approx(now[..., :15] * now[..., 2:17] / then[..., :15])
    assert later[..., 17] == pytest.approx(now[..., 15:].sum(-1) * now[..., 17] / then[..., 15:].sum(-1))
    for band, mothers in ((0, slice(3, 9)), (1, slice(4, 10))):
        growth = later[:, 0, mothers].sum(-1) / now[:, 0, mothers].sum(-1)
        assert later[..., band] == pytest.approx(now[..., band] * growth[:, None])


def test_it_starts_at_the_census_and_has_no_jump_at_a_whole_step():
    then, now = censuses()
    assert hamilton_perry(then, now, AGES, 0).estimate == pytest.approx(now)
    for years in (0, 10, 20):
        at = hamilton_perry(then, now, AGES, years).estimate
        for near in {abs(years - 1e-6), years + 1e-6}:
            assert hamilton_perry(then, now, AGES, near).estimate == pytest.approx(at, rel=1e-4)


def test_a_large_cohort_is_three_years_older_after_three_years():
    then, now = np.full((2, 1, 1, 81), 100.0)
    then[..., 20], now[..., 30] = 200, 200
    later = hamilton_perry(then, now, range(81), 3).estimate[0, 0]
    assert later[25:45] == pytest.approx(np.where(np.arange(25, 45) == 33, 200, 100), rel=0.01)


def test_an_interval_that_splits_the_bands_keeps_a_steady_growth():
    now = np.tile(np.linspace(500, 100, 18), (1, 2, 1))
    assert hamilton_perry(now / 1.1, now, AGES, 12, interval=12).estimate == pytest.approx(now * 1.1)


def test_an_empty_cohort_and_a_new_area_borrow_the_ratio_of_all_areas():
    then, now = censuses()
    then[0, 0, 4], then[1] = 0, np.nan
    fit, others = hamilton_perry(then, now, AGES, 10), [0, 2, 3]
    usual = now[others, 0, 6].sum() / then[others, 0, 4].sum()
    assert fit.estimate[:2, 0, 6] == pytest.approx(now[:2, 0, 4] * usual)
    assert fit.borrowed[0].sum() == 1 and fit.borrowed[1, :, 2:].all()


def test_an_open_band_of_children_is_refused():
    with pytest.raises(EstimationError, match="open band"):
        hamilton_perry([[[1, 2]]], [[[1, 2]]], [0, 5], 3)


def test_a_college_sends_no_trough_into_the_older_bands():
    """Everyone from 25 to 29 is in a larger cohort than any older, so no older band can shrink as they age into it."""
    counts = np.array([[[5000.0, 5000, 5000, 14000, 30000, 9000, 6000, 6000, 6000, 6000, 6000, 6000]]])
    later = projected_closed_population(counts, np.arange(0, 60, 5), 1)
    assert later[0, 0, 6] > 6000 * 0.998  # Under 0.2% die in a year at that age.
