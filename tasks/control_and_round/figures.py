"""A series' figures at every level: controlled, rounded and with intervals."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from ...estimators.array_checks import Floats, Integers, ratio
from ...structures.controls import warn_if_missed
from ...structures.each_year import each_year
from ...structures.inputs import Inputs
from ...structures.left_out_areas import absent_area_notes
from ...structures.results import Estimate, Interval, Result, Results
from ...structures.use_record import UseRecord
from ...study.errors import Finding, FindingsError, InputError, listed
from ...study.findings import YEAR_NOT_REACHED
from ...study.keys.base_titles import doubtful_base_title
from ...study.keys.model import MethodId
from ..housing.housing_table import HousingTable, housing_table
from ..housing.projected_households import with_launch_households
from .census_quantity import census_is_same_quantity, census_quantity_findings
from .consistent_rounding import Rounder
from .controlled import ControlledResults
from .figure_checks import control_jumps, doubtful_decisions, group_quarters_counted_twice, unlike_training_series
from .intervals import SumInterval, interval_diagnostics, interval_for, sum_intervals
from .starting_levels import starting_level_findings
from .yearly_change import Parts, projected_parts, yearly_parts


@dataclass(frozen=True, eq=False, repr=False)
class Figures:
    """The figures of one method, year and level, as area x category. Means and rates have no `rounded`."""

    values: Floats
    rounded: Integers | None
    interval: Interval | None
    no_interval: str
    sum_intervals: tuple[SumInterval, ...] = ()


@dataclass(eq=False, repr=False)
class SeriesFigures:
    """All the figures of one series, ready to be scored and published."""

    name: str
    figures: dict[tuple[str, int, str], Figures] = field(default_factory=dict)
    """By label, year and level."""
    estimates: dict[tuple[str, int], Estimate] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    parts: dict[int, Parts] = field(default_factory=dict)
    """By year, the components of change of the published figures at the finest level."""
    census: Floats | None = None
    housing: HousingTable | None = None
    used: UseRecord = field(default_factory=UseRecord)
    """What its methods used, and what this stage had used when it finished the series."""


def control_and_round(results: ControlledResults, name: str) -> SeriesFigures:
    """Controls, aggregates and rounds every method of a series, and adds intervals and components of change."""
    series = SeriesFigures(
        name, findings=[*results.structures[name].notes, *absent_area_notes(results.structures[name])]
    )

    def add(inputs: Inputs) -> Estimate:
        estimate = results[MethodId(name, inputs.label)].estimates[inputs.year]
        levels = _figures_by_level(inputs, estimate, results.rounder)
        series.figures |= {(inputs.label, inputs.year, level): figures for level, figures in levels}
        if inputs.series.control and inputs.label == inputs.series.published and not inputs.series.projects:
            warn_if_missed(inputs, estimate)
        diagnostics = [*estimate.diagnostics, *interval_diagnostics(inputs, estimate)]
        series.estimates[inputs.label, inputs.year] = replace(estimate, diagnostics=diagnostics)
        return estimate

    for label in results.structures[name].series.methods:
        method = MethodId(name, label)
        result = results[method]
        series.used.add(results.raw[method].used)
        done = each_year(results, method, result.estimates, add)
        done.unreached |= result.unreached
        series.findings += dict.fromkeys(
            [*result.findings, *done.findings, *_unreached_findings(results, method, done)]
        )
    if any(finding.severity == "error" for finding in series.findings):
        raise FindingsError(series.findings)
    structures = results.structures[name]
    spec, finest = structures.series, structures.geography.finest
    if spec.base and not spec.denominator:
        rounded = {
            year: figures.rounded.sum(axis=1).astype(np.float64)
            for (label, year, level), figures in series.figures.items()
            if (label, level) == (spec.published, finest) and figures.rounded is not None
        }
        if not spec.projects and (first := min(rounded, default=None)):
            series.findings += census_quantity_findings(Inputs(structures, results, first), rounded[first].sum())
        if spec.projects:
            series.parts = dict(projected_parts(results, name, rounded))
            series.estimates = with_launch_households(
                results, name, series.estimates, lambda *key: results.rounder.rounded(*key)[0]
            )
        elif census_is_same_quantity(structures.study, name):
            series.parts = dict(yearly_parts(results, name, rounded))
        series.census = census_count(results, name, min(series.parts)) if series.parts else None
        series.findings += doubtful_base_title(structures.study, name) if series.census is not None else ()
        series.findings += [] if spec.projects else control_jumps(results, name, series.parts)
        series.findings += group_quarters_counted_twice(structures, series.parts)
        if spec.housing and rounded:
            series.housing = housing_table(results, name, lambda *key: results.rounder.rounded(*key)[0])
            series.findings += series.housing.findings
    if not spec.projects and (years := [year for label, year in series.estimates if label == spec.published]):
        series.findings += [*doubtful_decisions(results, name), *unlike_training_series(structures)]
        series.findings += starting_level_findings(Inputs(structures, results, max(years)))
    series.used.add(results.used)
    return series


def _figures_by_level(inputs: Inputs, estimate: Estimate, rounder: Rounder) -> list[tuple[str, Figures]]:
    geography, whole = inputs.geography, None
    if inputs.series.denominator is None:
        whole, lost = rounder.rounded(MethodId(inputs.structures.name, inputs.label), inputs.year)
        if lost and inputs.label == inputs.series.published:
            text = (
                f"Some rounded figures do not add up exactly to those of {listed(lost)}, because other totals take "
                "priority."
            )
            inputs.warn("rounding", text)
    levels = []
    for level in [*geography.levels, *geography.groupings]:
        values = estimate.above[level] if level in estimate.above else inputs.aggregate(estimate.values, level)
        if estimate.unweighted is not None and (sizes := inputs.denominators()) is not None:
            amounts, sizes = (geography.add_up(each, geography.finest, level) for each in (estimate.unweighted, sizes))
            values = values + ratio(amounts, sizes, 0)
        if level not in estimate.above and (empty := np.flatnonzero(np.isnan(values).any(axis=1))).size:
            inputs.warn(
                "no denominator", f"The denominator is zero in {geography.describe(empty, level)}, so there is no rate."
            )
        rounded = None if whole is None else geography.add_up(whole, geography.finest, level).astype(np.int64)
        interval, reason = interval_for(inputs, estimate, level, values)
        if interval and np.isfinite(estimate.ceiling).any():
            most = inputs.aggregate(np.broadcast_to(estimate.ceiling, inputs.shape), level)
            interval = replace(interval, upper=np.minimum(interval.upper, most))
        of_sums = tuple(sum_intervals(inputs, estimate, level, values))
        levels.append((level, Figures(values, rounded, interval, reason, of_sums)))
    return levels


def _unreached_findings(results: Results, method: MethodId, result: Result) -> Iterator[Finding]:
    """Findings for the years that a method could not estimate. It is an error if the published method has none."""
    structures = results.structures[method.series]
    series, finding = structures.series, partial(Finding, series=method.series, method=method.label)
    published = method.label == series.published
    if result.estimates and not result.unreached:
        return
    reasons = pd.Series(result.unreached, dtype="str").sort_index()
    if not result.estimates:
        why = "; ".join(f"{listed(years.index)}: {reason}" for reason, years in reasons.groupby(reasons))
        if series.closing_census and not structures.years:
            why = "the closing census has not arrived"
        if series.projects and not result.unreached:
            text = f"Nothing is projected, as {series.projects} has no estimates."
            if (launch := results.launch_year(method.series)) is not None:
                text = f"Nothing is projected, as the estimates already reach {launch}. Give a later last_year."
            yield from [finding("warning", "no estimates", text)] * published
            return
        cut_short, empty = structures.through is not None, not structures.years
        waiting = (cut_short or empty) if series.closing_census else (cut_short and empty)
        text = f"No year could be estimated ({why or 'no input has a year after the census'}). Check the inputs' years."
        yield finding("warning" if waiting or not published else "error", "no estimates", text)
        return
    reasons = reasons[reasons.index != series.base_year]
    for reason, years in reasons.groupby(reasons):
        text = f"There is no estimate for {listed(years.index, 12)}: {reason}."
        yield finding("warning" if published else "note", YEAR_NOT_REACHED, text)


def census_count(results: Results, name: str, year: int) -> Floats | None:
    """The census that is shown beside a series' figures, or None if the base counts something else.

    It is area x the categories of `year`, or area x 1 if the census lacks those categories.
    """
    structures = results.structures[name]
    series, inputs = structures.series, Inputs(structures, results, year)
    if not series.base or series.denominator or series.methods[series.published].is_survey_estimate:
        return None
    if inputs.layout(series.base).level != inputs.geography.finest:
        return None
    try:
        census = inputs.table(series.base, inputs.base_year, by=series.category_columns, gaps=True)
    except InputError:  # It lacks a category, or has wider bands.
        census = inputs.table(series.base, inputs.base_year, gaps=True)
    return census.reshape(inputs.shape[0], -1)
