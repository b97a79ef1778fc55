"""What `postcensal.estimate` keeps of the tables that it has read."""

from contextlib import closing
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from operations import memory_warehouse
from postcensal.study.errors import Finding
from postcensal.study.extract import FILE, LINE, OUTSIDE, Extract
from postcensal.tasks import ingest
from postcensal.tasks.run.vintage_stores import MemoryStore, WarehouseStore
from quick import estimate
from small_study import small_study


def extract_of(rows):
    return Extract(pd.DataFrame(rows).assign(**{FILE: "a.csv", LINE: 2}).astype({FILE: "category"}), None)


@pytest.mark.parametrize(("columns", "is_kept"), [(5, True), (160, False)])
def test_a_wide_table_such_as_one_with_replicate_weights_is_not_kept(tmp_path, columns, is_kept):
    extract = extract_of({f"w{each}": np.zeros(10_000) for each in range(columns)})
    MemoryStore().add("s", str(tmp_path), [], extract, has_secret=False)
    assert (MemoryStore().find("s", str(tmp_path)) is not None) == is_kept


def test_a_table_that_may_repeat_a_secret_is_not_kept(tmp_path, monkeypatch):
    """The file is in the data folder, so nothing is downloaded."""
    monkeypatch.setenv("TOKEN", "hunter2hunter2")
    url = 'path = "totals.csv"\nurl = "memory://totals.csv"\nstorage_options = { secret = "${TOKEN}" }'
    study = small_study(tmp_path, ("study", 'path = "totals.csv"', url))
    assert estimate(study).values(2002) == [165, 275, 560]
    monkeypatch.setattr(ingest, "read_source", read := Mock(wraps=ingest.read_source))
    assert estimate(study).values(2002) == [165, 275, 560]
    assert [file.name for call in read.call_args_list for file in call.args[1]] == ["totals.csv"]


def test_a_change_to_a_loaded_extract_reaches_no_other(tmp_path):
    first, second = MemoryStore(), MemoryStore()
    vintage = first.add("s", str(tmp_path), [], extract_of({"sex": pd.Categorical(["F", "M"])}), has_secret=False)
    first.load(vintage).frame["sex"].array[0] = "M"
    assert second.load(second.find("s", str(tmp_path))).frame["sex"].tolist() == ["F", "M"]


@pytest.mark.parametrize("outside", [{}, {OUTSIDE: [False, True, False]}])
def test_memory_gives_back_what_a_warehouse_does(tmp_path, outside):
    rows = {"sex": pd.Categorical(["M", "X", "F"], ["F", "M", "X", "unused"]), "text": ["b", None, "a"]}
    rows |= {"empty": pd.Categorical([None] * 3), "year": [2020, np.nan, 2021], "n": [1, np.inf, np.nan]}
    extract = extract_of(rows | outside)
    extract.notes.append(Finding("note", "rows dropped", "One row.", line=np.int64(3)))
    with closing(memory_warehouse()) as warehouse:
        stores = MemoryStore(), WarehouseStore(lambda: warehouse)
        added = [(each, each.add("s", str(tmp_path), [], extract, has_secret=False)) for each in stores]
        ours, theirs = (store.load(vintage) for store, vintage in added)
        pd.testing.assert_frame_equal(ours.frame, theirs.frame, check_exact=True)
        assert ours.notes == theirs.notes == extract.notes
        for year in (None, 2020, 2021):
            assert len({store.content_through(vintage, year) for store, vintage in added}) == 1
