"""The growth of all areas together, for a series without a control."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..array_checks import Floats
from .census_trend import expected_overall_rate, growth_of_sum, median, say_if_ordinary
from .constants import ERROR_GROWTH, ROLES, TREND, Constants
from .evidence import Evidence
from .weighing import Situation, Weighing

_ERROR_OF_TREND = 0.0025
_ERROR_WITHOUT_TREND = 0.01
"""The standard deviations of the total's yearly growth: around its damped trend, and around zero if there is none."""
_OUTLYING = 3.0


@dataclass(frozen=True, eq=False, repr=False)
class OverallGrowth:
    """All figures are in logarithms."""

    shift: float
    """What is added to each area's growth beside the median area."""
    error: float
    rates: Mapping[str, float]
    """The yearly growth of the total that each source shows, before its drift is taken off."""
    weights: Mapping[str, float]


def overall_growth(
    situation: Situation, weighing: Weighing, constants: Constants, drifts: Mapping[str, float]
) -> OverallGrowth:
    """The weighted mean of the total's damped trend and of each source's total.

    `drifts` is how much faster each source grew than the population between the last two censuses, per year. A symptom
    usually has a drift, as dwellings do while households shrink, so all of it is taken off, and with it part of the
    error. A source of people may have had one by chance, so half is taken off.
    """
    history, years = situation.history, situation.years
    census, trend = history.census, weighing.shown[0]
    if census.sum() <= 0:
        return OverallGrowth(0.0, 0.0, {}, {})
    # What is extraordinary in one area adds to the total, and is not taken from the other areas.
    departure = weighing.growth - trend
    ordinary = trend + departure * say_if_ordinary(departure, _OUTLYING * weighing.trend_error)
    has_trend = history.overall_rate is not None
    shown = {TREND: expected_overall_rate(history, constants)}
    errors = {TREND: _ERROR_OF_TREND if has_trend else _ERROR_WITHOUT_TREND}
    rates = {}
    for source in situation.sources:
        known = ~np.isnan(source.growth) & (census > 0)
        if not known.any():
            continue
        role, share = ROLES[source.role], census[known].sum() / census.sum()
        covered = float(np.average(source.covered[known], weights=census[known]))
        rates[source.name] = _rate_of_total(source, situation, weighing, ordinary)
        is_symptom, drift = role.measures != "people", drifts.get(source.name)
        shown[source.name] = rates[source.name] - (drift or 0.0) * (1.0 if is_symptom else 0.5)
        errors[source.name] = float(
            np.linalg.norm(
                [
                    role.error_of_total * (0.6 if is_symptom and drift is not None else 1),
                    source.coverage_error / 2 / covered,  # Much of it cancels between areas.
                    np.sqrt(np.average(source.chance[known], weights=census[known] ** 2) / known.sum()) / covered,
                    _ERROR_OF_TREND * max(years - covered, 0) / np.sqrt(years * covered),
                    history.spread * (1 - share) * np.linalg.norm(census[known]) / census[known].sum(),
                ]
            )
        )
    precisions = np.array([errors[name] ** -2 for name in shown])
    precisions[0] /= 1 if has_trend else 2  # Zero is a poor guess, and should hold back only a weak source.
    weights = precisions / precisions.sum()
    total = years * float(weights @ list(shown.values()))
    # The sources share much of their error, so the total is taken to be no surer than the best of them.
    error = 10 * min(errors.values()) * (years / 10) ** ERROR_GROWTH
    return OverallGrowth(
        total - growth_of_sum(census, ordinary), error, rates, dict(zip(shown, weights.tolist(), strict=True))
    )


def _rate_of_total(source: Evidence, situation: Situation, weighing: Weighing, ordinary: Floats) -> float:
    """The yearly growth of the total by one source. Its gaps, and areas where it is far out, follow the estimates."""
    census, years = situation.history.census, situation.years
    known = ~np.isnan(source.growth) & (census > 0)
    gap = source.growth[known] / source.years[known] * years - weighing.growth[known]
    say = say_if_ordinary(gap - median(gap), _OUTLYING * weighing.trend_error[known])
    sizes = census[known] * np.exp(ordinary[known]) * say
    return (growth_of_sum(sizes, gap) + growth_of_sum(census, ordinary)) / years
