"""Adding a release to the warehouse."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ..database import Warehouse
from ..frame_transfer import incoming, read_frame
from ..schema import identifier
from ..vintages import Vintage
from .categories import figure_views
from .release_lookup import Release, find_release, published_number

GROUP_SEPARATOR = "\x1f"
"""Joins a cell's group labels in a frame. The warehouse holds them as a list."""


def store_rows(warehouse: Warehouse, release: int, table: str, frames: Iterable[pd.DataFrame]) -> None:
    columns = f"* REPLACE (string_split(groups, chr({ord(GROUP_SEPARATOR)})) AS groups)" if table == "cells" else "*"
    for frame in frames:
        if len(frame):
            with incoming(warehouse, frame):
                warehouse.execute(
                    f"INSERT INTO {table} BY NAME SELECT ? AS release, {columns} FROM incoming", [release]
                )


def store_release(warehouse: Warehouse, release: Release, vintages: Mapping[str, Vintage]) -> None:
    warehouse.execute(
        "INSERT INTO releases VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [
            release.number,
            release.created_at,
            release.through_year,
            release.fingerprint,
            release.study_text,
            json.dumps(release.manifest),
            release.status,
            release.name,
        ],
    )
    for source, vintage in vintages.items():
        warehouse.execute("INSERT INTO release_vintages VALUES (?, ?, ?)", [release.number, source, vintage.number])
    _show_published(warehouse)


def update_release(warehouse: Warehouse, release: Release) -> None:
    """Its status, name and manifest. Its figures never change."""
    warehouse.execute(
        "UPDATE releases SET status = ?, name = ?, manifest = ? WHERE release = ?",
        [release.status, release.name, json.dumps(release.manifest), release.number],
    )
    _show_published(warehouse)


def _show_published(warehouse: Warehouse) -> None:
    number = published_number(warehouse)
    warehouse.execute(figure_views(find_release(warehouse, number).outlines if number else {}, number))
    warehouse.execute("DROP SCHEMA latest_extracts CASCADE; CREATE SCHEMA latest_extracts")
    for source, table in warehouse.execute(
        "SELECT source, extract_table FROM release_vintages JOIN vintages USING (vintage, source) WHERE release = ?",
        [number],
    ):
        warehouse.execute(f"CREATE VIEW latest_extracts.{identifier(source)} AS SELECT * FROM extracts.{table}")


def published_rows(warehouse: Warehouse, release: int, series: str, method: str) -> pd.DataFrame:
    query = "FROM estimates WHERE release = ? AND series = ? AND method = ?"
    return read_frame(warehouse, query, [release, series, method])


def describe_vintage(warehouse: Warehouse, vintage: Vintage) -> dict[str, Any]:
    """A vintage as the manifest records it."""
    [(time, rows)] = warehouse.execute(
        "SELECT ingested_at, row_count FROM vintages WHERE vintage = ?", [vintage.number]
    )
    files = warehouse.records(
        "SELECT file, origin, sha256, bytes FROM vintage_files WHERE vintage = ?", [vintage.number]
    )
    return {
        "vintage": vintage.number,
        "ingested_at": f"{time.isoformat()}Z",
        "rows": rows,
        "content": vintage.content,
        "files": files,
    }
