"""SQL that tells a change in a figure from floating-point error, which varies between processors and libraries."""

from collections.abc import Callable

from ...output_tables import OutputColumn, OutputTable

_RELATIVE = 1e-9
_MOST_PEOPLE = 0.005
"""The allowance of a count stops here, so that a hundredth of a person is a change in a nation too."""
_LAST_DIGITS = 1e-13
"""A count that is too large for any population, such as a sum of money, is still allowed this share."""


def allowance(size: str, is_count: str = "false") -> str:
    """Returns SQL for the largest error of a figure that is computed from numbers of this size."""
    most = f"CASE WHEN {is_count} THEN greatest({_MOST_PEOPLE}, {_LAST_DIGITS} * {size}) END"
    return f"least({_RELATIVE} * {size}, {most})"


def differs(column: OutputColumn) -> str:
    """Returns the SQL condition that a column differs between the tables `a` and `b` by more than its `allowance`.

    If the column `is_difference`, the rows of `a` must be those of `with_area_sizes`.
    """
    a, b = f"a.{column.name}", f"b.{column.name}"
    # Rows without keys are matched in order of value, so a figure near zero may lie beside another row.
    is_count = " OR ".join(column.is_count_where.format(row=side) for side in "ab")
    is_percent = " OR ".join(column.is_percent_where.format(row=side) for side in "ab")
    of_area = f"CASE WHEN {is_count} THEN a.area_size END" if column.is_difference else "NULL"
    of_percent = f"CASE WHEN {is_percent} THEN 100 + abs({a}) END"
    near = f"abs({a} - {b}) < {allowance(f'greatest(abs({a}), {of_area}, {of_percent}, 1)', is_count)}"
    return f"({a} IS DISTINCT FROM {b} AND ({near}) IS NOT TRUE)"


def with_area_sizes(table: OutputTable, rows_of: Callable[[str], str]) -> str:
    """Returns a subquery of a table's rows, with the column `area_size` if any of its columns `is_difference`.

    That is the area's largest total in the series, in any year or in the census. A row that is for a whole level or
    series has the size of its largest area. `rows_of` gives a subquery of a release's rows in the table of a name.
    """
    rows = rows_of(table.name)
    if not any(column.is_difference for column in table.columns):
        return rows
    keys = ", ".join(key for key in table.keys if key in ("series", "level", "area"))
    totals = " UNION ALL ".join(
        f"""SELECT series, level, area, sum(abs({value})) AS total FROM {rows_of(name)}
            WHERE series IN (SELECT series FROM {rows}) GROUP BY series, level, area, {further}"""
        for name, value, further in (("estimates", "estimate", "method, year"), ("census", "value", "year"))
    )
    sizes = f"SELECT {keys}, max(total) AS area_size FROM ({totals}) GROUP BY {keys}"
    return f"(FROM {rows} LEFT JOIN ({sizes}) USING ({keys}))"
