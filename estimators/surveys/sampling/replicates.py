"""Replicate weights and half-samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ...array_checks import Floats, Integers, checked_numbers, ratio
from ...estimation_error import EstimationError, list_first_few
from .record_columns import coded_column, numeric_column

Method = Literal["jk1", "jkn", "brr", "fay", "sdr", "bootstrap", "other"]


@dataclass(frozen=True)
class Replicates:
    """How to estimate variances by replication: scale · Σ_r factor_r (θ_r − θ)², over R replicates.

    Attributes:
        columns: The columns of full replicate weights, not multipliers. With none, "brr" and "fay" build balanced
            half-samples from strata of two PSUs each.
        method: How the replicates were made, which sets the scale: "jk1" (R − 1)/R, "brr" 1/R, "fay" 1/(R(1 − rho)²),
            "sdr" 4/R (as in the ACS), "bootstrap" 1/(R − 1), or "jkn" 1 with `factors`. "other" needs `scale`.
        rho: Fay's coefficient, at least 0 and below 1. Only "fay" takes it.
        scale: The scale, in place of the method's own.
        factors: The factor of each replicate. For "jkn" it is (n − 1)/n, with n the PSUs of the replicate's stratum.
        centre: Whether θ is the full-sample "estimate" or the "mean" of the replicates.
        half: A column that splits the sample into two random halves, in place of replicate weights. The variance is
            then (θ_1 − θ_2)²/4 (Ericksen 1973, section 3).
    """

    columns: Sequence[str] = ()
    method: Method = "other"
    rho: float | None = None
    scale: float | None = None
    factors: Sequence[float] | None = None
    centre: Literal["estimate", "mean"] = "estimate"
    half: str | None = None

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise EstimationError(f"The replicate method must be one of {', '.join(get_args(Method))}.")
        if self.centre not in ("estimate", "mean"):
            raise EstimationError('centre must be "estimate" or "mean".')
        if (self.method == "fay") != (self.rho is not None) or not 0 <= (self.rho or 0) < 1:
            raise EstimationError('The replicate method "fay", and no other, takes rho: at least 0 and below 1.')
        if self.scale is not None and not self.scale > 0:
            raise EstimationError("The scale of replicate weights must be above zero.")
        if self.half:
            if self.columns or self.method != "other" or self.scale or self.factors:
                raise EstimationError("Give either a column of halves or replicate weights, not both.")
        elif len(set(self.columns)) < max(len(self.columns), 2) and (self.columns or self.method not in ("brr", "fay")):
            raise EstimationError("Name at least two columns of replicate weights, each once.")
        elif self.method == "other" and self.scale is None:
            raise EstimationError("Say how the replicate weights were made (their method), or give their scale.")
        elif self.method == "jkn" and self.factors is None:
            raise EstimationError('The replicate method "jkn" needs factors: (n − 1)/n of each replicate\'s stratum.')


@dataclass(frozen=True)
class ReplicateWeights:
    """Replicate weights, given one replicate at a time so that no second copy of them all is kept."""

    weights: Callable[[int], Floats]
    factors: Floats
    on_estimate: bool
    method: Method

    def deviations(self, statistic: Callable[[Floats], Floats], estimate: Floats) -> Floats:
        """Return a row of deviations for each replicate. Their squares sum to the variance.

        A replicate that empties a domain is left out for that domain and the scale is kept, as R's survey package does.
        """
        values = np.stack([statistic(self.weights(replicate)) for replicate in range(len(self.factors))])
        used = ~np.isnan(values)
        if not self.on_estimate:
            counted = self.factors > 0
            estimate = ratio(np.nansum(values[counted], axis=0), used[counted].sum(axis=0))
        deviations = np.where(used, values - estimate, 0)
        return (deviations.T * np.sqrt(self.factors)).T


def replicate_weights(frame: pd.DataFrame, weight: Floats, given: Replicates) -> ReplicateWeights:
    """Read and check the replicate weights, or the two halves, that `given` names."""
    if given.half:
        half, labels = coded_column(frame, given.half)
        if len(labels) != 2:
            raise EstimationError(f"Column {given.half!r} must name two halves, but it holds {list_first_few(labels)}.")
        return ReplicateWeights(lambda which: 2 * weight * (half == which), np.full(2, 0.5), False, "other")
    columns = [numeric_column(frame, name) for name in given.columns]
    relative = float(np.mean([values.mean() for values in columns]) / weight.mean())
    if not 2 / 3 < relative < 3 / 2:
        raise EstimationError(
            f"The replicate weights average {relative:.3g} times the main weight. They must be full weights: if they "
            "are multipliers, multiply them by the main weight first."
        )
    implausible = [
        name for name, values in zip(given.columns, columns, strict=True) if _is_implausible_weight(values, weight)
    ]
    if implausible:
        raise EstimationError(
            f"{list_first_few(implausible)} is among the replicates, but is very different from the main weight. "
            "Leave it out."
        )
    return ReplicateWeights(
        columns.__getitem__, _factors(given, len(columns)), given.centre == "estimate", given.method
    )


def _is_implausible_weight(values: Floats, weight: Floats) -> bool:
    """Return whether a column cannot be a replicate of `weight`, as with a flag or a code.

    The median ratio is used, since a jackknife that drops one huge PSU loses much of the total weight.
    """
    kept = (values != 0) & (weight != 0)
    return not kept.any() or not 0.05 < np.median(values[kept] / weight[kept]) < 20


def design_implied_by_replicates(
    weight: Floats, replicates: ReplicateWeights, given: Replicates
) -> pd.DataFrame | None:
    """Return each record's PSU and stratum, as far as they can be inferred from the replicates.

    The records of a PSU are left out of the same replicates. Half-samples split the same strata every time, and a
    stratified jackknife changes one stratum at a time. Successive differences have no PSUs.
    """
    if given.half or given.method == "sdr":
        return None
    psu, stratum = np.zeros((2, len(weight)), np.uint64)
    hashes = np.random.default_rng(0).integers(1, 2**63, len(replicates.factors), dtype=np.uint64)
    low = weight * (1 + (given.rho or 0)) / 2
    first = replicates.weights(0) < low
    for replicate, replicate_hash in enumerate(hashes):
        values = replicates.weights(replicate)
        psu += replicate_hash * (values < low)
        if given.method in ("brr", "fay"):
            stratum += replicate_hash * ((values < low) != first)
        elif given.method == "jkn":
            stratum += replicate_hash * (np.abs(values - weight) > 1e-3 * weight)
    found = pd.DataFrame({"psu": pd.factorize(psu)[0], "stratum": pd.factorize(stratum)[0]})
    pairs = found[(weight > 0) & (psu > 0)].drop_duplicates()
    if len(pairs) < 2:
        return None
    return (
        found if pairs["psu"].is_unique and pairs["stratum"].duplicated(keep=False).all() else found.assign(stratum=0)
    )


def balanced_half_samples(
    weight: Floats, psu: Integers | None, stratum: Integers, given: Replicates
) -> ReplicateWeights:
    """Build McCarthy's half-samples from a Sylvester-Hadamard matrix. `stratum` is that of each PSU."""
    sizes = np.bincount(stratum)
    if (sizes != 2).any():
        raise EstimationError(
            f"Balanced half-samples need exactly two PSUs in each stratum, and {(sizes != 2).sum():,} of "
            f"{len(sizes):,} strata have another number. Pair the PSUs, or use the linearised variance."
        )
    side = np.empty(len(stratum))
    side[np.argsort(stratum, kind="stable")] = np.tile([1.0, -1.0], len(sizes))
    swing = 1 - (given.rho or 0)

    def weights(replicate: int) -> Floats:
        sign = 1.0 - 2.0 * (np.bitwise_count(replicate & (stratum + 1)) % 2)
        factor = 1 + swing * sign * side
        return weight * (factor if psu is None else factor[psu])

    factors = _factors(given, 1 << len(sizes).bit_length())
    return ReplicateWeights(weights, factors, given.centre == "estimate", given.method)


def _factors(given: Replicates, count: int) -> Floats:
    """Return each replicate's factor times the scale."""
    scales = {
        "jk1": (count - 1) / count,
        "brr": 1 / count,
        "fay": 1 / (count * (1 - (given.rho or 0)) ** 2),
        "sdr": 4 / count,
        "bootstrap": 1 / (count - 1),
    }
    factors = np.ones(count) if given.factors is None else given.factors
    return (given.scale or scales.get(given.method, 1.0)) * checked_numbers(
        "factors", factors, shape=(count,), negative=False
    )
