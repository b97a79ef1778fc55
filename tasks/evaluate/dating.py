"""What a user must know about the dates on which estimates and their benchmark are compared."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from ...structures.benchmark import truth
from ...structures.inputs import Inputs
from ...structures.results import Results
from ...structures.table import Table
from ...study.errors import Finding
from ...study.model import MethodId, Study
from ..control_and_round.figures import SeriesFigures

_REBASED = 0.5
"""An error that falls to this part of itself in one year was corrected with the benchmark."""


def dating_findings(
    results: Results, series: SeriesFigures, benchmark: Table, year: int, dated: Mapping[str, dict[int, float]]
) -> Iterator[Finding]:
    structures = results.structures[series.name]
    spec, calendar = structures.series, structures.study.calendar
    for label, weights in dated.items():
        finding = partial(Finding, "warning", year=year, series=series.name, method=label)
        if not weights:
            if label == spec.published and year > (spec.base_year or 0):
                yield finding(
                    "not scored", "The benchmark is not scored: the estimates do not reach the year before it."
                )
        elif benchmark.source.on_census_day and weights != calendar.census_day_weights(year):
            months = -12 * calendar.elapsed(year, max(weights))
            text = (
                f"The estimates end in {max(weights)}, {months:.1f} months before the benchmark's day. They are scored "
                "as they stood, so the change in that time counts as error."
            )
            yield finding("scored early", text)
        elif benchmark.source.on_census_day and _is_outside(structures.study, MethodId(series.name, label)):
            inputs = Inputs(structures, results, max(weights))
            if text := _rebasing(inputs, series, label, benchmark, year):
                yield finding("rebased", text)


def _rebasing(inputs: Inputs, series: SeriesFigures, label: str, benchmark: Table, year: int) -> str | None:
    """An office's first figures after a census usually start from it, and so flatter its series."""
    level = max(benchmark.level or "", inputs.geography.finest, key=inputs.geography.rank)
    actual, classes = truth(inputs, benchmark, year, level)
    errors = []
    for each in (inputs.year - 1, inputs.year):
        estimate = series.estimates.get((label, each))
        if estimate is None or estimate.values.shape != inputs.shape or not (scored := np.abs(actual) > 0).any():
            return None
        errors.append(
            100 * np.abs(inputs.aggregate(estimate.values, level, classes)[scored] / actual[scored] - 1).mean()
        )
    if errors[1] >= _REBASED * errors[0] or year - 1 in benchmark.years:
        return None
    return (
        f"Its error is {errors[0]:.2f}% in {inputs.year - 1} and {errors[1]:.2f}% in {inputs.year}, so the outside "
        f"figures for {inputs.year} seem to rest on the benchmark itself. The score uses them, and flatters it. To "
        f"score what was known before, set last_year = {inputs.year - 1}, or leave that year out of the source."
    )


def _is_outside(study: Study, method: MethodId) -> bool:
    """Whether it passes on another publisher's figures, or is made from a method that does."""
    options = study.series[method.series].methods[method.label]
    targets = [study.resolve(ref, method.series) for ref in options.same_quantity()]
    return options.family == "given" or any(isinstance(each, MethodId) and _is_outside(study, each) for each in targets)
