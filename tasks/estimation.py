"""Running methods."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..estimators.arrays import Flags, Floats
from ..estimators.errors import EstimationError
from ..study.errors import Finding, InputError, count
from ..study.methods import Method
from ..study.model import MethodId
from .estimate import Estimate, Interval, NotReachedError, Result
from .inputs import Inputs
from .results import Results
from .structures import Structures
from .years import each_year


def estimate_methods(results: Results, methods: Sequence[MethodId]) -> dict[MethodId, Result]:
    """Runs the methods in order. Each may take the results of those before it."""
    for method in methods:
        results.raw[method] = each_year(results, method, results.structures[method.series].years, _estimate)
    return {method: results.raw[method] for method in methods}


def check_data(structures: Structures) -> Iterator[Finding]:
    """What the methods of a series can tell from the sources alone, such as margins that disagree."""
    results, seen = Results({structures.name: structures}), set()
    for label, options in structures.series.methods.items():
        for year in structures.years if options.data_check else []:
            inputs = Inputs(structures, results, year, label)
            try:
                _function(options.data_check or "")(options, inputs)
            except NotReachedError:
                continue
            except (InputError, EstimationError) as error:
                if (year, str(error)) not in seen:
                    seen.add((year, str(error)))
                    yield inputs.finding("error", "unusable data", str(error))


def _function(name: str) -> Callable[[Method, Inputs], Any]:
    module, _, function = name.rpartition(".")
    return getattr(import_module(f".methods.{module}", __package__), function)


def _estimate(inputs: Inputs) -> Estimate:
    options = inputs.series.methods[inputs.label]
    estimate: Estimate = _function(options.function)(options, inputs)
    if estimate.values.shape != inputs.shape:
        raise ValueError(f"{options.function} returned shape {estimate.values.shape}, not {inputs.shape}")
    estimate = _complete(inputs, options, estimate)
    return replace(estimate, forecast=estimate.forecast or inputs.forecast)


def _complete(inputs: Inputs, options: Method, estimate: Estimate) -> Estimate:
    """An area with a missing, infinite or negative figure takes the fallback's, in every category."""
    values = estimate.values
    failed = _unusable(values, inputs.structures.signed)
    if not failed.any():
        return estimate
    areas = np.flatnonzero(failed)
    cause = f"{options.name} gives a missing, infinite or negative figure for {count(len(areas), 'area')}"
    if options.fallback is None:
        raise EstimationError(f"{cause}. Check their data, or name a fallback for this method.", areas)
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
