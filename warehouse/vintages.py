"""Extracts, each kept as an immutable vintage."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
from datetime import datetime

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
    level: str | None
    table: str
    """The name of the table that holds its rows. Vintages with the same rows share one."""
    row_count: int
    ingested_at: datetime
    notes_json: str

    @property
    def notes(self) -> list[Finding]:
        """What the reader dropped, added up or changed."""
        return [Finding(**note) for note in json.loads(self.notes_json)]


_COLUMNS = "vintage, source, content, recipe, level, extract_table, row_count, ingested_at, notes"
"""The columns of the table `vintages`, in the order of the fields of `Vintage`."""


def new_vintage(number: int, source: str, recipe: str, extract: Extract) -> Vintage:
    frame = extract.frame
    content = content_of(frame)
    table = "x" + hashlib.sha256((content + _digest(frame, [FILE, LINE])).encode()).hexdigest()[:20]
    notes = json.dumps([asdict(note) for note in extract.notes], default=int)
    return Vintage(number, source, content, recipe, extract.level, table, len(frame), now(), notes)


def find_vintage(warehouse: Warehouse, source: str, recipe: str) -> Vintage | None:
    rows = warehouse.execute(f"SELECT {_COLUMNS} FROM vintages WHERE source = ? AND recipe = ?", [source, recipe])
    return Vintage(*rows[0]) if rows else None


def store_vintage(
    warehouse: Warehouse, source: str, recipe: str, files: Sequence[Snapshot], extract: Extract
) -> Vintage:
    """Rows that an earlier vintage already holds are not stored again."""
    number = warehouse.value("SELECT coalesce(max(vintage), 0) + 1 FROM vintages")
    vintage = new_vintage(number, source, recipe, extract)
    with incoming(warehouse, extract.frame):
        warehouse.execute(f"CREATE TABLE IF NOT EXISTS extracts.{vintage.table} AS SELECT * FROM incoming")
    list_vintage(warehouse, vintage)
    for file in files:
        warehouse.execute(
            "INSERT INTO vintage_files VALUES (?, ?, ?, ?, ?, ?)",
            [number, file.name, file.origin, file.sha256, len(file.data), file.ends_in_line_break],
        )
    return vintage


def list_vintage(warehouse: Warehouse, vintage: Vintage) -> None:
    """Adds its row to the table `vintages`."""
    warehouse.execute(f"INSERT INTO vintages ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", astuple(vintage))


def load_extract(warehouse: Warehouse, vintage: Vintage) -> Extract:
    return extract_of(vintage, read_frame(warehouse, f"SELECT * FROM extracts.{identifier(vintage.table)}"))


def extract_of(vintage: Vintage, frame: pd.DataFrame) -> Extract:
    """Returns a vintage's extract from its stored rows. The extract takes the frame over."""
    if OUTSIDE not in frame:
        return Extract(frame, vintage.level, vintage.notes)
    outside = frame.pop(OUTSIDE).to_numpy(dtype=bool)
    inside = frame.loc[~outside].reset_index(drop=True)
    for column in inside.select_dtypes("category"):
        inside[column] = inside[column].cat.remove_unused_categories()
    return Extract(inside, vintage.level, vintage.notes, frame.loc[outside])


def content_through(warehouse: Warehouse, vintage: Vintage, year: int | None) -> str:
    """The `content` that the vintage would have if its rows ended with `year`."""
    if year is None:
        return vintage.content
    table = identifier(vintage.table)
    if not warehouse.value(f"SELECT count(*) FROM extracts.{table} WHERE year > ?", [year]):
        return vintage.content
    frame = read_frame(warehouse, f"SELECT * FROM extracts.{table} WHERE year IS NULL OR year <= ?", [year])
    return content_of(frame)


def release_vintages(warehouse: Warehouse, release: int) -> dict[str, Vintage]:
    rows = warehouse.execute(
        f"""SELECT {_COLUMNS} FROM release_vintages JOIN vintages USING (vintage, source)
           WHERE release = ? ORDER BY release_vintages.rowid""",
        [release],
    )
    return {row[1]: Vintage(*row) for row in rows}


def release_shapes(warehouse: Warehouse, release: int, name: str = SHAPES) -> Extract | None:
    vintage = release_vintages(warehouse, release).get(name)
    return load_extract(warehouse, vintage) if vintage else None


def content_of(frame: pd.DataFrame) -> str:
    """Returns a digest of the cells, without the files and lines that they came from."""
    return _digest(frame, [name for name in frame.columns.tolist() if name not in (FILE, LINE)])


def _digest(frame: pd.DataFrame, columns: Sequence[str]) -> str:
    digest = hashlib.sha256()
    for name in columns:
        digest.update(repr(name).encode())
        digest.update(pd.util.hash_pandas_object(frame[name], index=False).to_numpy().data)
    return digest.hexdigest()
