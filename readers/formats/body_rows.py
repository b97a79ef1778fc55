"""Separates the data rows under a header from empty rows, comments, footnotes and repeated headers."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ...study.errors import InputError, count
from ...study.extract import LINE
from ...study.labels.label_forms import clean, fold
from ..common.cells import Mask, as_labels, concat_rows, from_codes, label_mask, rows_of
from ..common.notes import Notes
from ..common.publisher_terms import YEAR
from ..common.sheet import CELL_COUNT, ColumnsToRead, Sheet
from .header_rows import Header, Row, is_caption, is_number, non_empty

TITLE = "title"
"""The name of the caption that holds the last line of plain text above a block's header."""

_MAX_FOOTER_ROWS = 2000
_NUMBERED = re.compile(r"[(\[]\w{1,2}[)\]] |\d{1,2}[./)] \D|#\d")
_FOOTNOTE = re.compile(
    r"(sources?|notes?|footnotes?|fuente|quelle|fonte)\b ?[:(]|(notes?|footnotes?)$|[*#©†]|---|___|```|\x1a|"
    + _NUMBERED.pattern,
    re.IGNORECASE,
)


def captions(rows: Iterable[list[str]]) -> dict[str, str]:
    """Returns the captions, such as `Sex: Males`, and the title in the rows above a header."""
    found = {}
    for cells in rows:
        texts = non_empty(cells)
        if is_caption(cells):
            found[clean(texts[0].rstrip(":"))] = texts[1]
        elif len(texts) == 1:
            found[TITLE] = texts[0]
    return found


def sheet_under(header: Header, name: str, kind: str, load: Callable[[ColumnsToRead, Notes], pd.DataFrame]) -> Sheet:
    """Makes the sheet of the rows under a header, with the titles and captions that are above it."""
    above, lines = [cells for _, cells in header.above], [line for line, _ in header.rows]
    texts = [cell for cells in above for cell in non_empty(cells)]
    return Sheet(name, header.names, load, kind, header.aliases, lines, list(captions(above)), above=texts)


def rows_to_frame(rows: Iterator[Row], header: Header, needs: ColumnsToRead, count_cells: bool) -> pd.DataFrame:
    """Builds a frame from rows of text, in batches so that few cells are Python objects at once."""
    width, parts = len(header.names), []
    while (batch := list(islice(rows, 100_000))) or not parts:
        part = pd.DataFrame({LINE: np.array([line for line, _ in batch], np.int64)})
        columns = {
            at: pd.Series([(cells[at] or None) if at < len(cells) else None for _, cells in batch], dtype="str")
            for at in needs
        }
        columns = {at: column if needs[at] else column.astype("category") for at, column in columns.items()}
        if count_cells:
            part[CELL_COUNT] = [len(cells) if any(cells[width:]) else min(len(cells), width) for _, cells in batch]
        parts.append(pd.concat([pd.DataFrame(columns), part], axis=1))
    return concat_rows(parts)


def data_rows(frame: pd.DataFrame, header: Header, name: str, notes: Notes) -> pd.DataFrame:
    """Returns the data rows of `frame`, which has every row under the header, with a column for each caption."""
    positions: list[int] = [key for key in frame.columns if isinstance(key, int)]
    keep = np.zeros(len(frame), bool)
    for at in positions:
        keep |= ~pd.isna(frame[at].array)
    keep &= ~_comments(frame, positions, name, notes)
    if header.above:
        notes.add("layout", f"Skipped {count(len(header.above), 'title row')} above the header.", name)
    if len(header.rows) > 1:
        notes.add("layout", f"Read {len(header.rows)} rows as the header.", name, header.rows[0][0])
    starts = _repeated_headers(frame, header, positions, name)
    blocks = [captions(cells for _, cells in header.above)]
    footnotes: list[int] = []
    for start, stop in zip([-len(header.rows), *starts], [*starts, len(frame)], strict=True):
        first = start + len(header.rows)
        end, texts = _footer(frame, first, stop, header, positions)
        footnotes += (end + np.flatnonzero(keep[end:stop])).tolist()
        for row in [end + at for at, cells in enumerate(texts) if _has_figure(cells, positions, header)][:1]:
            message = "This row was taken for a note and skipped, but it holds a figure. Remove its mark if it is data."
            notes.add("layout", message, name, int(frame[LINE].iloc[row]), "warning")
        keep[max(start, 0) : first] = keep[end:stop] = False
        blocks.append(captions(texts))
    if footnotes:
        line = int(frame[LINE].iloc[footnotes[0]])
        notes.add("layout", f"Skipped {count(len(footnotes), 'row')} of notes under the data.", name, line)
    if starts:
        notes.add("layout", f"Read {len(starts) + 1} blocks, each under its own copy of the header.", name)
    frame = rows_of(frame, keep).copy(deep=False)
    for caption in blocks[0]:
        block = np.searchsorted(starts, np.flatnonzero(keep))
        frame[caption] = from_codes(block, [found.get(caption, "") for found in blocks], frame.index)
    return frame


def _comments(frame: pd.DataFrame, positions: list[int], name: str, notes: Notes) -> Mask:
    """Returns a mask of the rows whose only text starts with "#"."""
    alone = np.full(len(frame), len(positions) > 1)
    for at in positions[1:]:
        alone &= pd.isna(frame[at].array)
    if not alone.any():
        return alone
    alone[alone] = frame[positions[0]][alone].astype("str").str.startswith("#", na=False).to_numpy(bool)
    if alone.any():
        notes.add("layout", f"Skipped {count(int(alone.sum()), 'comment')}.", name, int(frame[LINE][alone].iloc[0]))
    return alone


def _repeated_headers(frame: pd.DataFrame, header: Header, positions: list[int], name: str) -> list[int]:
    """Returns the rows at which the header is repeated. Refuses a second table with other columns."""
    if not header.rows:
        return []
    named = {at: cell for at, cell in enumerate(header.rows[0][1]) if at in positions and cell}
    words = [at for at, cell in named.items() if not is_number(cell)][:3]
    matching_cells = np.zeros(len(frame), np.int8)
    for at in words:
        matching_cells += np.asarray(frame[at].array == named[at])
    starts = []
    for row in np.flatnonzero(matching_cells >= min(2, max(len(words), 1))).tolist():
        if any(fold(str(frame[at].iloc[row])) != fold(cell) for at, cell in named.items()):
            raise InputError(
                f"{name}, line {frame[LINE].iloc[row]}: another table starts here, with other columns than the "
                "first. Save each table as a file of its own, and list them in path."
            )
        starts.append(row)
    return starts


def _footer(
    frame: pd.DataFrame, first: int, stop: int, header: Header, positions: list[int]
) -> tuple[int, list[list[str]]]:
    """Returns the row at which the notes at the end of a block start, and their cells."""
    rows: list[list[str]] = []
    numeric = [place for place, at in enumerate(positions) if at in header.numeric]
    columns = [frame[at].array for at in positions]
    top = next(_rows_in_reverse(columns, first, min(first + 1, stop)), [])
    for cells in islice(_rows_in_reverse(columns, first, stop), _MAX_FOOTER_ROWS):
        if _is_data(cells, numeric) or _numbered_alike(top, cells):
            break
        rows.append(cells)
    rows.reverse()
    after_gap = False
    for at, cells in enumerate(rows):
        if any(cells) and _starts_notes(cells, after_gap):
            return stop - len(rows) + at, rows[at:]
        after_gap = not any(cells)
    return stop, []


def _rows_in_reverse(columns: list[ExtensionArray], first: int, stop: int) -> Iterator[list[str]]:
    """Yields the cells of each row of a block, from the last row to the first."""
    for row in range(stop - 1, first - 1, -1):
        yield [cell if isinstance(cell := column[row], str) else "" for column in columns]


def _numbered_alike(top: list[str], cells: list[str]) -> bool:
    """Returns whether a row is numbered like the first, as "1. Bezirk" or "(1) Farming" is, and so is no footnote."""
    rows = [non_empty(top), non_empty(cells)]
    return all(len(texts) >= min(2, len(cells)) and _NUMBERED.match(texts[0]) for texts in rows)


def _is_data(cells: list[str], numeric: list[int]) -> bool:
    """Returns whether a row near the end of a block is clearly data."""
    texts = non_empty(cells)
    if not texts or (is_caption(cells) and texts[0] == cells[0]):
        return False
    numbers = sum(is_number(cells[at]) for at in numeric)
    if _FOOTNOTE.match(texts[0]):
        whole = numbers == len(numeric) and len(texts) == len(cells)
        return numbers > 0 and len(texts) > 1 and (whole or " " not in texts[0])
    if len(texts) == 1:
        return len(cells) == 1 and len(texts[0].split()) < 6
    return numbers > 0 or len(texts) == len(cells)


def _has_figure(cells: list[str], positions: list[int], header: Header) -> bool:
    """Returns whether a row of notes has, after its first cell, a number other than a year in a column of numbers."""
    later = [(at, cell) for at, cell in zip(positions, cells, strict=True) if cell][1:]
    figures = [cell for at, cell in later if at in header.numeric and is_number(cell) and not YEAR.search(cell)]
    return bool(figures) and not is_caption(cells)


def _starts_notes(cells: list[str], after_gap: bool) -> bool:
    """Returns whether a row starts the notes. A row that has only a code or a name is data with empty cells."""
    texts = non_empty(cells)
    if _FOOTNOTE.match(texts[0]) or is_caption(cells):
        return True
    words = len(texts[0].split())
    return words >= 5 or (len(texts) == 1 and not is_number(texts[0]) and (after_gap or words >= 3 or ":" in texts[0]))


def check_row_lengths(cells: pd.DataFrame, sheet: Sheet, notes: Notes) -> None:
    """Refuses rows with too many or too few cells, whose values would be shifted into the wrong columns.

    If the last column may simply have been left empty, short rows get a warning instead.
    """
    if CELL_COUNT not in cells:
        return
    width, lengths = len(sheet.names), cells[CELL_COUNT].to_numpy()
    wrong, short = lengths > width, lengths < width
    if short.any():
        short &= ~label_mask(as_labels(cells[0]), re.compile(r"(grand )?total", re.IGNORECASE).match)
        last = cells[width - 1][lengths == width] if width - 1 in cells else None
        if last is None or (len(last) >= short.sum() and last.notna().all() and all(map(is_number, last.iloc[:20]))):
            wrong |= short
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{sheet.name}, line {cells[LINE].iloc[row]}: this row has {count(int(lengths[row]), 'cell')}, and the "
            f"header has {width}. Look for a stray or missing separator, a number with a comma that needs quotes, or a "
            "file cut short; or set header or separator."
        )
    if short.any():
        message = f"{count(int(short.sum()), 'row')} ended before the last column. The rest was read as empty."
        notes.add("short_rows", message, sheet.name, int(cells[LINE][short].iloc[0]), "warning")
