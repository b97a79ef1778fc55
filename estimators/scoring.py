"""How far estimates are from the truth."""

import numpy as np
from numpy.typing import ArrayLike

from .array_checks import numbers
from .order import same_order


@same_order
def score(
    estimate: ArrayLike, truth: ArrayLike, lower: ArrayLike | None = None, upper: ArrayLike | None = None
) -> dict[str, float]:
    """Summaries of the percent error, 100 (estimate - truth) / |truth|.

    `n` cells have one. Cells whose truth is zero (`n_zero`) or missing (`n_missing`) have none, and are counted.
    `mape`, `median_ape`, `sd_ape` and `max_ape` describe its absolute value, `malpe` is its mean, and
    `errors_10_pct` counts errors of 10% or more (Ericksen 1973, Table 1). `rmse` is in the estimates' own unit, and
    includes the zeros. Of the `n_intervals` cells with an interval, `coverage` percent hold the truth, and
    `median_width` is in percent of the estimate. A metric that the cells do not define is left out.

    >>> found = score([110, 190], truth=[100, 200])
    >>> round(found["mape"], 1), round(found["malpe"], 1)
    (7.5, 2.5)
    """
    estimates = numbers("estimate", estimate)
    truths = numbers("truth", truth, shape=estimates.shape, missing=True)
    known = ~np.isnan(truths)
    scored = known & (truths != 0)
    error = 100 * (estimates[scored] - truths[scored]) / np.abs(truths[scored])
    size = np.abs(error)
    metrics = {"n": len(error), "n_zero": (truths == 0).sum(), "n_missing": (~known).sum()}
    if len(error):
        metrics |= {"mape": size.mean(), "median_ape": np.median(size), "max_ape": size.max(), "malpe": error.mean()}
        metrics["errors_10_pct"] = (size.round(9) >= 10).sum()
    if len(error) > 1:
        metrics["sd_ape"] = size.std(ddof=1)
    if known.any():
        metrics["rmse"] = np.sqrt(np.mean((estimates[known] - truths[known]) ** 2))
    if lower is not None and upper is not None:
        low, high = (
            numbers("an interval's bound", bound, shape=truths.shape, missing=True) for bound in (lower, upper)
        )
        bounded = known & ~np.isnan(low + high)
        if bounded.any():
            metrics["n_intervals"] = bounded.sum()
            metrics["coverage"] = 100 * ((low <= truths) & (truths <= high))[bounded].mean()
        if (wide := bounded & (estimates != 0)).any():
            metrics["median_width"] = 100 * np.median((high - low)[wide] / np.abs(estimates[wide]))
    return {name: float(value) for name, value in metrics.items()}
