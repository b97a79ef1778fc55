"""Back-tests of methods. Errors are correlated within regions, so whole regions are held out or resampled."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..array_checks import Flags, Floats, checked_numbers
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels, refuse_different_orders
from ..labelled_results import LabelledResult
from .register_arguments import label_positions

FEWEST_CLUSTERS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Decade:
    """A back-test between two censuses. Its arrays have one shape, with the areas first, and NaN where unknown.

    Attributes:
        base: The opening census.
        estimates: Each method's estimates for the day of the closing census, by the method's name.
        truth: The closing census.
        years: The time from the opening census to the estimates.
    """

    base: ArrayLike
    estimates: Mapping[str, ArrayLike]
    truth: ArrayLike
    years: float = 10.0

    def __post_init__(self) -> None:
        refuse_different_orders(vars(self))


@dataclass(frozen=True)
class Standing(LabelledResult):
    """One method's accuracy in a `Comparison`.

    Attributes:
        method: The method's name.
        mape: Its mean absolute percent error.
        gap: Its `mape` less that of the best method.
        lower: The lower limit of a 95% interval for the gap, or NaN with too few clusters.
        upper: The upper limit.
    """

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
    """The result of `compare_methods`.

    Attributes:
        standings: The methods in order of accuracy, best first.
        n: The number of cells compared: those that every method estimates.
        clusters: The number of clusters that contain those cells.
    """

    standings: tuple[Standing, ...]
    n: int
    clusters: int

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each method, best first, with its `mape`, `gap`, `lower` and `upper`."""
        return pd.DataFrame([asdict(standing) for standing in self.standings]).set_index("method")


def stack_estimates(estimates: Mapping[str, ArrayLike]) -> Floats:
    """Stack several methods' estimates, with the methods on the last axis."""
    arrays: list[Floats] = []
    for name, values in estimates.items():
        arrays.append(checked_numbers(name, values, shape=arrays[0].shape if arrays else None, missing=True))
    if not arrays:
        raise EstimationError("estimates is empty: give at least one method.")
    return np.stack(arrays, axis=-1)


def log_ratio(top: Floats, bottom: Floats) -> Floats:
    """Return log(top / bottom), or NaN unless both are above zero."""
    return np.log(np.where(top > 0, top, np.nan) / np.where(bottom > 0, bottom, np.nan))


def relative_errors(estimates: Mapping[str, ArrayLike], truth: ArrayLike) -> tuple[Floats, Flags]:
    """Return percent errors as cells x methods, and flags of the cells that were scored.

    A cell is scored if it has every method's estimate and a truth above zero.
    """
    stacked = stack_estimates(estimates)
    actual = checked_numbers("truth", truth, shape=stacked.shape[:-1], missing=True)
    scored = (actual > 0) & ~np.isnan(stacked).any(axis=-1)
    return 100 * (stacked[scored] / actual[scored][:, None] - 1), scored


@keeps_labels(clusters="area", returns="area category?")
def hold_out(predict: Callable[[Flags], ArrayLike], clusters: ArrayLike, *, folds: int = 10) -> Floats:
    """Cross-validate by cluster: predict every area from a fit that excludes the area's whole cluster.

    The clusters, in the order of their labels, are assigned to the folds in rotation.

    Args:
        predict: A function that is called once for each fold. It takes a boolean array that flags the areas to train
            on, and returns values for all areas, on the first axis. Only those of the fold are kept.
        clusters: A label for each area, such as its state. Errors may be correlated within a cluster.
        folds: The number of cross-validation folds. There are fewer if there are fewer clusters.

    Returns:
        The held-out predictions, in the shape that `predict` returns.

    >>> values = np.array([1.0, 3.0, 10.0, 20.0])
    >>> hold_out(lambda known: np.full(4, values[known].mean()), ["a", "a", "b", "b"]).tolist()
    [15.0, 15.0, 2.0, 2.0]
    """
    names, positions = label_positions("clusters", clusters, np.shape(clusters)[:1])
    if min(len(names), folds) < 2:
        raise EstimationError("Holding out needs at least two clusters and two folds.")
    area_folds = positions % folds
    predictions = [predict(area_folds != fold) for fold in range(min(len(names), folds))]
    refuse_different_orders({"clusters": clusters, "the result of predict": predictions[0]})
    fits = np.stack([np.asarray(each, dtype=np.float64) for each in predictions])
    return fits[area_folds, np.arange(len(area_folds))]


@keeps_labels()
def compare_methods(
    estimates: Mapping[str, ArrayLike], truth: ArrayLike, clusters: ArrayLike, *, draws: int = 2000, seed: int = 0
) -> Comparison:
    """Rank methods by mean absolute percent error, with a 95% interval for each one's gap behind the best.

    Whole clusters are drawn with replacement (a cluster bootstrap), and every method is scored on the same draws. The
    interval is gap +- t s sqrt(G/(G - 1)), where s is the gap's standard deviation over the draws and t is Student's
    with G - 1 degrees of freedom, for G clusters. With fewer than five there is no interval. Each interval is for one
    pair of methods, and applies to this benchmark, not to the next decade.

    Args:
        estimates: Each method's estimates, by the method's name. All have one shape, with the areas on the first axis.
        truth: The true values, such as a later census, in the shape of the estimates. NaN marks an unknown value.
        clusters: A label for each area, such as its state. Errors may be correlated within a cluster.
        draws: The number of bootstrap draws.
        seed: The seed of the random draws.

    Returns:
        A `Comparison`, with the `standings` of the methods.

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
    order = np.argsort(mape.round(9), kind="stable")  # Rounding error must not order methods that agree.
    margin = np.full(len(mape), np.nan)
    if count >= FEWEST_CLUSTERS:
        sums = np.column_stack([np.bincount(members, np.abs(column)) for column in errors.T])
        behind = sums - sums[:, order[:1]]
        generator = np.random.default_rng(seed)
        batches = np.array_split(np.arange(draws), min(draws, 1 + draws * count // 1_000_000))
        picks = (generator.multinomial(count, np.full(count, 1 / count), len(batch)) * 1.0 for batch in batches)
        gaps = np.concatenate([times @ behind / (times @ sizes)[:, None] for times in picks])
        # The floor keeps rounding error between two methods that agree from counting as a difference.
        margin = np.maximum(stdtrit(count - 1, 0.975) * gaps.std(axis=0) * np.sqrt(count / (count - 1)), 1e-9)
        margin[order[0]] = 0
    gap = np.maximum(mape - mape[order[0]], 0)
    rows = np.column_stack([mape, gap, gap - margin, gap + margin]).tolist()
    names = list(estimates)
    return Comparison(tuple(Standing(names[at], *rows[at]) for at in order), len(errors), count)
