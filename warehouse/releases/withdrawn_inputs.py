"""The input cells that a withdrawn release introduced, and that a later release still has."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from ..database import Warehouse
from ..schema import identifier, literal
from ..vintages import Vintage, release_vintages
from .release_lookup import find_release, withdrawn_numbers

LastRowYear = Callable[[str, int | None], int | None]
"""Gives the year at which a source is cut, from its name and the last year of a run."""

_KEY = "area, year, labels, measure"
_DECISIONS_WITH_STATUS = {"level", "area", "from", "reason", "set", "add", "status"}
"""The columns of an extract of decisions in which some row is pending or refused."""


@dataclass(frozen=True)
class WithdrawnCells:
    """The changes to one source that came with one withdrawn release and are still there, and the first of them."""

    release: int
    source: str
    cells: int
    area: str
    year: int
    """It is 0 if the source has no years."""
    labels: str
    measure: str
    """It is empty if the source has no numbers, so that its cells are whole rows."""
    value: float | None
    """It is None if the withdrawn release removed the cell."""


@dataclass(frozen=True)
class _ReleaseRows:
    """The vintages of a release, and the last year that it reads of them."""

    vintages: Mapping[str, Vintage]
    through: int | None


def withdrawn_cells(
    warehouse: Warehouse, vintages: Mapping[str, Vintage], through: int | None, last_row_year: LastRowYear
) -> Iterator[WithdrawnCells]:
    """Yields the changes of each withdrawn release that these vintages repeat, and that nobody has since approved.

    A release's changes are its differences from the last one before it that is still published. Rows that lie after
    a release's last year are no part of it.
    """
    for withdrawn in withdrawn_numbers(warehouse):
        earlier = "SELECT max(release) FROM releases WHERE status = 'published' AND release < ?"
        numbers = warehouse.value(earlier, [withdrawn]), withdrawn, _approved_since(warehouse, withdrawn)
        sides = [*(_inputs_of(warehouse, number) for number in numbers), _ReleaseRows(vintages, through)]
        added = [source for source in vintages if source not in sides[1].vintages]
        cells = {
            source: [(side.vintages.get(source), last_row_year(source, side.through)) for side in sides]
            for source in [*sides[1].vintages, *added]
        }
        for source in sides[1].vintages:
            before, brought, approved, now = ((vintage and vintage.content, year) for vintage, year in cells[source])
            if brought in (before, approved) or (source in vintages and now in (before, approved)):
                continue
            own = [_cells(warehouse, *part) for part in cells[source]]
            if source in vintages:
                yield from (WithdrawnCells(withdrawn, source, *row) for row in _repeated_changes(warehouse, *own))
            for other in [source, *added] if brought != now else ():
                rows = _renamed_changes(warehouse, own, [_cells(warehouse, *part) for part in cells[other]])
                yield from (WithdrawnCells(withdrawn, other, *row) for row in rows)


def _inputs_of(warehouse: Warehouse, number: int | None) -> _ReleaseRows:
    if number is None:
        return _ReleaseRows({}, None)
    return _ReleaseRows(release_vintages(warehouse, number), find_release(warehouse, number).through_year)


def _approved_since(warehouse: Warehouse, withdrawn: int) -> int | None:
    """Returns the latest published release whose reviewer saw the withdrawn release's changes as changes.

    If those were ever published, that takes an approval after the withdrawal. If not, any after the draft was made.
    """
    return warehouse.value(
        """SELECT max(release) FROM reviews JOIN releases USING (release)
           WHERE status = 'published' AND action = 'approved' AND step > (
               SELECT CASE WHEN bool_or(action IN ('published', 'approved')) THEN max(step) ELSE min(step) END
               FROM reviews WHERE release = ?)""",
        [withdrawn],
    )


def _cells(warehouse: Warehouse, vintage: Vintage | None, last_year: int | None) -> str:
    """Returns a subquery of a vintage's filled cells through a year, in the columns of `_KEY` and `value`.

    A decision that is pending or refused has no cells, since it moves no figure.
    """
    if vintage is None:
        return "(SELECT '' AS area, 0 AS year, '' AS labels, '' AS measure, 0::DOUBLE AS value WHERE false)"
    [(name, level)] = warehouse.execute("SELECT extract_table, level FROM vintages WHERE vintage = ?", [vintage.number])
    table = f"extracts.{identifier(name)}"
    types = {row[0]: row[1] for row in warehouse.execute(f"DESCRIBE {table}") if not row[0].startswith("_")}
    is_applied = "status IS NULL" if level is None and types.keys() >= _DECISIONS_WITH_STATUS else "true"
    level = level or "area"  # A file of decisions has areas of any level.
    others = sorted(types.keys() - {level, "year"})
    labels = [f"nullif({identifier(column)}, '')" for column in others if types[column] == "VARCHAR"]
    numbers = {column: f"TRY_CAST({identifier(column)} AS DOUBLE)" for column in others if types[column] != "VARCHAR"}
    numbers = numbers or {"": "1::DOUBLE"}
    return f"""(
        FROM (SELECT {f"coalesce({identifier(level)}, '')" if level in types else "''"} AS area,
                     {"coalesce(year, 0)::INTEGER" if "year" in types else "0"} AS year,
                     concat_ws(', ', {", ".join(labels) or "''"}) AS labels,
                     unnest([{", ".join(map(literal, numbers))}]) AS measure,
                     unnest([{", ".join(numbers.values())}]) AS value
              FROM {table} WHERE {is_applied})
        WHERE value IS NOT NULL{"" if last_year is None else f" AND year <= {int(last_year)}"})"""


def _repeated_changes(warehouse: Warehouse, before: str, withdrawn: str, approved: str, now: str) -> list[tuple]:
    """Returns the number and the first of the changes since `before` that `withdrawn` and `now` share.

    Those that `approved` has are left out. Cells are compared as multisets, since survey records have no key.
    """

    def changes(old: str, new: str) -> str:
        return f"""((FROM {new} EXCEPT ALL FROM {old}) UNION ALL
                    SELECT *, NULL FROM (SELECT {_KEY} FROM {old} EXCEPT ALL SELECT {_KEY} FROM {new}))"""

    def affected(cells: str) -> str:
        return f"(FROM {cells} SEMI JOIN introduced USING ({_KEY}))"

    # A release without the source has approved nothing about it, and not the removal of its cells.
    return warehouse.execute(
        f"""WITH introduced AS MATERIALIZED (FROM {changes(before, withdrawn)}),
                 earlier AS MATERIALIZED (FROM {affected(before)})
            SELECT count(*) OVER (), * FROM (
                (FROM introduced INTERSECT FROM {changes("earlier", affected(now))})
                EXCEPT (FROM {changes("earlier", affected(approved))} WHERE EXISTS (FROM {approved})))
            ORDER BY year DESC, area, labels, measure, value LIMIT 1"""
    )


def _renamed_changes(warehouse: Warehouse, source: list[str], other: list[str]) -> list[tuple]:
    """Returns the number and the first of the withdrawn values that are now under another source, measure or label.

    Such a value's own cell has gone from `source`, and `other` has it for the same area and year in a cell that is
    new. Each list has the cells before, in the withdrawn release, in the approved one, and now.
    """
    before, withdrawn, approved, now = source
    _, other_withdrawn, other_approved, other_now = other
    return warehouse.execute(
        f"""WITH gone AS (
                FROM (FROM {withdrawn} ANTI JOIN {now} USING ({_KEY}) WHERE measure <> '')
                EXCEPT FROM {before} EXCEPT FROM {approved})
            SELECT count(*) OVER (), * FROM (
                FROM (FROM {other_now} SEMI JOIN gone USING (area, year, value))
                ANTI JOIN {other_withdrawn} USING ({_KEY}) EXCEPT FROM {other_approved})
            ORDER BY year DESC, area, labels, measure, value LIMIT 1"""
    )
