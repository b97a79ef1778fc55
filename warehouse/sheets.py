"""A selection's rows, arranged for a workbook."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .database import Warehouse
from .export import Selection
from .schema import identifier, literal


@dataclass(frozen=True)
class Block:
    """The rows of one series and level, which make one sheet with the years across."""

    series: str
    level: str
    years: list[int]
    forecast_years: list[int]
    """The years in which every figure is a forecast."""
    rows: int
    bounded: bool
    whole: bool
    """Whether the figures are rounded counts."""
    smallest: float
    """A small figure, by which to choose the decimals: the first decile of their sizes."""


def blocks(warehouse: Warehouse, selection: Selection) -> list[Block]:
    manifest = selection.release.manifest
    rows = warehouse.execute(
        f"""WITH yearly AS (
                SELECT series, level, year, bool_and(kind LIKE 'forecast%') AS forecast, method, count(*) AS n,
                       count(lower) > 0 AS bounded, count(rounded) > 0 AS whole,
                       quantile_disc(abs(estimate), 0.1) FILTER (estimate <> 0) AS smallest
                FROM ({_figures(selection)}) GROUP BY ALL),
            marked AS (
                SELECT *, bool_and(forecast) OVER (PARTITION BY series, level, year) AS all_forecast,
                       if(year = max(year) OVER (PARTITION BY series, level, method), n, 0) AS own_rows
                FROM yearly)
            SELECT series, level, list_sort(list(DISTINCT year)), coalesce(list(year) FILTER (all_forecast), []),
                   sum(own_rows), bool_or(bounded), bool_or(whole), coalesce(min(smallest), 1)
            FROM marked GROUP BY ALL"""
    )
    rows.sort(key=lambda row: (list(manifest["series"]).index(row[0]), manifest["levels"].index(row[1])))
    return [Block(*row) for row in rows]


def wide_rows(warehouse: Warehouse, selection: Selection, block: Block, *, bounded: bool) -> Iterator[tuple[Any, ...]]:
    """Area, name, the parent's name, category, groups and method, then lists of the years, their figures, bounds and
    kinds, and what the intervals cover. The published method comes first."""
    release, series = selection.release.number, selection.release.manifest["series"][block.series]
    levels = selection.release.manifest["levels"]
    upper = [*levels, ""][levels.index(block.level) + 1]
    groups = [
        identifier(column) for group in series["groups"] for column, name in selection.groups.items() if name == group
    ]
    order = ", ".join(map(literal, [series["published"], *series["methods"]]))
    for (method,) in warehouse.execute(
        f"""SELECT method FROM ({selection.sql()}) WHERE series = {literal(block.series)}
            GROUP BY method ORDER BY list_position([{order}], method)"""
    ):
        yield from _stream(
            warehouse,
            f"""WITH figures AS (
                    SELECT *, row_number() OVER () AS position FROM ({_figures(selection)})
                    WHERE series = {literal(block.series)} AND level = {literal(block.level)}
                        AND method = {literal(method)} {"AND lower IS NOT NULL" if bounded else ""}),
                wide AS (
                    SELECT area AS code, category, [{", ".join(groups)}]::VARCHAR[] AS labels, method,
                           list(year), list(coalesce(rounded, estimate)), list(lower), list(upper), list(kind),
                           list(interval_covers), min(position) AS position
                    FROM figures GROUP BY ALL)
                SELECT code, own.name, coalesce(nullif(holder.name, ''), holder.area), wide.* EXCLUDE (code, position)
                FROM wide
                JOIN areas own ON own.release = {release} AND own.level = {literal(block.level)} AND own.area = code
                LEFT JOIN areas holder
                    ON holder.release = {release} AND holder.level = {literal(upper)} AND holder.area = own.parent
                ORDER BY code, position""",
        )


def plain_rows(warehouse: Warehouse, selection: Selection) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The columns and the rows, as CSV has them."""
    columns = [row[0] for row in warehouse.execute(f"DESCRIBE {selection.sql()}")]
    return columns, _stream(warehouse, selection.sql())


def area_names(warehouse: Warehouse, release: int) -> dict[str, str]:
    """By code. A code that two levels use under different names has none."""
    return dict(
        warehouse.execute(
            "SELECT area, min(name) FROM areas WHERE release = ? GROUP BY area HAVING min(name) = max(name)", [release]
        )
    )


def _figures(selection: Selection) -> str:
    """The selection with the columns of `estimates`, which `cells` lacks in part."""
    if selection.table == "estimates":
        return selection.sql()
    return f"""SELECT *, {literal(selection.release.manifest["levels"][0])} AS level, NULL::BIGINT AS rounded,
                      NULL::DOUBLE AS lower, NULL::DOUBLE AS upper, NULL::VARCHAR AS interval_covers
               FROM ({selection.sql()})"""


def _stream(warehouse: Warehouse, query: str) -> Iterator[tuple[Any, ...]]:
    cursor = warehouse.connection.execute(query)
    while rows := cursor.fetchmany(10_000):
        yield from rows
