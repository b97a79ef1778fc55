"""How near to the truth `auto` must come. It always gives the trend some weight, so it is never exact."""

from itertools import pairwise

import numpy as np

from .days import first_year_from
from .truth import is_close

SHARE_OF_GROWTH = 0.3
"""With an exact register of people, it may miss by this share of the fastest growth of any area."""
YEARLY_ALLOWANCE = 0.001
"""It also expects large areas to gain on small ones, even in a world where nothing changes."""


def allowed_error(exactness, series, year):
    """For each area, in people. It is infinite where the sources do not show the truth."""
    truth, options = exactness.truths[series], exactness.options(series, "auto")
    time = truth.time(year)
    has_register = bool({"residents", "migration"} & options.keys())
    if not has_register or truth.challenges or not _register_and_list_agree(exactness, truth, options, time):
        return np.full(len(truth.codes), np.inf)
    people = np.maximum(truth.figures(time)[:, 0], truth.own(time))
    years = time - truth.census_time + 1  # The rows that are read may be a year from either end.
    return people * years * (SHARE_OF_GROWTH * _fastest_growth(truth, time) + YEARLY_ALLOWANCE)


def _fastest_growth(truth, time):
    """The yearly rate, up or down, in the last decade or in this one."""
    counted, census = truth.own(truth.census_time), truth.census_time
    times = sorted({truth.world.census_times[0], census, census + 1, time, time + 1})
    yearly = [truth.sum(truth.world.growth(start, end)) / (end - start) for start, end in pairwise(times)]
    return (np.abs(yearly)[:, counted > 0] / counted[counted > 0]).max()


def _register_and_list_agree(exactness, truth, options, time):
    """Each row of a register of residents is taken to hold the prisoners of the latest list, which is yearly."""
    rows = exactness.record(options["residents"]).spans.values() if "residents" in options else []
    for day in (end for _, end in rows if truth.census_time - 1 <= end <= time):
        listed = truth.time(first_year_from(day, truth.world.estimate_day))
        if not is_close(truth.group_quarters(day), truth.group_quarters(listed - (listed > day))).all():
            return False
    return True
