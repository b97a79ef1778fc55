"""A thread keeps its Great Expectations context from one frame to the next."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
from great_expectations.expectations import ExpectColumnValuesToBeBetween

from postcensal.validation.expectations import failing_rows


def test_each_frame_gets_its_own_failing_rows_in_any_thread():
    def negative_rows(row):
        frame = pd.DataFrame({"people": [-1.0 if at == row else 1.0 for at in range(8)]})
        [rows] = failing_rows("census", [ExpectColumnValuesToBeBetween(column="people", min_value=0)], [frame])
        return rows.tolist()

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(negative_rows, [0, 1, 2, None, 4, 5, 6, 7])) == [[0], [1], [2], [], [4], [5], [6], [7]]
