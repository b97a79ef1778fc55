"""The housing table's figures, as the report and the workbook title and order them."""

from dataclasses import dataclass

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
