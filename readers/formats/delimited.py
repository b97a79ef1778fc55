"""Reads delimited text, such as CSV.

Arrow parses a file whose rows are all regular. The csv module parses any other, so that line numbers stay correct.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv
from pyarrow.compute import call_function

from ...study.errors import InputError
from ...study.extract import LINE
from ...study.keys.reading_keys import TableFile
from ..common import limits
from ..common.cells import relabel
from ..common.notes import Notes
from ..common.sheet import ColumnsToRead, NoTableError, Sheet, count_expected_names
from .body_rows import data_rows, rows_to_frame, sheet_under
from .encoding import to_utf8
from .header_rows import HEAD_ROWS, Header, Row, find_header, non_empty

_SEPARATOR_WEIGHTS = {"\t": 2, ";": 2, ",": 1, "|": 1}
"""Each separator's weight in detection. Commas count for less, since they also occur in names and numbers."""
_EMPTY, _NULL = pa.scalar(""), pa.scalar(None, pa.string())
_ALIGNED = "aligned"
_ALIGNED_CELL = re.compile(r"\S+(?: \S+)*")
_READ_WHOLE = 16 * limits.MB
"""In a file up to this size every column is read, which helps to tell notes from data."""
_BLOCK_BYTES = 4 * limits.LINE_BYTES
"""Arrow parses this much at a time, so threads do not help with a smaller file."""

csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.LINE_BYTES))


def open_delimited(data: bytes, name: str, options: TableFile, hints: Collection[str]) -> Sheet:
    """Opens delimited text, detecting its encoding, separator and header unless the options give them."""
    decoded = to_utf8(data, name, options.encoding)
    data = decoded.data
    _check_text(data, name)
    # A cell is written as ="01001" to stop a spreadsheet from converting it.
    if b'="' in data:
        data = re.sub(rb'(?m)(?<![^,;\t|\n])(?:="([^"\n]*)"|"=""([^"\n]*)""")(?=[,;\t|\r]|$)', rb'"\1\2"', data)
    separator = options.separator or _detect_separator(data, name, hints)
    if is_aligned := separator == _ALIGNED:
        data, separator = _tabs_for_spaces(data), "\t"
    head = list(islice(_rows(data, separator, name), HEAD_ROWS + max(options.header, default=0)))
    header = find_header(head, name, options.header, hints)
    width = len(header.names)
    limits.check_cells(name, 1, width)

    def load(needs: ColumnsToRead, notes: Notes) -> pd.DataFrame:
        others = range(width) if len(data) < _READ_WHOLE else range(min(width, 2))
        needs = dict(sorted({**dict.fromkeys(others, len(data) < _READ_WHOLE), **needs}.items()))
        lines = _count_lines(data)
        limits.check_cells(name, lines, len(needs))
        frame = _parse_with_arrow(data, lines, separator, header, needs, name)
        if frame is None:
            rows = (row for row in _rows(data, separator, name, width) if row[0] > header.last_line)
            frame = rows_to_frame(rows, header, needs, count_cells=True)
        return data_rows(frame, header, name, notes)

    sheet = sheet_under(header, name, "delimited text", load)
    sheet.separator, sheet.size = " " if is_aligned else separator, len(data) * len(header.numeric) // width
    sheet.encoding, sheet.encoding_guessed = decoded.encoding, decoded.guessed
    return sheet


def _check_text(data: bytes, name: str) -> None:
    """Refuses binary data, and lines that are too long."""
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
    """Yields each row with its line number. With `width`, refuses a quoted cell that runs on over whole rows."""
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
    """Returns whether a cell of several lines contains rows of the table, which shows an unclosed quotation mark."""
    lines = cell.splitlines()[1:]
    whole = sum(text.count(separator) == width - 1 and (separator != "," or ", " not in text) for text in lines)
    return whole > 0 and whole >= len(lines) // 2


def _detect_separator(data: bytes, name: str, hints: Collection[str]) -> str:
    """Returns the separator that finds the expected column names, or else that gives most rows the same length."""
    if declared := re.match(rb'"?sep=([\t -~])"?\s', data):
        return declared[1].decode()

    start = data[: limits.MB].decode(errors="ignore").encode()

    def score(separator: str) -> tuple[bool, int, int]:
        try:
            rows = [cells for _, cells in islice(_rows(start, separator, name), 60)]
        except InputError:
            return False, 0, 0
        lengths = Counter(len(cells) for cells in rows if len(non_empty(cells)) > 1)
        expected = max((count_expected_names(cells, hints) for cells in rows), default=0)
        return bool(lengths), expected, max(lengths.values(), default=0)

    scores = {separator: score(separator) for separator in _SEPARATOR_WEIGHTS}
    if _aligned_shape(data)[1] > max(1, *(rows for _, _, rows in scores.values())):
        return _ALIGNED
    if not any(several for several, _, _ in scores.values()):
        return " " if score(" ")[1] > max(1, scores[","][1]) else ","
    # Commas inside the first cell of a tab-separated file look like separators, but tabs never occur in a cell.
    if scores["\t"][2] >= max(rows for _, _, rows in scores.values()):
        return "\t"
    return max(
        _SEPARATOR_WEIGHTS,
        key=lambda separator: (scores[separator][1], scores[separator][2] * _SEPARATOR_WEIGHTS[separator]),
    )


def _aligned_shape(data: bytes) -> tuple[int, int]:
    """Returns the number of columns between runs of spaces, and how many of the first lines have the usual number.

    Padding beside a separator does not count, and nor do lines with no header above them.
    """
    lines = data[: limits.MB].decode(errors="ignore").splitlines()[:60]
    rows = [_ALIGNED_CELL.findall(line) for line in lines if not re.search(r"(^| )[,;|]|[,;|](  |$)|\t", line)]
    usual, size = max(Counter(len(row) for row in rows if row[1:]).items(), key=lambda pair: pair[::-1], default=(0, 0))
    # Most rows may have an empty cell, so the table is as wide as any line that comes just before one of them.
    width = max([usual, *(len(row) for row, below in pairwise(rows) if len(below) == usual)])
    return width, size * any(re.search(r"[^\W\d]", "".join(row)) for row in rows)


def _tabs_for_spaces(data: bytes) -> bytes:
    """Separates aligned columns by tabs. In a line with too few cells, each goes to the column that it stands in."""
    width, lines = _aligned_shape(data)[0], re.split(r"\r\n?|\n", data.decode())
    rows = [[] if re.fullmatch(r"[-= ]*", line) else list(_ALIGNED_CELL.finditer(line)) for line in lines]
    spans = np.array([[cell.span() for cell in row] for row in rows[:HEAD_ROWS] if len(row) == width] or [[(0, 0)]])
    starts, ends = spans[:, :, 0].min(axis=0), spans[:, :, 1].max(axis=0)

    def place(pieces: Iterable[re.Match[str]]) -> list[str]:
        """Returns the text under each column, or nothing unless each figure is under exactly one."""
        cells = [""] * width
        for piece in pieces:
            under = np.flatnonzero((starts < piece.end()) & (ends > piece.start()))
            if len(under) != 1 and re.search(r"\d", piece[0]):
                return []
            column = under[0] if len(under) else max(np.count_nonzero(starts < piece.start()) - 1, 0)
            cells[column] = f"{cells[column]} {piece[0]}".lstrip()
        return cells

    for at, row in enumerate(rows):
        cells = [cell[0] for cell in row]
        # A wide cell may leave only one space before the next.
        if 0 < len(row) < width and len(non_empty(words := place(re.finditer(r"\S+", lines[at])))) == width:
            cells = words
        elif 1 < len(row) < width:
            cells = place(row) or (lines[at].split() if len(lines[at].split()) == width else cells)
        lines[at] = "\t".join(cells)
    return "\n".join(lines).encode()


def _parse_with_arrow(
    data: bytes, lines: int, separator: str, header: Header, needs: ColumnsToRead, name: str
) -> pd.DataFrame | None:
    """Parses the rows with Arrow. Returns None unless every line under the header is one row of the header's length."""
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
    is_large = len(data) > _BLOCK_BYTES
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            arrow_csv.ReadOptions(
                column_names=[str(at) for at in range(length)], block_size=_BLOCK_BYTES, use_threads=is_large
            ),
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
        columns[at] = _trimmed(table[str(at)])
        table = table.drop_columns(str(at))
    if is_large:
        pa.default_memory_pool().release_unused()
    columns[LINE] = np.arange(first, lines + 1)
    return pd.DataFrame(columns, copy=False)


def _trimmed(column: pa.ChunkedArray) -> pd.Series:
    """Strips each cell. One that is then empty is null."""
    if pa.types.is_dictionary(column.type):
        return relabel(column.to_pandas(), str.strip)
    cells = call_function("utf8_trim_whitespace", [column])
    is_empty = call_function("equal", [cells, _EMPTY])
    if call_function("any", [is_empty]).as_py():
        cells = call_function("if_else", [is_empty, _NULL, cells])
    return cells.to_pandas()
