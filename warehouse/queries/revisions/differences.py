"""The figures in which two releases differ. Columns whose role is wording are not compared."""

from dataclasses import dataclass

from ....study.labels.area_names import code_and_name
from ...database import Warehouse
from ...output_tables import (
    CELLS,
    DIFFERENCE_PARTS,
    DIFFERENCES,
    DWELLINGS_BY_TYPE,
    ESTIMATES,
    EVALUATION,
    HOUSING,
    ColumnRole,
    OutputColumn,
    OutputTable,
)
from ...releases.release_lookup import find_release
from ...schema import FORMAT_VERSION
from ..housing import housing_counts_sql
from .changes import Change
from .float_error import differs, with_area_sizes

_CELL = ", ".join(key for key in ESTIMATES.keys if key != "method")
"""The columns on which published figures are matched, since the published method may differ between releases."""
_ESTIMATE_DIFFERS = differs(ESTIMATES.column("estimate"))


@dataclass(frozen=True)
class ComparedRelease:
    """One of the two releases in a comparison. It is in this warehouse, or in one that is attached to it."""

    release: int
    database: str = "warehouse"
    format_version: int = FORMAT_VERSION

    def rows(self, table: str, where: str = "true") -> str:
        """Returns a subquery of the release's rows in a table."""
        return f"(FROM {self.database}.{table} WHERE release = {int(self.release)} AND {where})"


@dataclass(frozen=True)
class Difference:
    """One estimate that differs between two releases."""

    series: str
    level: str
    figure: str
    """The name of the first figure column that differs, such as `estimate` or `rounded`."""
    change: Change


@dataclass(frozen=True)
class SeriesRevision:
    """The large changes and removals in one series' published figures since an earlier release."""

    series: str
    """Its name, or the words for its housing table."""
    large: int
    """The number of figures that changed by the threshold or more."""
    largest: Change | None
    """A count is given as it is published, in whole numbers."""
    lost: int
    """The number of figures that the earlier release published and the new one lacks."""
    lost_years: list[int]
    lost_areas: list[str]


def differing_estimates(
    warehouse: Warehouse, old: ComparedRelease, new: ComparedRelease, limit: int
) -> tuple[int, list[Difference]]:
    """Returns how many estimates of any method differ, and the `limit` that differ most in percent."""
    figures, keys = _shared_figures(ESTIMATES, old, new), ", ".join(ESTIMATES.keys)

    def first_differing(template: str) -> str:
        return f"CASE {' '.join(f'WHEN {differs(each)} THEN {template.format(each.name)}' for each in figures)} END"

    rows = warehouse.execute(
        f"""WITH found AS (
                SELECT {keys}, {first_differing("'{}'")} AS figure, {first_differing("a.{}")}::DOUBLE AS before,
                       {first_differing("b.{}")}::DOUBLE AS after
                FROM {old.rows("estimates")} a FULL JOIN {new.rows("estimates")} b USING ({keys})
                WHERE figure IS NOT NULL)
            SELECT count(*) OVER (), series, level, figure, method, area, name, year, category, before, after
            FROM found LEFT JOIN {old.rows("areas")} USING (level, area)
            ORDER BY abs(after - before) / greatest(abs(before), 1e-300) DESC NULLS LAST, {_CELL}, method
            LIMIT {int(limit)}"""
    )
    return rows[0][0] if rows else 0, [Difference(row[1], row[2], row[3], Change(*row[4:])) for row in rows]


def differing_cells(warehouse: Warehouse, old: ComparedRelease, new: ComparedRelease) -> int:
    """Counts the cells of SPREE tables that differ, or that only one release has."""
    return _count_differing(warehouse, CELLS, old, new, "FULL JOIN")


def differing_scores(warehouse: Warehouse, old: ComparedRelease, new: ComparedRelease) -> int:
    """Counts the scores that both releases have and that differ. A version may add a metric or rename a size class."""
    return _count_differing(warehouse, EVALUATION, old, new, "JOIN")


def _count_differing(
    warehouse: Warehouse, table: OutputTable, old: ComparedRelease, new: ComparedRelease, join: str
) -> int:
    return warehouse.value(
        f"""SELECT count(*) FROM {with_area_sizes(table, old.rows)} a {join} {new.rows(table.name)} b
            USING ({", ".join(table.keys)}) WHERE {" OR ".join(map(differs, _shared_figures(table, old, new)))}"""
    )


def _shared_figures(table: OutputTable, old: ComparedRelease, new: ComparedRelease) -> list[OutputColumn]:
    """Returns the table's figure columns that both releases have."""
    columns = table.columns_in_format(min(old.format_version, new.format_version))
    return [column for column in columns if column.role is ColumnRole.FIGURE]


def same_figures(warehouse: Warehouse, old: int, new: int) -> bool:
    """Returns whether the release `new`, which is being made, has all the figures of `old`."""
    pair = (
        warehouse,
        ComparedRelease(old, format_version=find_release(warehouse, old).format_version),
        ComparedRelease(new),
    )
    tables = (HOUSING, DWELLINGS_BY_TYPE, DIFFERENCES, DIFFERENCE_PARTS)
    if any(_count_differing(warehouse, table, pair[1], pair[2], "FULL JOIN") for table in tables):
        return False
    return not (differing_estimates(*pair, limit=1)[0] or differing_cells(*pair) or differing_scores(*pair))


def large_revisions(warehouse: Warehouse, old: int, new: int, percent: float) -> list[SeriesRevision]:
    """Returns the series in which a published figure is removed, or changes by `percent` or more.

    A count must also change by at least one. A projection's year that has since been estimated is not removed.
    """
    rows = warehouse.execute(
        f"""WITH pairs AS (
                SELECT {_CELL}, b.method, a.estimate AS before, b.estimate AS after,
                       coalesce(a.rounded, before) AS shown_before, coalesce(b.rounded, after) AS shown_after,
                       before IS NOT NULL AND after IS NULL AND year >= coalesce(first_projected, year) AS lost,
                       100 * abs(after - before) / greatest(abs(before), 1e-300) AS percent,
                       {_ESTIMATE_DIFFERS} AND percent >= $1
                           AND (a.rounded IS NULL OR abs(after - before) >= 1) AS large
                FROM {_published(old)} a LEFT JOIN {_published(new)} b USING ({_CELL})
                    LEFT JOIN (SELECT series, min(year) AS first_projected
                               FROM {ComparedRelease(new).rows("projected_totals")} GROUP BY series) USING (series)
                WHERE lost OR large)
            SELECT series, count(*) FILTER (large),
                   arg_max((method, area, name, year, category, shown_before, shown_after), percent) FILTER (large),
                   count(*) FILTER (lost), list_sort(list(DISTINCT year) FILTER (lost)),
                   list_sort(list(DISTINCT [area, name]) FILTER (lost))
            FROM pairs LEFT JOIN {ComparedRelease(old).rows("areas")} USING (level, area)
            GROUP BY series ORDER BY series""",
        [percent],
    )
    return [
        SeriesRevision(
            series,
            large,
            Change(*largest) if largest else None,
            lost,
            years or [],
            [code_and_name(*each) for each in areas or []],
        )
        for series, large, largest, lost, years, areas in rows
    ]


def repeats_withdrawn(warehouse: Warehouse, withdrawn: int, published: int, new: int) -> bool:
    """Returns whether `new` repeats every figure in which the withdrawn release differs from the published one.

    The housing tables count only if the withdrawn release changed no estimate.
    """

    def differing_from(other: int) -> str:
        return f"""SELECT {_CELL}, is_housing
                   FROM {_published(withdrawn)} a FULL JOIN {_published(other)} b USING ({_CELL}, is_housing)
                   WHERE {_ESTIMATE_DIFFERS}"""

    return warehouse.value(
        f"""SELECT count(*) > 0 AND count(is_corrected) = 0
            FROM ({differing_from(published)} QUALIFY is_housing = bool_and(is_housing) OVER ())
            LEFT JOIN (SELECT *, true AS is_corrected FROM ({differing_from(new)})) USING ({_CELL})"""
    )


def _published(release: int) -> str:
    """Returns a subquery of a release's published estimates, and of the counts in its housing tables."""
    return f"""(
        SELECT {_CELL}, method, estimate, rounded, false AS is_housing
        FROM {ComparedRelease(release).rows("estimates", "published")}
        UNION ALL BY NAME
        SELECT 'the housing table of ' || series AS series, level, area, year, category, '' AS method, estimate,
               estimate AS rounded, true AS is_housing
        FROM ({housing_counts_sql(release)}))"""
