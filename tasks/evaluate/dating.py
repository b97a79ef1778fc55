"""Warnings about the dates on which estimates are compared with their benchmark."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from ...structures.benchmark import benchmark_values
from ...structures.inputs import Inputs
from ...structures.results import Results
from ...structures.tables.source_table import SourceTable
from ...study.calendar import TIME_TOLERANCE
from ...study.errors import Finding
from ...study.keys.model import MethodId, Study
from ..control_and_round.figures import SeriesFigures

_REBASED = 0.5
"""If the error falls below this fraction of itself in one year, the figures are taken to be rebased on the
benchmark."""


def dating_findings(
    results: Results, series: SeriesFigures, benchmark: SourceTable, year: int, dated: Mapping[str, dict[int, float]]
) -> Iterator[Finding]:
    """Warns of methods that are not scored, are scored before the benchmark's day, or seem to be rebased on it."""
    structures = results.structures[series.name]
    spec, calendar = structures.series, structures.calendar
    time = structures.study.time_of(benchmark.name, year)
    is_count = benchmark.source.on_census_day or bool(benchmark.source.own_days)
    for label, weights in dated.items():
        finding = partial(Finding, "warning", year=year, series=series.name, method=label)
        if not weights:
            if label == spec.published and time > structures.census_time + TIME_TOLERANCE:
                yield finding("not scored", "The benchmark is not scored: no estimate is within a year before it.")
        elif weights != calendar.weights_at(time):
            months = 12 * (time - calendar.time(max(weights)))
            text = (
                f"The estimates end in {max(weights)}, {months:.1f} months before the benchmark's day. They are scored "
                "as they stood, so the change in that time counts as error."
            )
            yield finding("scored early", text)
        elif is_count and _is_outside(structures.study, MethodId(series.name, label)):
            for each in (each for each in weights if each >= year):
                if text := _rebasing_warning(Inputs(structures, results, each), series, label, benchmark, year):
                    yield finding("rebased", text)
                    break


def _rebasing_warning(
    inputs: Inputs, series: SeriesFigures, label: str, benchmark: SourceTable, year: int
) -> str | None:
    """A warning if an outside series seems to be rebased on the benchmark, which makes its score too good; or None.

    An office's first figures after a census usually start from that census. They are then much nearer to it than last
    year's figures were, and than an extrapolation of last year's change would be.
    """
    level = max(benchmark.level or "", inputs.geography.finest, key=inputs.geography.rank)
    actual, classes = benchmark_values(inputs, benchmark, year, level)
    now, before, earlier = (
        inputs.aggregate(estimate.values, level, classes)
        if (estimate := series.estimates.get((label, inputs.year - back))) and estimate.values.shape == inputs.shape
        else None
        for back in range(3)
    )
    if now is None or before is None or year - 1 in benchmark.years or not (scored := np.abs(actual) > 0).any():
        return None
    own, previous, continued = (
        100 * np.abs(values[scored] / actual[scored] - 1).mean()
        for values in (now, before, before if earlier is None else 2 * before - earlier)
    )
    if not own < _REBASED * min(previous, continued):
        return None
    remedy = (
        f"set last_year = {inputs.year - 1}, or leave that year out of the source"
        if inputs.study.time_of(benchmark.name, year) - inputs.calendar.time(inputs.year - 1) < 1 - TIME_TOLERANCE
        else "give the figures that were published before the later census was"
    )
    return (
        f"Its error is {previous:.2f}% in {inputs.year - 1} and {own:.2f}% in {inputs.year}, so the outside figures "
        f"for {inputs.year} seem to rest on the later census itself. The score uses them, and flatters it. To score "
        f"what was known before, {remedy}."
    )


def _is_outside(study: Study, method: MethodId) -> bool:
    """Whether it passes on another publisher's figures, or is made from a method that does."""
    options = study.series[method.series].methods[method.label]
    targets = [study.resolve(ref, method.series) for ref in options.same_quantity()]
    return options.is_outside_series or any(isinstance(each, MethodId) and _is_outside(study, each) for each in targets)
