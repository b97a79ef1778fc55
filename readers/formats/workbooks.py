"""Reads Excel and OpenDocument workbooks.

A workbook's XML is inspected before its cells are read, for the size of each sheet and for superscript footnote marks.
"""

import io
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from ...study.errors import InputError, count
from ...study.keys.reading_keys import TableFile
from ..common import limits
from ..common.cells import as_text
from ..common.compression import ZIP, reading_as, unpacking
from ..common.notes import Notes
from ..common.publisher_terms import TO_SUPERSCRIPT
from ..common.sheet import ColumnsToRead, Sheet
from .body_rows import data_rows, rows_to_frame, sheet_under
from .header_rows import HEAD_ROWS, find_header

WORKBOOK = "workbook"

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\b[^>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^>]*(?<!/)>")
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>")
_SUPERSCRIPT_RUN = re.compile(
    rb"(vertAlign val=[\"']superscript[\"'](?:(?!</(?:\w+:)?r>).){0,600}?<(?:\w+:)?t\b[^>]*>)([^<&]*)", re.DOTALL
)
_SUPERSCRIPT_STYLE = re.compile(
    rb'<style:style style:name="([^"]+)"[^>]*>\s*<style:text-properties[^>]*text-position="(?:super|[1-9])'
)


def workbook_sheets(
    data: bytes, name: str, options: TableFile, hints: Collection[str]
) -> dict[str, Callable[[], Sheet]]:
    """Returns, for each sheet's name, a function that opens it."""
    with reading_as(name, "a workbook", CalamineError):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    shown = {title: f"{name} (sheet {title})" if len(titles) > 1 else name for title in titles}
    return {
        title: partial(_open_sheet, book, title, shown[title], options, hints, data.startswith(ZIP)) for title in titles
    }


def _open_sheet(
    book: CalamineWorkbook, title: str, name: str, options: TableFile, hints: Collection[str], marks_superscripts: bool
) -> Sheet:
    """Opens one sheet. `marks_superscripts` is true if superscripts can be told from other text, as in xlsx and ODS."""
    with reading_as(name, "a workbook", CalamineError):
        found = book.get_sheet_by_name(title)
        if found.end and (size := (found.end[0] + 1) * (found.end[1] + 1)) > limits.SPARSE_CELLS:
            used = sum(len(cells) - cells.count("") for cells in found.iter_rows())
            check_extent(name, found.end[0] + 1, size // (found.end[0] + 1), used)
        values = found.to_python(skip_empty_area=False)
    head = values[: HEAD_ROWS + max(options.header, default=0)]
    rows = [(line, [as_text(cell) for cell in cells]) for line, cells in enumerate(head, 1)]
    header = find_header(rows, name, options.header, hints)

    def load(needs: ColumnsToRead, notes: Notes) -> pd.DataFrame:
        for at in (at for at in needs if needs[at] and not marks_superscripts):
            _warn_of_text_numbers(
                [cells[at] for cells in values[header.last_line :]], header.names[at], name, header.last_line, notes
            )
        below = enumerate(values[header.last_line :], header.last_line + 1)
        rows = ((line, [as_text(cell) for cell in cells]) for line, cells in below)
        needs = {at: needs.get(at, True) for at in range(len(header.names))}
        return data_rows(rows_to_frame(rows, header, needs, count_cells=False), header, name, notes)

    return replace(sheet_under(header, name, WORKBOOK, load), title=title, size=len(values) * len(header.numeric))


def _warn_of_text_numbers(cells: list[object], column: str, name: str, above: int, notes: Notes) -> None:
    """Warns of numbers stored as text.

    In xls, that is the only sign that a last digit is a superscript footnote mark.
    """
    texts = [at for at, cell in enumerate(cells) if isinstance(cell, str) and re.fullmatch(r"[\d,. ]*\d", cell.strip())]
    if texts and len(texts) < sum(isinstance(cell, int | float) for cell in cells):
        message = (
            f'{count(len(texts), "figure")} of "{column}", such as {cells[texts[0]]}, are text among numbers. If a '
            "last digit is a superscript footnote mark, it was read as part of the figure: save the file as xlsx."
        )
        notes.add("numbers", message, name, above + texts[0] + 1, "warning")


def prepare_workbook(archive: zipfile.ZipFile, data: bytes, name: str) -> bytes:
    """Checks the size of each sheet, and returns the workbook with superscript text in Unicode superscripts.

    Otherwise 4512 with the footnote mark 1 would be read as 45121.
    """
    members = archive.infolist()
    size, packed = sum(member.file_size for member in members), sum(member.compress_size for member in members)
    limits.check_unpacked(name, size, packed, limits.DOCUMENT_BYTES)
    changed: dict[str, bytes] = {}
    with unpacking(name):
        for member in members:
            xml = archive.read(member)
            ods = member.filename == "content.xml"
            for rows, columns, filled in _ods_extents(xml) if ods else [_xlsx_extent(xml)]:
                check_extent(name, rows, columns, filled)
            if (converted := _ods_superscripts(xml) if ods else _SUPERSCRIPT_RUN.sub(_to_superscript, xml)) != xml:
                changed[member.filename] = converted
        if not changed:
            return data
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as copy:
            for member in members:
                copy.writestr(member.filename, changed.get(member.filename) or archive.read(member))
    return buffer.getvalue()


def check_extent(name: str, rows: int, columns: int, filled: int) -> None:
    """Refuses a sheet that is too large.

    It is loaded as a full rectangle, so one distant cell can exhaust the memory.
    """
    if rows * columns > max(limits.SPARSE_CELLS, 20 * filled):
        raise InputError(
            f"{name} has a sheet of {rows:,} rows and {columns:,} columns in which only {filled:,} cells are filled. "
            "Delete the stray cell that lies far from the table (Ctrl+End goes to it), and save the workbook again."
        )
    limits.check_cells(name, rows, columns, limits.WORKBOOK_CELLS)


def _xlsx_extent(xml: bytes) -> tuple[int, int, int]:
    """Returns the number of rows, of columns and of filled cells in the XML of an xlsx sheet."""
    rows, letters, filled = 0, {b""}, 0
    for start in range(0, len(xml), 4 * limits.MB):
        if cells := _FILLED_CELL.findall(xml, start, start + 4 * limits.MB + 300):
            rows = max(rows, *(int(row[:12]) for row in {row for _, row in cells}))
            letters |= {column for column, _ in cells}
            filled += len(cells)
    columns = (sum((code - 64) * 26**at for at, code in enumerate(reversed(each.upper()[:8]))) for each in letters)
    return rows, max(columns), filled


def _ods_extents(xml: bytes) -> Iterator[tuple[int, int, int]]:
    """Yields the number of rows, of columns and of filled cells in each ODS sheet, counting repeated rows and cells."""
    row = column = rows = columns = filled = 0
    for part in _ODS_PART.finditer(xml):
        repeated = re.search(rb'-repeated="(\d{1,12})"', part[2])
        times = int(repeated[1]) if repeated else 1
        if part[1] == b"table":
            yield rows, columns, filled
            row = rows = columns = filled = 0
        elif part[1] == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value-type" in part[2]:
                rows, columns, filled = row, max(columns, column), filled + 1
    yield rows, columns, filled


def _ods_superscripts(xml: bytes) -> bytes:
    styles = b"|".join(map(re.escape, _SUPERSCRIPT_STYLE.findall(xml)))
    run = rb'(<text:span text:style-name="(?:' + styles + rb')">)([^<&]*)'
    return re.sub(run, _to_superscript, xml) if styles else xml


def _to_superscript(run: re.Match[bytes]) -> bytes:
    """Converts a run of text to superscripts, and adds a soft hyphen to show that 45² here is not a power.

    The soft hyphen is removed when a label is cleaned.
    """
    return run[1] + (run[2].decode(errors="replace").translate(TO_SUPERSCRIPT) + "\u00ad").encode()
