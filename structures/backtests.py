"""Back-tests: the earlier series that a series learns from, each paired with its benchmark."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from ..estimators.array_checks import Floats
from ..study.errors import InputError
from ..study.keys.model import MethodId
from ..study.labels.age_labels import AgeBand, age_band
from .benchmark import benchmark_time, benchmark_totals, benchmark_values, comparison_weights
from .decisions_on_day import boundary_shift
from .inputs import Inputs
from .results import NotReachedError
from .tables.coarser_classes import joined
from .tables.source_table import SourceTable


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """A training series as it was when its benchmark arrived, together with that benchmark."""

    inputs: Inputs
    """That series' inputs and results, through the last year that the comparison needs."""
    year: int
    """The year of the benchmark."""
    truth: Floats
    """The benchmark as area x category, NaN where it has no figure. Like all that methods learn from, it counts
    households on the boundaries of the decade's own census."""
    group_quarters: Floats
    """The people who were taken out of `truth`."""
    weights: dict[int, float]
    """By year, the weights that interpolate the estimates to the benchmark's day."""
    benchmark: SourceTable

    @property
    def series(self) -> str:
        return self.inputs.structures.name

    @property
    def years(self) -> float:
        """The years from that series' census to the estimates that are compared."""
        elapsed = partial(self.inputs.calendar.elapsed, self.inputs.base_year)
        return max(sum(weight * elapsed(year) for year, weight in self.weights.items()), 0)

    @property
    def absent_counts(self) -> Floats:
        """The benchmark's total in each area that the decade's census lacks, and zero in the others."""
        absent = self.inputs.structures.absent_areas
        return np.where(absent, benchmark_totals(self.inputs, self.benchmark, self.year) if absent.any() else 0.0, 0.0)

    def estimate(self, ref: str) -> Floats:
        """A result or measure of that series, on the benchmark's day."""
        return sum(weight * self.inputs.grid(ref, year) for year, weight in self.weights.items())  # pyright: ignore[reportReturnType]


def backtests(inputs: Inputs) -> list[Backtest]:
    """One back-test for each training series and year of its benchmark, oldest first. Empty without `learn_from`."""
    found, finest = [], inputs.geography.finest
    inputs.note_use("learn_from")
    for name, benchmark in inputs.structures.training_benchmarks.items():
        earlier = inputs.results.structures[name]
        estimated = inputs.results[MethodId(name, earlier.series.published)].estimates
        for year in benchmark.years:
            weights = comparison_weights(inputs, benchmark, year, [each for each in estimated if each <= inputs.year])
            if weights and (earlier.series.base_year or 0) < year <= inputs.base_year:
                theirs = Inputs(earlier, inputs.results, max(weights)).as_method_reads()
                if inputs.geography.rank(benchmark.level) > inputs.geography.rank(finest):
                    raise InputError(f"To learn from {name}, its benchmark must be by {finest}. Name one that is.")
                truth, group_quarters = _households_counted(theirs, benchmark, year, weights)
                found.append(Backtest(theirs, year, truth, group_quarters, weights, benchmark))
    return found


def _households_counted(
    theirs: Inputs, benchmark: SourceTable, year: int, weights: dict[int, float]
) -> tuple[Floats, Floats]:
    """A benchmark without its group quarters and its decade's decisions, and those group quarters.

    An area that was founded or dissolved in the decade has no figure.
    """
    counted, classes = benchmark_values(theirs, benchmark, year, finest := theirs.geography.finest)
    if theirs.series.denominator:
        return counted, np.zeros_like(counted)
    method = MethodId(theirs.structures.name, theirs.series.published)
    published, own = theirs.results[method].estimates, theirs.results.before_decisions(method).estimates
    decided, time = np.zeros(theirs.shape), benchmark_time(theirs, benchmark, year)
    if published is not own and all(own[each].values.shape == theirs.shape for each in weights):
        decided += boundary_shift(theirs, method.label, weights, time)
        decided += sum(weight * (published[each].values - own[each].values) for each, weight in weights.items())
    group_quarters = theirs.aggregate(theirs.group_quarters(year, at_census=True), finest, classes)
    households = counted - group_quarters - theirs.aggregate(decided, finest, classes)
    for transfer in theirs.boundaries_of("").transfers:
        if (transfer.founds_area or transfer.dissolves_area) and theirs.geography.rank(transfer.level) >= 0:
            area = transfer.area if transfer.founds_area else transfer.other_area or ""
            if transfer.founds_area or transfer.is_made_by(time):
                households[theirs.geography.members(transfer.level, area)] = np.nan
    return (households if theirs.structures.signed else np.maximum(households, 0)), group_quarters


def decades(inputs: Inputs) -> list[Backtest]:
    """The last back-test of each training series, oldest first. Raises if there is none."""
    if inputs.series.latest_training_series is None:
        raise InputError("This method learns from an earlier series. Give the series learn_from.")
    if not (found := backtests(inputs)):
        raise NotReachedError(f"the benchmark of {inputs.series.latest_training_series} has not arrived")
    return list({test.series: test for test in found}.values())


def backtest(inputs: Inputs) -> Backtest:
    """The latest of `decades`."""
    return decades(inputs)[-1]


def categories_as_in(inputs: Inputs, other: Inputs) -> pd.Index:
    """The name of each category of `inputs` in another series, which may have other age bands.

    An age takes the label of the other series' band that contains its first year. Any other label is unchanged.
    """
    columns = inputs.series.category_columns
    return joined(
        product(*([_containing_band(label, other.labels(name)) for label in inputs.labels(name)] for name in columns))
    )


def _containing_band(label: str, theirs: pd.Index) -> str:
    if label in theirs or (own := age_band(label)) is None:
        return label
    first = AgeBand(own.low, own.low)
    return next((name for name in theirs if (band := age_band(name)) and band.contains(first)), label)
