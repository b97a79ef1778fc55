"""Adding a release to the warehouse."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

import pandas as pd

from ..database import Warehouse
from ..frame_transfer import incoming, read_frame
from ..vintages import Vintage
from .release_lookup import Release
from .views import refresh_views

_SMALL_FRAME, _LARGE_FRAME = 2_000, 100_000


def store_rows(warehouse: Warehouse, release: int, table: str, frames: Iterable[pd.DataFrame]) -> None:
    """Adds the rows of `frames` to a release table. Columns are matched by name, and one that is absent is NULL."""
    for frame in _batched(frames):
        with incoming(warehouse, frame, read_once=len(frame) > _LARGE_FRAME):
            warehouse.execute(f"INSERT INTO {table} BY NAME SELECT ? AS release, * FROM incoming", [release])


def _batched(frames: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Joins runs of small frames that have the same columns, since each insertion has a fixed cost."""
    for (is_small, _), run in groupby(filter(len, frames), lambda frame: (len(frame) < _SMALL_FRAME, list(frame))):
        if is_small:
            yield pd.concat(run, ignore_index=True)
        else:
            yield from run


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
    for source, vintage in vintages.items():
        warehouse.execute("INSERT INTO release_vintages VALUES (?, ?, ?)", [release, source, vintage.number])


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
