"""Warnings for a year that is about to be published for the first time, and is far from the year before."""

from collections.abc import Iterator

import numpy as np

from ...study.errors import Finding, figure
from ...study.findings import IMPLAUSIBLE_JUMP
from ..run.checked_data import CheckedData
from .manifest import SeriesOutput

_SMALLEST_CHANGE = 100
_PERCENT_IN_SMALLER_AREAS = 25


def new_year_jumps(run: CheckedData, output: SeriesOutput) -> Iterator[Finding]:
    """Compares each area's total in a new year with the year before, since it has no earlier figure to revise.

    The limit is `large_revision_percent` at the top of several levels, and wider below. Only the highest level that
    has a jump is reported. An area with a decision in that year is meant to jump.
    """
    structures, figures = output.structures, output.figures
    series, geography = structures.series, structures.geography
    last = run.published.last_years.get(figures.name) if run.published else None
    if last is None or not series.base or series.denominator or series.back_test or series.projects:
        return
    years = output.published_years
    for year in (year for year in years if year > last and year - 1 in years):
        decided = {
            (each.level, area)
            for each in structures.decisions
            if each.year == year
            for area in (each.area, each.other_area)
        }
        for level in reversed(geography.levels):
            is_top = level == geography.levels[-1] != geography.finest
            percent = run.study.large_revision_percent if is_top else _PERCENT_IN_SMALLER_AREAS
            before, now = (figures.figures[series.published, at, level].values.sum(axis=1) for at in (year - 1, year))
            codes, change = geography.codes(level), np.abs(now - before)
            jumps = np.flatnonzero((before > 0) & (change >= np.maximum(_SMALLEST_CHANGE, before * percent / 100)))
            if jumps := [at for at in map(int, jumps) if (level, codes[at]) not in decided]:
                at = max(jumps, key=lambda at: change[at] / before[at])
                others = f" {len(jumps) - 1:,} more moved by {percent:g}% or more." if len(jumps) > 1 else ""
                message = (
                    f"The total is {figure(round(now[at]))}, against {figure(round(before[at]))} the year before."
                    f"{others} Check the inputs of this year."
                )
                yield Finding("warning", IMPLAUSIBLE_JUMP, message, series=figures.name, area=str(codes[at]), year=year)
                break
