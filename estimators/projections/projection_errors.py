"""How far a projection may be out: the half-widths of its 90% intervals, as logarithms."""

from dataclasses import dataclass

import numpy as np

from ..ages.bands import midpoints
from ..array_checks import Floats, Integers, ratio
from ..automatic.census_trend import USUAL_SPREAD, median, robust_spread
from .launch import Launch, group_sums

TESTED_YEARS = 10
"""The horizon of the back-tests that gave the constants: US counties from 2000, and England and Wales from 2011."""
OF_TOTALS = {"floor": 0.05, "spread": 0.45, "trend": 0.55, "chance": 8.5}
"""The parts of a total's half-width after ten years. The docstring of `total_widths` has the formula."""
OF_CELLS = {"children": 0.19, "young": 0.19, "old": 0.03, "oldest": 0.13, "chance": 1.3, "size": 0.16}
"""The further parts of a cell's, for an area of 50,000 people. `size` is the power by which they fall with size."""
_PRIOR_AREAS = 20
"""A study's own back-test has half the say if it has this many areas."""


@dataclass(frozen=True, eq=False, repr=False)
class ErrorModel:
    """What the errors of one level's areas depend on."""

    ages: Integers | None
    sizes: Floats
    unusual: Floats
    """How far each area's past yearly growth lies from the median."""
    spread: float
    """The robust standard deviation of that growth."""

    def total_widths(self, years: float) -> Floats:
        """Return sqrt(t^2 (floor^2 + (10 spread x)^2 + (10 trend x unusual)^2) + t chance^2 / size), t in decades."""
        decades, k = years / TESTED_YEARS, OF_TOTALS
        drift = k["floor"] ** 2 + (10 * k["spread"] * self.spread) ** 2 + (10 * k["trend"] * self.unusual) ** 2
        return np.sqrt(decades**2 * drift + decades * k["chance"] ** 2 / (self.sizes + 100)).clip(max=2)

    def cell_widths(self, table: Floats, years: float) -> Floats:
        """Return the half-widths by sex and age. Those not yet born and young adults are the least certain."""
        totals, k = self.total_widths(years)[:, None, None], OF_CELLS
        if self.ages is None:
            return totals
        age = midpoints(self.ages)
        at_age = np.interp(age, [5, 12, 22, 32, 50, 75, 87], [k[name] for name in _KNOTS])
        at_age = np.where(age < years, np.maximum(at_age, k["children"]), at_age)
        at_age = at_age * ((self.sizes[:, None, None] + 1_000) / 50_000) ** -k["size"]
        return np.sqrt(totals**2 + years / TESTED_YEARS * (at_age**2 + k["chance"] ** 2 / (table + 1))).clip(max=3)


_KNOTS = ("children", "old", "young", "young", "old", "old", "oldest")


def error_model(launch: Launch, groups: Integers) -> ErrorModel:
    """Describe the areas of one level. `groups` gives the one that holds each of the finest areas."""
    growth = np.full(len(groups), np.nan) if launch.growth is None else launch.growth
    weights = launch.totals * ~np.isnan(growth)
    growth = ratio(group_sums(np.nan_to_num(growth) * weights, groups), group_sums(weights, groups))
    count = np.count_nonzero(~np.isnan(growth))
    # Few areas show little of the spread, so the usual one counts as five areas more.
    spread = float(np.sqrt((count * robust_spread(growth) ** 2 + 5 * USUAL_SPREAD**2) / (count + 5)))
    unusual = np.where(np.isnan(growth), 2 * spread, np.abs(growth - median(growth)).clip(max=0.1))
    return ErrorModel(launch.ages, group_sums(launch.totals, groups), unusual, spread)


def log_errors(projected: Floats, truth: Floats) -> Floats:
    return np.abs(np.log((truth + 1) / (projected + 1)))


def width_factor(projected: Floats, truth: Floats, widths: Floats) -> float:
    """Return the factor with which `widths` would have covered 90% in a back-test, drawn toward 1 if areas are few."""
    needed = float(np.quantile(log_errors(projected, truth) / widths, 0.9))
    return (len(truth) * needed + _PRIOR_AREAS) / (len(truth) + _PRIOR_AREAS)


def bounds(values: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Return the lower and upper bounds. One person is added, so that an empty cell of a peopled area may fill."""
    one = values.reshape(len(values), -1).any(axis=1).reshape(-1, *[1] * (values.ndim - 1))
    return ((values + one) * np.exp(-widths) - one).clip(0), (values + one) * np.exp(widths) - one
