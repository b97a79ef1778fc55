"""Reads the formats that name and type their own columns: Parquet, Stata, SAS, SPSS and JSON.

These have no lines, so messages give a row's number in place of its line.
"""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from ...study.errors import InputError
from ...study.labels.label_forms import clean
from ..common import limits
from ..common.cells import as_labels, as_text, relabel
from ..common.compression import reading_as
from ..common.sheet import Sheet, column_sheet
from .data_cubes import is_pc_axis, open_json_stat, open_pc_axis

_STATISTICAL = {
    rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00": ("Stata", "read_dta"),
    rb"\$FL[23]": ("SPSS", "read_sav"),
    rb"\x00{12}\xc2\xea\x81\x60": ("SAS", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": ("SAS transport", "read_xport"),
}
_LABEL = "_label"

JSON_ROWS = "JSON"
"""The `Sheet.format` of a JSON array of rows or objects."""


def open_typed(data: bytes, name: str, encoding: str | None) -> Sheet | None:
    """Opens a file in one of these formats, or in PC-Axis. Returns None for any other format."""
    if data.startswith(b"PAR1") and not re.match(rb"PAR1[\w ,;\t]{4}", data):
        return _parquet(data, name)
    if is_pc_axis(data):
        return open_pc_axis(data, name, encoding)
    for signature, (kind, reader) in _STATISTICAL.items():
        if re.match(signature, data):
            return _statistical(data, name, encoding, kind, reader)
    if re.match(rb"\s*(\[\s*[\[{\]]|\{\s*\")", data[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")):
        return _json(data, name)
    return None


def _parquet(data: bytes, name: str) -> Sheet:
    import pyarrow.parquet as parquet

    with reading_as(name, "Parquet", pa.ArrowException, OSError):
        file = parquet.ParquetFile(pa.BufferReader(data))
    names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]

    def read(positions: list[int]) -> list[pd.Series]:
        wanted = [names[at] for at in positions]
        groups = [file.metadata.row_group(at) for at in range(file.metadata.num_row_groups)]
        chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
        limits.check_cells(name, file.metadata.num_rows, len(wanted))
        limits.check_bytes(
            name, sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in wanted)
        )
        with reading_as(name, "Parquet", pa.ArrowException, OSError):
            reader = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=wanted)
            columns = (reader.read([column]).column(0) for column in wanted)
            return [
                (column.cast(pa.float64()) if pa.types.is_decimal(column.type) else column).to_pandas()
                for column in columns
            ]

    return column_sheet(name, names, "Parquet", read)


def _statistical(data: bytes, name: str, encoding: str | None, kind: str, reader: str) -> Sheet:
    """Opens a Stata, SAS or SPSS file. A column with value labels keeps its codes, and `NAME_label` has the labels."""
    import pyreadstat

    def call(**options: Any) -> Any:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "table"
            path.write_bytes(data)
            with reading_as(name, kind, pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, TypeError):
                return getattr(pyreadstat, reader)(str(path), encoding=encoding, **options)

    meta = call(metadataonly=True)[1]
    labelled = {
        column + _LABEL: column for column in meta.variable_value_labels if column + _LABEL not in meta.column_names
    }
    names = [*meta.column_names, *labelled]

    def read(positions: list[int]) -> list[pd.Series]:
        wanted = list(dict.fromkeys(labelled.get(names[at], names[at]) for at in positions))
        limits.check_cells(name, meta.number_rows or 0, len(wanted))
        frame = call(usecols=wanted)[0]
        return [
            _labels(frame[column], meta.variable_value_labels[column])
            if (column := labelled.get(names[at]))
            else frame[names[at]]
            for at in positions
        ]

    return column_sheet(name, names, kind, read)


def _labels(column: pd.Series, labels: dict[Any, str]) -> pd.Series:
    """Replaces each code with its value label."""
    texts = {clean(as_text(code)): label for code, label in labels.items()}
    return relabel(as_labels(column), lambda code: texts.get(code, code))


def _json(data: bytes, name: str) -> Sheet:
    """Opens JSON-stat, an array of objects, or an array of rows with the header first, as the Census API returns."""
    limits.check_bytes(name, len(data), limits.DOCUMENT_BYTES // 4)
    with reading_as(name, "JSON", ValueError, RecursionError):
        rows = json.loads(data)
    if isinstance(rows, dict) and (cube := open_json_stat(rows, name)):
        return cube
    first = 2
    if isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows):
        keys, first = list(dict.fromkeys(key for row in rows for key in row)), 1
        limits.check_cells(name, len(rows), len(keys), limits.WORKBOOK_CELLS)
        rows = [keys, *([row.get(key) for key in keys] for row in rows)]
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) for row in rows)):
        raise InputError(
            f"{name} is JSON, but neither an array of rows nor JSON-stat. Download the table as CSV instead."
        )
    for line, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"{name}, row {line}: it has {len(row)} cells, and the header {len(rows[0])}. Correct it.")

    def read(positions: list[int]) -> list[pd.Series]:
        return [pd.Series([as_text(row[at]) for row in rows[1:]], dtype="str") for at in positions]

    return column_sheet(name, [str(cell) for cell in rows[0]], JSON_ROWS, read, first)
