"""A release's Parquet is written from ENUMs. It must hold the very text that the warehouse does."""

from contextlib import closing
from itertools import product

import pandas as pd
import pytest
from pyarrow import parquet

from operations import memory_warehouse
from postcensal.warehouse.queries.exports import coded_text
from postcensal.warehouse.queries.exports.export import write_table
from postcensal.warehouse.releases.publishing import store_rows
from postcensal.warehouse.releases.series_outline import outlines_of

RACES = ["Asian / Pacific", "O'Hara\", [x]", "NULL", "é\\n\n", "white", "White", " white"]
AGES = ["10", "9", "09"]
SERIES = {
    "by race": {"categories": ["race", "age"], "labels": {"race": RACES, "age": AGES}},
    "all": {"categories": []},
    "by 'tenure'": {"categories": ["age", "tenure"], "labels": {"age": ["9"], "tenure": ["own"]}},
}
OUTLINES = outlines_of(
    {
        "study": "[series]",
        "levels": ["county"],
        "series": {
            name: own | {"published": "best", "category": None, "years": [2021], "forecast_years": []}
            for name, own in SERIES.items()
        },
    }
)
COLUMNS = ["series", "method", "area", "category", "kind", "race", "age", "tenure"]
ROWS = [
    *(("by race", "best", "01", f"{race} / {age}", "x", race, age, None) for race, age in product(RACES, AGES)),
    ("by race", "best", "1", "later / 9", None, "later", "9", None),
    ("all", "best", "01", None, "y", None, None, None),
    ("by 'tenure'", "best", "1", "9 / own", "x", None, "9", "own"),
    ("all", "secret", "2", None, "secret", None, None, None),
]


@pytest.fixture
def warehouse():
    """An empty `category` is stored as empty text, and an empty `kind` as NULL. Release 2 has other text."""
    stored = pd.DataFrame(ROWS, columns=COLUMNS).iloc[:, :5].fillna({"category": ""})
    with closing(memory_warehouse()) as warehouse:
        store_rows(warehouse, 1, "estimates", [stored])
        store_rows(warehouse, 2, "estimates", [stored.assign(area="secret")])
        yield warehouse


def rows_in(path):
    return [tuple(row.values()) for row in parquet.read_table(path, columns=COLUMNS).to_pylist()]


@pytest.mark.parametrize("most_texts", [1, 3, 30, 5_000])
def test_each_text_is_written_as_it_is_however_many_columns_are_enums(warehouse, tmp_path, monkeypatch, most_texts):
    monkeypatch.setattr(coded_text, "_MOST_TEXTS", most_texts)
    write_table(warehouse, "estimates", 1, path := tmp_path / "estimates.parquet", OUTLINES)
    assert rows_in(path) == ROWS
    assert {str(parquet.read_schema(path).field(name).type) for name in [*COLUMNS, "level"]} == {"string"}


def test_the_file_holds_no_text_of_rows_that_are_left_out(warehouse, tmp_path):
    write_table(warehouse, "estimates", 1, path := tmp_path / "estimates.parquet", OUTLINES, published=True)
    assert rows_in(path) == ROWS[:-1]
    table = parquet.read_table(path, read_dictionary=COLUMNS)
    held = {text for name in COLUMNS for text in table[name].chunk(0).dictionary.to_pylist()}
    assert held == {text for row in ROWS[:-1] for text in row} - {None}


def test_a_release_without_rows_has_a_file_with_its_columns(warehouse, tmp_path):
    write_table(warehouse, "estimates", 3, path := tmp_path / "estimates.parquet", OUTLINES)
    assert rows_in(path) == []


def test_an_earlier_releases_file_is_written_again_as_duckdb_writes_plain_text(warehouse, tmp_path):
    """Its manifest has the hash of those bytes."""
    write_table(warehouse, "estimates", 1, ours := tmp_path / "ours.parquet", format_version=2)
    texts = ["series", "method", "level", "area", "category", "kind", "interval_covers"]
    emptied = ", ".join(f"nullif({name}, '') AS {name}" for name in texts)
    query = f"SELECT * EXCLUDE (projection) REPLACE ({emptied}) FROM estimates WHERE release = 1"
    warehouse.connection.sql(query).write_parquet(str(plain := tmp_path / "plain.parquet"), compression="zstd")
    assert ours.read_bytes() == plain.read_bytes()


def test_a_later_release_does_not_change_the_file_that_is_written_again(tmp_path):
    """The first release has one series and no empty estimate, which DuckDB knows until the second is stored."""
    first = pd.DataFrame({"series": "all", "area": ["01", "02"], "estimate": 1.0})
    with closing(memory_warehouse()) as warehouse:
        for release, rows in enumerate([first, first.assign(series="other", estimate=[2.0, None])], 1):
            store_rows(warehouse, release, "estimates", [rows])
            write_table(warehouse, "estimates", 1, tmp_path / f"{release}.parquet")
        assert not warehouse.value("SELECT current_setting('disabled_optimizers')")
    assert (tmp_path / "1.parquet").read_bytes() == (tmp_path / "2.parquet").read_bytes()
    assert all(column.nullable for column in parquet.read_schema(tmp_path / "1.parquet"))
