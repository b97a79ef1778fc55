"""The housing table as it is exported: with each area's name, and a column for each type of dwelling."""

from collections.abc import Iterable, Sequence

from ..output_tables import HOUSING
from ..releases.categories import unused_names
from ..releases.series_outline import SeriesOutline
from ..schema import identifier, literal

HOUSING_NOTE = (
    "The household population is the population less group quarters. Household size is that over households, and "
    "vacancy is the share of dwellings without a household. Households that were not counted for the year are the "
    "dwellings at their last known occupancy. A larger area's size and vacancy are ratios of its sums."
)


def type_columns(series: Iterable[SeriesOutline]) -> dict[str, str]:
    """Returns each type of dwelling that any of these series has, by the name of its column."""
    labels = {f"dwellings_{label}": label for each in series for label in each.dwelling_types}
    return {column: labels[name] for column, name in unused_names(labels, HOUSING.column_names, "_").items()}


def housing_counts_sql(release: int) -> str:
    """Returns a query of the table's own counts, one a row, with the key columns of `estimates`.

    `category` says what is counted. The other figures follow from these and the population.
    """
    keys, own = "series, level, area, year", f"release = {int(release)}"
    return f"""
        SELECT {keys}, replace(counted, '_', ' ') AS category, estimate::DOUBLE AS estimate, position
        FROM (SELECT *, rowid AS position FROM housing WHERE {own})
        UNPIVOT (estimate FOR counted IN (group_quarters, dwellings, households))
        UNION ALL
        SELECT {keys}, 'dwellings: ' || type, dwellings, NULL FROM dwellings_by_type WHERE {own}"""


def housing_sql(release: int, series: Sequence[SeriesOutline]) -> str:
    """Returns the query of a release's rows of `housing`, in their order, with `area_name` and the types' columns."""
    own, keys = f"release = {int(release)}", ", ".join(HOUSING.keys)
    types = "".join(
        f", any_value(dwellings) FILTER (type = {literal(label)}) AS {identifier(column)}"
        for column, label in type_columns(series).items()
    )
    return f"""FROM (SELECT *, rowid AS position FROM housing WHERE {own})
               LEFT JOIN (SELECT {keys}{types} FROM dwellings_by_type WHERE {own} GROUP BY {keys}) USING ({keys})
               LEFT JOIN (SELECT level, area, name AS area_name FROM areas WHERE {own}) USING (level, area)
               ORDER BY position"""
