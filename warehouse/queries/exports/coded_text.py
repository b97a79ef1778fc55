"""Selecting a table's text as ENUMs, with which DuckDB writes a large file in half the time.

DuckDB then works on each distinct text once, and not in every row. The file's columns are still plain text.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from ...database import Warehouse
from ...schema import literal

_MOST_TEXTS = 5_000
"""Parquet repeats all the texts of an ENUM in each group of rows, so a column with more stays as it is."""


def coded_columns(warehouse: Warehouse, rows: str, stored: Sequence[str], labels: Mapping[str, str]) -> dict[str, str]:
    """Returns SQL for those columns that can be ENUMs, by their names. Empty text becomes NULL.

    Args:
        warehouse: The warehouse that holds the rows.
        rows: The FROM and WHERE clauses of the rows to be written. No other row's text gets into an ENUM.
        stored: The names of the table's columns of text.
        labels: SQL for each further column, by its name. It must depend on `series` and `category` alone.
    """
    texts = {
        name: [text for (text,) in warehouse.execute(f"SELECT DISTINCT {name} {rows} LIMIT {_MOST_TEXTS + 1}")]
        for name in stored
    }
    coded = {name: _cast(name, own) for name, own in texts.items() if any(own) and len(own) <= _MOST_TEXTS}
    if labels and {"series", "category"} <= coded.keys():
        series, categories = _members(texts["series"]), _members(texts["category"])
        if len(series) * len(categories) <= _MOST_TEXTS:
            position = f"{_code(coded['series'])} * {len(categories)} + {_code(coded['category'])} + 1"
            coded |= _looked_up(warehouse, rows, labels, list(product(series, categories)), position)
    return coded


def _looked_up(
    warehouse: Warehouse, rows: str, labels: Mapping[str, str], pairs: Sequence[tuple[str, str]], position: str
) -> dict[str, str]:
    """Returns SQL that takes each label from a list, which has an item for each pair of a series and a category."""
    query = f"SELECT series, category, {', '.join(labels.values())} FROM (SELECT DISTINCT series, category {rows})"
    found = {(series, category): own for series, category, *own in warehouse.execute(query)}
    columns = {}
    for at, name in enumerate(labels):
        own = [found[pair][at] if pair in found else None for pair in pairs]
        if any(own):
            items = ", ".join(literal(text) if text else "NULL" for text in own)
            columns[name] = f"([{items}]::{_enum(own)}[])[{position}]"
    return columns


def _members(texts: Iterable[str | None]) -> list[str]:
    """Returns the texts of an ENUM. They are sorted, so that the same rows always give the same file."""
    return sorted({text for text in texts if text})


def _enum(texts: Iterable[str | None]) -> str:
    return f"ENUM({', '.join(map(literal, _members(texts)))})"


def _cast(name: str, texts: Iterable[str | None]) -> str:
    """Only empty text is missing from the ENUM, so only that fails the cast."""
    return f"TRY_CAST({name} AS {_enum(texts)})"


def _code(column: str) -> str:
    return f"enum_code({column})::INTEGER"
