"""A benchmark as arrays, for evaluation and for the series that learn from it."""

from dataclasses import dataclass

import numpy as np

from ..estimators.arrays import Floats
from ..study.errors import InputError, listed
from ..study.model import Column
from .inputs import Inputs
from .results import NotReachedError
from .table import Table


def truth(inputs: Inputs, benchmark: Table, year: int, level: str) -> Floats:
    """Area x category, or area x 1 where the benchmark lacks the category. NaN where it has no figure."""
    series, geography = inputs.series, inputs.geography
    target = inputs.study.resolve(series.benchmark or "", inputs.structures.name)
    by = [series.category] if series.category and series.category in benchmark.source.by else []
    if series.denominator and (set(benchmark.source.by) != set(by) or (series.category and not by)):
        raise InputError(
            f"{benchmark.file} is by {listed(benchmark.source.by) or 'area alone'}, and rates cannot be added up. "
            f"Give the benchmark by area{f' and {series.category}' if series.category else ' alone'}."
        )
    column = target.column if isinstance(target, Column) else None
    values = benchmark.array(column, year, {name: inputs.labels(name) for name in by})
    values = values.reshape(len(values), -1)
    if series.denominator is None or level == benchmark.level:
        return geography.add_up(values, benchmark.level, level)
    return inputs.aggregate(values[geography.parents(geography.finest, benchmark.level)], level)


def dating(inputs: Inputs, benchmark: Table, year: int) -> dict[int, float]:
    """The weights of the yearly estimates that are compared with the benchmark of `year`."""
    return inputs.calendar.census_day_weights(year) if benchmark.source.on_census_day else {year: 1.0}


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The series that this one learns from, as it stood when its benchmark arrived."""

    inputs: Inputs
    """That series' inputs and results, through the last year that the comparison needs."""
    year: int
    truth: Floats
    """Area x category, NaN where the benchmark has no figure."""
    weights: dict[int, float]
    benchmark: Table

    def estimate(self, ref: str) -> Floats:
        """A result or measure of that series, on the benchmark's day."""
        return sum(weight * self.inputs.grid(ref, year) for year, weight in self.weights.items())  # pyright: ignore[reportReturnType]


def backtests(inputs: Inputs) -> list[Backtest]:
    """One for each year of the earlier series' benchmark, oldest first. Empty without `learn_from`."""
    name, benchmark = inputs.series.learn_from, inputs.structures.lesson
    if name is None or benchmark is None:
        return []
    earlier, found = inputs.results.structures[name], []
    for year in benchmark.years:
        weights = dating(inputs, benchmark, year)
        if (earlier.series.base_year or 0) < year <= inputs.base_year and max(weights) <= inputs.year:
            theirs = Inputs(earlier, inputs.results, max(weights))
            if benchmark.level != inputs.geography.finest:
                raise InputError(
                    f"To learn from {name}, its benchmark must be by {inputs.geography.finest}. Name one that is."
                )
            found.append(
                Backtest(theirs, year, truth(theirs, benchmark, year, inputs.geography.finest), weights, benchmark)
            )
    return found


def backtest(inputs: Inputs) -> Backtest:
    """The latest back-test, for a method that cannot do without one."""
    if inputs.series.learn_from is None:
        raise InputError("This method learns from an earlier series. Give the series learn_from.")
    if not (found := backtests(inputs)):
        raise NotReachedError(f"the benchmark of {inputs.series.learn_from} has not arrived")
    return found[-1]


def area_sizes(inputs: Inputs, level: str, actual: Floats) -> Floats:
    """What sorts areas into size classes: the denominator; otherwise the census total; otherwise the benchmark's."""
    series, rank = inputs.series, inputs.geography.rank
    if series.denominator:
        return inputs.table(series.denominator, level=level, gaps=True)
    if series.base and rank(inputs.layout(series.base).level) <= rank(level):
        return np.abs(inputs.table(series.base, inputs.base_year, level=level, gaps=True))
    return np.abs(np.nansum(actual, axis=1))
