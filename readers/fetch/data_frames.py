"""A data frame as a Parquet file in memory, which is then read and checked as any other file is."""

import hashlib
import io
import re
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet
from pandas.api.types import is_bool_dtype, is_complex_dtype, is_datetime64_any_dtype, is_numeric_dtype, is_scalar

from ...study.errors import InputError
from ...study.extract import Snapshot
from ..common.cells import as_text


def frame_snapshot(frame: object, name: str) -> Snapshot:
    """The frame as it is now, under the `name` that messages give it. The named levels of its index become columns."""
    if isinstance(frame, pd.Series) and frame.name is not None:
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"{name} is a {type(frame).__name__}. Give a pandas DataFrame, or name a file with path in the study."
        )
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several levels of column names. Give each column one name.")
    columns = [(str(label), column) for label, column in frame.items()]
    columns = [*_index_columns(frame, dict(columns), name), *columns]
    for label, times in Counter(label for label, _ in columns).items():
        if times > 1:
            raise InputError(f'{name} has {times} columns named "{label}". Rename or remove all but one.')
    if not columns:
        raise InputError(f"{name} has no columns. Give it the columns that the study reads.")
    try:
        return table_snapshot(pa.table({label: _as_arrow(column) for label, column in columns}), name, name)
    except UnicodeEncodeError as error:
        raise InputError(
            f"{name} holds text that is not valid Unicode: {error.object!a}. Read its file with the right encoding."
        ) from None


def table_snapshot(table: pa.Table, name: str, origin: str) -> Snapshot:
    """The table as the bytes of a Parquet file."""
    parquet.write_table(table, buffer := io.BytesIO())
    return Snapshot(name, origin, hashlib.sha256(data := buffer.getvalue()).hexdigest(), data)


def result_of_reader(function: Callable[..., object], label: str, files: list[Snapshot]) -> Snapshot:
    """Calls a study's own function on copies of the files, so that it reads exactly the bytes that were hashed."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        paths = [Path(folder, str(at), Path(file.name).name) for at, file in enumerate(files)]
        for path, file in zip(paths, files, strict=True):
            path.parent.mkdir()
            path.write_bytes(file.data)
        try:
            frame = function(*paths)
        except InputError as error:
            remedy = " A reader is given copies of the files in path. List each file that it needs there."
            is_absent = "FileNotFoundError" in str(error)
            place = re.escape(folder).replace(r"\\", r"\\+")  # A quoted Windows path has its backslashes doubled.
            raise InputError(re.sub(rf"{place}\W+\d+\W+", "", str(error)) + remedy * is_absent) from None
    result = frame_snapshot(frame, f"{' and '.join(file.name for file in files)} (read by {label})")
    # A label in the files' names, such as a year, holds for the result only if they all have it.
    fields = {key: text for key, text in files[0].fields.items() if all(each.fields.get(key) == text for each in files)}
    return replace(files[0], name=result.name, sha256=result.sha256, data=result.data, fields=fields)


def _index_columns(frame: pd.DataFrame, columns: dict[str, pd.Series], name: str) -> list[tuple[str, pd.Series]]:
    """The index's named levels, but for those that only repeat a column."""
    found = []
    for position, label in enumerate(frame.index.names):
        level = pd.Series(frame.index.get_level_values(position))
        if label is not None and str(label) not in columns:
            found.append((str(label), level))
        elif label is not None and not _as_arrow(level).equals(_as_arrow(columns[str(label)])):
            raise InputError(f'{name} has an index and a column named "{label}", and they differ. Drop one of them.')
    return found


def _as_arrow(column: pd.Series) -> pa.Array:
    """Numbers, dates and text keep their type. Any other cell, as in a column of mixed types, is read as its text."""
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        # Arrow takes neither the other byte order, as some binary files have, nor long floats. On Windows those have
        # 64 bits, and only a view changes their type.
        native = np.float64 if column.dtype.type is np.longdouble else column.dtype.newbyteorder("=")
        return pa.array(column.to_numpy().astype(native, copy=False).view(native), from_pandas=True)
    is_plain = is_numeric_dtype(column) or is_bool_dtype(column) or is_datetime64_any_dtype(column)
    if (is_plain and not is_complex_dtype(column)) or isinstance(column.dtype, pd.StringDtype):
        return pa.array(column, from_pandas=True)
    return pa.array([_cell_text(cell) for cell in column.to_numpy(dtype=object)], pa.string())


def _cell_text(cell: Any) -> str | None:
    """A number is marked as one, so that its point is never taken for a thousands separator."""
    if not is_scalar(cell):
        return str(cell)
    if pd.isna(cell):
        return None
    if isinstance(cell, Decimal | Fraction):
        # A whole number keeps all its digits, since it may be a long code.
        cell = int(cell) if float(cell).is_integer() else float(cell)
    return as_text(cell)
