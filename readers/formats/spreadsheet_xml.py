"""What must be seen in a workbook's XML before its cells are read: their extent, and raised text."""

import io
import re
import zipfile
from collections.abc import Iterator

from ...study.errors import InputError
from ..common import limits
from ..common.compression import unpacking
from ..common.publisher_terms import TO_SUPERSCRIPT

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\b[^>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^>]*(?<!/)>")
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>")
_SUPERSCRIPT_RUN = re.compile(
    rb"(vertAlign val=[\"']superscript[\"'](?:(?!</(?:\w+:)?r>).){0,600}?<(?:\w+:)?t\b[^>]*>)([^<&]*)", re.DOTALL
)
_SUPERSCRIPT_STYLE = re.compile(
    rb'<style:style style:name="([^"]+)"[^>]*>\s*<style:text-properties[^>]*text-position="(?:super|[1-9])'
)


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
    return (
        re.sub(rb'(<text:span text:style-name="(?:' + styles + rb')">)([^<&]*)', _to_superscript, xml)
        if styles
        else xml
    )


def _to_superscript(run: re.Match[bytes]) -> bytes:
    """Converts a run of text to superscripts, and adds a soft hyphen to show that 45² here is not a power.

    The soft hyphen is removed when a label is cleaned.
    """
    return run[1] + (run[2].decode(errors="replace").translate(TO_SUPERSCRIPT) + "\u00ad").encode()
