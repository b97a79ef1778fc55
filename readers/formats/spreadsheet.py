"""Reads Excel and OpenDocument workbooks.

A workbook's XML is inspected before its cells are read, for the size of each sheet and for superscript footnote marks.
"""

import io
import re
from collections.abc import Callable, Collection
from functools import partial

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from ...study.errors import InputError, count
from ...study.keys.reading_keys import TableFile
from ..common import limits
from ..common.cells import as_text
from ..common.compression import ZIP
from ..common.notes import Notes
from ..common.sheet import ColumnsToRead, Sheet
from .body import captions, data_rows, rows_to_frame
from .header import HEAD_ROWS, find_header, non_empty
from .spreadsheet_xml import check_extent

WORKBOOK = "workbook"


def workbook_sheets(
    data: bytes, name: str, options: TableFile, hints: Collection[str]
) -> dict[str, Callable[[], Sheet]]:
    """Returns, for each sheet's name, a function that opens it."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:
        raise InputError(f"{name} cannot be opened ({error}). Save it again as xlsx, with no password.") from None
    titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    shown = {title: f"{name} (sheet {title})" if len(titles) > 1 else name for title in titles}
    return {
        title: partial(_open_sheet, book, title, shown[title], options, hints, data.startswith(ZIP)) for title in titles
    }


def _open_sheet(
    book: CalamineWorkbook, title: str, name: str, options: TableFile, hints: Collection[str], marks_superscripts: bool
) -> Sheet:
    """Opens one sheet. `marks_superscripts` is true if superscripts can be told from other text, as in xlsx and ODS."""
    try:
        found = book.get_sheet_by_name(title)
        if found.end and (size := (found.end[0] + 1) * (found.end[1] + 1)) > limits.SPARSE_CELLS:
            used = sum(len(cells) - cells.count("") for cells in found.iter_rows())
            check_extent(name, found.end[0] + 1, size // (found.end[0] + 1), used)
        values = found.to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"{name} is damaged ({error}). Download or save it again.") from None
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

    lines = [line for line, _ in header.rows]
    return Sheet(
        name,
        header.names,
        load,
        WORKBOOK,
        header.aliases,
        lines,
        list(captions(cells for _, cells in header.above)),
        title=title,
        above=[cell for _, cells in header.above for cell in non_empty(cells)],
        size=len(values) * len(header.numeric),
    )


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
