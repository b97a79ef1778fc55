"""Adding up the rows of an array by group."""

import numpy as np
import pytest

from postcensal.study.geography import sum_rows


@pytest.mark.parametrize("length", [1, 500])
def test_short_and_long_rows_are_added_in_their_order(length):
    """In floating point, 1e16 + 1 - 1e16 is 0. The row of 7 is in no group, and the last group is empty."""
    rows = np.array([1e16, 2, 1, 7, -1e16, 3, np.nan])[:, None].repeat(length, axis=1)
    sums = sum_rows(rows, np.array([0, 1, 0, -1, 0, 1, 2]), 4)
    np.testing.assert_array_equal(sums, np.array([0, 5, np.nan, 0])[:, None].repeat(length, axis=1))
