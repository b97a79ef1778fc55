"""The error that estimators raise, and the formats of lists and numbers in its messages."""

from collections.abc import Iterable
from typing import SupportsFloat

MOST_LISTED = 5


class EstimationError(ValueError):
    """The data cannot support the estimate. The message gives the cause and the remedy.

    Attributes:
        message: The full message.
        areas: The positions of the areas at fault, if there are any, so that a caller can name them.
        cause: The message without the list of those positions.
    """

    def __init__(self, message: str, areas: Iterable[int] = (), cause: str | None = None) -> None:
        super().__init__(message)
        self.areas = tuple(int(area) for area in areas)
        self.cause = cause or message


def list_first_few(items: Iterable[object], total: int | None = None, separator: str = ", ") -> str:
    """Join the first few items, and count the rest. Give `total` if `items` is not the whole list."""
    names = [str(item) for item in items]
    more = (len(names) if total is None else total) - MOST_LISTED
    return separator.join(names[:MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def format_number(value: SupportsFloat) -> str:
    """Format a number with thousands separators and up to 12 significant digits."""
    return f"{float(value):,.12g}"
