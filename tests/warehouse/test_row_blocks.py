"""Storing rows that are held as arrays."""

import numpy as np
import pandas as pd

from operations import memory_warehouse
from postcensal.warehouse.releases import publishing
from postcensal.warehouse.releases.publishing import store_rows
from postcensal.warehouse.row_blocks import CodedText, row_block

COUNTIES, STATES = pd.Index(["b", "a"]), pd.Index(["a"])


def blocks():
    kinds = CodedText(["sampled", "unsampled"], np.array([[1], [0]]))
    first = {"year": 2020, "estimate": np.array([[1, 2], [3, 4]]), "kind": kinds, "groups": ("x", "y")}
    second = {"year": 2021, "estimate": np.array([[0.5, np.nan, 7]]), "kind": "sampled", "groups": ("",)}
    return [
        row_block(COUNTIES, ["f", "m"], first),
        row_block(STATES, ["m", "other", "f"], second),
        row_block(COUNTIES, ["f", "m"], first | {"year": 2022}, kept=np.array([[False], [True]])),
        row_block(STATES, ["f"], {"estimate": 9.0}),
    ]


EXPECTED = [
    ("b", "f", 2020, 1, "unsampled", ["x", "y"]),
    ("b", "m", 2020, 2, "unsampled", ["x", "y"]),
    ("a", "f", 2020, 3, "sampled", ["x", "y"]),
    ("a", "m", 2020, 4, "sampled", ["x", "y"]),
    ("a", "m", 2021, 0.5, "sampled", [""]),
    ("a", "other", 2021, None, "sampled", [""]),
    ("a", "f", 2021, 7, "sampled", [""]),
    ("a", "f", 2022, 3, "sampled", ["x", "y"]),
    ("a", "m", 2022, 4, "sampled", ["x", "y"]),
    ("a", "f", None, 9, None, None),
]


def stored(parts):
    warehouse = memory_warehouse()
    store_rows(warehouse, 1, "cells", parts)
    return warehouse.execute("SELECT area, category, year, estimate, kind, groups FROM cells")


def test_blocks_with_other_labels_types_and_columns_keep_their_rows_in_order():
    assert stored(blocks()) == EXPECTED


def test_the_rows_are_the_same_however_they_are_batched(monkeypatch):
    monkeypatch.setattr(publishing, "_BATCH_ROWS", 5)
    assert stored(blocks()) == EXPECTED


def test_frames_of_several_series_may_differ_in_the_type_of_a_column():
    frames = [pd.DataFrame({"area": ["a"], "kind": [kind]}) for kind in (np.nan, "sampled", True)]
    assert [row[4] for row in stored(frames)] == [None, "sampled", "true"]
