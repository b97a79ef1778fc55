"""Adding a release to the warehouse."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

import pandas as pd
import pyarrow as pa

from ..database import Warehouse
from ..frame_transfer import incoming, read_frame
from ..row_blocks import RowBlock, joined_blocks
from ..vintages import Vintage
from .release_lookup import Release
from .views import refresh_views

_BATCH_ROWS, _MANY_ROWS = 500_000, 100_000

Rows = pd.DataFrame | RowBlock


def store_rows(warehouse: Warehouse, release: int, table: str, parts: Iterable[Rows]) -> None:
    """Adds rows to a release table. Columns are matched by name, and one that is absent is NULL."""
    for rows in joined_rows(parts):
        with incoming(warehouse, rows, read_once=len(rows) > _MANY_ROWS):
            warehouse.execute(f"INSERT INTO {table} BY NAME SELECT {int(release)} AS release, * FROM incoming")


def joined_rows(parts: Iterable[Rows]) -> Iterator[pa.Table]:
    """Yields the rows in their order, in as few tables as their columns and the memory allow."""
    for batch in _batches(parts):
        if isinstance(batch[0], RowBlock):
            yield joined_blocks(batch)
        else:
            yield pa.Table.from_pandas(pd.concat(batch, ignore_index=True), preserve_index=False)


def _batches(parts: Iterable[Rows]) -> Iterator[list[Any]]:
    """Gathers runs of parts that have the same layout, since each insertion has a fixed cost."""
    for _, run in groupby(filter(len, parts), _layout):
        batch, rows = [], 0
        for part in run:
            batch.append(part)
            if (rows := rows + len(part)) >= _BATCH_ROWS:
                yield batch
                batch, rows = [], 0
        if batch:
            yield batch


def _layout(part: Rows) -> list[object]:
    """The names of the columns. A frame's have their kinds too, which joining frames must not convert."""
    if isinstance(part, RowBlock):
        return list(part.columns)
    return [(name, dtype.kind) for name, dtype in part.dtypes.items()]


def store_release(warehouse: Warehouse, release: Release, vintages: Mapping[str, Vintage]) -> None:
    """Records a release and the vintages that it used, and updates the views."""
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
    link_vintages(warehouse, release.number, vintages)
    refresh_views(warehouse)


def link_vintages(warehouse: Warehouse, release: int, vintages: Mapping[str, Vintage]) -> None:
    """Records the vintages that a release used."""
    warehouse.execute(
        "INSERT INTO release_vintages SELECT ?, unnest(?::VARCHAR[]), unnest(?::INTEGER[])",
        [release, list(vintages), [each.number for each in vintages.values()]],
    )


def update_release(warehouse: Warehouse, release: Release) -> None:
    """Saves a release's status, name and manifest, and updates the views. Its figures never change."""
    warehouse.execute(
        "UPDATE releases SET status = ?, name = ?, manifest = ? WHERE release = ?",
        [release.status, release.name, json.dumps(release.manifest), release.number],
    )
    refresh_views(warehouse)


def published_rows(warehouse: Warehouse, release: int, series: str, method: str) -> pd.DataFrame:
    """Returns the rows of `estimates` for one method of one series."""
    query = "FROM estimates WHERE release = ? AND series = ? AND method = ?"
    return read_frame(warehouse, query, [release, series, method])


def describe_vintage(warehouse: Warehouse, vintage: Vintage) -> dict[str, Any]:
    """Returns a vintage's entry for the manifest."""
    files = warehouse.records(
        "SELECT file, origin, sha256, bytes FROM vintage_files WHERE vintage = ?", [vintage.number]
    )
    return {
        "vintage": vintage.number,
        "ingested_at": f"{vintage.ingested_at.isoformat()}Z",
        "rows": vintage.row_count,
        "content": vintage.content,
        "files": files,
    }
