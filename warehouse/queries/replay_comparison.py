"""Comparing a rebuilt release with the one that was published."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...study.loading.paths import WAREHOUSE_FILE
from ..database import Warehouse
from ..schema import CREATE, RELEASE_TABLES, identifier, literal
from .differences import Difference, Side, differing_cells, differing_estimates, differing_scores, differs

_WORDING = {
    "estimates": ("kind", "interval_covers"),
    "cells": ("kind",),
    "rankings": ("verdict",),
    "diagnostics": ("name", "term"),
}
"""Columns that only put a row into words."""
_LARGEST = 20


@dataclass(frozen=True)
class TableComparison:
    table: str
    published: int
    rebuilt: int
    inexact: int
    """Rows that differ at all, apart from their wording."""
    different: int
    """Rows that differ by more than the rounding error of floats, or in a key or a whole number."""
    reworded: int


@dataclass(frozen=True)
class ReplayComparison:
    tables: list[TableComparison]
    figures: dict[str, int]
    """How many estimates, cells and scores differ, each matched by its key. Only the counts above zero."""
    largest: list[Difference]


@contextmanager
def scratch_warehouse() -> Iterator[Warehouse]:
    """An empty warehouse that lasts as long as the block."""
    with (
        tempfile.TemporaryDirectory(prefix="postcensal-") as folder,
        closing(Warehouse(Path(folder) / WAREHOUSE_FILE, read_only=False)) as warehouse,
    ):
        warehouse.execute(CREATE)
        yield warehouse


def compare_release(rebuilt: Warehouse, published: Warehouse, release: int) -> ReplayComparison:
    """Every row of every release table."""
    rebuilt.execute(f"ATTACH {literal(str(published.path))} AS original (READ_ONLY)")
    try:
        tables = [_compare(rebuilt, table, release) for table in RELEASE_TABLES]
        if not any(each.different for each in tables):
            return ReplayComparison(tables, {}, [])
        pair = rebuilt, Side(release, "original"), Side(release)
        estimates, largest = differing_estimates(*pair, _LARGEST)
        counts = {"estimate": estimates, "cell": differing_cells(*pair), "score": differing_scores(*pair)}
        return ReplayComparison(tables, {noun: number for noun, number in counts.items() if number}, largest)
    finally:
        rebuilt.execute("DETACH original")


def _compare(warehouse: Warehouse, table: str, release: int) -> TableComparison:
    kinds = {identifier(row[0]): row[1] for row in warehouse.execute(f"DESCRIBE {table}")}
    words = list(map(identifier, _WORDING.get(table, ())))
    compared = sorted((each for each in kinds if each not in words), key=lambda c: kinds[c] in ("DOUBLE", "BIGINT"))
    order = ", ".join([*compared, *words])
    a, b = (f"(FROM {name} WHERE release = {int(release)} ORDER BY {order})" for name in (f"original.{table}", table))
    unequal = {column: f"a.{column} IS DISTINCT FROM b.{column}" for column in kinds}
    tests = (
        [unequal[column] for column in compared],
        [differs(column) if kinds[column] == "DOUBLE" else unequal[column] for column in compared],
        [unequal[column] for column in words] or ["false"],
    )
    counts = ", ".join(f"count(*) FILTER ({' OR '.join(test)})" for test in tests)
    [row] = warehouse.execute(f"SELECT count(a.release), count(b.release), {counts} FROM {a} a POSITIONAL JOIN {b} b")
    return TableComparison(table, *row)
