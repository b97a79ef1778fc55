"""The rows of the warehouse's table `accounts`."""

from collections.abc import Iterator

import pandas as pd

from ...structures.accounts import Accounted
from ...structures.array_rows import cell_rows
from ...structures.series_structures import Structures
from ..control_and_round.figures import SeriesFigures


def account_rows(structures: Structures, series: SeriesFigures) -> Iterator[pd.DataFrame]:
    """Yields the rows of `accounts`, for each cohort-component method and year.

    Any change made after the method, such as a control, is added to `adjustment`, so `closing` equals the estimate.
    """
    areas = structures.geography.codes(structures.geography.finest)
    for (label, year), estimate in series.estimates.items():
        if isinstance(estimate, Accounted):
            own = estimate.accounts
            last = series.estimates.get((label, year - 1))
            opening = last.values if last is not None and last.values.shape == own.opening.shape else own.opening
            adjustment = own.adjustment + (estimate.values - own.closing) - (opening - own.opening)
            moved = {"opening": opening, "adjustment": adjustment, "closing": estimate.values}
            keys = {"series": series.name, "method": label, "year": year, "simulated": structures.study.simulated}
            yield cell_rows(keys, areas, structures.axes(year).categories, vars(own) | moved)
