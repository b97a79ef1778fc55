"""Days as times. A time is a year and its fraction, with months of equal length: 1 April 2010 is 2010.25."""

MONTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
EVERY_DAY = [f"{month:02}-{day:02}" for month, days in enumerate(MONTHS, 1) for day in range(1, days + 1)]
FIRST_YEAR, LAST_YEAR = 1996, 2023
"""The world starts before its first census and outlasts its last, so that registers can lie on both sides of each."""


def time_of(year, day):
    """The start of `day`, which is written "MM-DD"."""
    month = int(day[:2]) - 1
    return year + (month + (int(day[3:]) - 1) / MONTHS[month]) / 12


def day_after(day):
    return EVERY_DAY[(EVERY_DAY.index(day) + 1) % len(EVERY_DAY)]


def first_year_from(time, day):
    """The first year in which `day` is not before `time`."""
    return int(time) + (time_of(int(time), day) < time)
