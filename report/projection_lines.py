"""A projection's figures for a whole area, as the report and the workbook title and order them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ProjectionLine:
    column: str
    title: str
    decimals: int = 0


TOTAL_LINES = (
    ProjectionLine("population", "Population"),
    ProjectionLine("lower", "90% lower bound"),
    ProjectionLine("upper", "90% upper bound"),
)
DETAIL_LINES = (
    ProjectionLine("total_fertility", "Children per woman", 2),
    ProjectionLine("life_expectancy", "Life expectancy at birth", 1),
    ProjectionLine("net_migration", "Net migration"),
    ProjectionLine("births", "Births"),
    ProjectionLine("deaths", "Deaths"),
    ProjectionLine("events", "Known events and group quarters"),
    ProjectionLine("households", "Households"),
)
"""The assumptions in force, and what follows from them."""
ALL_LINES = (*TOTAL_LINES, *DETAIL_LINES)

PROJECTION_NOTE = "A projection is not an estimate. It shows what would follow if its assumptions held."
ASSUMPTIONS_NOTE = (
    "Rates, births, deaths and migration are for the year up to each date. Without births and deaths, all change is "
    "counted as migration."
)
