import numpy as np
import pytest

from postcensal.estimators import EstimationError
from postcensal.estimators.ages import split_ages
from postcensal.estimators.ages.survival import death_rates, older


def test_a_quadratic_profile_is_recovered_from_uneven_bands():
    single = 900 + 8 * np.arange(40) - 0.5 * np.arange(40) ** 2
    ages = [0, 1, 5, 10, 20, 25, 40]
    bands = np.append(np.add.reduceat(single, ages[:-1]), 77)
    assert split_ages(bands, ages) == pytest.approx([*single, 77])


def test_ragged_bands_keep_their_totals_and_no_year_is_negative():
    rng = np.random.default_rng(1)
    bands = rng.poisson(rng.lognormal(1, 2.5, (200, 2, 18))) * rng.integers(0, 2, (200, 2, 18))
    single = split_ages(bands, range(0, 90, 5))
    assert single.min() == 0
    assert np.add.reduceat(single, range(0, 90, 5), axis=-1) == pytest.approx(bands, abs=1e-8)


@pytest.mark.parametrize("ages", [[1, 5, 10], [0, 10, 5], [0, 2.5, 5], [0, 5]])
def test_ages_must_rise_from_birth_and_fit_the_counts(ages):
    with pytest.raises(EstimationError, match="ages"):
        split_ages([1, 2, 3], ages)


def test_a_part_year_moves_that_part_of_each_age_and_the_last_is_open():
    assert older(np.array([4.0, 8, 12, 16]), 1.25) == pytest.approx([0, 3, 7, 30])
    assert older(np.array([4.0, 8, 12, 16]), 9) == pytest.approx([0, 0, 0, 40])


def test_an_abridged_life_table_gives_back_its_probabilities():
    rates = death_rates([0.01, 0.004, 0.3, 1], [0, 1, 5, 10], np.arange(20))
    assert 1 - np.exp(-np.add.reduceat(rates[:10], [0, 1, 5])) == pytest.approx([0.01, 0.004, 0.3])
    assert (np.diff(rates[9:]) > 0).all()
    with pytest.raises(EstimationError, match="per thousand"):
        death_rates([10, 4, 300, 1000], [0, 1, 5, 10], np.arange(20))


@pytest.mark.parametrize("after", [[1800, 1200, 1100, 1040], [1800, 1200, 1250, 1300], [1000, 1000, 1000, 1000]])
def test_a_college_makes_no_trough_in_the_bands_beside_it(after):
    means = np.array([1000, 1000, 1000, 2800, 6000, *after])
    single = split_ages([*(5 * means), 900], range(0, 50, 5))
    assert single[:15] == pytest.approx(1000)
    assert single[25:30].min() >= after[1] - 1e-9
    assert (np.diff(single[22:30]) <= 1e-9).all()
    assert single[:-1].min() == pytest.approx(1000, abs=10)
