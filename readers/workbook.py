"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Callable, Collection
from functools import partial

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from ..study.errors import InputError
from ..study.reading import TableFile
from . import limits
from .body import captions, data_rows, grid
from .cells import as_text
from .header import HEAD_ROWS, find_header
from .notes import Notes
from .packing import unpacking
from .sheet import Needs, Sheet

WORKBOOK = "Excel workbook"

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\b[^>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^>]*(?<!/)>")


def check_workbook(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is held as a full rectangle, so one far-off cell can ask for more memory than there is."""
    members = archive.infolist()
    size, packed = sum(member.file_size for member in members), sum(member.compress_size for member in members)
    limits.check_unpacked(name, size, packed, limits.DOCUMENT_BYTES)
    for member in members:
        rows = columns = 0
        with unpacking(name), archive.open(member) as stream:
            tail = b""
            while chunk := stream.read(4 * limits.MB):
                if cells := _FILLED_CELL.findall(tail + chunk):
                    rows = max(rows, *(int(row[:12]) for row in {row for _, row in cells}))
                    columns = max(columns, *(_column_number(letters) for letters in {letters for letters, _ in cells}))
                    limits.check_cells(name, rows, columns, limits.WORKBOOK_CELLS)
                tail = chunk[-300:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()[:8])))


def workbook_sheets(
    data: bytes, name: str, options: TableFile, hints: Collection[str]
) -> dict[str, Callable[[], Sheet]]:
    """For each sheet's name, a function that opens it."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:
        raise InputError(f"{name} cannot be opened ({error}). Save it again as xlsx, with no password.") from None
    titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    shown = {title: f"{name} (sheet {title})" if len(titles) > 1 else name for title in titles}
    return {title: partial(_open, book, title, shown[title], options, hints) for title in titles}


def _open(book: CalamineWorkbook, title: str, name: str, options: TableFile, hints: Collection[str]) -> Sheet:
    try:
        values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"{name} is damaged ({error}). Download or save it again.") from None
    head = values[: HEAD_ROWS + max(options.header, default=0)]
    rows = [(line, [as_text(cell) for cell in cells]) for line, cells in enumerate(head, 1)]
    header = find_header(rows, name, options.header, hints)

    def load(needs: Needs, notes: Notes) -> pd.DataFrame:
        below = enumerate(values[header.last_line :], header.last_line + 1)
        rows = ((line, [as_text(cell) for cell in cells]) for line, cells in below)
        needs = {at: needs.get(at, True) for at in range(len(header.names))}
        return data_rows(grid(rows, header, needs, count_cells=False), header, name, notes)

    lines = [line for line, _ in header.rows]
    return Sheet(
        name,
        header.names,
        load,
        WORKBOOK,
        header.aliases,
        lines,
        list(captions(cells for _, cells in header.above)),
    )
