"""The largest inputs that are read. Each is checked before the memory for it is taken."""

from ...study.errors import InputError

MB = 2**20

FILE_BYTES = 2048 * MB
"""One file, as stored and once unpacked."""
DOCUMENT_BYTES = 512 * MB
"""JSON, and the XML inside a workbook, which take many times their size in memory."""
PACKING_RATIO = 200
"""Unpacked size over packed size, for files that unpack to more than `FREELY_UNPACKED`."""
FREELY_UNPACKED = 128 * MB
LINE_BYTES = 2 * MB
ROWS = 50_000_000
COLUMNS = 50_000
CELLS = 300_000_000
"""Rows times the columns that are read."""
WORKBOOK_CELLS = 30_000_000
SPARSE_CELLS = 2_000_000
"""The rectangle of a sheet that is almost empty."""

_REMEDY = "Check that it is the right file, and cut it down to the rows and columns that the study needs."


def check_bytes(name: str, size: int, most: int | None = None) -> None:
    most = most or FILE_BYTES
    if size > most:
        raise InputError(
            f"{name} is too large: it holds over {size // MB:,} MB; the limit is {most // MB:,} MB. {_REMEDY}"
        )


def check_unpacked(name: str, size: int, packed: int, most: int | None = None) -> None:
    check_bytes(name, size, most)
    if size > max(FREELY_UNPACKED, PACKING_RATIO * packed):
        raise InputError(
            f"{name} is too large: it unpacks to over {size // MB:,} MB, and the limit is {PACKING_RATIO} times "
            f"its packed size. {_REMEDY}"
        )


def check_cells(name: str, rows: int, columns: int, most: int | None = None) -> None:
    most = most or CELLS
    if rows > ROWS or columns > COLUMNS or rows * columns > most:
        raise InputError(
            f"{name} is too large: it has {rows:,} rows and {columns:,} columns, and the limit is {ROWS:,} rows, "
            f"{COLUMNS:,} columns or {most:,} cells. {_REMEDY}"
        )


def check_lines(name: str, data: bytes) -> None:
    start = 0
    while len(data) - start > LINE_BYTES:
        end = max(data.rfind(mark, start, start + LINE_BYTES + 1) for mark in (b"\n", b"\r"))
        if end < 0:
            raise InputError(f"{name} has a line past the limit of {LINE_BYTES // MB} MB. Check that it is a table.")
        start = end + 1
