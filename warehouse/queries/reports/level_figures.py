"""A series' published figures for all the areas of one level, by the area's code."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...database import Warehouse
from ...releases.categories import label_sql
from ...releases.series_outline import SeriesOutline
from ..housing import housing_sql

_PUBLISHED_ROWS = "FROM estimates WHERE release = $1 AND series = $2 AND method = $3 AND level = $4 AND year = $5"


@dataclass(frozen=True)
class YearFigure:
    """An area's figure in one year. A count is summed over its categories, and then has no interval."""

    value: float
    lower: float | None
    upper: float | None


def year_figures(
    warehouse: Warehouse, release: int, series: SeriesOutline, level: str, year: int
) -> dict[str, YearFigure]:
    """Returns each area's figure. A rate with categories has none, since its categories cannot be added up."""
    if series.is_rate and series.categories:
        return {}
    bounds = "NULL, NULL" if series.categories else "any_value(lower), any_value(upper)"
    rows = warehouse.execute(
        f"""SELECT area, sum({_figure_column(series)})::DOUBLE AS figure, {bounds} {_PUBLISHED_ROWS}
            GROUP BY area HAVING isfinite(figure)""",
        [release, series.name, series.published, level, year],
    )
    return {area: YearFigure(*rest) for area, *rest in rows}


def category_figures(
    warehouse: Warehouse, release: int, series: SeriesOutline, level: str, year: int, category: str | None
) -> dict[str, dict[str, float | None]]:
    """Returns each area's figures by the labels of one category or, with None, by those of all together."""
    label = label_sql(series, category) if category else "category"
    found: dict[str, dict[str, float | None]] = {}
    for area, name, figure in warehouse.execute(
        f"""SELECT area, {label} AS label, sum({_figure_column(series)})::DOUBLE {_PUBLISHED_ROWS}
            GROUP BY area, label ORDER BY min(rowid)""",
        [release, series.name, series.published, level, year],
    ):
        found.setdefault(area, {})[name] = figure
    return found


def census_counts(warehouse: Warehouse, release: int, series: SeriesOutline, level: str) -> dict[str, float]:
    """Returns the census count that each area starts from, where the census counts what the series estimates."""
    query = "SELECT area, round(sum(value)) FROM census WHERE release = ? AND series = ? AND level = ? GROUP BY area"
    return {} if series.is_rate else dict(warehouse.execute(query, [release, series.name, level]))


def housing_rows(
    warehouse: Warehouse, release: int, series: SeriesOutline, level: str, years: Sequence[int]
) -> dict[str, list[dict[str, Any]]]:
    """Returns each area's rows of the housing table for these years, in order."""
    found: dict[str, list[dict[str, Any]]] = {}
    for row in warehouse.records(
        f"""FROM ({housing_sql(release, [series])})
            WHERE series = $1 AND level = $2 AND list_contains($3::INTEGER[], year) ORDER BY year""",
        [series.name, level, list(years)],
    ):
        found.setdefault(row["area"], []).append(row)
    return found


def _figure_column(series: SeriesOutline) -> str:
    return "estimate" if series.is_rate else "rounded"
