"""Running methods, and checking and completing what they return."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from ...estimators.array_checks import Floats
from ...methods import Method
from ...methods.base import methods_of, reporting_plugin_errors
from ...methods.plugins import definition_site
from ...structures.each_year import each_year
from ...structures.inputs import Inputs
from ...structures.results import Estimate, NotReachedError, Result, Results
from ...structures.use_record import UseRecord
from ...study.errors import InputError
from ...study.keys.model import MethodId
from .completing import (
    with_fallback,
    with_group_quarters,
    with_unweighted_numerators,
    without_aggregated_quantiles,
    without_void_areas,
)


def estimate_methods(results: Results, methods: Sequence[MethodId]) -> dict[MethodId, Result]:
    """Runs the methods in order. Each may take the results of those before it."""
    for method in methods:
        used = UseRecord()
        years = _years(results, method.series)
        results.raw[method] = replace(each_year(results, method, years, partial(_recorded_estimate, used)), used=used)
    return {method: results.raw[method] for method in methods}


def _years(results: Results, name: str) -> list[int]:
    """The years to estimate. Those of a projection begin after the series that it projects has ended."""
    structures = results.structures[name]
    if not structures.series.projects:
        return structures.years
    launch = results.launch_year(name)
    return [year for year in structures.years if launch is not None and year > launch]


def _recorded_estimate(used: UseRecord, inputs: Inputs) -> Estimate:
    """Estimates a year, and adds what that read to `used`. What was read for a year that is not reached is not used."""
    own = inputs.results.used = UseRecord()
    try:
        return _estimate(inputs)
    except NotReachedError:
        # What the method has learned from the time before its census is kept for the other years.
        own.rows = {row for row in own.rows if row[2] <= (inputs.series.base_year or 0)}
        raise
    finally:
        used.add(own)


def _estimate(inputs: Inputs) -> Estimate:
    """Runs one method for one year, and adds its fallback and the group quarters."""
    options = methods_of(inputs.series)[inputs.label]
    inputs = inputs.as_method_reads()
    with reporting_plugin_errors(options.defined_in):
        estimate = options.estimate(inputs)
    values = estimate.values if isinstance(estimate, Estimate) else None
    if not (isinstance(values, np.ndarray) and values.shape == inputs.shape and values.dtype.kind in "fiu"):
        given = estimate if values is None else values
        found = f"{type(given).__name__} {getattr(given, 'shape', '')}".rstrip()
        raise InputError(
            f"{definition_site(type(options))}: {options.name} must return Estimate(values), with a NumPy array of "
            f"numbers of shape {inputs.shape}, area x category, not {found}."
        )
    estimate = replace(estimate, values=np.ma.filled(values.astype(np.float64), np.nan))
    estimate = without_void_areas(inputs, options, estimate)
    estimate = with_fallback(inputs, options, estimate)
    estimate = without_aggregated_quantiles(inputs, options, estimate)
    estimate = with_unweighted_numerators(inputs, options, estimate)
    options.warn_about_estimate(inputs, estimate)
    if inputs.series.group_quarters:
        estimate = with_group_quarters(inputs, estimate)
    return replace(estimate, ceiling=_ceiling(inputs, options, estimate), forecast=estimate.forecast or inputs.forecast)


def _ceiling(inputs: Inputs, options: Method, estimate: Estimate) -> float | Floats:
    """The upper limit of the estimate.

    A method whose only inputs are other methods' proportions inherits their limit.
    """
    refs = inputs.study.method_inputs(MethodId(inputs.structures.name, inputs.label))
    if not refs or refs != [ref for ref in refs if ref in options.same_quantity() and ref in inputs.series.methods]:
        return estimate.ceiling
    bounds = [inputs.result(ref).ceiling for ref in refs if inputs.year in inputs.layout(ref).years]
    bound = reduce(np.maximum, bounds) if bounds else np.inf
    return np.minimum(estimate.ceiling, bound) if np.all(estimate.values <= bound) else estimate.ceiling
