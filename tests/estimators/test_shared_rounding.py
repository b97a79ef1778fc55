"""Figures that are shared out still add up once they are rounded."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from postcensal.estimators.rounding import RequiredSums, round_keeping
from postcensal.estimators.shared_rounding import round_shared


def test_a_district_of_whole_areas_is_the_sum_of_their_published_figures():
    values, rounded = np.array([[1.4], [1.4], [1.4], [5.8]]), np.array([[2.0], [2], [1], [5]])
    shares = csr_array([[1, 0, 0, 0], [1, 0, 0, 0], [0, 0.5, 0.5, 0], [0, 0, 1, 0]])
    assert round_shared(values, rounded, shares).ravel().tolist() == [4, 0, 6]


@pytest.mark.parametrize("seed", range(40))
def test_random_tables(seed):
    random = np.random.default_rng(seed)
    areas, districts, categories = random.integers(2, 25), random.integers(2, 12), random.integers(2, 9)
    values = random.lognormal(random.choice([-1, 4]), 1, (areas, categories)) * (
        random.random((areas, categories)) > 0.2
    )
    totals = round_keeping(values.sum(axis=1, keepdims=True), [], []).astype(float)
    rounded = round_keeping(values, [], [RequiredSums(0, np.zeros(categories, int), totals)]).astype(float)
    shares = random.random((areas, districts + 1)) * (
        random.random((areas, districts + 1)) < random.choice([0.03, 0.4])
    )
    shares[:, -1] *= seed % 2  # Every other overlay covers everyone.
    shares[np.arange(areas), random.integers(districts, size=areas)] += 0.1
    shares /= shares.sum(axis=1, keepdims=True)
    whole, exact = round_shared(values, rounded, csr_array(shares)), (shares.T @ values)[:-1]
    assert (whole >= 0).all() and not whole[exact == 0].any() and np.abs(whole - exact).max() < 3
    if not seed % 2:
        assert whole.sum(axis=0).tolist() == rounded.sum(axis=0).tolist()
    if values.mean() > 5:  # Among a few people, the cells of zero may rule that out.
        alone = round_shared(values.sum(axis=1, keepdims=True), totals, csr_array(shares))
        assert whole.sum(axis=1).tolist() == alone.ravel().tolist()


def test_a_districts_cells_add_up_to_its_total_of_each_group():
    """The second group has one person in each of 30 cells. Three tenths of them are in the first district."""
    values, groups = np.repeat([[10.0, 1.0]], 30, axis=1), np.repeat([0, 1], 30)
    values[0, :30] += 9
    whole = round_shared(values, values, csr_array([[0.3, 0.7, 0]]), groups=groups)
    assert whole.reshape(2, 2, 30).sum(axis=2).tolist() == [[171, 9], [399, 21]]
