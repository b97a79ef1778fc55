"""Facts about the vintages of a run that can be read without loading their extracts."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import PurePath

from ..study.findings import CUT_SHORT
from ..study.labels.area_names import name_from_code
from .database import Warehouse
from .schema import identifier
from .vintages import Vintage


def area_names(warehouse: Warehouse, geography: Vintage, levels: Sequence[str]) -> dict[str, dict[str, str]]:
    """Returns each area's name, by level and code. It works even if the geography has errors."""
    name = warehouse.value("SELECT extract_table FROM vintages WHERE vintage = ?", [geography.number])
    table = f"extracts.{identifier(name)}"
    columns = [row[0] for row in warehouse.execute(f"DESCRIBE {table}")]
    found = {}
    for level in filter(columns.__contains__, levels):
        given = identifier(f"{level}_name") if f"{level}_name" in columns else "NULL"
        rows = warehouse.execute(f"SELECT {identifier(level)}, {given} FROM {table} WHERE {identifier(level)} <> ''")
        found[level] = {code: named for code, own in rows if (named := own or name_from_code(code))}
    return found


def source_levels(warehouse: Warehouse, vintages: Mapping[str, Vintage]) -> dict[str, str | None]:
    """Returns the geographic level of each source, or None for a source that has no area column."""
    levels = dict(warehouse.execute("SELECT vintage, level FROM vintages"))
    return {name: levels[vintage.number] for name, vintage in vintages.items()}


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


def used_to_end_in_line_break(warehouse: Warehouse, source: str, file: str) -> bool:
    """Returns whether a version of this file ended in a line break, and no reviewer has since accepted one without.

    A file that joined the source later is expected to end as the earlier files of its type all did.
    """
    rows = warehouse.execute(
        """SELECT vintage, file, ends_in_line_break, vintage IN (
                  SELECT vintage FROM release_vintages JOIN releases USING (release)
                  JOIN accepted_warnings USING (release) WHERE status = 'published' AND kind = $2)
           FROM vintage_files JOIN vintages USING (vintage) WHERE source = $1 ORDER BY vintage""",
        [source, CUT_SHORT],
    )
    own, suffix = [row for row in rows if row[1] == file], PurePath(file).suffix
    first = min((row[0] for row in own), default=0)
    used_to = {ends for vintage, name, ends, _ in rows if vintage < first and PurePath(name).suffix == suffix} == {True}
    for *_, ends, is_accepted in own:
        used_to = bool(ends) or (used_to and not is_accepted)
    return used_to
