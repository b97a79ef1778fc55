"""What the public site reads beyond the report's queries. Each query names the columns that it lets out."""

from collections.abc import Mapping, Sequence

from ...database import Warehouse
from ...releases.categories import label_sql
from ...releases.release_lookup import Release
from ...schema import identifier, literal
from ..exports.export import Selection
from ..publication import natural_order_sql
from .reporting import Record


def public_rows_sql(selection: Selection, columns: Sequence[str], categories: Mapping[str, str]) -> str:
    """Returns the query of these columns of a selection of one series, in the selection's order.

    `categories` has, by the name of a column among them, the series' category whose label it holds.
    """
    [name], table = selection.series, selection.declaration
    made = {column: label_sql(selection.release.outlines[name], each) for column, each in categories.items()}
    rows = f"(SELECT *, row_number() OVER () AS _position FROM ({selection.sql()}))"
    if not (table.adds_area_names or "area_name" in table.column_names):
        rows += f""" JOIN (SELECT level, area, nullif(name, '') AS area_name FROM areas
                           WHERE release = {selection.release.number}) USING (level, area)"""
    chosen = (f"{made.get(column, identifier(column))} AS {identifier(column)}" for column in columns)
    return f"SELECT {', '.join(chosen)} FROM {rows} ORDER BY _position"


def public_areas_sql(release: Release, levels: Sequence[str]) -> str:
    """Returns the query of the areas of these levels, in their order and then by name."""
    names = f"[{', '.join(map(literal, levels))}]::VARCHAR[]"
    return f"""SELECT level, area, nullif(name, '') AS area_name, nullif(parent, '') AS parent FROM areas
               WHERE release = {release.number} AND list_contains({names}, level)
               ORDER BY list_position({names}, level), {natural_order_sql("coalesce(nullif(name, ''), area)")}, area"""


def codes_by_name(warehouse: Warehouse, release: Release, level: str) -> list[str]:
    """Returns the codes of a level's areas, in the natural order of their names."""
    return [row[1] for row in warehouse.execute(public_areas_sql(release, [level]))]


def printed_rows(warehouse: Warehouse, release: Release, series: str) -> list[Record]:
    """Returns a series' rows of the publication table."""
    return warehouse.records(Selection("publication", release, [series]).sql())


def latest_diagnostics(warehouse: Warehouse, release: int, series: str, method: str, name: str) -> dict[str, float]:
    """Returns one diagnostic of a method by its term, in the last year that has it, up to the last published one."""
    rows = warehouse.execute(
        """SELECT coalesce(term, ''), value FROM diagnostics
           WHERE release = $1 AND series = $2 AND method = $3 AND name = $4 AND value IS NOT NULL
               AND year <= (SELECT max(year) FROM estimates WHERE release = $1 AND series = $2 AND published)
           QUALIFY year = max(year) OVER () ORDER BY rowid""",
        [release, series, method, name],
    )
    return dict(rows)


def source_years(warehouse: Warehouse, release: Release, source: str) -> list[int]:
    """Returns the years that a source had rows for, when the release was made."""
    table = warehouse.value(
        "SELECT extract_table FROM release_vintages JOIN vintages USING (vintage, source) "
        "WHERE release = ? AND source = ?",
        [release.number, source],
    )
    query = f"SELECT DISTINCT year::INTEGER FROM extracts.{identifier(table or '')} WHERE year IS NOT NULL ORDER BY 1"
    return [year for (year,) in warehouse.execute(query)] if table else []
