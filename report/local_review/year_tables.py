"""Tables with a column for each year, divided so that each fits across a printed sheet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Literal

_CHARACTERS_ACROSS = 122
"""The room for the figures of one row, counting two characters between columns."""


@dataclass(frozen=True)
class YearRow:
    title: str
    cells: Mapping[int, str]
    """The figures by year, as `display_formats` writes them."""
    note: str = ""
    style: Literal["", "total", "detail"] = ""


@dataclass(frozen=True)
class YearTable:
    heads: list[str]
    rows: list[tuple[YearRow, list[str]]]


def year_tables(heads: Mapping[int, str], rows: Sequence[YearRow]) -> list[YearTable]:
    """Returns as few tables as fit, with about as many years in each. `heads` has the heading of each year."""
    if not (years := list(heads)):
        return []
    widest = max([4, *(max(map(len, row.cells.values()), default=0) for row in rows)])
    across = ceil(len(years) / ceil(len(years) / max(1, _CHARACTERS_ACROSS // (widest + 2))))
    tables = []
    for start in range(0, len(years), across):
        shown = years[start : start + across]
        filled = ((row, [row.cells.get(year, "") for year in shown]) for row in rows)
        tables.append(YearTable([heads[year] for year in shown], [each for each in filled if any(each[1])]))
    return tables
