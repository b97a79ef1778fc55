"""A selection's rows, arranged for a workbook."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ...database import Warehouse
from ...output_tables import ESTIMATES
from ...releases.categories import label_sql
from ...releases.release_lookup import Release
from ...releases.series_outline import SeriesOutline
from ...schema import identifier, literal
from ...stored_wording import IS_FORECAST_SQL
from ..publication import natural_order_sql
from .export import Selection


@dataclass(frozen=True)
class SheetRows:
    """A summary of the rows of one series and level, which make one sheet with the years across."""

    series: str
    level: str
    years: list[int]
    forecast_years: list[int]
    """The years in which every figure is a forecast."""
    rows: int
    bounded: bool
    """Whether any figure has an interval."""
    whole: bool
    """Whether the figures are rounded counts."""
    smallest: float
    """The first decile of the figures' sizes, from which the number of decimals is chosen."""


def sheet_blocks(warehouse: Warehouse, selection: Selection) -> list[SheetRows]:
    """Returns a summary of each series and level in the selection, in the order of the sheets."""
    release = selection.release
    rows = warehouse.execute(
        f"""WITH yearly AS (
                SELECT series, level, year, bool_and({IS_FORECAST_SQL}) AS forecast, method, count(*) AS n,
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
    rows.sort(key=lambda row: (list(release.outlines).index(row[0]), release.levels.index(row[1])))
    return [SheetRows(*row) for row in rows]


def wide_rows(
    warehouse: Warehouse, selection: Selection, block: SheetRows, *, bounded: bool
) -> Iterator[tuple[Any, ...]]:
    """Yields the rows of a sheet with the years across, with the published method first.

    Each row has the area's code and name, its parent's name, the labels of its categories and groups, and the method.
    Lists follow of the years, figures, lower and upper bounds, kinds, and what the intervals cover. With `bounded`,
    only figures that have an interval are included.
    """
    release, series = selection.release.number, selection.release.manifest["series"][block.series]
    outline = selection.release.outlines[block.series]
    upper = level_above(outline, block.level)
    labels = [label_sql(outline, name) for name in outline.categories] + [
        identifier(column) for group in series["groups"] for column, name in selection.groups.items() if name == group
    ]
    order = ", ".join(map(literal, [series["published"], *series["methods"]]))
    for (method,) in warehouse.execute(
        f"""SELECT method FROM ({selection.sql()}) WHERE series = {literal(block.series)}
            GROUP BY method ORDER BY list_position([{order}], method)"""
    ):
        yield from warehouse.stream(
            f"""WITH figures AS (
                    SELECT *, row_number() OVER () AS position FROM ({_figures(selection)})
                    WHERE series = {literal(block.series)} AND level = {literal(block.level)}
                        AND method = {literal(method)} {"AND lower IS NOT NULL" if bounded else ""}),
                wide AS (
                    SELECT area AS code, [{", ".join(labels)}]::VARCHAR[] AS labels, method,
                           list(year), list(coalesce(rounded, estimate)), list(lower), list(upper), list(kind),
                           list(interval_covers), min(position) AS position
                    FROM figures GROUP BY ALL)
                SELECT code, own.name, coalesce(nullif(container.name, ''), container.area),
                       wide.* EXCLUDE (code, position)
                FROM wide
                JOIN areas own ON own.release = {release} AND own.level = {literal(block.level)} AND own.area = code
                LEFT JOIN areas container ON container.release = {release}
                    AND container.level = {literal(upper)} AND container.area = own.parent
                ORDER BY {natural_order_sql("coalesce(nullif(own.name, ''), code)")}, code, position""",
        )


def age_rows(warehouse: Warehouse, selection: Selection, block: SheetRows, age: str) -> Iterator[tuple[Any, ...]]:
    """Yields the published method's rows for a sheet with the ages across.

    Each row has the area's code and name, the year, the kind and the other categories' labels, followed by lists of the
    age bands and their figures.
    """
    series = selection.release.outlines[block.series]
    others = ", ".join(label_sql(series, name) for name in series.categories if name != age)
    return warehouse.stream(
        f"""WITH figures AS (
                SELECT area, year, kind, [{others}]::VARCHAR[] AS labels, {label_sql(series, age)} AS band,
                       coalesce(rounded, estimate) AS figure, row_number() OVER () AS position
                FROM ({selection.sql()}) WHERE series = {literal(block.series)} AND level = {literal(block.level)}
                    AND method = {literal(series.published)})
            SELECT area, name, year, min(kind), labels, list(band), list(figure)
            FROM figures JOIN (SELECT area, name FROM areas
                               WHERE release = {selection.release.number} AND level = {literal(block.level)})
                USING (area)
            GROUP BY area, name, year, labels
            ORDER BY {natural_order_sql("coalesce(nullif(name, ''), area)")}, area, year, min(position)""",
    )


def level_above(series: SeriesOutline, level: str) -> str:
    """Returns the name of the next level up, or "" for the top level and for a grouping."""
    return dict(pairwise(series.levels)).get(level, "")


def plain_rows(warehouse: Warehouse, selection: Selection) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """Returns the column names and the rows, exactly as a CSV export has them."""
    columns = [row[0] for row in warehouse.execute(f"DESCRIBE {selection.sql()}")]
    return columns, warehouse.stream(selection.sql())


def area_names(warehouse: Warehouse, release: Release) -> dict[str, str]:
    """Returns the areas' names by code, without overlays. A code that has different names in two levels is left out."""
    return dict(
        warehouse.execute(
            """SELECT area, min(name) FROM areas WHERE release = ? AND NOT list_contains(?::VARCHAR[], level)
               GROUP BY area HAVING min(name) = max(name)""",
            [release.number, list(release.overlays)],
        )
    )


def _figures(selection: Selection) -> str:
    """Returns the selection's query, with any columns of `estimates` that its table lacks added."""
    if selection.declaration is ESTIMATES:
        return selection.sql()
    cases = (
        f"WHEN {literal(name)} THEN {literal(each.levels[0])}" for name, each in selection.release.outlines.items()
    )
    present = {*selection.stored_columns, "level"}
    nulls = "".join(f", NULL::{each.type} AS {each.name}" for each in ESTIMATES.columns if each.name not in present)
    return f"SELECT *, CASE series {' '.join(cases)} END AS level{nulls} FROM ({selection.sql()})"
