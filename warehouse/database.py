"""Opening the warehouse to read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from ..study.errors import InputError, PostcensalError
from .schema import FORMAT_VERSION, literal

WAREHOUSE_FILE = "warehouse.duckdb"

# One thread makes sums of floats the same from run to run. Nothing is ever fetched.
_SETTINGS: dict[str, Any] = {
    "threads": 1,
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.4.0",
}


class Warehouse:
    """A connection to one warehouse file."""

    def __init__(self, path: Path, *, read_only: bool = True) -> None:
        self.path = path
        # Attaching, unlike connecting by path, never shares an instance that still holds a replaced file.
        self.connection = duckdb.connect(config=_SETTINGS)
        try:
            self.execute("SET enable_progress_bar = false")
            self.execute(f"ATTACH {literal(str(path))} AS warehouse {'(READ_ONLY)' if read_only else ''}")
            self.execute("USE warehouse")
        except duckdb.Error as error:
            self.connection.close()
            raise _explained(path, error) from None

    def execute(self, sql: str, parameters: Sequence[object] = ()) -> list[tuple[Any, ...]]:
        return self.connection.execute(sql, parameters).fetchall()

    def records(self, sql: str, parameters: Sequence[object] = ()) -> list[dict[str, Any]]:
        cursor = self.connection.execute(sql, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def value(self, sql: str, parameters: Sequence[object] = ()) -> Any:
        """The first column of the first row, or None."""
        rows = self.execute(sql, parameters)
        return rows[0][0] if rows else None

    def format_version(self) -> int:
        """Refuses a file that is no warehouse, or that a later release of the product wrote."""
        try:
            found = self.value("SELECT version FROM format")
        except (duckdb.CatalogException, duckdb.BinderException):
            raise InputError(f"{self.path} is not a postcensal warehouse. Move it, or give another --out.") from None
        if found > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format {found}, and this postcensal knows formats up to {FORMAT_VERSION}. "
                "It was left untouched. Upgrade postcensal."
            )
        return found

    def close(self) -> None:
        self.connection.close()


@contextmanager
def read_warehouse(out: Path) -> Iterator[Warehouse]:
    """The warehouse as last committed. A run in progress neither blocks this nor is blocked by it."""
    path = out / WAREHOUSE_FILE
    if not path.is_file():
        raise InputError(f"There is no warehouse in {out}. Run the study first, or give the right --out.")
    warehouse = Warehouse(path)
    try:
        warehouse.format_version()
        yield warehouse
    finally:
        warehouse.close()


def _explained(path: Path, error: duckdb.Error) -> Exception:
    if "lock" in str(error).lower() and "block" not in str(error).lower():
        return PostcensalError(
            f"Another program has {path} open for writing. Close it there, or open it read-only "
            f"(duckdb -readonly, or read_only=True). DuckDB says: {error}"
        )
    return PostcensalError(
        f"{path} cannot be opened. If it is damaged, restore it from a back-up. DuckDB says: {error}"
    )
