"""Census day and estimate day. A time is a year and its fraction: 1 July 2020 is 2020.5."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from math import ceil
from typing import Literal

FlowPeriod = Literal["from_census", "year", "calendar"]

TIME_TOLERANCE = 1e-9
"""Two times that differ by less than this many years are treated as equal."""


@cache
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
    other_lags: tuple[tuple[int, float], ...] = ()
    """The year and lag of each census that the study starts from and that was taken on another day."""

    def time(self, year: int) -> float:
        """Returns the time of estimate day in `year`."""
        return year + self.estimate_day

    def first_year_from(self, time: float) -> int:
        """Returns the first year whose estimate day is not before `time`."""
        return ceil(time - self.estimate_day - TIME_TOLERANCE)

    def lag_in(self, base_year: int) -> float:
        """Returns the years from the census of `base_year` to estimate day of that year."""
        return dict(self.other_lags).get(base_year, self.lag)

    def census_time(self, base_year: int) -> float:
        return self.time(base_year) - self.lag_in(base_year)

    def first_year(self, base_year: int) -> int:
        """The first year whose estimate day is not before the census."""
        return base_year + (self.lag_in(base_year) < 0)

    def elapsed(self, base_year: int, year: int) -> float:
        """Years from the census to estimate day of `year`."""
        return year - base_year + self.lag_in(base_year)

    def flow_years(self, base_year: int, year: int) -> range:
        """The years that end on estimate day, and lie wholly or partly between the census and that day of `year`."""
        return range(base_year + (self.lag_in(base_year) <= 0), year + 1)

    def after_estimate_day(self, last_day: str | None) -> float:
        """The time from estimate day to the end of `last_day` in the same year. It is 0 if that is estimate day."""
        if last_day is None or abs(fraction_of_year(last_day) - self.estimate_day) < TIME_TOLERANCE:
            return 0.0
        following = date.fromisoformat(f"2001-{last_day}") + timedelta(days=1)
        return following.year - 2001 + fraction_of_year(f"{following:%m-%d}") - self.estimate_day

    def row_span(
        self, base_year: int, year: int, period: FlowPeriod | None, last_day: str | None = None
    ) -> tuple[float, float]:
        """When a flow's row for `year` starts and ends, in years from the census."""
        end = self.elapsed(base_year, year) + self.after_estimate_day(last_day)
        return (0.0 if period in (None, "from_census") and 0 < end < 1 else end - 1), end

    def weights_at(self, time: float) -> dict[int, float]:
        """The weights of the yearly estimates whose linear interpolation falls on `time`."""
        year = self.first_year_from(time)
        before = round(self.time(year) - time, 11)
        return {year: 1 - before, year - 1: before} if before > TIME_TOLERANCE else {year: 1.0}
