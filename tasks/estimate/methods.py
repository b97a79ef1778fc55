"""Running methods."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ...estimators.arrays import Flags, Floats
from ...estimators.errors import EstimationError
from ...methods import Method
from ...methods.base import methods_of, placing_faults
from ...methods.plugins import place_of
from ...structures.inputs import Inputs
from ...structures.results import Estimate, Interval, Result, Results
from ...structures.years import each_year
from ...study.errors import InputError, count
from ...study.model import MethodId


def estimate_methods(results: Results, methods: Sequence[MethodId]) -> dict[MethodId, Result]:
    """Runs the methods in order. Each may take the results of those before it."""
    for method in methods:
        results.raw[method] = each_year(results, method, results.structures[method.series].years, _estimate)
    return {method: results.raw[method] for method in methods}


def _estimate(inputs: Inputs) -> Estimate:
    options = methods_of(inputs.series)[inputs.label]
    with placing_faults(options.defined_in):
        estimate = options.estimate(inputs)
    values = estimate.values if isinstance(estimate, Estimate) else None
    if not (isinstance(values, np.ndarray) and values.shape == inputs.shape and values.dtype.kind in "fiu"):
        given = estimate if values is None else values
        found = f"{type(given).__name__} {getattr(given, 'shape', '')}".rstrip()
        raise InputError(
            f"{place_of(type(options))}: {options.name} must return Estimate(values), with a NumPy array of numbers "
            f"of shape {inputs.shape}, area x category, not {found}."
        )
    estimate = replace(estimate, values=np.ma.filled(values.astype(np.float64), np.nan))
    estimate = _complete(inputs, options, estimate)
    return replace(estimate, ceiling=_ceiling(inputs, options, estimate), forecast=estimate.forecast or inputs.forecast)


def _ceiling(inputs: Inputs, options: Method, estimate: Estimate) -> float | Floats:
    """A method that only takes up others' proportions has their bound."""
    refs = inputs.study.method_inputs(MethodId(inputs.structures.name, inputs.label))
    if not refs or refs != [ref for ref in refs if ref in options.same_quantity() and ref in inputs.series.methods]:
        return estimate.ceiling
    bounds = [inputs.result(ref).ceiling for ref in refs if inputs.year in inputs.layout(ref).years]
    bound = reduce(np.maximum, bounds) if bounds else np.inf
    return np.minimum(estimate.ceiling, bound) if np.all(estimate.values <= bound) else estimate.ceiling


def _complete(inputs: Inputs, options: Method, estimate: Estimate) -> Estimate:
    """An area with a missing, infinite or negative figure takes the fallback's, which the control leaves alone."""
    values = estimate.values
    failed = _unusable(values, inputs.structures.signed)
    if not failed.any():
        return estimate
    areas = np.flatnonzero(failed)
    cause = f"{options.name} gives a missing, infinite or negative figure for {count(len(areas), 'area')}"
    if options.fallback is None:
        raise EstimationError(f"{cause}. {options.failure_hint}, or name a fallback.", areas)
    inputs.warn("fallback", f"{cause}, so the figure of {options.fallback} is used there.", areas)
    other = inputs.result(options.fallback) if options.fallback in inputs.series.methods else None
    spare = inputs.grid(options.fallback, gaps=True)
    if (lacking := failed & _unusable(spare, inputs.structures.signed)).any():
        raise EstimationError(f"{cause}, and so does its fallback. Name another.", np.flatnonzero(lacking))
    rows, finest = failed[:, None], inputs.geography.finest
    intervals = {}
    for level, own in estimate.intervals.items():
        touched = inputs.geography.add_up(rows.astype(np.float64), finest, level) > 0
        intervals[level] = Interval(
            np.where(touched, np.nan, own.lower), np.where(touched, np.nan, own.upper), own.covers
        )
    spare_mse = other.mse if other is not None and other.mse is not None else np.nan
    return replace(
        estimate,
        values=np.where(rows, spare, values),
        mse=None if estimate.mse is None else np.where(rows, spare_mse, estimate.mse),
        intervals=intervals,
        fixed=np.where(rows, spare, 0 if estimate.fixed is None else estimate.fixed),
        no_interval=estimate.no_interval or ("the figure rests on a fallback" if intervals else ""),
        kinds=_with_fallback(estimate, failed, options.fallback),
        cells=None
        if estimate.cells is None
        else np.where(rows.reshape(-1, *[1] * (estimate.cells.ndim - 1)), np.nan, estimate.cells),
    )


def _unusable(values: Floats, signed: bool) -> Flags:
    return np.asarray((~np.isfinite(values) | ((values < 0) & (not signed))).any(axis=1))


def _with_fallback(estimate: Estimate, failed: Flags, fallback: str) -> NDArray[np.str_]:
    own = np.full(len(failed), "") if estimate.kinds is None else estimate.kinds
    mark = np.char.add(np.where(own == "", "", np.char.add(own, "; ")), f"fallback to {fallback}")
    return np.where(failed, mark, own)
