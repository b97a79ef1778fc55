"""Lists and numbers as the estimators' messages show them."""

from collections.abc import Iterable
from typing import SupportsFloat

SHOWN = 5


def some(items: Iterable[object], total: int | None = None, separator: str = ", ") -> str:
    """The first few items, of which there are `total` if not all are given."""
    names = [str(item) for item in items]
    more = (len(names) if total is None else total) - SHOWN
    return separator.join(names[:SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def figure(value: SupportsFloat) -> str:
    return f"{float(value):,.12g}"
