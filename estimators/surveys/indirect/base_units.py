"""The base-unit method: similar units share their sample, with no line fitted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.cluster.vq import vq

from ...array_checks import Floats, Integers, numbers, ratio, refuse
from ...estimation_error import EstimationError
from ...order import same_order
from ..models.covariates import TooFewError, covariates, grouping
from ..models.sampling_variance import vector
from ..sampling.record_columns import sums


@dataclass(frozen=True)
class BaseUnits:
    estimate: Floats  # For each of `areas`.
    areas: pd.Index  # Sorted.
    cluster: Integers  # Of each unit.
    cluster_means: Floats


@same_order
def base_unit(
    y: ArrayLike,
    indicators: ArrayLike,
    clusters: int,
    *,
    weights: ArrayLike | None = None,
    areas: ArrayLike | None = None,
    sizes: ArrayLike | None = None,
) -> BaseUnits:
    """Kalsbeek's method: every base unit takes the sample mean of the cluster of units that are most like it.

    A row is a base unit (a tract or a village), with NaN in y if it is unsampled. The sampled units are put in at most
    `clusters` clusters by k-means on the standardised indicators, from a start that involves no chance. A cluster's
    mean is weighted by `weights`. An area's estimate is the mean of its units, weighted by `sizes`; without `areas`
    each unit is one. Assumes that units with like indicators have like means.
    Source: Kalsbeek (1973), as described by Purcell and Kish (1980), section 2.4.

    >>> base_unit([10, 12, np.nan, 30, np.nan], [[1], [2], [2], [9], [8]], clusters=2).estimate.tolist()
    [11.0, 11.0, 11.0, 30.0, 30.0]
    """
    direct = vector("y", y, missing=True)
    sampled = ~np.isnan(direct)
    given = covariates("indicators", indicators, len(direct))
    if not 1 <= clusters <= sampled.sum():
        raise TooFewError(f"clusters must be between 1 and the {sampled.sum():,} sampled units, not {clusters}.")
    if not given.shape[1]:
        raise EstimationError("The base-unit method needs at least one indicator.")
    ones = np.ones(len(direct))
    weight = ones if weights is None else numbers("weights", weights, shape=direct.shape, missing=True)
    refuse(sampled & ~(weight > 0), "A sampled unit has no weight")
    size = ones if sizes is None else numbers("sizes", sizes, shape=direct.shape, negative=False)
    points = ratio(given - given.mean(axis=0), given.std(axis=0), 0)
    centres = _centres(points[sampled], clusters)
    cluster = vq(points, centres)[0].astype(np.int64)
    mass = sums(cluster[sampled], weight[sampled], len(centres))
    means = ratio(sums(cluster[sampled], (weight * direct)[sampled], len(centres)), mass)
    area, labels = grouping("areas", np.arange(len(direct)) if areas is None else areas, len(direct))
    estimate = ratio(sums(area, size * means[cluster], len(labels)), sums(area, size, len(labels)))
    return BaseUnits(estimate, labels, cluster, means)


def _centres(points: Floats, clusters: int) -> Floats:
    """Split the most scattered cluster across its main axis until there are enough, then refine by Lloyd's steps."""
    parts = [points]
    while len(parts) < clusters:
        scatter = [part.var(axis=0).sum() * len(part) for part in parts]
        if max(scatter) < 1e-18:
            break
        part = parts.pop(int(np.argmax(scatter)))
        centred = part - part.mean(axis=0)
        side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
        parts += [part[side], part[~side]]
    centres = np.array([part.mean(axis=0) for part in parts])
    member = vq(points, centres)[0]
    for _ in range(200):
        centres = np.array([points[member == cluster].mean(axis=0) for cluster in np.unique(member)])
        previous, member = member, vq(points, centres)[0]
        if (previous == member).all():
            break
    return centres[np.unique(member)]
