"""Finds the header of a table, which may be several rows, and gives each column a name."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from ...study.errors import InputError
from ...study.labels.label_forms import clean, fold
from ..common.cells import NUMERIC_MARK
from ..common.publisher_terms import YEAR
from ..common.sheet import NoTableError, count_expected_names

Row = tuple[int, list[str]]
"""A line number and its cells."""

HEAD_ROWS = 200
"""The number of rows that are searched for the header."""

_NUMBER = re.compile(
    rf"{NUMERIC_MARK}?[-+\u2212(]?[\d.,]*\d[\d.,\s']*(e[-+]?\d+)?[)%-]?( [a-z]{{1,3}})?", re.IGNORECASE
)
_DATE = re.compile(r"\d\d?[./-]\d\d?[./-](19|20)\d\d|(19|20)\d\d-\d\d-\d\d( 00:00:00)?")
_MISSING_WORDS = re.compile(
    r"(not?|none|missing|suppressed|withheld|unknown|unreliable|confidential|see)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class Header:
    """A table's header rows, and the column names that they give."""

    rows: list[Row]
    above: list[Row]
    """The rows above the header: titles and captions."""
    names: list[str]
    aliases: list[list[str]]
    """For each column, its other names in a header of several rows."""
    numeric: list[int]
    """The columns that mostly hold numbers."""

    @property
    def last_line(self) -> int:
        return self.rows[-1][0] if self.rows else 0


def is_number(cell: str) -> bool:
    """Returns whether a cell looks like a number, in any of the styles that publishers use."""
    return bool(_NUMBER.fullmatch(cell))


def non_empty(cells: Sequence[str]) -> list[str]:
    """Returns the cells that are not empty."""
    return [cell for cell in cells if cell]


def find_header(head: list[Row], name: str, lines: Sequence[int], hints: Collection[str]) -> Header:
    """Finds the header among the first rows, unless `lines` gives it.

    It is the row with most of the names in `hints`, or else the first wide row, with any adjacent rows that continue
    it.
    """
    if not any(any(cells) for _, cells in head):
        raise NoTableError(f"{name} is empty. Export or download it again.")
    if lines:
        rows = [row for row in head if row[0] in lines and any(row[1])]
        if list(lines) != [0] and len(rows) != len(set(lines)):
            raise InputError(f"{name}: header names a line that is empty or starts no row. Correct header.")
    else:
        rows = _header_rows(head, _main_header_row(head, hints))
    below = [cells for line, cells in head if any(cells) and (not rows or line > rows[-1][0])]
    named = max((_used_length(cells) for _, cells in rows), default=0)
    extents = [_used_length(cells) for cells in below]
    # A header of several rows may leave its last columns unnamed. A header of one row must name them all.
    width = named if len(rows) == 1 else max(named, Counter(extents).most_common(1)[0][0] if extents else 0)
    if not rows:
        width = max(extents)
    names, aliases = _column_names([_padded(cells, width) for _, cells in rows], width)
    above = [row for row in head if rows and row[0] < rows[0][0] and any(row[1])]
    return Header(rows, above, names, aliases, _numeric_columns(below, width))


def _main_header_row(head: list[Row], hints: Collection[str]) -> int:
    """Returns the position of the header's main row."""
    sizes = [len(non_empty(cells)) for _, cells in head]
    # The median row size, weighted by cells, so that many short notes do not outweigh a small table.
    ordered = sorted(sizes)
    typical = next(size for size, cells in zip(ordered, accumulate(ordered), strict=True) if 2 * cells > sum(sizes))
    wide = [at for at, size in enumerate(sizes) if size >= max(min(2, typical), typical / 2)]
    wide = [at for at in wide if not is_caption(head[at][1])] or wide
    scores = [count_expected_names(head[at][1], hints) for at in wide[:60]]
    if max(scores):
        return wide[scores.index(max(scores))]
    # A title that happens to hold separators is shorter than the rows of the table.
    return next((at for at in wide[:10] if _used_length(head[at][1]) >= typical), wide[0])


def is_caption(cells: Sequence[str]) -> bool:
    """Returns whether a row is a name and a label, such as `Sex :, Males`."""
    texts = non_empty(cells)
    return len(texts) == 2 and texts[0].endswith(":")


def _header_rows(head: list[Row], anchor: int) -> list[Row]:
    """Returns the main header row, with the rows above and below it that are also part of the header."""
    first = last = anchor
    while last + 2 < len(head) and last - first < 3:
        if not _continues_header(head[last][1], head[last + 1][1], [cells for _, cells in head[last + 2 :]]):
            break
        last += 1
    while first and last - first < 3 and _has_ambiguous_names([cells for _, cells in head[first : last + 1]]):
        upper = head[first - 1][1]
        if not any(upper[1:]) or is_caption(upper) or upper[0].startswith("#"):
            break
        first -= 1
    return head[first : last + 1]


def _has_ambiguous_names(rows: list[list[str]]) -> bool:
    """Returns whether these rows leave any column without a name, or two columns with the same name."""
    width = max(map(_used_length, rows))
    names = _column_names([_padded(cells, width) for cells in rows], width)[0]
    return len(set(names)) < width or any(name == f"#{at + 1}" for at, name in enumerate(names))


def _continues_header(upper: list[str], lower: list[str], below: list[list[str]]) -> bool:
    """Returns whether `lower` continues the header, with names under group names, units, or descriptions."""
    width = max(len(upper), len(lower))
    upper, lower = _padded(upper, width), _padded(lower, width)
    numeric = _numeric_columns(below, width)
    over = non_empty([lower[at] for at in numeric])
    if not over:
        return False
    numbers = [cell for cell in lower if is_number(cell)]
    gaps = any(lower[at] and (not upper[at] or upper.count(upper[at]) > 1) for at in numeric)
    if numbers:
        if gaps and not any(map(is_number, upper)) and all(_DATE.fullmatch(cell) for cell in over):
            return True
        years = [int(cell) for cell in dict.fromkeys(numbers) if YEAR.fullmatch(cell)]
        regular = {abs(one - other) for one, other in pairwise(years)} in ({1}, {5}, {10})
        return gaps and len(years) == len(set(numbers)) > 1 and (regular or not lower[0] or not upper[0])
    units = len(over) == len(non_empty(lower)) and not lower[0]
    return gaps or units or (_is_description_row(upper, lower, over, below) and len(over) == len(numeric))


def _is_description_row(upper: list[str], lower: list[str], over: list[str], below: list[list[str]]) -> bool:
    """Returns whether a row of words above numeric columns describes them, unlike data such as "Not available".

    `over` holds the row's cells in the numeric columns.
    """
    later = {cell for cells in below for cell in cells}
    if (
        len(set(over)) < len(over)
        or not all(re.search(r"[^\W\d]{2}", cell) for cell in over)
        or later & set(non_empty(lower))
    ):
        return False
    if any(_MISSING_WORDS.match(cell) for cell in over) or re.fullmatch(r"\S*\d\S*", lower[0]):
        return False
    repeats_name = any(len(name) > 2 and fold(name) in fold(label) for name, label in zip(upper, lower, strict=True))
    return repeats_name or "!!" in over[-1] or sum(" " in cell for cell in over) > 1


def _numeric_columns(rows: list[list[str]], width: int) -> list[int]:
    """Returns the positions of the columns that mostly hold numbers."""
    least = max(1, max((len(non_empty(cells)) for cells in rows), default=0) // 10)  # Notes have few cells.
    rows = [cells for cells in rows if len(non_empty(cells)) > least][:40]
    columns = [non_empty([cells[at].strip(".:-") for cells in rows if at < len(cells)]) for at in range(width)]
    return [at for at, cells in enumerate(columns) if cells and 2 * sum(map(is_number, cells)) >= len(cells)]


def _column_names(rows: list[list[str]], width: int) -> tuple[list[str], list[list[str]]]:
    """Returns the name and the aliases of each column."""
    rows = [[clean(cell) for cell in cells] for cells in rows] or [[""] * width]
    complete = next((cells for cells in rows if len({fold(cell) for cell in non_empty(cells)}) == width), None)
    lowest, repeats = rows[-1], Counter(rows[-1])
    most = max(2, *(repeats[cell] for cell in lowest if cell), 0)
    repeated = next((at for at, cell in enumerate(lowest) if cell and repeats[cell] == most), None)
    # A group's name is filled to the right only if it is over the group's first column. Some files centre it.
    spread = [
        list(accumulate(cells, lambda last, cell: cell or last)) if repeated is None or cells[repeated] else cells
        for cells in rows[:-1]
    ]
    names, aliases = [], []
    for at, low in enumerate(lowest):
        own = non_empty([cells[at] for cells in rows])
        joined = " ".join(non_empty([*(cells[at] for cells in spread), low]) if low else own)
        name = complete[at] if complete else low if low and repeats[low] == 1 else joined
        if not complete and len(rows) > 1 and not any(map(str.isalnum, low)) and len(own) > 1:
            name = own[0]
        names.append(name or f"#{at + 1}")
        aliases.append([joined, *own] if len(rows) > 1 else [])
    return names, aliases


def _used_length(cells: Sequence[str]) -> int:
    """Returns the length of a row up to its last non-empty cell."""
    return max((at + 1 for at, cell in enumerate(cells) if cell), default=0)


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]
