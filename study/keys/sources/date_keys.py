"""The keys that say which day, or which period, a source's rows refer to."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from ...calendar import FlowPeriod
from ..strict import Strict

Days = str | dict[int, str]
"""One day, as "MM-DD", or a table of years with a day for each."""


def checked_day(day: Any) -> str:
    """Returns `day` if it is "MM-DD". Raises `ValueError` if not."""
    try:
        valid = isinstance(day, str) and re.fullmatch("[0-9]{2}-[0-9]{2}", day) and date.fromisoformat(f"2001-{day}")
    except ValueError:
        valid = False
    if not valid:
        raise ValueError(f'"{day}" is not a day that every year has. Write "MM-DD", as in "07-01".')
    return day


def _checked_days(days: Any) -> Days:
    if not isinstance(days, dict):
        return checked_day(days)
    if not days or not all(re.fullmatch("[0-9]{4}", str(year)) for year in days):
        raise ValueError('A table of days needs years, as in { 2000 = "02-14", 2010 = "06-12" }.')
    return dict(sorted((int(year), checked_day(day)) for year, day in days.items()))


def _checked_days_or_name(days: Any) -> Days:
    return days if days in ("census", "estimate") else _checked_days(days)


def day_in(days: str | Mapping[int, str], year: int) -> str:
    """Returns the day for `year`. An entry of a table stands until the next, and the first also for earlier years."""
    return days if isinstance(days, str) else days[max((each for each in days if each <= year), default=min(days))]


class RowDates(Strict):
    day: Annotated[Days, PlainValidator(_checked_days_or_name)] | None = None
    """The day that the figures refer to: "MM-DD", "census", "estimate", or a table of years such as `{ 2000 = "02-14",
    2010 = "06-12" }`. A register's entry stands until its next. By default it is census day for a census or benchmark,
    and otherwise estimate day."""
    period: FlowPeriod | None = None
    """The period that a row of a flow covers. "from_census", the default, is the year to estimate day, except that the
    first row starts on census day; "year" is always the whole year to estimate day; "calendar" is January to
    December."""
    year_ends: Annotated[Days, PlainValidator(_checked_days)] | None = None
    """For flows by fiscal year, its last day, as "MM-DD" or a table of years. A row is named after the year in which it
    ends."""

    @property
    def own_days(self) -> Days | None:
        """The days that the source gives itself, if it does not take them from the study."""
        return None if self.day in ("census", "estimate") else self.day

    @property
    def last_days(self) -> Days | None:
        """The last days of its flows' years, if those do not end on estimate day."""
        return self.year_ends or ("12-31" if self.period == "calendar" else None)

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        if self.year_ends and self.period:
            raise ValueError("period and year_ends both say what a row of a flow covers. Remove one.")
        return self
