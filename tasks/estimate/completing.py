"""Completing a method's estimate: the fallback for areas that it could not estimate, and the group quarters."""

from dataclasses import replace

import numpy as np

from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.estimation_error import EstimationError
from ...methods.base import Method
from ...structures.controls import with_values
from ...structures.inputs import Inputs
from ...structures.results import Estimate, Interval
from ...structures.tables.adding import add_up, cells_of
from ...study.errors import InputError, count
from ...study.keys.model import MethodId


def without_void_areas(inputs: Inputs, options: Method, estimate: Estimate) -> Estimate:
    """Gives zero to the areas that are left out or not yet founded, and to dissolved ones that have no figure.

    If no other area's figure can have taken in a dissolved area's people, it needs its fallback instead.
    """
    boundaries, values = inputs.boundaries_of(inputs.label), estimate.values
    unborn, dissolved = boundaries.areas_not_yet_founded(), boundaries.areas_dissolved()
    is_counted = options.is_outside_series or options.is_survey_estimate
    is_merged = any(each.dissolves_area for each in boundaries.transfers)
    if is_merged and inputs.series.base and _keeps_to_census_boundaries(inputs, options):
        dissolved &= ~inputs.base().any(axis=1)
    void = (unborn & (not is_counted)) | ((unborn | dissolved) & _unusable(values, inputs.structures.signed))
    if (absent := inputs.structures.absent_areas).any():
        void, estimate = void | absent, replace(estimate, kinds=estimate.kinds_with("left out", absent))
    return replace(estimate, values=np.where(void[:, None], 0, values)) if void.any() else estimate


def _keeps_to_census_boundaries(inputs: Inputs, options: Method) -> bool:
    sources = [inputs.study.source_of(ref, inputs.structures.name) for ref in options.symptoms()]
    return all(source and source.boundaries for source in sources) if sources else options.adds_flows()


def with_group_quarters(inputs: Inputs, estimate: Estimate) -> Estimate:
    """Adds the group quarters if the method estimated households only, and in any case exempts them from the
    control."""
    people, fixed = inputs.group_quarters(like=estimate.values), 0 if estimate.fixed is None else estimate.fixed
    for kind, text, areas, is_dated in inputs.facilities().doubts(inputs.year):
        inputs.warn(kind, text, areas, dated=is_dated)
    if not inputs.households_only:
        return replace(estimate, fixed=np.maximum(fixed, np.minimum(people, estimate.values)))
    inputs.households_only = False
    return replace(with_values(inputs, estimate, estimate.values + people), fixed=fixed + people)


def without_aggregated_quantiles(inputs: Inputs, options: Method, estimate: Estimate) -> Estimate:
    """Leaves the larger areas without figures if the method is made from quantiles, which cannot be aggregated."""
    refs = [ref for ref in options.same_quantity() if ref != options.fallback and inputs.layout(ref).kind == "result"]
    members = [inputs.result(ref) for ref in refs if inputs.year in inputs.layout(ref).years]
    is_published = any(inputs.measure(ref).is_quantile for ref in options.own_measures())
    if estimate.is_quantile or not (is_published or any(member.is_quantile for member in members)):
        return estimate
    if inputs.series.control and options.controlled:
        raise InputError("Quantiles cannot be added up, so they cannot be scaled to a control. Remove control.")
    geography = inputs.geography
    levels = [*geography.levels[1:], *geography.groupings]
    above = {level: np.full((geography.size(level), inputs.shape[1]), np.nan) for level in levels}
    if options.is_outside_series and members and members[0].values.shape[1] == inputs.shape[1]:
        above = {level: members[0].above[level] for level in levels}  # It passes them on unchanged.
    elif levels:
        text = "Quantiles cannot be added up, so the larger areas have no figure."
        inputs.warn("no larger areas", text, dated=False)
    intervals = {level: each for level, each in estimate.intervals.items() if level not in above}
    return replace(estimate, above=above, intervals=intervals, is_quantile=True)


def with_unweighted_numerators(inputs: Inputs, options: Method, estimate: Estimate) -> Estimate:
    """Keeps, for the larger areas, the numerators that a ratio or its members have where the denominator is zero."""
    series, amounts = inputs.series, [estimate.unweighted]
    if not series.denominator or (series.control and options.controlled):  # A control sets the larger areas' ratios.
        return replace(estimate, unweighted=None)
    for ref in options.same_quantity() if estimate.unweighted is None else ():
        layout = inputs.layout(ref)
        is_member = ref != options.fallback and layout.kind == "result" and layout.level == inputs.geography.finest
        if is_member and inputs.year in layout.years and (cells := inputs.cells(ref, inputs.year).unweighted):
            axes = inputs.classes(ref, series.category_columns, inputs.year)
            amounts.append(add_up(cells, inputs.geography, layout.level, axes).reshape(inputs.shape))
    if not (known := [each for each in amounts if each is not None]):
        return estimate
    amount = np.where(inputs.denominators() == 0, np.mean(known, axis=0), 0.0)
    if estimate.unweighted is not None and (areas := np.flatnonzero(amount.any(axis=1))).size:
        text = (
            f"{series.denominator} is zero where the numerator is not, so the figure there is no ratio of the area's "
            "own. Its numerator counts in the larger areas."
        )
        inputs.warn("zero denominator", text, areas)
    return replace(estimate, unweighted=amount if amount.any() else None)


def with_fallback(inputs: Inputs, options: Method, estimate: Estimate) -> Estimate:
    """Replaces each missing, infinite or negative figure with the fallback's, which is exempt from the control."""
    values = estimate.values
    failed = _unusable(values, inputs.structures.signed)
    if not failed.any():
        return estimate
    areas = np.flatnonzero(failed)
    cause = f"{options.name} gives a missing, infinite or negative figure for {count(len(areas), 'area')}"
    if options.fallback is None:
        raise EstimationError(f"{cause}. {options.failure_hint}, or name a fallback.", areas)
    other = inputs.result(options.fallback) if options.fallback in inputs.series.methods else None
    is_total = inputs.layout(options.fallback).level != inputs.geography.finest and not inputs.series.denominator
    substitute = (
        _remainders(inputs, options.fallback, values, failed) if is_total else inputs.grid(options.fallback, gaps=True)
    )
    if not is_total:
        substitute = substitute - _shared_corrections(inputs, options.fallback)
    if is_total:
        text = f"{count(len(areas), 'area')} take the remainder of {options.fallback}, after the other areas."
        inputs.note("remainder", text, areas, dated=False)
    else:
        inputs.warn("fallback", f"{cause}, so the figure of {options.fallback} is used there.", areas)
    if (lacking := failed & _unusable(substitute, inputs.structures.signed)).any():
        raise EstimationError(
            f"{cause}, and so does its fallback. Check both, or name another.", np.flatnonzero(lacking)
        )
    rows, finest = failed[:, None], inputs.geography.finest
    intervals = {}
    for level, own in estimate.intervals.items():
        touched = inputs.geography.add_up(rows.astype(np.float64), finest, level) > 0
        intervals[level] = Interval(
            np.where(touched, np.nan, own.lower), np.where(touched, np.nan, own.upper), own.covers
        )
    substitute_mse = other.mse if other is not None and other.mse is not None else np.nan
    return replace(
        estimate,
        values=np.where(rows, substitute, values),
        mse=None if estimate.mse is None else np.where(rows, substitute_mse, estimate.mse),
        intervals=intervals,
        fixed=np.where(rows, substitute, 0 if estimate.fixed is None else estimate.fixed),
        no_interval=estimate.no_interval or ("the figure rests on a fallback" if intervals else ""),
        kinds=estimate.kinds_with("remainder" if is_total else f"fallback to {options.fallback}", failed),
        used_fallback=None if is_total else failed,
        is_remainder=failed if is_total else None,
        cells=None
        if estimate.cells is None
        else np.where(rows.reshape(-1, *[1] * (estimate.cells.ndim - 1)), np.nan, estimate.cells),
    )


def _shared_corrections(inputs: Inputs, ref: str) -> Floats | float:
    """What corrections have added to a fallback from another series, if this method will be given them too."""
    other, series = inputs.study.resolve(ref, inputs.structures.name), inputs.series
    if (
        not isinstance(other, MethodId)
        or other.series == inputs.structures.name
        or not series.is_adjusted(inputs.label)
    ):
        return 0.0
    theirs = inputs.results.structures[other.series]
    if theirs.series.adjustments != series.adjustments:
        return 0.0
    reader = Inputs(theirs, inputs.results, inputs.year, other.label)
    published, own = (
        each.estimates[inputs.year] for each in (inputs.results[other], inputs.results.before_decisions(other))
    )
    added = published.values - own.values
    for transfer, move in published.moves.items():
        added = added - move.change(added.shape, join=not reader.boundaries_of(other.label).founds(transfer))
    labels = {column: tuple(reader.labels(column)) for column in theirs.series.category_columns}
    axes = inputs.classes(ref, series.category_columns, inputs.year)
    cells = cells_of(ref, theirs.geography.finest, added, labels)
    return add_up(cells, inputs.geography, inputs.geography.finest, axes).reshape(inputs.shape)


def _unusable(values: Floats, signed: bool) -> Flags:
    return np.asarray((~np.isfinite(values) | ((values < 0) & (not signed))).any(axis=1))


def _remainders(inputs: Inputs, ref: str, values: Floats, failed: Flags) -> Floats:
    """For the `failed` areas, the larger area's total less the other areas.

    Several share it in proportion to the census.
    """
    level, rows = inputs.layout(ref).level, failed[:, None]
    holder = inputs.geography.parents(inputs.geography.finest, level)
    left = inputs.grid(ref, inputs.year, level=level, gaps=True) - inputs.aggregate(np.where(rows, 0, values), level)
    sizes = np.where(rows, inputs.base() + 1e-12 if inputs.series.base else 1.0, 0) * np.ones(inputs.shape)
    return left[holder] * ratio(sizes, inputs.aggregate(sizes, level)[holder], 0)
