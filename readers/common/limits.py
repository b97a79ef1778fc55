"""The limits on the size of inputs. Each is checked before the memory for the input is allocated."""

from ...study.errors import InputError

MB = 2**20

FILE_BYTES = 2048 * MB
"""The largest file, both as stored and once decompressed."""
DOCUMENT_BYTES = 512 * MB
"""The limit for JSON and for the XML inside a workbook, which take many times their size in memory."""
COMPRESSION_RATIO = 200
"""The highest compression ratio, for a file that decompresses to more than `RATIO_EXEMPT_BYTES`."""
RATIO_EXEMPT_BYTES = 128 * MB
LINE_BYTES = 2 * MB
ROWS = 50_000_000
COLUMNS = 50_000
CELLS = 300_000_000
"""The limit on the number of rows times the number of columns that are read."""
WORKBOOK_CELLS = 30_000_000
SPARSE_CELLS = 2_000_000
"""The limit on rows times columns for a worksheet that is almost empty."""

_REMEDY = "Check that it is the right file, and cut it down to the rows and columns that the study needs."


def check_bytes(name: str, size: int, most: int | None = None) -> None:
    """Refuses a file of more than `most` bytes, which defaults to `FILE_BYTES`."""
    most = most or FILE_BYTES
    if size > most:
        raise InputError(
            f"{name} is too large: it holds over {size // MB:,} MB; the limit is {most // MB:,} MB. {_REMEDY}"
        )


def check_unpacked(name: str, size: int, packed: int, most: int | None = None) -> None:
    """Refuses a compressed file that is too large once decompressed, or whose compression ratio is too high."""
    check_bytes(name, size, most)
    if size > max(RATIO_EXEMPT_BYTES, COMPRESSION_RATIO * packed):
        raise InputError(
            f"{name} is too large: it unpacks to over {size // MB:,} MB, and the limit is {COMPRESSION_RATIO} times "
            f"its packed size. {_REMEDY}"
        )


def check_cells(name: str, rows: int, columns: int, most: int | None = None) -> None:
    """Refuses a table with too many rows, columns or cells."""
    most = most or CELLS
    if rows > ROWS or columns > COLUMNS or rows * columns > most:
        raise InputError(
            f"{name} is too large: it has {rows:,} rows and {columns:,} columns, and the limit is {ROWS:,} rows, "
            f"{COLUMNS:,} columns or {most:,} cells. {_REMEDY}"
        )


def check_lines(name: str, data: bytes) -> None:
    """Refuses text with a line longer than `LINE_BYTES`."""
    start = 0
    while len(data) - start > LINE_BYTES:
        end = max(data.rfind(mark, start, start + LINE_BYTES + 1) for mark in (b"\n", b"\r"))
        if end < 0:
            raise InputError(f"{name} has a line past the limit of {LINE_BYTES // MB} MB. Check that it is a table.")
        start = end + 1
