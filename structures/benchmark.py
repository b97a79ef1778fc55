"""A benchmark as arrays, for evaluation and for a series that learns from it."""

from collections.abc import Container

import numpy as np

from ..estimators.array_checks import Floats
from .adding import add_up
from .coarser_classes import Classification
from .inputs import Inputs
from .source_table import SourceTable


def truth(inputs: Inputs, benchmark: SourceTable, year: int, level: str) -> tuple[Floats, Classification]:
    """Area x the classes that the benchmark and the series share. NaN where the benchmark has no figure."""
    column = (inputs.series.benchmark or "").partition(".")[2]
    cells = inputs.as_series_quantity(benchmark.cells(column, year), inputs.year)
    classes = inputs.classify(cells)
    values = add_up(cells, inputs.geography, level, classes.columns)
    return values.reshape(len(values), -1), classes


def dating(inputs: Inputs, benchmark: SourceTable, year: int, estimated: Container[int]) -> dict[int, float]:
    """The weights of the yearly estimates that are compared with the benchmark of `year`. Empty if there are none.

    Estimates that end before its day are taken as they last stood.
    """
    weights = inputs.calendar.census_day_weights(year) if benchmark.source.on_census_day else {year: 1.0}
    if all(each in estimated for each in weights):
        return weights
    return {min(weights): 1.0} if min(weights) in estimated else {}


def area_sizes(inputs: Inputs, level: str, actual: Floats) -> Floats:
    """What sorts areas into size classes: the denominator; otherwise the census total; otherwise the benchmark's."""
    series = inputs.series
    if series.denominator:
        return inputs.table(series.denominator, level=level, gaps=True)
    if series.base and inputs.geography.adds_up(inputs.layout(series.base).level, level):
        return np.abs(inputs.table(series.base, inputs.base_year, level=level, gaps=True))
    return np.abs(np.nansum(actual, axis=1))
