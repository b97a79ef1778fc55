"""Measures of the error of estimates against the true values."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .array_checks import Floats, checked_numbers
from .labelled_arguments import keeps_labels


@keeps_labels()
def score(
    estimate: ArrayLike,
    truth: ArrayLike,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    denominators: ArrayLike | None = None,
) -> dict[str, float]:
    """Summarise the percent error, 100 (estimate - truth) / |truth|.

    Args:
        estimate: The estimates, in any shape.
        truth: The true values, such as a later census, in the shape of the estimates. NaN marks an unknown value.
        lower: The lower limit of each estimate's interval, or NaN where it has none.
        upper: The upper limit. Intervals are scored only if both limits are given.
        denominators: If the figures are means or rates, the population behind each, or NaN where it is unknown.

    Returns:
        The metrics by name, without any that the data do not define. `n` counts the cells that have a percent error.
        Cells whose truth is zero (`n_zero`) or missing (`n_missing`) have none. `mape`, `median_ape`, `sd_ape` and
        `max_ape` describe its absolute value, `malpe` is its mean, and `errors_10_pct` counts errors of 10% or more
        (Ericksen 1973, Table 1). `rmse` is in the estimates' own unit, and includes the zeros. Of the `n_intervals`
        cells with an interval, `coverage` percent contain the truth, and `median_width` is in percent of the estimate.
        `weighted_mape` weights the errors by population: it is 100 sum |estimate - truth| / sum |truth|, zeros
        included, or for rates the mean of the absolute percent errors weighted by `denominators`. `misallocated` is
        the percent of people who would have to move for the estimates to have the true shares: half the sum of the
        absolute differences in shares, or the index of dissimilarity. Rates and negative figures have none.

    >>> found = score([110, 190], truth=[100, 200])
    >>> round(found["mape"], 1), round(found["malpe"], 1)
    (7.5, 2.5)
    >>> round(found["weighted_mape"], 2), round(found["misallocated"], 2)
    (6.67, 3.33)
    """
    estimates = checked_numbers("estimate", estimate)
    truths = checked_numbers("truth", truth, shape=estimates.shape, missing=True)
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
    if denominators is None:
        metrics |= _scores_of_counts(estimates[known], truths[known])
    else:
        weights = np.nan_to_num(checked_numbers("denominators", denominators, shape=truths.shape, missing=True))[scored]
        metrics |= {"weighted_mape": size @ weights / weights.sum()} if weights.sum() > 0 else {}
    if lower is not None and upper is not None:
        low, high = (
            checked_numbers("an interval's bound", bound, shape=truths.shape, missing=True) for bound in (lower, upper)
        )
        bounded = known & ~np.isnan(low + high)
        if bounded.any():
            metrics["n_intervals"] = bounded.sum()
            metrics["coverage"] = 100 * ((low <= truths) & (truths <= high))[bounded].mean()
        if (wide := bounded & (estimates != 0)).any():
            metrics["median_width"] = 100 * np.median((high - low)[wide] / np.abs(estimates[wide]))
    return {name: float(value) for name, value in metrics.items()}


def _scores_of_counts(estimates: Floats, truths: Floats) -> dict[str, float]:
    if not truths.any():
        return {}
    metrics = {"weighted_mape": 100 * np.abs(estimates - truths).sum() / np.abs(truths).sum()}
    if estimates.any() and min(estimates.min(), truths.min()) >= 0:
        metrics["misallocated"] = 50 * np.abs(estimates / estimates.sum() - truths / truths.sum()).sum()
    return metrics
