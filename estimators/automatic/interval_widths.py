"""The half-widths of 90% intervals, in logarithms: the model's errors, calibrated on the back-tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..array_checks import Floats, Integers, ratio, sums_by
from .backtesting import Trial, scaled_to_totals
from .census_trend import median
from .constants import ERROR_GROWTH, TREND, Constants
from .updating import FORGETTING, CensusPair
from .weighing import Situation, Weighing, weigh

NORMAL_90 = 1.645
_ERROR_OF_CONTROL = 0.01
"""The standard deviation of a control's error after ten years, if no earlier census shows it."""
_SHARED_VARIANCE = 0.25
"""The share of an area's variance that it has in common with the other areas of its region."""
_NEW_DECADE = 1.07
"""Errors are larger in some decades than in others, which costs more coverage in the one than it adds in the other."""
_FEWEST_AREAS = 3


@dataclass(frozen=True)
class WidthFit:
    """A half-width is `factor` x the model's error x (population / the median population) ^ -`size`."""

    factor: float
    size: float
    areas: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class Lesson:
    """What one pair of censuses shows of the errors at one level, and the weight that each source had in it."""

    fit: WidthFit
    weights: dict[str, float]


def lesson_of(pair: CensusPair, constants: Constants, holders: Integers, spread: float) -> Lesson | None:
    """The widths that would have covered nine in ten of the areas of one level. None if it has too few.

    `holders` gives the area of that level that contains each of the finest areas. `spread` is that of the areas'
    growth within the pair. It stands in for the spread before it where there was no earlier census, as it does for the
    estimates that follow.
    """
    if (history := pair.situation.history).overall_rate is None:
        pair = CensusPair(replace(pair.situation, history=replace(history, spread=spread)), pair.counted)
    weighing = weigh(pair.situation, constants)
    values = scaled_to_totals(pair, pair.situation.history.census * np.exp(weighing.growth))
    known = ~np.isnan(values)
    values, counted = np.where(known, values, 0), np.where(known, pair.counted, 0)
    sizes, modelled = sums_by(holders, values), _model_errors(pair.situation, weighing, values, holders)
    usable = modelled > 1e-9
    if (count := int(usable.sum())) < _FEWEST_AREAS:
        return None
    errors = np.abs(np.log(sums_by(holders, counted)[usable] / sizes[usable])) / modelled[usable] + 1e-9
    size = _relative_size(sizes[usable])
    # Errors far from the median are cut, so that neither an exact hit nor a gross miss sets the slope.
    logs, centred = np.log(np.clip(errors / median(errors), 0.25, 8)), size - size.mean()
    prior = 50  # The default slope counts as about this many areas.
    slope = float((prior * constants["interval"]["size"] - centred @ logs) / (prior + centred @ centred))
    factor = np.quantile(errors * np.exp(slope * size), 0.9, method="weibull")
    return Lesson(WidthFit(float(factor), slope, count), mean_weights(pair.situation, weighing))


def mean_weights(situation: Situation, weighing: Weighing) -> dict[str, float]:
    """Each source's mean weight. Without an earlier census there is no trend, and half its weight is left out."""
    weights = dict(zip(weighing.names, weighing.weights.mean(axis=1).tolist(), strict=True))
    return weights | {TREND: weights[TREND] * (0.5 if situation.history.overall_rate is None else 1)}


def calibrate(lessons: Sequence[Lesson], weights: dict[str, float], constants: Constants) -> tuple[WidthFit, float]:
    """The widths for an estimate with these mean weights, and the share of them that the study's own lessons give.

    A lesson counts in full if it had the same sources and many areas, and half with none of the same sources. The
    defaults make up the rest.
    """
    says = np.array(
        [
            FORGETTING**age
            * (1 + sum(min(weight, each.weights.get(name, 0)) for name, weight in weights.items()))
            / 2
            * each.fit.areas
            / (each.fit.areas + _FEWEST_AREAS)
            for age, each in enumerate(reversed(lessons))
        ]
    )
    own = min(float(says.sum()), 1.0)
    says = np.append(ratio(says * own, says.sum(), 0), 1 - own)
    fits = [*(each.fit for each in reversed(lessons)), WidthFit(**constants["interval"])]  # pyright: ignore[reportArgumentType]
    factor = _NEW_DECADE * np.exp(says @ np.log([each.factor for each in fits]))
    return WidthFit(float(factor), float(says @ [each.size for each in fits])), own


def widths_within_totals(
    situation: Situation, weighing: Weighing, values: Floats, holders: Integers, fit: WidthFit
) -> Floats:
    """The half-widths at one level, if the totals were known."""
    sizes = sums_by(holders, values)
    by_size = np.exp(-fit.size * _relative_size(sizes))
    return fit.factor * _model_errors(situation, weighing, values, holders) * by_size


def width_of_own_total(error: float, trials: Sequence[Trial]) -> float:
    """The half-width of the method's own total. Its model counts as two back-tests."""
    standardised = [each.error_of_total / each.estimate.overall.error for each in trials]
    says = FORGETTING ** np.arange(len(trials))[::-1]
    return NORMAL_90 * error * float(np.sqrt((2 + says @ np.square(standardised)) / (2 + says.sum())))


def width_of_control(years: float, errors: Floats) -> float:
    """The half-width of a control. `errors` are its own at earlier censuses, as after ten years, and may be none."""
    variance = (_ERROR_OF_CONTROL**2 + np.square(errors).sum()) / (1 + len(errors))
    return NORMAL_90 * float(np.sqrt(variance)) * (years / 10) ** ERROR_GROWTH


def _relative_size(sizes: Floats) -> Floats:
    logs = np.log(np.where(sizes > 0, sizes, np.nan))
    return np.clip(np.nan_to_num(logs - median(logs)), -4, 4)


def _model_errors(situation: Situation, weighing: Weighing, values: Floats, holders: Integers) -> Floats:
    """The standard deviation of each area of one level, which is less as it fills more of its known total."""
    in_people, sizes = values * weighing.error, sums_by(holders, values)
    variance = _SHARED_VARIANCE * sums_by(holders, in_people) ** 2
    variance += (1 - _SHARED_VARIANCE) * sums_by(holders, in_people**2)
    totals = sums_by(situation.totals, values)[situation.totals]
    share = ratio(sizes**2, sums_by(holders, values * totals), 1)
    return ratio(np.sqrt(variance * np.maximum(1 - share, 0).round(12)), sizes, 0)
