"""The table that an office prints: each area's figure for one date, its changes, and its ranks."""

from collections.abc import Sequence

from ..output_tables import PUBLICATION
from ..releases.series_outline import SeriesOutline
from ..schema import literal
from ..stored_wording import IS_ACCEPTED_SQL

_NOISE = 1e-11
"""Rates that differ by less than this share are equal but for floating-point error."""


def natural_order_sql(text: str) -> str:
    """Returns an SQL sort key that puts "Ward 2" before "Ward 10", and ignores case and accents."""
    parts = f"regexp_extract_all(strip_accents(lower({text})), '[0-9]+|[^0-9]+')"
    return f"list_transform({parts}, lambda p: if(regexp_matches(p, '^[0-9]') AND len(p) < 30, lpad(p, 30, '0'), p))"


def publication_sql(release: int, series: Sequence[SeriesOutline], year: int | None) -> str:
    """Returns the query of the publication table, for `year` or else for each series' latest year.

    Counts are summed over their categories, and rates keep a row for each.
    """
    number = "DOUBLE" if any(each.is_rate for each in series) else "BIGINT"
    parts = [_series_sql(int(release), each, int(year or each.latest_year or 0), number) for each in series]
    nulls = ", ".join(f"NULL AS {name}" for name in PUBLICATION.column_names)
    return " UNION ALL ".join(parts) or f"SELECT 0 AS release, {nulls}"


def _series_sql(release: int, series: SeriesOutline, year: int, number: str) -> str:
    own = f"release = {release} AND series = {literal(series.name)}"
    category, total = ("category", "any_value(estimate)") if series.is_rate else ("''", "sum(rounded)")
    noise = _NOISE if series.is_rate else 0  # Counts are whole numbers, so they are exact.
    levels = ", ".join(map(literal, [*reversed(series.levels), *series.groupings]))
    return f"""(
        WITH figures AS (
            SELECT level, area, {category} AS label, min(rowid) AS position, min(kind) FILTER (year = {year}) AS kind,
                   bool_or(projection) FILTER (year = {year}) AS projection,
                   ({total} FILTER (year = {year}))::{number} AS figure,
                   ({total} FILTER (year = {year - 1}))::{number} AS last_year
            FROM estimates WHERE {own} AND method = {literal(series.published)} AND year IN ({year - 1}, {year})
            GROUP BY ALL HAVING bool_or(year = {year})),
        counts AS (
            SELECT level, area, round(sum(value))::{number} AS census FROM census WHERE {own} GROUP BY ALL),
        reasons AS (
            SELECT level, area, string_agg(year || ': ' || reason, '; ' ORDER BY year, reason) AS decisions
            FROM (SELECT level, unnest([area, other_area]) AS area, year, reason FROM decisions
                  WHERE {own} AND {IS_ACCEPTED_SQL})
            WHERE year <= {year} GROUP BY ALL)
        SELECT {release} AS release, {literal(series.name)} AS series, {literal(series.title)} AS title, level, area,
               nullif(name, '') AS area_name, nullif(label, '') AS category, {year} AS year,
               {literal(series.date(year))} AS reference_date, figure AS estimate,
               {_rank("figure", f"{noise} * greatest(abs(figure), typical)")} AS rank,
               if(census IS NULL, NULL, {literal(series.census_date)}) AS census_date,
               {_change("census", "census", noise)}, {_change("last_year", "last_year", noise)}, kind, decisions,
               if(census IS NULL, NULL, {literal(series.base_title)}) AS base_title, projection
        FROM (SELECT *, avg(abs(figure)) OVER (PARTITION BY level, label) AS typical FROM figures)
            LEFT JOIN counts USING (level, area) LEFT JOIN reasons USING (level, area)
            JOIN (SELECT level, area, name FROM areas WHERE release = {release}) USING (level, area)
        ORDER BY list_position([{levels}], level),
                 {natural_order_sql("coalesce(nullif(name, ''), area)")}, area, position)"""


def _change(start: str, name: str, noise: float) -> str:
    """Returns SQL for the column `start`, and for the change since it as an amount, a percent and a rank.

    A change of less than the share `noise` of the figure is floating-point error, and is given as zero.
    """
    change = f"if(abs(figure - {start}) < {noise} * abs({start}), 0, figure - {start})"
    percent = f"100 * {change} / nullif(abs({start}), 0)"
    return f"""{start}, {change} AS change_since_{name}, {percent} AS percent_since_{name},
               {_rank(percent, f"{noise} * (100 + abs({percent}))")} AS rank_since_{name}"""


def _rank(value: str, tolerance: str) -> str:
    """Returns SQL for a value's rank within its level: one more than the number that exceed it by over `tolerance`."""
    level, order = "PARTITION BY level, label", f"ORDER BY ({value})::DOUBLE DESC NULLS LAST"
    not_larger = f"RANGE BETWEEN coalesce({tolerance}, 0)::DOUBLE PRECEDING AND UNBOUNDED FOLLOWING"
    rank = f"1 + count({value}) OVER ({level}) - count({value}) OVER ({level} {order} {not_larger})"
    return f"if({value} IS NULL, NULL, {rank})"
