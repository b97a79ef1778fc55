"""Delimited text. Regular rows are parsed by Arrow; any others by the csv module, so that line numbers stay true."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from ...study.errors import InputError
from ...study.extract import LINE
from ...study.keys.reading_keys import TableFile
from ..common import limits
from ..common.cells import relabel
from ..common.notes import Notes
from ..common.sheet import Needs, NoTableError, Sheet, score
from .body import captions, data_rows, grid
from .encoding import to_utf8
from .header import HEAD_ROWS, Header, Row, filled, find_header

_TRUST = {"\t": 2, ";": 2, ",": 1, "|": 1}
"""The separators. Commas count for less, since they also stand in names and numbers."""
_READ_WHOLE = 16 * limits.MB
"""Up to this size every column is read, which helps to tell notes from data."""

csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.LINE_BYTES))


def open_delimited(data: bytes, name: str, options: TableFile, hints: Collection[str]) -> Sheet:
    decoded = to_utf8(data, name, options.encoding)
    data = decoded.data
    _check_text(data, name)
    if b'="' in data:  # How a file keeps a spreadsheet from changing a cell.
        data = re.sub(rb'(?m)(?<![^,;\t|\n])(?:="([^"\n]*)"|"=""([^"\n]*)""")(?=[,;\t|\r]|$)', rb'"\1\2"', data)
    separator = options.separator or _separator(data, name, hints)
    header = find_header(
        list(islice(_rows(data, separator, name), HEAD_ROWS + max(options.header, default=0))),
        name,
        options.header,
        hints,
    )
    width = len(header.names)
    limits.check_cells(name, 1, width)

    def load(needs: Needs, notes: Notes) -> pd.DataFrame:
        others = range(width) if len(data) < _READ_WHOLE else range(min(width, 2))
        needs = dict(sorted({**dict.fromkeys(others, len(data) < _READ_WHOLE), **needs}.items()))
        lines = _count_lines(data)
        limits.check_cells(name, lines, len(needs))
        frame = _regular(data, lines, separator, header, needs, name)
        if frame is None:
            rows = (row for row in _rows(data, separator, name, width) if row[0] > header.last_line)
            frame = grid(rows, header, needs, count_cells=True)
        return data_rows(frame, header, name, notes)

    return Sheet(
        name,
        header.names,
        load,
        "delimited text",
        header.aliases,
        [line for line, _ in header.rows],
        list(captions(cells for _, cells in header.above)),
        separator=separator,
        encoding=decoded.encoding,
        encoding_guessed=decoded.guessed,
        size=len(data) * len(header.numeric) // width,
        above=[cell for _, cells in header.above for cell in filled(cells)],
    )


def _check_text(data: bytes, name: str) -> None:
    start = data[:4096]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > len(start) / 20:
        raise NoTableError(
            f"{name} is not a table in a known format. Save it as CSV, xlsx, ODS, Parquet, Stata, SAS or SPSS; "
            "if it is text, set encoding."
        )
    limits.check_lines(name, data)


def _count_lines(data: bytes) -> int:
    returns = data.count(b"\r")
    return data.count(b"\n") + (returns and returns - data.count(b"\r\n")) + (not data.endswith((b"\n", b"\r")))


def _rows(data: bytes, separator: str, name: str, width: int = 0) -> Iterator[Row]:
    """With `width`, a quoted cell that swallows whole rows is refused."""
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if width and reader.line_num > line and any(_holds_rows(cell, separator, width) for cell in cells):
                raise csv.Error
            if len(cells) > limits.COLUMNS:
                limits.check_cells(name, 1, len(cells))
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{name}, line {line}: a quotation mark (") opens here and is not closed. Close or remove it.'
        ) from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    lines = cell.splitlines()[1:]
    whole = sum(text.count(separator) == width - 1 and (separator != "," or ", " not in text) for text in lines)
    return whole > 0 and whole >= len(lines) // 2


def _separator(data: bytes, name: str, hints: Collection[str]) -> str:
    """The one that finds the wanted names; failing that, the one that gives most rows the same length."""
    if told := re.match(rb'"?sep=([\t -~])"?\s', data):
        return told[1].decode()

    def merit(separator: str) -> tuple[bool, int, int]:
        try:
            rows = [
                cells
                for _, cells in islice(_rows(data[: limits.MB].decode(errors="ignore").encode(), separator, name), 60)
            ]
        except InputError:
            return False, 0, 0
        lengths = Counter(len(cells) for cells in rows if len(filled(cells)) > 1)
        return bool(lengths), max((score(cells, hints) for cells in rows), default=0), max(lengths.values(), default=0)

    merits = {separator: merit(separator) for separator in _TRUST}
    if not any(several for several, _, _ in merits.values()):
        return " " if merit(" ")[1] > max(1, merits[","][1]) else ","
    # Commas inside the first cell of a tabbed file look like separators, but tabs never stand in a cell.
    if merits["\t"][2] >= max(rows for _, _, rows in merits.values()):
        return "\t"
    return max(_TRUST, key=lambda separator: (merits[separator][1], merits[separator][2] * _TRUST[separator]))


def _regular(data: bytes, lines: int, separator: str, header: Header, needs: Needs, name: str) -> pd.DataFrame | None:
    """None unless every line under the header is one row of the header's length."""
    if separator == " " or not header.rows or (b'"' in data and f'{separator} "'.encode() in data):
        return None
    width, length = len(header.names), len(header.rows[-1][1])
    first = next((line for line, _ in _rows(data, separator, name) if line > header.last_line), None)
    if first is None or length < width:
        return None
    start = next(islice(re.finditer(rb"\r\n?|\n", data), first - 2, None)).end()
    positions = [*needs, *range(width, length)]
    types = {
        str(at): pa.string() if needs.get(at, True) else pa.dictionary(pa.int32(), pa.string()) for at in positions
    }
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            arrow_csv.ReadOptions(column_names=[str(at) for at in range(length)], block_size=4 * limits.LINE_BYTES),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=b'"' in data, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != lines - first + 1 or any(
        table[str(at)].null_count < len(table) for at in range(width, length)
    ):
        return None
    columns: dict[Any, Any] = {}
    for at in needs:
        columns[at] = _trimmed(table[str(at)].to_pandas())
        table = table.drop_columns(str(at))
    pa.default_memory_pool().release_unused()
    columns[LINE] = np.arange(first, lines + 1)
    return pd.DataFrame(columns, copy=False)


def _trimmed(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return relabel(column, str.strip)
    column = column.str.strip()
    empty = column == ""
    return column.mask(empty) if empty.any() else column
