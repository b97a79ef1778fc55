"""What changed between two releases: the cells of their inputs, and their estimates."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Literal

from ...database import Warehouse
from ...output_tables import ESTIMATES
from ...releases.release_lookup import find_release
from ...releases.series_outline import SeriesOutlines
from ...schema import identifier, literal
from ...stored_wording import IS_FORECAST_SQL
from ..housing import housing_counts_sql
from ..places import Place
from .float_error import allowance

Order = Literal["percent", "amount"]
"""Whether the largest changes are chosen by their percent or by their amount."""

_ALLOWANCE = allowance("greatest(abs(before), abs(after))", is_count="a.rounded IS NOT NULL")
_MOVED = f"abs(after - before) > {_ALLOWANCE} OR (before IS NULL) <> (after IS NULL)"
"""The SQL condition for a figure that has changed by more than floating-point error."""


@dataclass(frozen=True)
class Change:
    """One figure in both releases. `before` or `after` is None where that release has none."""

    name: str
    """The measure of an input cell, or the method of an estimate."""
    area: str | None
    area_name: str | None
    year: int | None
    category: str
    """The labels of any classifying columns."""
    before: float | None
    after: float | None
    mark: str = ""
    """For a figure that is not an estimate, "forecast" or "projection"."""
    unrounded_percent: float | None = None
    """For an estimate, the change before rounding. `before` and `after` are as published, so a count's are whole."""

    @property
    def amount(self) -> float | None:
        return None if self.before is None or self.after is None else self.after - self.before

    @property
    def percent(self) -> float | None:
        if self.unrounded_percent is not None:
            return self.unrounded_percent
        return 100 * self.amount / abs(self.before) if self.before and self.amount is not None else None


@dataclass(frozen=True)
class SourceChanges:
    """How one source differs between two releases."""

    source: str
    unit: Literal["cell", "record", "area"]
    """What is counted. Records have no key to match them by, so a corrected one is removed and added."""
    before: int | None
    """The number of the old release's vintage, or None if that release lacks the source. `after` is the new one's."""
    after: int | None
    changed: int = 0
    added: int = 0
    removed: int = 0
    largest: list[Change] = field(default_factory=list)
    """The changed cells, largest change first, followed by those that were removed and added."""


@dataclass(frozen=True)
class EstimateChanges:
    """How the estimates of one series and level differ between two releases.

    Published figures are compared with published ones, even if the published method has changed.
    """

    series: str
    level: str
    method_before: str | None
    method_after: str | None
    compared: int
    moved: int
    added: int
    removed: int
    mean_percent: float | None
    """The mean absolute percent change over all compared figures, apart from those that were zero."""
    max_percent: float | None
    largest: list[Change]
    is_housing: bool = False
    """Whether the figures are the counts of the series' housing table."""
    is_projection: bool = False


def changed_inputs(
    warehouse: Warehouse, old: int, new: int, limit: int | None = 20, within: Collection[tuple[str, str]] | None = None
) -> list[SourceChanges]:
    """Returns the sources whose content differs between two releases, each with its `limit` largest changes.

    `within` restricts the comparison to the areas with these levels and codes. National cells are always included.
    """
    pairs = warehouse.records(
        """WITH used AS (SELECT *, release_vintages.rowid AS position
                         FROM release_vintages JOIN vintages USING (vintage, source))
           SELECT source, a.vintage AS before, b.vintage AS after, a.extract_table AS old_table,
                  b.extract_table AS new_table, b.level
           FROM (FROM used WHERE release = ?) a FULL JOIN (FROM used WHERE release = ?) b USING (source)
           WHERE a.content IS DISTINCT FROM b.content ORDER BY b.position, a.position""",
        [old, new],
    )
    found = []
    for pair in pairs:
        source, before, after = pair["source"], pair["before"], pair["after"]
        tables = [f"extracts.{identifier(name)}" for name in (pair["old_table"], pair["new_table"]) if name]
        holds_decisions = len(tables) == 2 and _holds_decisions(warehouse, new, source, tables)
        tables = _with_same_columns(warehouse, tables) if holds_decisions else tables
        if source == "geography":
            found.append(SourceChanges(source, "area", before, after, *_area_counts(warehouse, old, new)))
        elif len(tables) == 1:
            rows = warehouse.value(f"SELECT count(*) FROM {tables[0]}")
            found.append(SourceChanges(source, "record", before, after, 0, rows if after else 0, rows if before else 0))
        elif keys := _shared_keys(warehouse, tables):
            cells = _cell_changes(warehouse, tables, keys, pair["level"], new, limit, within, holds_decisions)
            found.append(SourceChanges(source, "cell", before, after, *cells))
        else:
            found.append(SourceChanges(source, "record", before, after, 0, *_record_counts(warehouse, tables)))
    return found


def moved_estimates(
    warehouse: Warehouse,
    old: int,
    new: int,
    limit: int | None = 20,
    *,
    order: Order = "percent",
    every_method: bool = False,
    place: Place | None = None,
    rounded: bool = False,
) -> list[EstimateChanges]:
    """Returns how the published estimates changed, for each series and level, finest level first.

    The counts of the housing tables follow, and then the projections.
    With `every_method`, each method is compared with itself instead. With `place`, only that area is compared.
    With `rounded`, counts are compared as the whole numbers that are printed.
    """
    method, chosen = ("method", "true") if every_method else ("''", "published")
    where = f"level = {literal(place.level)} AND area = {literal(place.code)}" if place else "true"
    columns = "* REPLACE (coalesce(rounded, estimate) AS estimate)" if rounded else "*"
    rows = f"""SELECT {columns}, {method} AS compared_as, rowid AS position, {IS_FORECAST_SQL} AS is_forecast
               FROM estimates WHERE {chosen} AND {where}"""
    outlines = find_release(warehouse, old).outlines | find_release(warehouse, new).outlines
    before, after = (f"{rows} AND release = {int(each)}" for each in (old, new))
    found = _moved(warehouse, before, after, new, outlines, limit, order)
    before, after = (
        f"""SELECT *, 'housing table' AS method, '' AS compared_as, estimate AS rounded
            FROM ({housing_counts_sql(each)})
            JOIN (SELECT series, year, bool_or(projection) AS is_forecast FROM housing
                  WHERE release = {int(each)} GROUP BY ALL) USING (series, year) WHERE {where}"""
        for each in (old, new)
    )
    found += [replace(each, is_housing=True) for each in _moved(warehouse, before, after, new, outlines, limit, order)]
    return sorted(found, key=lambda each: each.is_projection)


def _moved(
    warehouse: Warehouse, before: str, after: str, new: int, outlines: SeriesOutlines, limit: int | None, order: Order
) -> list[EstimateChanges]:
    """Compares the figures of two queries. The areas' names are those of the release `new`."""
    keys = ", ".join("compared_as" if key == "method" else key for key in ESTIMATES.keys)
    pairs = f"""
        SELECT {keys}, a.method AS method_before, b.method AS method_after, b.is_forecast,
               a.estimate AS before, b.estimate AS after, coalesce(b.position, a.position) AS position,
               coalesce(a.rounded, before) AS shown_before, coalesce(b.rounded, after) AS shown_after,
               a.method IS NOT NULL AND b.method IS NOT NULL AS in_both, abs(after - before) AS amount,
               100 * amount / nullif(abs(before), 0) AS percent, in_both AND coalesce({_MOVED}, false) AS moved
        FROM ({before}) a FULL JOIN ({after}) b USING ({keys})"""
    groups = warehouse.execute(
        f"""SELECT compared_as, series, level, any_value(method_before), any_value(method_after),
                   count(*) FILTER (in_both), count(*) FILTER (moved), count(*) FILTER (method_before IS NULL),
                   count(*) FILTER (method_after IS NULL), avg(percent), max(percent)
            FROM ({pairs}) GROUP BY compared_as, series, level ORDER BY min(position)"""
    )
    largest: dict[tuple[str, ...], list[Change]] = {}
    # A figure that was zero, or that has gone, has no percentage, and comes first.
    for row in warehouse.execute(
        f"""SELECT compared_as, series, level, method_after, area, name, year, category, shown_before, shown_after,
                   is_forecast, sign(after - before) * percent,
                   row_number() OVER (PARTITION BY compared_as, series, level
                       ORDER BY {identifier(order)} DESC NULLS FIRST, amount DESC, position, category) AS place
            FROM ({pairs}) LEFT JOIN (FROM areas WHERE release = {int(new)}) USING (level, area) WHERE moved
            QUALIFY {"true" if limit is None else f"place <= {int(limit)}"} ORDER BY place"""
    ):
        largest.setdefault(row[:3], []).append(
            Change(*row[3:10], mark=outlines[row[1]].forecast_word if row[10] else "", unrounded_percent=row[11])
        )
    return [
        EstimateChanges(*row[1:], largest=largest.get(row[:3], []), is_projection=bool(outlines[row[1]].projects))
        for row in groups
    ]


def _holds_decisions(warehouse: Warehouse, release: int, source: str, tables: list[str]) -> bool:
    has_levels = all("level" in _columns(warehouse, table) for table in tables)
    return has_levels and _source_kind(warehouse, release, source) == "adjustment"


def _with_same_columns(warehouse: Warehouse, tables: list[str]) -> list[str]:
    """Returns each table with the other's columns too. Decisions have a day or a status only if one is filled."""
    types = _columns(warehouse, tables[0]) | _columns(warehouse, tables[1])
    empty = ", ".join(f"NULL::{kind} AS {identifier(name)}" for name, kind in types.items())
    return [f"(SELECT {empty} WHERE false UNION ALL BY NAME FROM {table})" for table in tables]


def _source_kind(warehouse: Warehouse, release: int, source: str) -> str | None:
    """Returns the `kind` that the release's study gives the source."""
    from ....study.loading.parsing import full_tables  # It is slow to import, and `diff` seldom needs it.

    study = full_tables(warehouse.value("SELECT study_text FROM releases WHERE release = ?", [release]))
    return study["sources"].get(source, {}).get("kind")


def _columns(warehouse: Warehouse, table: str) -> dict[str, str]:
    """Returns the type of each data column of an extract, leaving out those that record where a row came from."""
    return {row[0]: row[1] for row in warehouse.execute(f"DESCRIBE {table}") if not row[0].startswith("_")}


def _shared_keys(warehouse: Warehouse, tables: list[str]) -> list[str]:
    """Returns the columns that identify a row in both tables, or none if the columns differ or are not unique."""
    old, new = (
        [name for name, kind in _columns(warehouse, table).items() if kind == "VARCHAR" or name == "year"]
        for table in tables
    )
    if set(old) != set(new) or "year" not in new:  # Shapes and neighbours have no years, and so no cells.
        return []
    keys = ", ".join(map(identifier, new))
    repeated = (
        warehouse.value(f"SELECT 1 FROM {table} GROUP BY {keys} HAVING count(*) > 1 LIMIT 1") for table in tables
    )
    return [] if any(repeated) else new


def _cell_changes(
    warehouse: Warehouse,
    tables: list[str],
    keys: list[str],
    level: str | None,
    release: int,
    limit: int | None,
    within: Collection[tuple[str, str]] | None,
    holds_decisions: bool,
) -> tuple[int, int, int, list[Change]]:
    """Compares two vintages cell by cell. Returns the counts changed, added and removed, and the largest changes."""
    old, new = (_columns(warehouse, table) for table in tables)
    labels = [f"coalesce(b.{identifier(key)}, a.{identifier(key)})" for key in keys]
    label_of, own = dict(zip(keys, labels, strict=True)), [level]
    area, level_sql = label_of.get(level or "", "NULL::VARCHAR"), literal(level or "")
    if holds_decisions:  # Each decision has a level of its own.
        area, level_sql, own = label_of["area"], label_of["level"], ["area", "level"]
    others = [label for key, label in label_of.items() if key not in (*own, "year")]
    pairs = ", ".join(f"({literal(each)}, {literal(code)})" for each, code in within or [("", "")])
    wanted = "true" if within is None else f"(area IS NULL OR (level, area) IN (FROM (VALUES {pairs})))"
    matched = " AND ".join(f"a.{identifier(key)} IS NOT DISTINCT FROM b.{identifier(key)}" for key in keys)
    measures = [name for name in new | old if name not in keys]

    def measure_columns(side: str, columns: dict[str, str]) -> str:
        return ", ".join(f"{side}.{identifier(name)}::DOUBLE" if name in columns else "NULL" for name in measures)

    cells = f"""
        SELECT * FROM (
            SELECT unnest([{", ".join(map(literal, measures))}]) AS measure, {area} AS area,
                   {level_sql} AS level,
                   coalesce(b.year, a.year)::INTEGER AS year, concat_ws(', ', {", ".join(others) or "''"}) AS category,
                   unnest([{measure_columns("a", old)}]::DOUBLE[]) AS before,
                   unnest([{measure_columns("b", new)}]::DOUBLE[]) AS after
            FROM {tables[0]} a FULL JOIN {tables[1]} b ON {matched})
        WHERE before IS DISTINCT FROM after AND {wanted}"""
    [(changed, added, removed)] = warehouse.execute(
        f"""SELECT count(after - before), count(*) FILTER (before IS NULL), count(*) FILTER (after IS NULL)
            FROM ({cells})"""
    )
    rows = warehouse.execute(
        f"""SELECT measure, area, name, year, category, before, after
            FROM ({cells}) LEFT JOIN (SELECT level, area, name FROM areas WHERE release = ?) USING (level, area)
            ORDER BY abs(after - before) DESC NULLS LAST, abs(before) DESC NULLS LAST, abs(after) DESC,
                     measure, area, year, category
            {"" if limit is None else f"LIMIT {int(limit)}"}""",
        [release],
    )
    return changed, added, removed, [Change(*row) for row in rows]


def _record_counts(warehouse: Warehouse, tables: list[str]) -> tuple[int, int]:
    """Returns the numbers of records added and removed. If the columns differ, every record counts as replaced."""
    old, new = (_columns(warehouse, table) for table in tables)
    if old != new:
        return warehouse.execute(f"SELECT (SELECT count(*) FROM {tables[1]}), (SELECT count(*) FROM {tables[0]})")[0]
    a, b = (f"SELECT {', '.join(map(identifier, new))} FROM {table}" for table in tables)
    return warehouse.execute(
        f"SELECT (SELECT count(*) FROM ({b} EXCEPT ALL {a})), (SELECT count(*) FROM ({a} EXCEPT ALL {b}))"
    )[0]


def _area_counts(warehouse: Warehouse, old: int, new: int) -> tuple[int, int, int]:
    """Returns the numbers of areas whose name or parent changed, that were added, and that were removed."""
    return warehouse.execute(
        """SELECT count(*) FILTER (a.release + b.release IS NOT NULL
                                   AND (a.name IS DISTINCT FROM b.name OR a.parent IS DISTINCT FROM b.parent)),
                  count(*) FILTER (a.release IS NULL), count(*) FILTER (b.release IS NULL)
           FROM (FROM areas WHERE release = ?) a FULL JOIN (FROM areas WHERE release = ?) b USING (level, area)""",
        [old, new],
    )[0]
