"""Census day and estimate day."""

from dataclasses import dataclass
from datetime import date


def fraction_of_year(day: str) -> float:
    """How much of the year has passed on "MM-DD", with months of equal length: 1 April is a quarter."""
    month, day_of_month = int(day[:2]), int(day[3:])
    days_in_month = (date(2001 + month // 12, month % 12 + 1, 1) - date(2001, month, 1)).days
    return (month - 1 + (day_of_month - 1) / days_in_month) / 12


@dataclass(frozen=True)
class Calendar:
    lag: float
    """Years from census day to estimate day of the same year. Negative when estimate day comes first."""

    def first_year(self, base_year: int) -> int:
        """The first year whose estimate day is not before the census."""
        return base_year + (self.lag < 0)

    def flow_years(self, base_year: int, year: int) -> range:
        """The years whose flows lie between the census and estimate day of `year`."""
        return range(base_year + (self.lag <= 0), year + 1)

    def elapsed(self, base_year: int, year: int) -> float:
        """Years from the census to estimate day of `year`."""
        return year - base_year + self.lag

    def census_day_weights(self, year: int) -> dict[int, float]:
        """The weights of the yearly estimates whose linear interpolation falls on census day of `year`."""
        if self.lag == 0:
            return {year: 1.0}
        return {year: 1 - abs(self.lag), year + (-1 if self.lag > 0 else 1): abs(self.lag)}
