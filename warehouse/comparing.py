"""Comparing a rebuilt release with the one that was published."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from .database import WAREHOUSE_FILE, Warehouse
from .schema import CREATE, RELEASE_TABLES, identifier, literal

TOLERANCE = 1e-9
"""Relative differences below this are the rounding error of floats, which varies between processors and libraries."""


@dataclass(frozen=True)
class TableComparison:
    table: str
    published: int
    rebuilt: int
    inexact: int
    """Rows that differ at all."""
    different: int
    """Rows that differ by more than `TOLERANCE`, or in a key, a text or a whole number."""


@contextmanager
def scratch_warehouse() -> Iterator[Warehouse]:
    """An empty warehouse that lasts as long as the block."""
    with (
        tempfile.TemporaryDirectory(prefix="postcensal-") as folder,
        closing(Warehouse(Path(folder) / WAREHOUSE_FILE, read_only=False)) as warehouse,
    ):
        warehouse.execute(CREATE)
        yield warehouse


def compare_release(rebuilt: Warehouse, published: Warehouse, release: int) -> list[TableComparison]:
    """Every row of every release table."""
    rebuilt.execute(f"ATTACH {literal(str(published.path))} AS original (READ_ONLY)")
    try:
        return [_compare(rebuilt, table, release) for table in RELEASE_TABLES]
    finally:
        rebuilt.execute("DETACH original")


def _compare(warehouse: Warehouse, table: str, release: int) -> TableComparison:
    kinds = {identifier(row[0]): row[1] for row in warehouse.execute(f"DESCRIBE {table}")}
    order = ", ".join(sorted(kinds, key=lambda column: kinds[column] in ("DOUBLE", "BIGINT")))
    a, b = (f"(FROM {name} WHERE release = {int(release)} ORDER BY {order})" for name in (f"original.{table}", table))
    inexact = {column: f"a.{column} IS DISTINCT FROM b.{column}" for column in kinds}
    different = [
        f"({differs} AND (abs(a.{column} - b.{column}) < {TOLERANCE} * greatest(abs(a.{column}), 1)) IS NOT TRUE)"
        if kinds[column] == "DOUBLE"
        else differs
        for column, differs in inexact.items()
    ]
    [counts] = warehouse.execute(
        f"""SELECT count(a.release), count(b.release), count(*) FILTER ({" OR ".join(inexact.values())}),
                   count(*) FILTER ({" OR ".join(different)})
            FROM {a} a POSITIONAL JOIN {b} b"""
    )
    return TableComparison(table, *counts)
