"""Synthetic estimates when only some margins of each area's groups are known (Gerig and Lopez Alvarez 1982)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import prod
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, numbers, ratio, refuse
from ...estimation_error import EstimationError
from ...message_formats import some
from ...order import same_order
from .restricted import most_likely, normal_matrices, raked

_FORCED_ZERO = 1e-11


@dataclass(frozen=True)
class PartialInformationFit:
    estimate: Floats  # φ: area × category.
    variance: Floats  # The same shape. NaN for an area with no sample, unless the restrictions fix all its groups.
    group_shares: Floats  # π: area × group.
    category_shares: Floats  # α: group × category.
    sampled: Flags
    repaired: Flags  # Sampled areas where IPF had no solution until their empty cells were seeded.
    _group_counts: Floats = field(repr=False)
    _within: Floats = field(repr=False)

    def covariance(self, area: int, other: int) -> Floats:
        """The asymptotic covariance of two areas' estimates, or within one area: category × category."""
        alpha = self.category_shares
        weight = ratio(self.group_shares[area] * self.group_shares[other], self._group_counts, 0)
        shared = np.diag(weight @ alpha) - (alpha.T * weight) @ alpha
        return shared + self._within[area] if area == other else shared


def margin_restrictions(shape: Sequence[int], margins: Sequence[Sequence[int]]) -> Floats:
    """The matrix A that sums groups, flattened from a table of this shape, to each margin (the axes it keeps).

    >>> margin_restrictions((2, 2), [(0,)]).tolist()
    [[1.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 1.0]]
    """
    index = np.indices(shape).reshape(len(shape), -1)
    rows = []
    for axes in margins:
        kept = [shape[axis] for axis in axes]
        rows.append(np.arange(prod(kept))[:, None] == np.ravel_multi_index(tuple(index[list(axes)]), kept))
    return np.vstack(rows).astype(np.float64)


@same_order
def partial_information(
    counts: ArrayLike,
    restrictions: ArrayLike,
    known: ArrayLike,
    method: Literal["ml", "ipf"] = "ml",
    *,
    repair: bool = False,
    effective_sizes: ArrayLike | None = None,
) -> PartialInformationFit:
    """φ_ik = Σ_j π_ij α_jk, where the sample estimates both α and, subject to Aπ_i = b_i, each area's groups π_i.

    `counts` is the sample, area × group × category. `restrictions` is A and `known` holds each area's b, as
    proportions; Σπ = 1 is added, and rows may be redundant. α_jk = n_·jk/n_·j·. "ml" maximises Σ_j n_ij log π_ij, empty
    cells included. "ipf" rakes the area's sample, which empty cells can make impossible: that raises, or with `repair`
    one more record is spread over the area's groups. An unsampled area takes the whole sample's groups, raked to its b.

    Var = Σ_j π_ij² α_jk(1 − α_jk)/n_·j· + α_k′V_i α_k/n_i, with V_i = D_i − D_i A′(A D_i A′)⁺A D_i and D_i = diag(π_i).
    Assumes that α is the same in every area, and simple random sampling within areas. Weighted counts should add up to
    the whole sample's effective size, with each area's own n_i in `effective_sizes`.
    Source: Gerig and Lopez Alvarez (1982), sections 3 and 4.

    >>> counts = [[[1, 9], [5, 5]], [[1, 9], [5, 5]]]  # the first category is 10% of one group and 50% of the other
    >>> partial_information(counts, [[1, 0]], known=[[0.75], [0.25]]).estimate[:, 0].round(3).tolist()
    [0.2, 0.4]
    """
    if method not in ("ml", "ipf"):
        raise EstimationError(f'method must be "ml" or "ipf", not {method!r}.')
    sample = numbers("counts", counts, negative=False)
    if sample.ndim != 3 or not sample.any():
        raise EstimationError("counts must be a table of area × group × category, with some sample in it.")
    matrix, targets = _orthonormal(restrictions, known, sample.shape[0], sample.shape[1])
    groups, pooled = sample.sum(axis=2), sample.sum(axis=(0, 2))
    size = groups.sum(axis=1)

    start, met = raked(
        np.tile(np.where(pooled > 0, pooled, pooled[pooled > 0].min() / 2), (len(size), 1)), matrix, targets
    )
    refuse(~met, "No proportions can meet the known margins")
    start[start < _FORCED_ZERO] = 0
    absent = (pooled == 0) & start.any(axis=0)
    if absent.any():
        raise EstimationError(f"Group {some(np.flatnonzero(absent))} has no sample in any area. Merge it with another.")
    groups = np.where(start > 0, groups, 0)  # A record in a group known to be empty there still informs α.
    sampled = groups.sum(axis=1) > 0

    repaired = np.zeros(len(size), bool)
    if method == "ml":
        shares, met = most_likely(groups, start, matrix, targets)
    else:
        shares, met = raked(np.where(sampled[:, None], groups, start), matrix, targets)
        if not repair:
            refuse(~met, "Empty cells keep IPF from meeting the known margins", 'Use "ml", or repair=True.')
        repaired = ~met
        shares[repaired], met[repaired] = raked((groups + start)[repaired], matrix, targets[repaired])
    refuse(~met, "The solver did not converge")

    alpha = ratio(sample.sum(axis=0), pooled[:, None], 0)
    within = _unexplained(shares, alpha, matrix)
    if effective_sizes is not None:
        size = numbers("effective_sizes", effective_sizes, shape=size.shape, negative=False)
    within = np.where(np.abs(within) < 1e-12, 0, ratio(within, (size * sampled)[:, None, None]))
    variance = ratio(shares**2, pooled, 0) @ (alpha * (1 - alpha)) + np.maximum(np.einsum("ikk->ik", within), 0)
    return PartialInformationFit(shares @ alpha, variance, shares, alpha, sampled, repaired, pooled, within)


def _orthonormal(restrictions: ArrayLike, known: ArrayLike, areas: int, groups: int) -> tuple[Floats, Floats]:
    """The same restrictions, with Σπ = 1, as independent orthonormal rows."""
    given = numbers("restrictions", restrictions)
    if given.ndim != 2 or given.shape[1] != groups:
        raise EstimationError(f"restrictions must have a column for each of the {groups} groups.")
    targets = np.column_stack([np.ones(areas), numbers("known", known, shape=(areas, len(given)))])
    left, values, right = np.linalg.svd(np.vstack([np.ones(groups), given]), full_matrices=False)
    rank = np.count_nonzero(values > 1e-10 * values[0])
    along = targets @ left[:, :rank]
    refuse(
        np.abs(along @ left[:, :rank].T - targets).max(axis=1) > 1e-9,
        "The known margins must be proportions that sum to 1 and agree with each other, but they do not",
    )
    return right[:rank], along / values[:rank]


def _unexplained(shares: Floats, alpha: Floats, matrix: Floats) -> Floats:
    """α′V_i α for each area: the part of α's spread over groups that the restrictions do not account for."""
    cross = np.einsum("ij,lj,jk->ilk", shares, matrix, alpha, optimize=True)
    inverse = np.linalg.pinv(normal_matrices(matrix, shares), rcond=1e-12, hermitian=True)
    return normal_matrices(alpha.T, shares) - cross.transpose(0, 2, 1) @ inverse @ cross
