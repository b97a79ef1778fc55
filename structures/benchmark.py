"""A benchmark as arrays, for evaluation and for a series that learns from it."""

from collections.abc import Container

import numpy as np

from ..estimators.array_checks import Floats
from .inputs import Inputs
from .tables.adding import Cells, add_up
from .tables.coarser_classes import Classification
from .tables.source_table import SourceTable


def benchmark_values(inputs: Inputs, benchmark: SourceTable, year: int, level: str) -> tuple[Floats, Classification]:
    """The benchmark as area x the classes that it shares with the series, and those classes.

    Missing figures are NaN, as are those that include an area which the series leaves out.
    """
    cells = inputs.as_series_quantity(_cells(inputs, benchmark, year), inputs.year)
    classes = inputs.classify(cells)
    values = add_up(cells, inputs.geography, level, classes.columns)
    absent = inputs.geography.add_up(inputs.structures.absent_areas.astype(np.float64), inputs.geography.finest, level)
    return np.where(absent[:, None] > 0, np.nan, values.reshape(len(values), -1)), classes


def benchmark_totals(inputs: Inputs, benchmark: SourceTable, year: int) -> Floats:
    """A benchmark of counts for each of the finest areas, including those that the series leaves out."""
    return add_up(_cells(inputs, benchmark, year), inputs.geography, inputs.geography.finest, {})


def _cells(inputs: Inputs, benchmark: SourceTable, year: int) -> Cells:
    return benchmark.cells((inputs.series.benchmark or "").partition(".")[2], year)


def benchmark_time(inputs: Inputs, benchmark: SourceTable, year: int) -> float:
    """The time whose boundaries the benchmark of `year` is on."""
    if benchmark.source.boundaries == "base":
        return inputs.structures.census_time
    return inputs.study.time_of(benchmark.name, year)


def comparison_weights(
    inputs: Inputs, benchmark: SourceTable, year: int, estimated: Container[int]
) -> dict[int, float]:
    """The weights that interpolate yearly estimates to the day of the benchmark of `year`.

    If the estimates end less than a year before that day, the last one is used as it is. If they end earlier, the
    result is empty.
    """
    weights = inputs.calendar.weights_at(inputs.study.time_of(benchmark.name, year))
    if all(each in estimated for each in weights):
        return weights
    return {min(weights): 1.0} if min(weights) in estimated else {}


def area_sizes(inputs: Inputs, level: str, actual: Floats) -> Floats:
    """The size of each area, for size classes: its denominator, or else its census total, or else its benchmark."""
    series = inputs.series
    if series.denominator:
        return inputs.table(series.denominator, level=level, gaps=True)
    if series.base and inputs.geography.adds_up(inputs.layout(series.base).level, level):
        return np.abs(inputs.table(series.base, inputs.base_year, level=level, gaps=True))
    return np.abs(np.nansum(actual, axis=1))
