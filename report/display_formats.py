"""Numbers and phrases as the report and the workbook write them."""

import math
from collections.abc import Iterable
from datetime import date
from itertools import groupby

SIMULATED = "Simulated data. No figure here describes a real place."
TUNED = "Chosen or fitted with this benchmark in view, so its score is optimistic."
NO_LOOK_AHEAD = (
    "Each year's figure is made from data for that year and earlier ones. Those data may have been revised since, even "
    "in the light of a later census, and a method's settings may have been chosen later."
)
MISSING = "–"


def decimals_for(size: float) -> int:
    """Returns the number of decimals that shows three significant digits of a figure of this size."""
    return min(12, max(0, 2 - math.floor(math.log10(size)))) if 0 < size < math.inf else 0


def number(value: float | None, decimals: int = 0, *, signed: bool = False) -> str:
    """Formats a number with thousands separators and a true minus sign, or as a dash if it is missing."""
    if isinstance(value, int) and not decimals:  # A set of pages has millions of counts, which need no rounding.
        return f"−{-value:,}" if value < 0 else f"+{value:,}" if signed and value else f"{value:,}"
    if value is None or not math.isfinite(value):
        return MISSING
    value = round(value, decimals) + 0.0
    return f"{value:{'+' if signed and value else ''},.{decimals}f}".replace("-", "−")


def interval(lower: float | None, upper: float | None, decimals: int = 0, *, is_count: bool) -> str:
    """Formats bounds as '90 to 110', or as a dash if one is missing. A count's are rounded outward."""
    if lower is None or upper is None or not math.isfinite(lower + upper):
        return MISSING
    if is_count:
        lower, upper = math.floor(round(lower, 6)), math.ceil(round(upper, 6))
    return f"{number(lower, decimals)} to {number(upper, decimals)}"


def amount(value: float | None) -> str:
    """Formats a figure that may be a count or a rate: without decimals if it is whole or large, else to four digits."""
    return number(value, 0 if value is None or float(value).is_integer() else decimals_for(abs(value) / 10))


def percent(value: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    text = number(value, decimals, signed=signed)
    return text if text == MISSING else f"{text}%"


def spans(years: Iterable[int]) -> str:
    """Formats years as ranges, such as '2001, 2005–2010'."""
    runs = [[year for _, year in run] for _, run in groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def day(time: date) -> str:
    return f"{time.day} {time:%B %Y}"
