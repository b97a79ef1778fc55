"""Scaling a method's estimates to its series' control."""

from dataclasses import replace

import numpy as np

from ..estimators.array_checks import Floats, ratio
from ..estimators.estimation_error import EstimationError
from ..estimators.scaling_to_totals import control_factors
from ..study.errors import InputError, figure
from ..study.keys.model import MeasureColumn
from ..study.keys.series_keys import NATION
from .adding import add_up
from .coarser_classes import Classification
from .inputs import Inputs
from .results import Diagnostic, Estimate, Interval

LARGE_ADJUSTMENT = 0.1


def control_level(inputs: Inputs) -> str | None:
    """The level at which the series' control applies; None is the nation.

    A survey of the finest areas controls at the level above, since its own would only give back the direct estimates.
    """
    layout, geography = inputs.layout(inputs.series.control or ""), inputs.geography
    if level := inputs.series.control_level:
        return None if level == NATION and level not in geography.levels else level
    own = max(layout.level, geography.finest, key=geography.rank)
    return geography.above(geography.finest) if layout.kind == "survey" and own == geography.finest else own


def is_passed_over(inputs: Inputs, ref: str) -> bool:
    """Figures by any of several categories are often issued for some years only, and apply in those."""
    layout, columns = inputs.layout(ref), inputs.series.category_columns
    return len(columns) > 1 and inputs.year not in layout.years and not set(columns).isdisjoint(layout.by)


def scaled(inputs: Inputs, estimate: Estimate, *, firm: bool = False) -> Estimate:
    """With `firm`, what is fixed stands even where the control can then not be met."""
    geography, ref, level = inputs.geography, inputs.series.control or "", control_level(inputs)
    if is_passed_over(inputs, ref):
        if inputs.label == inputs.series.published:
            inputs.warn("no control", f"{ref} has no figures for this year, so the estimates are not controlled.")
        return estimate
    totals, classes = control_totals(inputs)
    try:
        values, factors = _met(inputs, estimate, totals, classes, firm)
    except EstimationError as error:
        raise InputError(
            f"Cannot control to {ref} in {geography.describe(error.areas, level)}: {error.cause} Check both."
        ) from None
    moved = np.abs(factors - 1).max(axis=1)
    if inputs.label == inputs.series.published and (moved > LARGE_ADJUSTMENT).any():
        where = geography.describe(np.flatnonzero(moved > LARGE_ADJUSTMENT), level)
        inputs.warn(
            "large control",
            f"Controlling to {ref} moves the estimates by up to {moved.max():.0%} in {where}. Check both.",
        )
    if inputs.series.denominator and estimate.values.max() <= 1 < values.max():
        text = f"Controlling to {ref} takes figures above 1. If they are proportions, set controlled = false."
        inputs.warn("above one", text, np.flatnonzero((values > 1).any(axis=1)))
    spread = _spread(inputs, factors, classes)
    diagnostic = Diagnostic("largest control adjustment", "percent", 100 * float(moved.max()))
    return replace(
        moved_to(inputs, estimate, values, spread),
        forecast=estimate.forecast or inputs.forecast,
        diagnostics=[*estimate.diagnostics, diagnostic],
    )


def moved_to(inputs: Inputs, estimate: Estimate, values: Floats, at_zero: Floats | float = 1.0) -> Estimate:
    """The estimate with other values. Its errors, bounds and full table move in proportion, or by `at_zero`."""

    def factor(new: Floats, old: Floats, otherwise: Floats | float) -> Floats:
        return np.where(old == 0, otherwise, ratio(new, old))

    own, intervals = factor(values, estimate.values, at_zero), {}
    for level, bounds in estimate.intervals.items():
        by = factor(inputs.aggregate(values, level), inputs.aggregate(estimate.values, level), 1.0)
        most = inputs.aggregate(np.broadcast_to(estimate.ceiling, values.shape), level)
        intervals[level] = Interval(
            np.minimum(bounds.lower * by, most), np.minimum(bounds.upper * by, most), bounds.covers
        )
    cells = estimate.cells
    return replace(
        estimate,
        values=values,
        mse=None if estimate.mse is None else estimate.mse * own**2,
        intervals=intervals,
        cells=None if cells is None else cells * own.reshape(*own.shape, *[1] * (cells.ndim - 2)),
    )


def warn_if_missed(inputs: Inputs, estimate: Estimate) -> None:
    """For published figures: the control may not have been applied, or a decision may have overruled it."""
    ref, level = inputs.series.control or "", control_level(inputs)
    if inputs.year not in inputs.layout(ref).years:
        return
    totals, classes = control_totals(inputs)
    sums = inputs.aggregate(estimate.values, level, classes)
    slack = 1e-6 * np.abs(totals) if inputs.series.denominator else 0.5
    if (missed := np.abs(sums - totals) > slack).any():
        where = inputs.geography.describe(np.flatnonzero(missed.any(axis=1)), level)
        worst = np.unravel_index(np.argmax(np.where(missed, np.abs(sums - totals), 0)), missed.shape)
        remedy = (
            "Check the decisions, and that the method is controlled."
            if inputs.series.adjustments
            else "To fix some areas and let the others share the rest, give the series adjustments."
        )
        inputs.warn(
            "control missed",
            f"The published figures miss {ref} in {where}: at worst they give {figure(sums[worst])} against "
            f"{figure(totals[worst])}. {remedy}",
        )


def control_totals(inputs: Inputs) -> tuple[Floats, Classification]:
    """Area of the control's level x the classes that it has."""
    ref, level, geography = inputs.series.control or "", control_level(inputs), inputs.geography
    classes, target = inputs.classify(ref, inputs.year), inputs.study.resolve(ref, inputs.structures.name)
    totals = inputs.table_by_classes(ref, classes.columns, inputs.year, level=level, gaps=False)
    if isinstance(target, MeasureColumn) and (table := inputs.structures.tables[target.source]).source.weight:
        sizes = add_up(table.cells(target.column, inputs.year, of_weights=True), geography, level, classes.columns)
        if (empty := np.flatnonzero(sizes.reshape(len(sizes), -1).sum(axis=1) == 0)).size:
            where = geography.describe(empty, level)
            raise InputError(f"The control {ref} has no sample in {where}. Set control_level higher, or merge areas.")
        if inputs.series.denominator:
            totals = ratio(totals, sizes)
        elif (unanswered := 1 - sizes.sum() / table.records(inputs.year)[table.source.weight].sum()) > 1e-9:
            text = f"The control {ref} falls short: {100 * unanswered:.2g}% of the survey's weight has no answer."
            inputs.warn("missing answers", f"{text} Impute the answers, or reweight.")
    return totals.reshape(len(totals), -1), classes


def _met(
    inputs: Inputs, estimate: Estimate, totals: Floats, classes: Classification, firm: bool
) -> tuple[Floats, Floats]:
    """The values that meet the totals, and the factors. What is fixed, or has reached the ceiling, is not scaled."""
    level, values = control_level(inputs), estimate.values
    fixed = np.zeros_like(values) if estimate.fixed is None else estimate.fixed
    kept, free = (inputs.aggregate(part, level, classes) for part in (fixed, values - fixed))
    # Where the fixed parts leave nothing to scale, or too little to share, they cannot all stand.
    stuck = (kept != 0) & ((free == 0) | ((totals - kept) * free < 0)) & ~np.isclose(kept + free, totals, rtol=1e-12)
    if firm:
        totals = np.where(stuck, kept + free, totals)
    elif stuck.any():
        fixed = np.where(_spread(inputs, stuck, classes), 0, fixed)
        if inputs.label == inputs.series.published:
            where = inputs.geography.describe(np.flatnonzero(stuck.any(axis=1)), level)
            text = f"The control leaves no room for figures that should stand, so all are scaled in {where}."
            inputs.warn("fixed figures scaled", text)
    full = np.zeros(values.shape, bool)
    while True:
        held = np.where(full, estimate.ceiling, fixed)
        rest = np.where(full, 0, values - fixed)
        kept, free = (inputs.aggregate(part, level, classes) for part in (held, rest))
        factors = control_factors(free, np.where(np.isclose(kept, totals, rtol=1e-12, atol=0), 0, totals - kept))
        found = held + rest * _spread(inputs, factors, classes)
        if not (over := found > estimate.ceiling).any():
            return found, factors
        full |= over


def _spread(inputs: Inputs, values: np.ndarray, classes: Classification) -> np.ndarray:
    """From the control's areas and classes to the estimate's."""
    return values[inputs.geography.parents(inputs.geography.finest, control_level(inputs))][:, classes.of_category]
