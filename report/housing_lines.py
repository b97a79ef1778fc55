"""The housing table's figures, as the report and the workbook title and order them."""

from dataclasses import dataclass

from ..study.keys.series.series_keys import Series
from ..warehouse.queries.housing import type_columns
from ..warehouse.releases.series_outline import SeriesOutline


@dataclass(frozen=True)
class HousingLine:
    column: str
    title: str
    decimals: int = 0
    is_type: bool = False


def housing_lines(series: SeriesOutline) -> list[HousingLine]:
    """Returns a line for each figure, or none if the series has no housing table."""
    if not series.has_housing:
        return []
    return [
        HousingLine("population", "Population"),
        HousingLine("group_quarters", "In group quarters"),
        HousingLine("household_population", "In households"),
        HousingLine("dwellings", "Dwellings"),
        *(HousingLine(column, f"Dwellings: {label}", 0, True) for column, label in type_columns([series]).items()),
        HousingLine("households", "Households"),
        HousingLine("household_size", "Household size", 3),
        HousingLine("vacancy_percent", "Vacancy, percent", 1),
    ]


def public_housing_lines(series: SeriesOutline, keys: Series) -> list[HousingLine]:
    """Returns the lines for a reader outside the office, without those that mislead if no group quarters are named."""
    unknown = () if keys.housing_group_quarters else ("group_quarters", "household_population")
    return [line for line in housing_lines(series) if line.column not in unknown]
