"""SQL that gives each of a series' several categories a column, and adds counts up over them."""

from collections.abc import Collection, Iterable
from itertools import combinations, product

from ...study.labels.classifications import JOIN
from ..schema import LATEST, RELEASE_TABLES, columns_of, identifier, literal
from .series_outline import Outline, Outlines

ALL = "all"
"""The label of a category that has been summed over."""


def free_names(names: Iterable[str], taken: Iterable[str], prefix: str) -> dict[str, str]:
    """A column for each name: the name itself, or with `prefix` where that is in use."""
    used, columns = {name.casefold() for name in taken}, {}
    for name in dict.fromkeys(names):
        column = name
        while column.casefold() in used:
            column = prefix + column
        used.add(column.casefold())
        columns[column] = name
    return columns


def category_columns(outlines: Outlines, table: str, taken: Iterable[str] = ()) -> list[str]:
    """To follow the table's own columns. A series with one category needs none."""
    if table not in RELEASE_TABLES or "category" not in columns_of(table):
        return []
    several = [series for series in outlines.values() if len(series.categories) > 1]
    names = (name for series in several for name in series.categories)
    reserved = ["release", "position", "area_name", "summed_over", *columns_of("estimates"), *columns_of(table), *taken]
    columns = []
    for column, name in free_names(names, reserved, "category_").items():
        cases = (
            f"WHEN {literal(each.name)} THEN {label_sql(each, name, partial=table == 'evaluation')}"
            for each in several
            if name in each.categories
        )
        columns.append(f"CASE series {' '.join(cases)} END AS {identifier(column)}")
    return columns


def label_sql(series: Outline, name: str, *, partial: bool = False) -> str:
    """With `partial`, a row may lack one of the categories, as a benchmark may, and then has NULL."""
    if len(series.categories) == 1:
        return "category"
    at, join = series.categories.index(name), literal(JOIN)
    # A label may itself hold the mark that joins them.
    cases = [
        f"WHEN category = {literal(joined)} THEN {literal(labels[at])}"
        for labels in product(*([*series.labels.get(each, []), ALL] for each in series.categories))
        if tuple((joined := JOIN.join(labels)).split(JOIN)) != labels
    ]
    cases += [f"WHEN len(string_split(category, {join})) <> {len(series.categories)} THEN NULL"] if partial else []
    part = f"split_part(category, {join}, {at + 1})"
    return f"CASE {' '.join(cases)} ELSE {part} END" if cases else part


def sums_sql(series: Outline, over: Collection[str], release: int) -> str:
    """Rows like those of `estimates`, in which the categories `over` are all together."""
    if series.is_rate:
        raise ValueError(f"{series.name} is a rate, and cannot be summed.")
    labels = (literal(ALL) if name in over else label_sql(series, name) for name in series.categories)
    return f"""(
        SELECT release, series, method, level, area, year, joined AS category, sum(estimate) AS estimate,
               sum(rounded)::BIGINT AS rounded, NULL::DOUBLE AS lower, NULL::DOUBLE AS upper, published,
               min(kind) AS kind, 'none: intervals cannot be added up' AS interval_covers, simulated
        FROM (SELECT *, rowid AS position, concat_ws({literal(JOIN)}, {", ".join(labels)}) AS joined
              FROM estimates WHERE release = {int(release)} AND series = {literal(series.name)})
        GROUP BY release, series, method, level, area, year, joined, published, simulated ORDER BY min(position))"""


def figure_views(outlines: Outlines, release: int) -> str:
    """The views of the published release, with the columns and sums that its series call for."""
    columns = "".join(f", {column}" for column in category_columns(outlines, "estimates"))
    named = "JOIN (SELECT release, level, area, name AS area_name FROM areas) USING (release, level, area)"
    own = ", ".join(["release", *columns_of("estimates"), "area_name"])
    sums = "".join(
        f" UNION ALL SELECT *, {literal(JOIN.join(over))} FROM {sums_sql(series, over, release)}"
        for series in outlines.values()
        for size in range(1, 0 if series.is_rate else len(series.categories) + 1)
        for over in combinations(series.categories, size)
    )
    return f"""
        CREATE OR REPLACE VIEW latest_estimates AS SELECT *{columns} FROM estimates WHERE {LATEST};
        CREATE OR REPLACE VIEW published_estimates AS
            SELECT {own}{columns} FROM estimates {named} WHERE published AND {LATEST};
        CREATE OR REPLACE VIEW published_sums AS
            SELECT {own}{columns}, summed_over
            FROM (SELECT *, '' AS summed_over FROM estimates WHERE false{sums}) {named} WHERE published;"""
