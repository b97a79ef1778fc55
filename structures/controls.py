"""Scaling a method's estimates to its series' control."""

from dataclasses import replace

import numpy as np

from ..estimators.array_checks import Flags, Floats, Integers, ratio
from ..estimators.estimation_error import EstimationError
from ..estimators.scaling_to_totals import control_factors
from ..study.errors import InputError, figure
from ..study.keys.model import MeasureColumn
from ..study.keys.series.series_keys import NATION
from .inputs import Inputs
from .intercensal_control import closure_factors
from .results import Diagnostic, Estimate, Interval
from .tables.adding import add_up
from .tables.coarser_classes import Classification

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


def is_skipped_this_year(inputs: Inputs, ref: str) -> bool:
    """Whether a control or margin lacks this year and may be left out of it.

    In a series with several category columns, totals by any of them are often published for some years only, and apply
    only in those years.
    """
    layout, columns = inputs.layout(ref), inputs.series.category_columns
    return len(columns) > 1 and inputs.year not in layout.years and not set(columns).isdisjoint(layout.by)


def is_controlled_this_year(inputs: Inputs) -> bool:
    """Whether the method that is reading is scaled to a control in this year."""
    ref = inputs.series.control
    return bool(ref and inputs.series.methods[inputs.label].controlled and not is_skipped_this_year(inputs, ref))


def scale_to_control(inputs: Inputs, estimate: Estimate, *, keep_fixed: bool = False) -> Estimate:
    """Scales an estimate so that it adds up to the series' control.

    The fixed parts are not scaled, unless the control cannot be met otherwise. With `keep_fixed` they are kept even
    then, and the control is missed.
    """
    geography, ref, level = inputs.geography, inputs.series.control or "", control_level(inputs)
    if is_skipped_this_year(inputs, ref):
        if inputs.label == inputs.series.published:
            inputs.warn("no control", f"{ref} has no figures for this year, so the estimates are not controlled.")
        return estimate
    totals, classes = control_totals(inputs)
    try:
        values, factors = _meet_totals(inputs, estimate, totals, classes, keep_fixed)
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
    cell_factors = _per_cell(inputs, factors, classes)
    diagnostic = Diagnostic("largest control adjustment", "percent", 100 * float(moved.max()))
    return replace(
        with_values(inputs, estimate, values, cell_factors),
        forecast=estimate.forecast or inputs.forecast,
        diagnostics=[*estimate.diagnostics, diagnostic],
    )


def with_values(inputs: Inputs, estimate: Estimate, values: Floats, at_zero: Floats | float = 1.0) -> Estimate:
    """The estimate with new values. Its errors, bounds and full table are scaled in proportion.

    `at_zero` is the factor to use where the old value is zero.
    """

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
    """Warns if the published figures miss the control, because it was not applied or a decision overruled it."""
    ref, level = inputs.series.control or "", control_level(inputs)
    if inputs.year not in inputs.layout(ref).years:
        return
    totals, classes = control_totals(inputs)
    sums = inputs.aggregate(estimate.values, level, classes)
    slack = 1e-6 * np.abs(totals) if inputs.series.denominator else 0.5
    if (missed := np.abs(sums - totals) > slack).any():
        where = inputs.geography.describe(np.flatnonzero(missed.any(axis=1)), level)
        worst = np.unravel_index(np.argmax(np.where(missed, np.abs(sums - totals), 0)), missed.shape)
        ours, theirs = (each[worst] if inputs.series.denominator else round(each[worst]) for each in (sums, totals))
        remedy = (
            "Check the decisions, and that the method is controlled."
            if inputs.series.adjustments
            else "To fix some areas and let the others share the rest, give the series adjustments."
        )
        inputs.warn(
            "control missed",
            f"The published figures miss {ref} in {where}: at worst they give {figure(ours)} against "
            f"{figure(theirs)}. {remedy}",
        )


def control_totals(inputs: Inputs) -> tuple[Floats, Classification]:
    """The control as area of its level x its classes, and those classes."""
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
    totals = totals.reshape(len(totals), -1)
    return totals * closure_factors(inputs, level, classes) if inputs.series.closing_census else totals, classes


def _meet_totals(
    inputs: Inputs, estimate: Estimate, totals: Floats, classes: Classification, keep_fixed: bool
) -> tuple[Floats, Floats]:
    """The values that meet the totals, and the scaling factors.

    Fixed parts and values at the ceiling are not scaled.
    """
    level, values = control_level(inputs), estimate.values
    fixed = np.zeros_like(values) if estimate.fixed is None else estimate.fixed
    infeasible = _cannot_be_met(inputs, values, fixed, totals, classes)
    if keep_fixed:
        totals = np.where(infeasible, inputs.aggregate(values, level, classes), totals)
    elif infeasible.any():
        fixed = np.where(_per_cell(inputs, infeasible, classes), 0, fixed)
        _warn_of_scaling(inputs, "all", np.flatnonzero(infeasible.any(axis=1)))
    at_ceiling = np.zeros(values.shape, bool)
    while True:
        unscaled = np.where(at_ceiling, estimate.ceiling, fixed)
        rest = np.where(at_ceiling, 0, values - fixed)
        kept, free = (inputs.aggregate(part, level, classes) for part in (unscaled, rest))
        factors = control_factors(free, np.where(np.isclose(kept, totals, rtol=1e-12, atol=0), 0, totals - kept))
        found = unscaled + rest * _per_cell(inputs, factors, classes)
        if not (over := found > estimate.ceiling).any():
            return found, factors
        at_ceiling |= over


def with_fallbacks_freed(inputs: Inputs, estimate: Estimate, decided: Floats) -> Estimate:
    """Where the control cannot be met otherwise, leaves only the `decided` part of a fallback's figure fixed."""
    if estimate.used_fallback is None or estimate.fixed is None or not is_controlled_this_year(inputs):
        return estimate
    totals, classes = control_totals(inputs)
    infeasible = _per_cell(inputs, _cannot_be_met(inputs, estimate.values, estimate.fixed, totals, classes), classes)
    freed = infeasible & estimate.used_fallback[:, None] & (decided != estimate.values)
    if freed.any():
        regions = inputs.geography.parents(inputs.geography.finest, control_level(inputs))
        _warn_of_scaling(inputs, "those of fallbacks", np.unique(regions[freed.any(axis=1)]))
    return replace(estimate, fixed=np.where(freed, decided, estimate.fixed))


def _cannot_be_met(inputs: Inputs, values: Floats, fixed: Floats, totals: Floats, classes: Classification) -> Flags:
    """The totals whose fixed parts leave nothing to scale, or already exceed them."""
    kept, free = (inputs.aggregate(part, control_level(inputs), classes) for part in (fixed, values - fixed))
    return (kept != 0) & ((free == 0) | ((totals - kept) * free < 0)) & ~np.isclose(kept + free, totals, rtol=1e-12)


def _warn_of_scaling(inputs: Inputs, which: str, regions: Integers) -> None:
    if inputs.label == inputs.series.published:
        where = inputs.geography.describe(regions, control_level(inputs))
        text = f"The control cannot be met while fixed figures are kept, so {which} are scaled in {where}."
        inputs.warn("fixed figures scaled", text)


def _per_cell(inputs: Inputs, values: np.ndarray, classes: Classification) -> np.ndarray:
    """Expands an array of the control's areas x classes to the estimate's areas x categories."""
    return values[inputs.geography.parents(inputs.geography.finest, control_level(inputs))][:, classes.of_category]
