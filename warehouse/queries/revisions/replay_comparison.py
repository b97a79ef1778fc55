"""Comparing a rebuilt release with the one that was published."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ....study.loading.paths import WAREHOUSE_FILE
from ...database import Warehouse
from ...output_tables import RELEASE_COLUMN, RELEASE_TABLES, ColumnRole, OutputColumn, OutputTable
from ...releases.release_lookup import find_release
from ...schema import CREATE, literal
from .differences import ComparedRelease, Difference, differing_cells, differing_estimates, differing_scores
from .float_error import differs, with_area_sizes

_LARGEST = 20


@dataclass(frozen=True)
class TableComparison:
    """The row counts of one table in the published and the rebuilt release, and how many rows differ."""

    table: str
    published: int
    rebuilt: int
    inexact: int
    """The number of rows that differ at all, apart from their wording."""
    different: int
    """The number of rows that differ by more than floating-point error, or in a key or a whole number."""
    reworded: int
    """The number of rows that differ in their wording."""


@dataclass(frozen=True)
class ReplayComparison:
    """The result of comparing a rebuilt release with the published one."""

    tables: list[TableComparison]
    figures: dict[str, int]
    """How many estimates, cells and scores differ when matched by their keys. Counts of zero are left out."""
    largest: list[Difference]


@contextmanager
def scratch_warehouse() -> Iterator[Warehouse]:
    """Yields an empty warehouse, which is deleted when the block ends."""
    with (
        tempfile.TemporaryDirectory(prefix="postcensal-") as folder,
        closing(Warehouse(Path(folder) / WAREHOUSE_FILE, read_only=False)) as warehouse,
    ):
        warehouse.execute(CREATE)
        yield warehouse


def compare_release(rebuilt: Warehouse, published: Warehouse, release: int) -> ReplayComparison:
    """Compares every row of every release table between the two warehouses."""
    original = ComparedRelease(release, "original", find_release(published, release).format_version)
    rebuilt.execute(f"ATTACH {literal(str(published.path))} AS original (READ_ONLY)")
    try:
        kept = [each for each in RELEASE_TABLES.values() if (each.added_in_format or 0) <= original.format_version]
        tables = [_compare(rebuilt, table, original) for table in kept]
        if not any(each.different for each in tables):
            return ReplayComparison(tables, {}, [])
        pair = rebuilt, original, ComparedRelease(release)
        estimates, largest = differing_estimates(*pair, _LARGEST)
        counts = {"estimate": estimates, "cell": differing_cells(*pair), "score": differing_scores(*pair)}
        return ReplayComparison(tables, {noun: number for noun, number in counts.items() if number}, largest)
    finally:
        rebuilt.execute("DETACH original")


def _compare(warehouse: Warehouse, table: OutputTable, original: ComparedRelease) -> TableComparison:
    """Sorts both sides alike and compares them row by row, since not every table has keys that identify a row."""
    roles = [ColumnRole.KEY, ColumnRole.ATTRIBUTE, ColumnRole.FIGURE, ColumnRole.WORDING]
    columns = sorted(table.columns_in_format(original.format_version), key=lambda column: roles.index(column.role))
    order = ", ".join(column.name for column in columns)
    sides = with_area_sizes(table, original.rows), ComparedRelease(original.release).rows(table.name)
    a, b = (f"(FROM {rows} ORDER BY {order})" for rows in sides)
    compared = [RELEASE_COLUMN, *(column for column in columns if column.role is not ColumnRole.WORDING)]

    def unequal(column: OutputColumn) -> str:
        return f"a.{column.name} IS DISTINCT FROM b.{column.name}"

    tests = (
        [unequal(column) for column in compared],
        [differs(column) if column.type == "DOUBLE" else unequal(column) for column in compared],
        [unequal(column) for column in columns if column.role is ColumnRole.WORDING] or ["false"],
    )
    counts = ", ".join(f"count(*) FILTER ({' OR '.join(test)})" for test in tests)
    [row] = warehouse.execute(f"SELECT count(a.release), count(b.release), {counts} FROM {a} a POSITIONAL JOIN {b} b")
    return TableComparison(table.name, *row)
