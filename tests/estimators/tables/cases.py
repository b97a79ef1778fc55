"""Tables that the tests of raking and SPREE share."""

from functools import cache

import numpy as np
import pandas as pd

from support import SHARED

# The association structure and margins of each estimator of Purcell and Kish.
ESTIMATORS = {
    "a": ("full", [(1, ...)]),
    "b": ("full", [(1, ...), (0,)]),
    "c": ("full", [(1, ...), (0, ...)]),
    "d": ("groups", [(1, ...)]),
    "e": ("groups", [(1, ...), (0,)]),
    "f": ("groups", [(1, ...), (0, ...)]),
    "g": ("two_way", [(1, ...), (0,)]),
    "h": ("two_way", [(1, ...)]),
}


def tables(shape, seed=0):
    random = np.random.default_rng(seed)
    return random.gamma(2, 50, shape), random.gamma(2, 60, shape)


def margins_of(table, *kept):
    """The margins that keep these axes; `...` stands for the axes of groups."""
    kept = [(*axes[:-1], *range(2, table.ndim)) if ... in axes else axes for axes in kept]
    return {axes: np.einsum(table, range(table.ndim), axes) for axes in kept}


@cache
def real_tables(study):
    """{year: area x category x sex x age}, with labels in sorted order."""
    files = [SHARED / "studies" / study / f"{name}.csv.gz" for name in ("base", "later_tables")]
    frame = pd.concat([pd.read_csv(file) for file in files])
    area, year, *others, value = frame.columns
    codes, labels = zip(*(pd.factorize(frame[column], sort=True) for column in (year, area, *others)), strict=True)
    table = np.zeros([len(values) for values in labels])
    table[codes] = frame[value]
    return dict(zip(labels[0], table, strict=True))


def mean_error(fit, table):
    """Mean absolute relative error over the area x category cells that are not truly zero."""
    truth = table.reshape(*table.shape[:2], -1).sum(2)
    return np.abs(fit.estimate[truth > 0] / truth[truth > 0] - 1).mean()
