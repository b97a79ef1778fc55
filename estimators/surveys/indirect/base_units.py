"""The base-unit method: similar units pool their samples, without a regression."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.cluster.vq import vq

from ...array_checks import Floats, Integers, checked_numbers, ratio, refuse_flagged
from ...estimation_error import EstimationError
from ...labelled_arguments import keeps_labels
from ...labelled_results import LabelledResult
from ..models.covariates import TooFewError, covariates, label_codes
from ..models.sampling_variance import checked_vector
from ..sampling.record_columns import sums


@dataclass(frozen=True)
class BaseUnits(LabelledResult):
    """The result of `base_unit`.

    Attributes:
        estimate: The estimate of each of `areas`.
        areas: The sorted labels of the areas, or the positions of the units if no areas were given.
        cluster: The cluster of each unit.
        cluster_means: The sample mean of each cluster.
    """

    estimate: Annotated[Floats, "area"]
    areas: pd.Index
    cluster: Annotated[Integers, "unit"]
    cluster_means: Annotated[Floats, "cluster"]

    def _own_labels(self) -> dict[str, pd.Index]:
        return {"area": self.areas}


def _units_as_areas(arguments: Mapping[str, Any], indexes: Mapping[str, pd.Index]) -> pd.Index | None:
    """Label the areas as the units are, if each unit is its own area."""
    return indexes.get("unit") if arguments.get("areas") is None else None


@keeps_labels(y="unit", indicators="unit", areas="unit", derived={"area": _units_as_areas})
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

    The sampled units are clustered by k-means on the standardised indicators, from a deterministic start. Assumes that
    units with similar indicators have similar means. Source: Kalsbeek (1973), as described by Purcell and Kish (1980),
    section 2.4.

    Args:
        y: The direct estimate of each base unit, such as a tract or a village, with NaN where there is no sample.
        indicators: The indicators, as unit x indicator. A vector is one indicator.
        clusters: The largest number of clusters to form.
        weights: The weight of each sampled unit in its cluster's mean. The default is equal weights.
        areas: The label of each unit's area. By default each unit is its own area.
        sizes: The weight of each unit in its area's mean. The default is equal weights.

    Returns:
        A `BaseUnits`, with the `estimate` of each area and the `cluster` of each unit.

    >>> base_unit([10, 12, np.nan, 30, np.nan], [[1], [2], [2], [9], [8]], clusters=2).estimate.tolist()
    [11.0, 11.0, 11.0, 30.0, 30.0]
    """
    direct = checked_vector("y", y, missing=True)
    sampled = ~np.isnan(direct)
    given = covariates("indicators", indicators, len(direct))
    if not 1 <= clusters <= sampled.sum():
        raise TooFewError(f"clusters must be between 1 and the {sampled.sum():,} sampled units, not {clusters}.")
    if not given.shape[1]:
        raise EstimationError("The base-unit method needs at least one indicator.")
    ones = np.ones(len(direct))
    weight = ones if weights is None else checked_numbers("weights", weights, shape=direct.shape, missing=True)
    refuse_flagged(sampled & ~(weight > 0), "A sampled unit has no weight")
    size = ones if sizes is None else checked_numbers("sizes", sizes, shape=direct.shape, negative=False)
    points = ratio(given - given.mean(axis=0), given.std(axis=0), 0)
    centres = _centres(points[sampled], clusters)
    cluster = vq(points, centres)[0].astype(np.int64)
    mass = sums(cluster[sampled], weight[sampled], len(centres))
    means = ratio(sums(cluster[sampled], (weight * direct)[sampled], len(centres)), mass)
    area, labels = label_codes("areas", np.arange(len(direct)) if areas is None else areas, len(direct))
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
