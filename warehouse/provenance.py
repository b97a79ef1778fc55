"""Facts about the vintages of a run that can be read without loading their extracts."""

from datetime import datetime
from itertools import groupby
from pathlib import PurePath

from ..study.findings import CUT_SHORT
from .database import Warehouse
from .vintages import Vintage


def first_read(warehouse: Warehouse, vintage: Vintage) -> datetime:
    """Returns when these rows were first ingested, in any file format and by any version of the product."""
    return warehouse.value(
        """WITH files AS (SELECT vintage, list(sha256 ORDER BY sha256) AS hashes FROM vintage_files GROUP BY vintage)
           SELECT min(ingested_at) FROM vintages LEFT JOIN files USING (vintage)
           WHERE source = $1 AND (content = $2 OR hashes = (SELECT hashes FROM files WHERE vintage = $3))""",
        [vintage.source, vintage.content, vintage.number],
    )


def file_hashes(warehouse: Warehouse, vintage: Vintage) -> list[str]:
    """Returns the SHA-256 hash of each file that the vintage was read from."""
    return [row[0] for row in warehouse.execute("SELECT sha256 FROM vintage_files WHERE vintage = ?", [vintage.number])]


def files_without_last_line_break(warehouse: Warehouse, vintage: Vintage) -> list[tuple[str, str]]:
    """Returns the name and hash of each of the vintage's files that lacks a last line break, and should have one.

    It should if a version of it had one, and no reviewer has since accepted one without. A new or renamed file should
    if all the files of its type in the vintage before did.
    """
    if not warehouse.execute("FROM vintage_files WHERE vintage = ? AND NOT ends_in_line_break", [vintage.number]):
        return []
    rows = warehouse.execute(
        """SELECT vintage, file, sha256, ends_in_line_break, vintage IN (
                  SELECT vintage FROM release_vintages JOIN releases USING (release)
                  JOIN accepted_warnings USING (release) WHERE status = 'published' AND kind = $2)
           FROM vintage_files JOIN vintages USING (vintage)
           WHERE source = $1 AND ends_in_line_break IS NOT NULL ORDER BY vintage, file""",
        [vintage.source, CUT_SHORT],
    )
    should: dict[str, bool] = {}
    earlier: list[str] = []
    for _, group in groupby(rows, key=lambda row: row[0]):
        files, before = list(group), {name: should[name] for name in earlier}
        for _, name, _, ends, is_accepted in files:
            alike = {each for other, each in before.items() if _file_type(other) == _file_type(name)}
            should[name] = ends or (should.get(name, alike == {True}) and not is_accepted)
        earlier = [row[1] for row in files]
    own = (row[1:4] for row in rows if row[0] == vintage.number)
    return [(name, sha256) for name, sha256, ends in own if should[name] and not ends]


def _file_type(name: str) -> str:
    """Returns the suffix of a file's name. Without one that is made of letters, as in `births.2026`, it is empty."""
    suffix = PurePath(name.lower().removesuffix(".gz")).suffix
    return suffix if suffix[1:].isalpha() else ""
