"""Which rows of each comparison with an outside series the report shows."""

from dataclasses import dataclass
from math import inf

from ...warehouse.database import Warehouse
from ...warehouse.queries.reports.outside_differences import AreaDifference, YearComparison, read_comparisons
from ...warehouse.releases.release_lookup import Release

MOST_ROWS = 100
"""A level shows this many of the largest differences in people, and as many in percent."""


@dataclass(frozen=True)
class LevelTable:
    level: str
    wholes: list[AreaDifference]
    """The rows of the levels that have one area, which head the first table."""
    rows: list[AreaDifference]
    left_out: int


def comparison_tables(
    warehouse: Warehouse, release: Release, parts_level: str | None = None
) -> dict[str, list[tuple[YearComparison, list[LevelTable]]]]:
    """Returns the comparisons of each series that has any, each with a table for each level, and that of parts last."""
    found: dict[str, list[tuple[YearComparison, list[LevelTable]]]] = {}
    for each in read_comparisons(warehouse, release, list(release.outlines)):
        levels = dict(each.levels)
        wholes = [levels.pop(level)[0] for level in list(levels)[1:] if len(levels[level]) == 1]
        if parts_level in levels:
            levels[parts_level] = levels.pop(parts_level)
        tables = [_table(level, [] if at else wholes, rows) for at, (level, rows) in enumerate(levels.items())]
        found.setdefault(each.series.name, []).append((each, tables))
    return found


def _table(level: str, wholes: list[AreaDifference], rows: list[AreaDifference]) -> LevelTable:
    by_people = sorted(range(len(rows)), key=lambda at: rows[at].rank or inf)
    by_percent = sorted(range(len(rows)), key=lambda at: rows[at].rank_by_percent or inf)
    shown = sorted({*by_people[:MOST_ROWS], *by_percent[:MOST_ROWS]})
    return LevelTable(level, wholes, [rows[at] for at in shown], len(rows) - len(shown))
