"""The warehouse whose tables are made when a query first names them."""

import duckdb
import pytest

from operations import memory_warehouse
from postcensal.warehouse.on_demand import OnDemandWarehouse


def adding(value):
    return lambda warehouse: warehouse.execute("INSERT INTO census (value) VALUES (?)", [value])


def test_each_has_rows_of_its_own_and_stores_them_once():
    one, other = (OnDemandWarehouse({("census",): adding(value)}) for value in (1, 2))
    assert [each.execute("SELECT value FROM census") for each in (one, other, one)] == [[(1,)], [(2,)], [(1,)]]
    with pytest.raises(duckdb.CatalogException):
        OnDemandWarehouse({}).execute("FROM census")


def test_rows_that_are_streamed_are_all_there():
    def fill(warehouse):
        warehouse.execute("INSERT INTO census (value) FROM range(2500)")

    streamed = OnDemandWarehouse({("census",): fill}).stream("SELECT value FROM census WHERE value >= ?", [100])
    assert list(streamed) == [(value,) for value in range(100, 2500)]


@pytest.mark.parametrize("rows", [3, 2500])
@pytest.mark.parametrize("new_warehouse", [memory_warehouse, lambda: OnDemandWarehouse({})], ids=["whole", "on demand"])
def test_a_statement_cannot_cut_a_stream_short_unnoticed(new_warehouse, rows):
    warehouse = new_warehouse()
    with pytest.raises(RuntimeError, match="while rows were being streamed"):
        [warehouse.value("SELECT 1") for _ in warehouse.stream(f"FROM range({rows})")]


def test_a_table_that_was_interrupted_is_made_again_from_the_start():
    interruptions = [KeyboardInterrupt]

    def fill(warehouse):
        adding(1)(warehouse)
        if interruptions:
            raise interruptions.pop()
        adding(2)(warehouse)

    warehouse = OnDemandWarehouse({("census",): fill})
    with pytest.raises(KeyboardInterrupt):
        warehouse.execute("FROM census")
    assert warehouse.execute("SELECT value FROM census") == [(1,), (2,)]
