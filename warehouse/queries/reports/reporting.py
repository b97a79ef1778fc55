"""What the report reads: summaries as records, and figures as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...database import Warehouse
from ...releases.population_scores import IS_COUNT, population_scores, share_gap
from ...releases.release_lookup import Release
from ...releases.series_outline import SeriesOutline
from ...schema import identifier, literal
from ...stored_wording import IS_FORECAST_SQL, read_interval_text
from ..housing import housing_sql
from ..places import memberships
from .projected_figures import projected_sql

Floats = NDArray[np.float64]
Record = dict[str, Any]
_MEDIAN_ROWS = 200_000


@dataclass(frozen=True, eq=False)
class LevelAreas:
    """The areas of one level or grouping, in the order that every array in this module uses."""

    level: str
    codes: list[str]
    names: list[str]
    parents: list[int]
    """The position of each area's parent in the next level up. Empty for the top level and for a grouping."""
    containers: NDArray[np.int64]
    """For each of the study's finest areas, the position of the area of this level that contains it, or -1."""
    is_grouping: bool = False
    is_overlay: bool = False
    """An overlay counts as a grouping too, and contains none of the finest areas."""


@dataclass(frozen=True)
class FigureSelection:
    """The figures of a series to read, as an array of method x area x category x year."""

    series: str
    areas: LevelAreas
    methods: Sequence[str]
    categories: Sequence[str] | None
    """The categories to read, or None for their sum."""
    years: Sequence[int]

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return len(self.methods), len(self.areas.codes), len(self.categories or [""]), len(self.years)


def read_areas(warehouse: Warehouse, release: Release) -> list[LevelAreas]:
    """Returns the areas of each level from the finest upward, followed by those of each grouping and overlay."""
    query = "SELECT area, coalesce(name, ''), parent FROM areas WHERE release = ? AND level = ? ORDER BY area"
    tables = [warehouse.execute(query, [release.number, level]) for level in release.levels]
    positions = [{row[0]: at for at, row in enumerate(rows)} for rows in tables]
    finest, nested, found = memberships(warehouse, release), len(release.manifest["levels"]), []
    for depth, (level, rows) in enumerate(zip(release.levels, tables, strict=True)):
        parents = [positions[depth + 1][row[2]] for row in rows] if depth + 1 < nested else []
        containers = np.array([positions[depth].get(row[depth], -1) for row in finest], np.int64)
        codes, names = [row[0] for row in rows], [row[1] for row in rows]
        found.append(LevelAreas(level, codes, names, parents, containers, depth >= nested, level in release.overlays))
    return found


def method_years(warehouse: Warehouse, release: int, top: str) -> list[Record]:
    """Returns a record for each year of each method, with its total over the level `top`."""
    return warehouse.records(
        f"""SELECT series, method, year, bool_or({IS_FORECAST_SQL}) AS forecast, sum(rounded)::DOUBLE AS total
           FROM estimates WHERE release = ? AND level = ? GROUP BY ALL ORDER BY year""",
        [release, top],
    )


def published_years(warehouse: Warehouse, release: int, series: SeriesOutline, year: int | None) -> list[Record]:
    """Summarises one year of a series' published method, or each if `year` is None, at its finest level.

    `bounded` counts the figures that have an interval, `width` is the intervals' median width in percent of the
    estimate, and `small` is the first decile of the figures' sizes.
    """
    rows = "FROM estimates WHERE release = ? AND series = ? AND level = ? AND method = ?"
    keys = [release, series.name, series.levels[0], series.published]
    summary = f"""SELECT series, year, count(*) AS cells, count(lower) AS bounded, median(estimate) AS median,
                         quantile_disc(abs(estimate), 0.1) FILTER (estimate <> 0) AS small,
                         median(100 * (upper - lower) / nullif(abs(estimate), 0)) AS width,
                         list_sort(list(DISTINCT kind)) AS kinds
                  {rows} AND year BETWEEN ? AND ? GROUP BY ALL ORDER BY year"""
    if year is not None:
        return warehouse.records(summary, [*keys, year, year])
    # A median holds all its rows in memory, so a large series' years are taken a few at a time.
    sizes = dict(warehouse.execute(f"SELECT year, count(*) {rows} GROUP BY year ORDER BY year", keys))
    years, step = list(sizes), max(1, _MEDIAN_ROWS // max(sizes.values(), default=1))
    spans = (years[at : at + step] for at in range(0, len(years), step))
    return [row for span in spans for row in warehouse.records(summary, [*keys, span[0], span[-1]])]


def interval_notes(warehouse: Warehouse, release: int, series: SeriesOutline, method: str = "") -> list[Record]:
    """Returns what the intervals cover, or why there are none, with the most common note first.

    They are those of `method`, or else of the published one.
    """
    notes = warehouse.records(
        """SELECT $2 AS series, level, text, sum(with_bounds) > 0 AS bounded, list(year ORDER BY year) AS years
           FROM (SELECT level, interval_covers AS text, year, count(lower) AS with_bounds, count(*) AS cells
                 FROM estimates WHERE release = $1 AND series = $2 AND method = $3 GROUP BY ALL)
           WHERE text IS NOT NULL GROUP BY level, text ORDER BY sum(cells) DESC, text""",
        [release, series.name, method or series.published],
    )
    return [note | {"text": read_interval_text(note["text"])} for note in notes]


def category_labels(warehouse: Warehouse, release: int, series: str, top: str) -> list[str]:
    """Returns a series' values of `category`, in their stored order."""
    rows = warehouse.execute(
        """SELECT category FROM estimates WHERE release = ? AND series = ? AND level = ?
           GROUP BY category ORDER BY min(rowid)""",
        [release, series, top],
    )
    return [label for (label,) in rows]


def pooled_scores(warehouse: Warehouse, release: int) -> list[Record]:
    """Returns the error metrics over all categories together. `subset` is None for all size classes together."""
    gaps = "CASE WHEN grouping(subset) = 1 THEN sum(gap) ELSE sum(gap_in_subset) END"
    return warehouse.records(
        f"""SELECT series, level, year, method, subset, min(size) AS least, bool_or(category <> '') AS by_category,
                  count(error) AS n, count(*) FILTER (truth = 0) AS n_zero, avg(abs(error)) AS mape,
                  median(abs(error)) AS median_ape, avg(error) AS malpe,
                  count(*) FILTER (round(abs(error), 9) >= 10) AS errors_10_pct,
                  100 * avg((truth BETWEEN lower AND upper)::INTEGER) FILTER (lower IS NOT NULL) AS coverage,
                  median(100 * (upper - lower) / nullif(abs(estimate), 0)) AS median_width, {population_scores(gaps)}
           FROM (SELECT *, 100 * (estimate - truth) / nullif(abs(truth), 0) AS error, {IS_COUNT} AS is_count,
                        {share_gap("series, level, year, method")} AS gap,
                        {share_gap("series, level, year, method, subset")} AS gap_in_subset
                 FROM comparisons WHERE release = $1 AND truth IS NOT NULL AND estimate IS NOT NULL)
           GROUP BY GROUPING SETS ((series, level, year, method), (series, level, year, method, subset))
           HAVING n > 0 ORDER BY year, least, subset, method""",
        [release],
    )


def category_scores(warehouse: Warehouse, release: int) -> list[Record]:
    """Returns, for each of the benchmark's own classes, the number of absolute percent errors and their `total`."""
    return warehouse.records(
        """SELECT series, level, year, method, category, count(error) AS n, coalesce(sum(abs(error)), 0) AS total
           FROM (SELECT *, rowid AS position, 100 * (estimate - truth) / nullif(abs(truth), 0) AS error
                 FROM comparisons WHERE release = ?)
           GROUP BY ALL ORDER BY min(position)""",
        [release],
    )


def tuned_methods(warehouse: Warehouse, release: int) -> set[tuple[str, str]]:
    """Returns the series and label of each method that was chosen with the benchmark in view."""
    rows = warehouse.execute("SELECT DISTINCT series, method FROM evaluation WHERE release = ? AND tuned", [release])
    return {(series, method) for series, method in rows}


def overall_rankings(warehouse: Warehouse, release: int) -> list[Record]:
    """Returns the rows of `rankings` for all size classes together."""
    return warehouse.records("SELECT * FROM rankings WHERE release = ? AND subset = 'all'", [release])


def read_estimates(warehouse: Warehouse, release: int, axes: FigureSelection, *, bounds: bool = True) -> list[Floats]:
    """Returns the figures, which are rounded if they are counts. With `bounds`, the lower and upper bounds follow."""
    measures = ["coalesce(rounded, estimate)", *(["lower", "upper"] if bounds else [])]
    return _arrays(warehouse, release, "estimates", axes, measures)


def read_kinds(warehouse: Warehouse, release: int, axes: FigureSelection, kinds: Sequence[str]) -> Floats:
    """Returns the position of each figure's kind among `kinds`."""
    position = f"list_position([{', '.join(map(literal, kinds))}], kind) - 1"
    return _arrays(warehouse, release, "estimates", axes, [position])[0]


def read_comparisons(warehouse: Warehouse, release: int, axes: FigureSelection) -> list[Floats]:
    """Returns three arrays: the percent errors, the benchmark's figures, and the areas' sizes."""
    error = "100 * (estimate - truth) / nullif(abs(truth), 0)"
    return _arrays(warehouse, release, "comparisons", axes, [error, "truth", "size"])


def read_parts(warehouse: Warehouse, release: int, axes: FigureSelection) -> Floats:
    """Returns the parts of each year's change, in whole people. The categories of `axes` are the parts' names."""
    return _arrays(warehouse, release, "(SELECT *, part AS category FROM components)", axes, ["rounded"])[0]


def read_source_effects(warehouse: Warehouse, release: int, axes: FigureSelection) -> list[Floats]:
    """Returns two arrays: the weights and the pulls. The categories of `axes` are the sources' titles."""
    return _arrays(warehouse, release, "(SELECT *, source AS category FROM source_effects)", axes, ["weight", "pull"])


def read_housing(warehouse: Warehouse, release: int, axes: FigureSelection, series: SeriesOutline) -> Floats:
    """Returns the housing table. `axes` must have the one method "", and its categories are the table's columns."""
    rows = f"(SELECT *, '' AS method, '' AS category FROM ({housing_sql(release, [series])}))"
    return _columns_as_categories(warehouse, release, rows, axes)


def read_projected(warehouse: Warehouse, release: int, axes: FigureSelection) -> Floats:
    """Returns a projection's figures for whole areas. The categories of `axes` are columns of `projected_sql`."""
    rows = f"(SELECT *, '' AS category FROM ({projected_sql(release, axes.series, axes.areas.level)}))"
    return _columns_as_categories(warehouse, release, rows, axes)


def read_census(warehouse: Warehouse, release: int, axes: FigureSelection) -> Floats:
    """Returns the base census. `axes` must have the one method "", and the census's year as its only year."""
    return _arrays(warehouse, release, "(SELECT *, '' AS method FROM census)", axes, ["value"])[0]


def census_labels(warehouse: Warehouse, release: int, series: str) -> set[str]:
    """Returns the values of `category` in a series' base census."""
    rows = warehouse.execute("SELECT DISTINCT category FROM census WHERE release = ? AND series = ?", [release, series])
    return {label for (label,) in rows}


def _columns_as_categories(warehouse: Warehouse, release: int, rows: str, axes: FigureSelection) -> Floats:
    """Returns one array, whose categories are the columns of `rows` that `axes` names."""
    columns = [f"{identifier(name)}::DOUBLE" for name in axes.categories or ()]
    return np.concatenate(_arrays(warehouse, release, rows, replace(axes, categories=[""]), columns), axis=2)


def _arrays(warehouse: Warehouse, release: int, table: str, axes: FigureSelection, measures: list[str]) -> list[Floats]:
    """Returns an array for each SQL expression in `measures`, with NaN where there is no figure."""
    adding = axes.categories is None
    values = [f"coalesce({f'sum({measure})' if adding else measure}, 'NaN'::DOUBLE)" for measure in measures]
    labels = {"method": axes.methods, "area": axes.areas.codes, "category": axes.categories, "year": axes.years}
    labels = {key: own for key, own in labels.items() if own is not None}
    arrays = [np.full(axes.shape, np.nan) for _ in measures]
    if not all(labels.values()):
        return arrays
    if len(axes.methods) == 1:  # The query selects it, so it need not be read from every row.
        del labels["method"]
    keys = ", ".join(labels)
    found = warehouse.relation(
        f"""SELECT {keys}, {", ".join(values)} FROM {table}
            WHERE release = {int(release)} AND level = {literal(axes.areas.level)} AND series = {literal(axes.series)}
                AND method IN ({", ".join(map(literal, axes.methods))})
                AND year IN ({", ".join(str(int(year)) for year in axes.years)})
            {f"GROUP BY {keys}" if adding else ""}"""
    ).to_arrow_table()
    cells, is_asked = np.zeros(len(found), np.int64), np.ones(len(found), bool)
    for key, own in labels.items():
        known = pc.SetLookupOptions(pa.array(own, found[key].type))
        positions = pc.call_function("index_in", [found[key]], known).fill_null(-1).to_numpy()
        cells *= len(own)
        cells += positions
        is_asked &= positions >= 0
    asked = slice(None) if is_asked.all() else is_asked
    for array, column in zip(arrays, found.columns[len(labels) :], strict=True):
        array.reshape(-1)[cells[asked]] = column.to_numpy()[asked]
    return arrays
