"""Scaling a method's estimates to its series' control."""

from dataclasses import replace

import numpy as np

from ..estimators.arrays import Floats, ratio
from ..estimators.controls import control_factors
from ..estimators.errors import EstimationError
from ..study.errors import InputError, listed
from ..study.model import Column
from .inputs import Inputs
from .results import Diagnostic, Estimate, Interval

LARGE_ADJUSTMENT = 0.1


def control_level(inputs: Inputs) -> str | None:
    """The level at which the series' control applies; None is the nation.

    A survey of the finest areas controls at the level above, since its own would only give back the direct estimates.
    """
    layout, finest = inputs.layout(inputs.series.control or ""), inputs.geography.finest
    own = inputs.geography.above(finest) if layout.kind == "survey" and layout.level == finest else layout.level
    return inputs.series.control_level or own


def scaled(inputs: Inputs, estimate: Estimate) -> Estimate:
    geography, ref, level = inputs.geography, inputs.series.control or "", control_level(inputs)
    totals = _totals(inputs, ref, level)
    sums = inputs.aggregate(estimate.values, level)
    if totals.shape[1] != sums.shape[1]:
        sums = sums.sum(axis=1, keepdims=True)
    try:
        factors = control_factors(sums, totals)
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
    factor = factors[geography.parents(geography.finest, level)]
    values = estimate.values * factor
    if inputs.series.denominator and estimate.values.max() <= 1 < values.max():
        text = f"Controlling to {ref} takes figures above 1. If they are proportions, set controlled = false."
        inputs.warn("above one", text, np.flatnonzero((values > 1).any(axis=1)))
    return replace(
        estimate,
        values=values,
        mse=None if estimate.mse is None else estimate.mse * factor**2,
        intervals={
            name: _moved(inputs, bounds, estimate.values, values, name) for name, bounds in estimate.intervals.items()
        },
        cells=None
        if estimate.cells is None
        else estimate.cells * factor.reshape(*factor.shape, *[1] * (estimate.cells.ndim - 2)),
        forecast=estimate.forecast or inputs.forecast,
        diagnostics=[
            *estimate.diagnostics,
            Diagnostic("largest control adjustment", "percent", 100 * float(moved.max())),
        ],
    )


def _totals(inputs: Inputs, ref: str, level: str | None) -> Floats:
    """Area x category, or area x 1 for a control of all categories together."""
    layout, series = inputs.layout(ref), inputs.series
    by = [series.category] if series.category and series.category in layout.by else []
    target = inputs.study.resolve(ref, inputs.structures.name)
    table = inputs.structures.tables[target.source] if isinstance(target, Column) else None
    totals = inputs.table(ref, inputs.year, level=level, by=by, gaps=False)
    if isinstance(target, Column) and table is not None and table.source.is_microdata:
        weights = table.weights(target.column, inputs.year, {name: inputs.labels(name) for name in by})
        sizes = inputs.geography.add_up(weights, layout.level, level)
        if (empty := np.flatnonzero(sizes.reshape(len(sizes), -1).sum(axis=1) == 0)).size:
            where = inputs.geography.describe(empty, level)
            raise InputError(f"The control {ref} has no sample in {where}. Set control_level higher, or merge areas.")
        if series.denominator:
            totals = ratio(totals, sizes)
        elif (unanswered := 1 - sizes.sum() / table.weights(None, inputs.year, {}).sum()) > 1e-9:
            text = f"The control {ref} falls short: {100 * unanswered:.2g}% of the survey's weight has no answer."
            inputs.warn("missing answers", f"{text} Impute the answers, or reweight.")
    elif series.denominator and table is not None:
        if summed := [column for column in layout.by if column not in by]:
            raise InputError(
                f"The control {ref} holds rates by {listed(summed)}, which cannot be added up. Name another."
            )
        if layout.level != level:
            totals = inputs.aggregate(inputs.grid(ref, inputs.year, gaps=False), level)
    if series.denominator and series.category and not by:
        raise InputError(f"A control of rates must be by {series.category}, and {ref} is not. Name one that is.")
    return totals.reshape(len(totals), -1)


def _moved(inputs: Inputs, bounds: Interval, before: Floats, after: Floats, level: str) -> Interval:
    old, new = inputs.aggregate(before, level), inputs.aggregate(after, level)
    factor = ratio(new, old, 1)
    return Interval(bounds.lower * factor, bounds.upper * factor, bounds.covers)
