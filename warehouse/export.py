"""A release's tables as files."""

from pathlib import Path

from .database import Warehouse
from .schema import RELEASE_TABLES, columns_of, identifier, literal


def write_csv(warehouse: Warehouse, table: str, release: int, path: Path) -> None:
    kinds = dict(zip(columns_of(table), RELEASE_TABLES[table].split(","), strict=True))
    # DuckDB would quote empty text, to tell it from NULL.
    columns = [
        f"nullif({identifier(name)}, '') AS {identifier(name)}" if kind.endswith("VARCHAR") else identifier(name)
        for name, kind in kinds.items()
    ]
    warehouse.execute(
        f"""COPY (SELECT release, {", ".join(columns)} FROM {table} WHERE release = {int(release)})
            TO {literal(str(path))} (FORMAT csv, HEADER, COMPRESSION none, USE_TMP_FILE false)"""
    )
