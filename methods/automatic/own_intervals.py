"""The 90% intervals of `auto` at every level, and how much of their width is the total's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...estimators.array_checks import Floats, Integers, ratio, sums_by
from ...estimators.automatic import interval_widths
from ...estimators.automatic.backtesting import Knowledge, Trial, WeighedEstimate
from ...estimators.automatic.constants import ERROR_GROWTH
from ...estimators.automatic.weighing import Situation
from ...structures.controls import control_level
from ...structures.results import Interval
from ...study.errors import listed
from ..base import Diagnostic
from .role_reading import RoleReader


@dataclass(frozen=True, eq=False, repr=False)
class Learned:
    """What the earlier censuses have taught. It is the same in every year."""

    trials: Sequence[Trial]
    positions: Sequence[int]
    """For each trial, the position of its opening census among the reader's."""
    knowledge: Knowledge


def own_intervals(
    reader: RoleReader, learned: Learned, situation: Situation, estimate: WeighedEstimate
) -> tuple[dict[str, Interval], list[Diagnostic]]:
    """The intervals by level, and the diagnostics of those of the finest."""
    inputs, constants, geography = reader.inputs, learned.knowledge.constants, reader.inputs.geography
    is_controlled = bool(inputs.series.control and reader.options.controlled)
    if is_controlled:
        of_total = _width_of_control(reader, learned, situation.years)
    else:
        of_total = interval_widths.width_of_own_total(estimate.overall.error, learned.trials)
    weights = interval_widths.mean_weights(situation, estimate.weighing)
    intervals, diagnostics = {}, []
    for level in [*geography.levels, *geography.groupings]:
        holders, size = _holders(reader, level), geography.size(level)
        lessons = inputs.cached(("lessons", level), lambda level=level: _lessons(reader, learned, level))
        fit, own = interval_widths.calibrate(list(lessons.values()), weights, constants)
        within = interval_widths.widths_within_totals(situation, estimate.weighing, estimate.values, holders, fit)
        within = np.pad(within, (0, size + 1 - len(within)))[:size]
        if is_controlled and control_level(inputs) == geography.finest:
            within = np.zeros(size)
        width = np.hypot(within, of_total)
        share = float(np.median(ratio(of_total**2, width**2, 0)))
        values = inputs.aggregate(estimate.values[:, None], level)
        covers = _covers(list(lessons), own, share, is_controlled)
        intervals[level] = Interval(values * np.exp(-width)[:, None], values * np.exp(width)[:, None], covers)
        if level == geography.finest:
            whose = "the control" if is_controlled else "the method's own total"
            diagnostics = [
                Diagnostic("median half-width percent", "", 100 * float(np.median(width))),
                Diagnostic("half-width percent of total", whose, 100 * of_total),
                Diagnostic("percent of interval variance", whose, 100 * share),
                Diagnostic("percent of calibration", "own back-tests", 100 * own),
            ]
    return intervals, diagnostics


def _covers(years: list[int], own: float, share: float, is_controlled: bool) -> str:
    defaults = "the defaults, which are the errors seen in nine countries"
    tests = f"the back-test{'s' * (len(years) > 1)} on {listed(years, 3)}"
    basis = defaults if not years else tests if own > 0.95 else f"{tests} ({own:.0%}) and {defaults}"
    whose = "the control's" if is_controlled else "that of the method's own total"
    return f"all error, by {basis}; for a typical area, {share:.0%} of the variance is {whose}"


def _holders(reader: RoleReader, level: str) -> Integers:
    """Each area's area at `level`. Those outside all the areas of a grouping are put in one more."""
    geography = reader.inputs.geography
    holders = geography.parents(geography.finest, level)
    return np.where(holders < 0, geography.size(level), holders)


def _lessons(reader: RoleReader, learned: Learned, level: str) -> dict[int, interval_widths.Lesson]:
    """By the year of the closing census."""
    holders, lessons = _holders(reader, level), {}
    for trial, at in zip(learned.trials, learned.positions, strict=True):
        spread = reader.history(at + 1).spread
        if lesson := interval_widths.lesson_of(trial.pair, learned.knowledge.constants, holders, spread):
            lessons[reader.censuses[at + 1].year] = lesson
    return lessons


def _width_of_control(reader: RoleReader, learned: Learned, years: float) -> float:
    """A control that is another series' result has its own interval. Any other is judged by its earlier rows."""
    inputs, ref = reader.inputs, reader.inputs.series.control or ""
    if inputs.layout(ref).kind != "result":
        errors = inputs.cached("errors of control", lambda: _errors_of_control(reader, learned, ref))
        return interval_widths.width_of_control(years, errors)
    if interval := inputs.result(ref).intervals.get(control_level(inputs) or inputs.geography.levels[-1]):
        factors = ratio(interval.upper.sum(axis=1), interval.lower.sum(axis=1))
        if (factors > 0).any():
            return float(np.median(np.log(factors[factors > 0]))) / 2
    return interval_widths.width_of_control(years, np.zeros(0))


def _errors_of_control(reader: RoleReader, learned: Learned, ref: str) -> Floats:
    """For each earlier pair of censuses that the control spans, its typical error in growth, as after ten years."""
    errors = []
    for trial, at in zip(learned.trials, learned.positions, strict=True):
        pair, stretch = trial.pair, reader.stretch(at)
        shown = reader.stock("control", "official", ref, stretch)
        if shown is None or not (known := ~np.isnan(shown.growth + pair.growth)).any():
            continue
        totals, census = reader.totals[known], stretch.census.people[known]
        by_control = census * np.exp(shown.growth[known] / shown.years[known] * stretch.length)
        factors = ratio(sums_by(totals, by_control), sums_by(totals, pair.counted[known]))
        errors.append(np.sqrt(np.nanmean(np.log(factors) ** 2)) * (10 / stretch.length) ** ERROR_GROWTH)
    return np.array(errors)
