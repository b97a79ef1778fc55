"""Judging methods against a benchmark when errors are shared within regions: hold out or resample whole regions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..array_checks import Flags, Floats, numbers
from ..estimation_error import EstimationError
from ..order import same_order
from .common import label_positions

FEWEST_CLUSTERS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Decade:
    """A back-test: the opening census, each method's estimates for the closing one, and the closing one itself.

    `years` is the time from the opening census to the estimates. NaN is unknown.
    """

    base: ArrayLike
    estimates: Mapping[str, ArrayLike]
    truth: ArrayLike
    years: float = 10.0


@dataclass(frozen=True)
class Standing:
    """A method's mean absolute percent error, and its `gap` behind the best with a 95% interval, or NaN."""

    method: str
    mape: float
    gap: float
    lower: float
    upper: float

    @property
    def beyond_noise(self) -> bool:
        """Whether the method is behind the best by more than resampling explains."""
        return self.lower > 0


@dataclass(frozen=True)
class Comparison:
    """Methods in order of accuracy, best first, on the `n` cells that they all estimate."""

    standings: tuple[Standing, ...]
    n: int
    clusters: int


def stack_estimates(estimates: Mapping[str, ArrayLike]) -> Floats:
    """Several methods' estimates, with the methods on the last axis."""
    arrays: list[Floats] = []
    for name, values in estimates.items():
        arrays.append(numbers(name, values, shape=arrays[0].shape if arrays else None, missing=True))
    if not arrays:
        raise EstimationError("estimates is empty: give at least one method.")
    return np.stack(arrays, axis=-1)


def log_ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN unless both are above zero."""
    return np.log(np.where(top > 0, top, np.nan) / np.where(bottom > 0, bottom, np.nan))


def relative_errors(estimates: Mapping[str, ArrayLike], truth: ArrayLike) -> tuple[Floats, Flags]:
    """Percent errors as cells x methods, and which cells: those with every estimate and a truth above zero."""
    stacked = stack_estimates(estimates)
    actual = numbers("truth", truth, shape=stacked.shape[:-1], missing=True)
    scored = (actual > 0) & ~np.isnan(stacked).any(axis=-1)
    return 100 * (stacked[scored] / actual[scored][:, None] - 1), scored


def hold_out(predict: Callable[[Flags], ArrayLike], clusters: ArrayLike, *, folds: int = 10) -> Floats:
    """Predictions for every area from a fit that saw nothing of the area's cluster, such as its state.

    The clusters, in the order of their labels, are dealt into `folds` groups. For each group, `predict` is told which
    areas it may learn from and returns values for all areas (on the first axis); those of the group are kept.

    >>> values = np.array([1.0, 3.0, 10.0, 20.0])
    >>> hold_out(lambda known: np.full(4, values[known].mean()), ["a", "a", "b", "b"]).tolist()
    [15.0, 15.0, 2.0, 2.0]
    """
    names, positions = label_positions("clusters", clusters, np.shape(clusters)[:1])
    if min(len(names), folds) < 2:
        raise EstimationError("Holding out needs at least two clusters and two folds.")
    dealt = positions % folds
    fits = np.stack([np.asarray(predict(dealt != fold), dtype=np.float64) for fold in range(min(len(names), folds))])
    return fits[dealt, np.arange(len(dealt))]


@same_order
def compare_methods(
    estimates: Mapping[str, ArrayLike], truth: ArrayLike, clusters: ArrayLike, *, draws: int = 2000, seed: int = 0
) -> Comparison:
    """Rank methods by mean absolute percent error, and say which gaps behind the best are more than noise.

    Whole `clusters` (a label per area, such as its state) are drawn with replacement, and every method is scored on
    the same draws. The interval is gap +- t s sqrt(G/(G - 1)), where s is the gap's standard deviation over the draws
    and t is Student's with G - 1 degrees of freedom, for G clusters. With fewer than five there is no interval.
    Each interval is for one pair of methods, and speaks of this benchmark, not of the next decade.

    >>> found = compare_methods({"far": [110, 180], "near": [101, 198]}, truth=[100, 200], clusters=["a", "b"])
    >>> [(each.method, round(each.mape)) for each in found.standings]
    [('near', 1), ('far', 10)]
    """
    errors, scored = relative_errors(estimates, truth)
    if not len(errors):
        raise EstimationError("No area has both a later census above zero and an estimate from every method.")
    _, positions = label_positions("clusters", clusters, scored.shape)
    _, members, sizes = np.unique(positions[scored], return_inverse=True, return_counts=True)
    count = len(sizes)
    mape = np.abs(errors).mean(axis=0)
    order = np.argsort(mape, kind="stable")
    margin = np.full(len(mape), np.nan)
    if count >= FEWEST_CLUSTERS:
        sums = np.column_stack([np.bincount(members, np.abs(column)) for column in errors.T])
        behind = sums - sums[:, order[:1]]
        generator = np.random.default_rng(seed)
        batches = np.array_split(np.arange(draws), min(draws, 1 + draws * count // 1_000_000))
        picks = (generator.multinomial(count, np.full(count, 1 / count), len(batch)) * 1.0 for batch in batches)
        gaps = np.concatenate([times @ behind / (times @ sizes)[:, None] for times in picks])
        # The floor keeps rounding error between two methods that agree from passing for a difference.
        margin = np.maximum(stdtrit(count - 1, 0.975) * gaps.std(axis=0) * np.sqrt(count / (count - 1)), 1e-9)
        margin[order[0]] = 0
    gap = mape - mape[order[0]]
    rows = np.column_stack([mape, gap, gap - margin, gap + margin]).tolist()
    names = list(estimates)
    return Comparison(tuple(Standing(names[at], *rows[at]) for at in order), len(errors), count)
