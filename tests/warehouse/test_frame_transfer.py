"""Moving frames into the warehouse."""

import numpy as np
import pandas as pd
import pyarrow as pa

from operations import memory_warehouse
from postcensal.warehouse.releases.publishing import store_rows


def test_a_transaction_does_not_keep_the_large_frames_that_it_has_stored():
    warehouse, rows, before = memory_warehouse(), 120_000, pa.total_allocated_bytes()
    with warehouse.transaction():
        frames = (pd.DataFrame({"area": "x" * 50, "value": np.ones(rows)}) for _ in range(5))
        store_rows(warehouse, 1, "census", frames)
        assert pa.total_allocated_bytes() - before < 2 * 50 * rows
    assert warehouse.value("SELECT sum(value) FROM census") == 5 * rows
