"""A projection's figures for whole areas: each scenario's people and households, and the assumptions in force."""

from collections.abc import Iterator, Sequence
from typing import Any

from ...database import Warehouse
from ...releases.series_outline import SeriesOutline
from ...schema import identifier, literal
from ..places import Place
from ..publication import natural_order_sql


def projected_sql(release: int, series: str, level: str) -> str:
    """Returns the query of a row for each method, area and year.

    `population` sums the rounded figures, and the bounds are rounded outward. An overlay has only `population`.
    """
    own = f"WHERE release = {int(release)} AND series = {literal(series)} AND level = {literal(level)}"
    return f"""FROM (SELECT release, series, level, method, area, year, sum(rounded)::BIGINT AS population
                     FROM estimates {own} GROUP BY ALL)
               LEFT JOIN (SELECT method, area, year, floor(round(lower, 6)) AS lower, ceil(round(upper, 6)) AS upper,
                                 households FROM projected_totals {own}) USING (method, area, year)
               LEFT JOIN (SELECT method, area, year, total_fertility, life_expectancy, net_migration, births, deaths,
                                 nullif(events, 0) AS events FROM assumptions {own}) USING (method, area, year)"""


def median_widths(warehouse: Warehouse, release: int, series: SeriesOutline) -> dict[int, float]:
    """Returns, by year, the median width of the intervals of the finest areas' totals, in percent of the total."""
    rows = warehouse.execute(
        """SELECT year, median(100 * (upper - lower) / estimate) FROM projected_totals
           WHERE release = ? AND series = ? AND level = ? AND lower IS NOT NULL AND estimate > 0
           GROUP BY year ORDER BY year""",
        [release, series.name, series.levels[0]],
    )
    return dict(rows)


def area_scenarios(
    warehouse: Warehouse, release: int, series: SeriesOutline, place: Place
) -> dict[str, tuple[int, float | None, float | None]]:
    """Returns each scenario's people in an area in the last year, with their bounds. Only a projection has any."""
    if not series.launch_year:
        return {}
    rows = warehouse.execute(
        f"""SELECT method, population, lower, upper FROM ({projected_sql(release, series.name, place.level)})
            WHERE area = ? AND year = ? ORDER BY method <> ?, population, method""",
        [place.code, series.years[-1], series.published],
    )
    return {method: (people, lower, upper) for method, people, lower, upper in rows}


def scenario_rows(
    warehouse: Warehouse, release: int, series: SeriesOutline, method: str, level: str, columns: Sequence[str]
) -> Iterator[tuple[Any, ...]]:
    """Yields each area's code, name and launch-year estimate, and then a list of the years and one for each column."""
    lists = ", ".join(f"list({identifier(name)} ORDER BY year)" for name in ("year", *columns))
    return warehouse.stream(
        f"""SELECT area, name, launch, {lists} FROM ({projected_sql(release, series.name, level)})
            JOIN (SELECT area, name FROM areas WHERE release = $1 AND level = $2) USING (area)
            LEFT JOIN (SELECT area, sum(rounded)::BIGINT AS launch FROM estimates
                       WHERE release = $1 AND level = $2 AND series = $3 AND year = $4 AND published GROUP BY area)
                USING (area)
            WHERE method = $5 GROUP BY area, name, launch
            ORDER BY {natural_order_sql("coalesce(nullif(name, ''), area)")}, area""",
        [release, level, series.projects, series.launch_year, method],
    )
