"""Moving frames into and out of the warehouse."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pandas as pd
import pyarrow as pa

from .database import Warehouse


@contextmanager
def incoming(warehouse: Warehouse, rows: pd.DataFrame | pa.Table, *, read_once: bool = False) -> Iterator[None]:
    """Shows rows to SQL as `incoming`. Categoricals appear as text, and NaN as NULL.

    DuckDB holds on to what it was shown until its transaction ends. With `read_once`, that is only a spent stream.
    """
    table = pa.Table.from_pandas(rows, preserve_index=False) if isinstance(rows, pd.DataFrame) else rows
    for position, column in enumerate(table.schema):
        if pa.types.is_dictionary(column.type) and not pa.types.is_large_string(column.type.value_type):
            text = table.column(position).cast(pa.dictionary(pa.int32(), pa.large_string()))
            table = table.set_column(position, column.name, text)
    shown = pa.RecordBatchReader.from_batches(table.schema, iter(table.to_batches())) if read_once else table
    warehouse.connection.register("incoming", shown)
    try:
        yield
    finally:
        warehouse.connection.unregister("incoming")


def read_frame(warehouse: Warehouse, sql: str, parameters: Sequence[object] = ()) -> pd.DataFrame:
    """A query's rows, with text as categoricals. Batches are encoded as they come, which keeps memory low."""
    reader = warehouse.relation(sql, parameters).to_arrow_reader(1_000_000)
    tables = [_encoded(pa.Table.from_batches([batch])) for batch in reader] or [_encoded(reader.schema.empty_table())]
    return pa.concat_tables(tables).to_pandas()


def as_read_back(frame: pd.DataFrame) -> pd.DataFrame:
    """Returns the frame as `read_frame` would give it from a table, with labels in the order of their first rows."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    columns = [each.cast(pa.large_string()) if pa.types.is_dictionary(each.type) else each for each in table.columns]
    return _encoded(pa.Table.from_arrays(columns, names=table.column_names)).to_pandas()


def read_plain_frame(warehouse: Warehouse, sql: str) -> pd.DataFrame:
    """A query's rows for a user. Text is text, and a column of whole numbers stays one where it has empty cells."""
    table = warehouse.relation(sql).to_arrow_table()
    columns = [each.cast(pa.int64()) if pa.types.is_integer(each.type) else each for each in table.columns]
    frame = pa.Table.from_arrays(columns, names=table.column_names).to_pandas()
    for name, column in zip(table.column_names, columns, strict=True):
        if column.null_count and pa.types.is_integer(column.type):
            frame[name] = frame[name].astype("Int64")
        elif column.null_count and pa.types.is_boolean(column.type):
            frame[name] = frame[name].astype("boolean")
    return frame


def _encoded(table: pa.Table) -> pa.Table:
    columns = [
        column.dictionary_encode()
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
        else column
        for column in table.columns
    ]
    return pa.Table.from_arrays(columns, names=table.column_names)
