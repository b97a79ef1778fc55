"""Census day and estimate day. A time is a year and its fraction: 1 July 2020 is 2020.5."""

from dataclasses import dataclass
from datetime import date
from math import ceil, floor
from typing import Literal

FlowPeriod = Literal["from_census", "year", "calendar"]

TIME_TOLERANCE = 1e-9
"""Two times that differ by less than this many years are treated as equal."""


def fraction_of_year(day: str) -> float:
    """Returns how much of the year has passed on "MM-DD", with months of equal length: 1 April gives 0.25."""
    month, day_of_month = int(day[:2]), int(day[3:])
    days_in_month = (date(2001 + month // 12, month % 12 + 1, 1) - date(2001, month, 1)).days
    return (month - 1 + (day_of_month - 1) / days_in_month) / 12


@dataclass(frozen=True)
class Calendar:
    """The timing of census day and estimate day, and the periods that flows cover between them."""

    lag: float
    """Years from census day to estimate day of the same year. Negative when estimate day comes first."""
    estimate_day: float = 0.5
    """Estimate day, as a fraction of the year."""

    @property
    def rest_of_year(self) -> float:
        """The time from estimate day to the end of its calendar year.

        A figure for 31 December is for the end of that day.
        """
        return 0.0 if self.estimate_day >= fraction_of_year("12-31") else 1 - self.estimate_day

    def time(self, year: int) -> float:
        """Returns the time of estimate day in `year`."""
        return year + self.estimate_day

    def first_year_from(self, time: float) -> int:
        """Returns the first year whose estimate day is not before `time`."""
        return ceil(time - self.estimate_day - TIME_TOLERANCE)

    def first_year(self, base_year: int) -> int:
        """The first year whose estimate day is not before the census."""
        return base_year + (self.lag < 0)

    def flow_years(self, base_year: int, year: int, period: FlowPeriod | None = None) -> range:
        """The years whose flows lie between the census and estimate day of `year`."""
        if period == "calendar" and self.rest_of_year and self.elapsed(base_year, year) > 0:
            return range(
                floor(base_year + self.estimate_day - self.lag + TIME_TOLERANCE), ceil(year + self.estimate_day)
            )
        return range(base_year + (self.lag <= 0), year + 1)

    def elapsed(self, base_year: int, year: int) -> float:
        """Years from the census to estimate day of `year`."""
        return year - base_year + self.lag

    def row_span(self, base_year: int, year: int, period: FlowPeriod | None) -> tuple[float, float]:
        """When a flow's row for `year` starts and ends, in years from the census."""
        end = self.elapsed(base_year, year) + (self.rest_of_year if period == "calendar" else 0)
        return (0.0 if period in (None, "from_census") and 0 < end < 1 else end - 1), end

    def census_day_weights(self, year: int) -> dict[int, float]:
        """The weights of the yearly estimates whose linear interpolation falls on census day of `year`."""
        if self.lag == 0:
            return {year: 1.0}
        return {year: 1 - abs(self.lag), year + (-1 if self.lag > 0 else 1): abs(self.lag)}
