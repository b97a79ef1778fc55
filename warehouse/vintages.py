"""Extracts, each kept as an immutable vintage."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import pandas as pd

from ..study.errors import Finding
from ..study.extract import FILE, LINE, OUTSIDE, Extract, Snapshot
from ..study.keys.sources.shape_keys import SHAPES
from .database import Warehouse, now
from .frame_transfer import incoming, read_frame
from .schema import identifier


@dataclass(frozen=True)
class Vintage:
    number: int
    source: str
    content: str
    """A digest of the extract's cells. It does not change when the same table is saved in another form."""
    recipe: str
    """A digest of all that the extract was made from: the files' bytes, the options and the code."""


def find_vintage(warehouse: Warehouse, source: str, recipe: str) -> Vintage | None:
    rows = warehouse.execute(
        "SELECT vintage, source, content, recipe FROM vintages WHERE source = ? AND recipe = ?", [source, recipe]
    )
    return Vintage(*rows[0]) if rows else None


def store_vintage(
    warehouse: Warehouse, source: str, recipe: str, files: Sequence[Snapshot], extract: Extract
) -> Vintage:
    """Rows that an earlier vintage already holds are not stored again."""
    frame = extract.frame
    content = _content_of(frame)
    table = "x" + hashlib.sha256((content + _digest(frame, [FILE, LINE])).encode()).hexdigest()[:20]
    with incoming(warehouse, frame):
        warehouse.execute(f"CREATE TABLE IF NOT EXISTS extracts.{table} AS SELECT * FROM incoming")
    number = warehouse.value("SELECT coalesce(max(vintage), 0) + 1 FROM vintages")
    notes = json.dumps([asdict(note) for note in extract.notes], default=int)
    warehouse.execute(
        "INSERT INTO vintages VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [number, source, now(), extract.level, len(frame), recipe, content, table, notes],
    )
    for file in files:
        warehouse.execute(
            "INSERT INTO vintage_files VALUES (?, ?, ?, ?, ?, ?)",
            [number, file.name, file.origin, file.sha256, len(file.data), file.ends_in_line_break],
        )
    return Vintage(number, source, content, recipe)


def load_extract(warehouse: Warehouse, vintage: int) -> Extract:
    [(table, level, notes)] = warehouse.execute(
        "SELECT extract_table, level, notes FROM vintages WHERE vintage = ?", [vintage]
    )
    frame = read_frame(warehouse, f"SELECT * FROM extracts.{identifier(table)}")
    if OUTSIDE not in frame:
        return Extract(frame, level, _notes(notes))
    outside = frame.pop(OUTSIDE).to_numpy(dtype=bool)
    inside = frame.loc[~outside].reset_index(drop=True)
    for column in inside.select_dtypes("category"):
        inside[column] = inside[column].cat.remove_unused_categories()
    return Extract(inside, level, _notes(notes), frame.loc[outside])


def vintage_notes(warehouse: Warehouse, vintage: Vintage) -> list[Finding]:
    return _notes(warehouse.value("SELECT notes FROM vintages WHERE vintage = ?", [vintage.number]))


def content_through(warehouse: Warehouse, vintage: Vintage, year: int | None) -> str:
    """The `content` that the vintage would have if its rows ended with `year`."""
    if year is None:
        return vintage.content
    table = identifier(warehouse.value("SELECT extract_table FROM vintages WHERE vintage = ?", [vintage.number]))
    if not warehouse.value(f"SELECT count(*) FROM extracts.{table} WHERE year > ?", [year]):
        return vintage.content
    frame = read_frame(warehouse, f"SELECT * FROM extracts.{table} WHERE year IS NULL OR year <= ?", [year])
    return _content_of(frame)


def release_vintages(warehouse: Warehouse, release: int) -> dict[str, Vintage]:
    rows = warehouse.execute(
        """SELECT vintage, source, content, recipe FROM release_vintages JOIN vintages USING (vintage, source)
           WHERE release = ? ORDER BY release_vintages.rowid""",
        [release],
    )
    return {row[1]: Vintage(*row) for row in rows}


def release_shapes(warehouse: Warehouse, release: int, name: str = SHAPES) -> Extract | None:
    vintage = release_vintages(warehouse, release).get(name)
    return load_extract(warehouse, vintage.number) if vintage else None


def _notes(stored: str) -> list[Finding]:
    return [Finding(**note) for note in json.loads(stored)]


def _content_of(frame: pd.DataFrame) -> str:
    return _digest(frame, [name for name in frame.columns.tolist() if name not in (FILE, LINE)])


def _digest(frame: pd.DataFrame, columns: Sequence[str]) -> str:
    digest = hashlib.sha256()
    for name in columns:
        digest.update(repr(name).encode())
        digest.update(pd.util.hash_pandas_object(frame[name], index=False).to_numpy().data)
    return digest.hexdigest()
