"""The views that show the latest published release."""

from itertools import combinations

from ...study.labels.classifications import JOIN
from ..database import Warehouse
from ..output_tables import ESTIMATES
from ..schema import LATEST, VIEWS, identifier, literal
from .categories import category_columns, sums_sql
from .release_lookup import find_release, published_number
from .series_outline import SeriesOutlines


def refresh_views(warehouse: Warehouse) -> None:
    """Recreates every view for the latest published release. Call it when that release or the format has changed."""
    number = published_number(warehouse)
    warehouse.execute(VIEWS)
    warehouse.execute(_estimate_views(find_release(warehouse, number).outlines if number else {}, number))
    warehouse.execute("DROP SCHEMA latest_extracts CASCADE; CREATE SCHEMA latest_extracts")
    for source, table in warehouse.execute(
        "SELECT source, extract_table FROM release_vintages JOIN vintages USING (vintage, source) WHERE release = ?",
        [number],
    ):
        warehouse.execute(f"CREATE VIEW latest_extracts.{identifier(source)} AS SELECT * FROM extracts.{table}")


def _estimate_views(outlines: SeriesOutlines, release: int) -> str:
    """Returns SQL that creates the views of estimates, with the category columns and sums of the release's series."""
    categories = "".join(f", {column}" for column in category_columns(outlines, ESTIMATES.name))
    join_names = "JOIN (SELECT release, level, area, name AS area_name FROM areas) USING (release, level, area)"
    columns = ", ".join(["release", *ESTIMATES.column_names, "area_name"]) + categories
    sums = "".join(
        f" UNION ALL SELECT *, {literal(JOIN.join(over))} FROM {sums_sql(series, over, release)}"
        for series in outlines.values()
        for size in range(1, 0 if series.is_rate else len(series.categories) + 1)
        for over in combinations(series.categories, size)
    )
    return f"""
        CREATE OR REPLACE VIEW latest_estimates AS SELECT *{categories} FROM estimates WHERE {LATEST};
        CREATE OR REPLACE VIEW published_estimates AS
            SELECT {columns} FROM estimates {join_names} WHERE published AND {LATEST};
        CREATE OR REPLACE VIEW published_sums AS
            SELECT {columns}, summed_over
            FROM (SELECT *, '' AS summed_over FROM estimates WHERE false{sums}) {join_names} WHERE published;"""
