"""A small file that holds a run's new vintages while the warehouse is still being copied."""

from pathlib import Path

from ..database import Warehouse
from ..schema import identifier, literal

_TABLES = ("vintages", "vintage_files")


def attach_intake(original: Warehouse, path: Path) -> None:
    """From now on, `original` takes new vintages and shows them with its own, though its file is only read."""
    original.execute(f"ATTACH IF NOT EXISTS {literal(str(path))} AS intake (TYPE duckdb)")
    original.execute("CREATE SCHEMA IF NOT EXISTS intake.extracts")
    for table in _TABLES:
        original.execute(f"CREATE TABLE IF NOT EXISTS intake.main.{table} AS FROM warehouse.main.{table}")
    original.execute("SET search_path = 'intake.main,intake.extracts,warehouse.main,warehouse.extracts'")


def take_in(copy: Warehouse, path: Path) -> None:
    """Adds the new vintages to the copy. No other connection may have the intake open."""
    copy.execute(f"ATTACH {literal(str(path))} AS intake (TYPE duckdb)")
    known = copy.value("SELECT coalesce(max(vintage), 0) FROM vintages")
    with copy.transaction():
        for (name,) in copy.execute(
            "SELECT DISTINCT extract_table FROM intake.main.vintages WHERE vintage > ?", [known]
        ):
            table = f"extracts.{identifier(name)}"
            copy.execute(f"CREATE TABLE IF NOT EXISTS {table} AS FROM intake.{table}")
        for table in _TABLES:
            copy.execute(f"INSERT INTO {table} FROM intake.main.{table} WHERE vintage > ?", [known])
    copy.execute("DETACH intake")
