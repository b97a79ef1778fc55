"""What `postcensal.estimate` keeps of the tables that it has read."""

from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from postcensal.study.extract import Extract
from postcensal.tasks import ingest
from postcensal.tasks.run.recent_extracts import read_or_recall
from quick import estimate
from small_study import small_study


@pytest.mark.parametrize(("columns", "reads"), [(5, 1), (160, 2)])
def test_a_wide_table_such_as_one_with_replicate_weights_is_not_kept(tmp_path, columns, reads):
    read = Mock(return_value=Extract(pd.DataFrame(np.zeros((10_000, columns))), None))
    for _ in range(2):
        read_or_recall(str(tmp_path), read)
    assert read.call_count == reads


def test_a_table_that_may_repeat_a_secret_is_not_kept(tmp_path, monkeypatch):
    """The file is in the data folder, so nothing is downloaded."""
    monkeypatch.setenv("TOKEN", "hunter2hunter2")
    kept = []
    monkeypatch.setattr(ingest, "read_or_recall", lambda _key, read: kept.append(read()) or kept[-1])
    url = 'path = "totals.csv"\nurl = "memory://totals.csv"\nstorage_options = { secret = "${TOKEN}" }'
    assert estimate(small_study(tmp_path, ("study", 'path = "totals.csv"', url))).values(2002) == [165, 275, 560]
    assert {each.file_names for each in kept} == {"areas.csv", "base.csv", "flows.csv", "truth.csv"}
