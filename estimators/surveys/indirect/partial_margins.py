"""Synthetic estimates when only some margins of each area's groups are known (Gerig and Lopez Alvarez 1982).

The solvers find proportions π ≥ 0 that meet linear restrictions Aπ = b, for all areas at once. In them, A has
orthonormal rows, and every other array has a row for each area.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import prod
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, checked_numbers, ratio, refuse_flagged
from ...estimation_error import EstimationError, list_first_few
from ...labelled_arguments import keeps_labels
from ...labelled_results import LabelledResult

_TOLERANCE = 1e-10

_FORCED_ZERO = 1e-11


@dataclass(frozen=True)
class PartialInformationFit(LabelledResult):
    """The result of `partial_information`.

    Attributes:
        estimate: The proportions φ, as area x category.
        variance: Their variances. They are NaN for an area with no sample, unless the restrictions fix all its groups.
        group_shares: The proportions π, as area x group.
        category_shares: The proportions α, as group x category.
        sampled: Flags the areas that have a sample.
        repaired: Flags the sampled areas where IPF had no solution until their empty cells were seeded.
    """

    estimate: Annotated[Floats, "area category"]
    variance: Annotated[Floats, "area category"]
    group_shares: Annotated[Floats, "area group"]
    category_shares: Annotated[Floats, "group category"]
    sampled: Annotated[Flags, "area"]
    repaired: Annotated[Flags, "area"]
    _group_counts: Floats = field(repr=False)
    _within: Floats = field(repr=False)

    @keeps_labels(returns="category category")
    def covariance(self, area: int, other: int) -> Floats:
        """Return the asymptotic covariance of two areas' estimates, as category x category.

        Args:
            area: The position of one area.
            other: The position of the other area, or of the same one for the covariance within it.
        """
        alpha = self.category_shares
        weight = ratio(self.group_shares[area] * self.group_shares[other], self._group_counts, 0)
        shared = np.diag(weight @ alpha) - (alpha.T * weight) @ alpha
        return shared + self._within[area] if area == other else shared


def margin_restrictions(shape: Sequence[int], margins: Sequence[Sequence[int]]) -> Floats:
    """Return the matrix A that sums the groups of a table to its margins, for `partial_information`.

    Args:
        shape: The shape of the table of groups, such as (sexes, ages).
        margins: The axes that each known margin keeps, such as [(0,), (1,)].

    Returns:
        A matrix of 0 and 1, with a row for each total of each margin and a column for each cell of the flattened table.

    >>> margin_restrictions((2, 2), [(0,)]).tolist()
    [[1.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 1.0]]
    """
    index = np.indices(shape).reshape(len(shape), -1)
    rows = []
    for axes in margins:
        kept = [shape[axis] for axis in axes]
        rows.append(np.arange(prod(kept))[:, None] == np.ravel_multi_index(tuple(index[list(axes)]), kept))
    return np.vstack(rows).astype(np.float64)


@keeps_labels(counts="area group category", restrictions="restriction group", known="area", effective_sizes="area")
def partial_information(
    counts: ArrayLike,
    restrictions: ArrayLike,
    known: ArrayLike,
    method: Literal["ml", "ipf"] = "ml",
    *,
    repair: bool = False,
    effective_sizes: ArrayLike | None = None,
) -> PartialInformationFit:
    """Estimate each area's proportions by category, when only some margins of its groups are known.

        φ_ik = Σ_j π_ij α_jk

    The sample estimates both α, as α_jk = n_·jk/n_·j·, and each area's groups π_i, subject to Aπ_i = b_i. An unsampled
    area takes the whole sample's groups, raked to its b.

    Var = Σ_j π_ij² α_jk(1 − α_jk)/n_·j· + α_k′V_i α_k/n_i, with V_i = D_i − D_i A′(A D_i A′)⁺A D_i and D_i = diag(π_i).
    Assumes that α is the same in every area, and simple random sampling within areas. Source: Gerig and Lopez Alvarez
    (1982), sections 3 and 4.

    Args:
        counts: The sample, as area x group x category. Weighted counts should sum to the whole sample's effective size.
            A Series or DataFrame must have these three levels in this order, with every combination.
        restrictions: The matrix A, as restriction x group, such as `margin_restrictions` gives. Rows may be redundant.
            The restriction Σπ = 1 is added.
        known: Each area's b, as proportions by area x restriction.
        method: "ml" maximises Σ_j n_ij log π_ij, empty cells included. "ipf" rakes the area's sample.
        repair: What "ipf" does where empty cells make raking impossible. If true, one more record is spread over the
            area's groups. Otherwise an error is raised.
        effective_sizes: Each area's effective sample size n_i, for weighted counts.

    Returns:
        A `PartialInformationFit`, with the `estimate` and its `variance`.

    >>> counts = [[[1, 9], [5, 5]], [[1, 9], [5, 5]]]  # the first category is 10% of one group and 50% of the other
    >>> partial_information(counts, [[1, 0]], known=[[0.75], [0.25]]).estimate[:, 0].round(3).tolist()
    [0.2, 0.4]
    """
    if method not in ("ml", "ipf"):
        raise EstimationError(f'method must be "ml" or "ipf", not {method!r}.')
    sample = checked_numbers("counts", counts, negative=False)
    if sample.ndim != 3 or not sample.any():
        raise EstimationError("counts must be a table of area × group × category, with some sample in it.")
    matrix, targets = _orthonormal(restrictions, known, sample.shape[0], sample.shape[1])
    groups, pooled = sample.sum(axis=2), sample.sum(axis=(0, 2))
    size = groups.sum(axis=1)

    start, met = _raked(
        np.tile(np.where(pooled > 0, pooled, pooled[pooled > 0].min() / 2), (len(size), 1)), matrix, targets
    )
    refuse_flagged(~met, "No proportions can meet the known margins")
    start[start < _FORCED_ZERO] = 0
    absent = (pooled == 0) & start.any(axis=0)
    if absent.any():
        raise EstimationError(
            f"Group {list_first_few(np.flatnonzero(absent))} has no sample in any area. Merge it with another."
        )
    groups = np.where(start > 0, groups, 0)  # A record in a group known to be empty there still informs α.
    sampled = groups.sum(axis=1) > 0

    repaired = np.zeros(len(size), bool)
    if method == "ml":
        shares, met = _maximum_likelihood(groups, start, matrix, targets)
    else:
        shares, met = _raked(np.where(sampled[:, None], groups, start), matrix, targets)
        if not repair:
            refuse_flagged(~met, "Empty cells keep IPF from meeting the known margins", 'Use "ml", or repair=True.')
        repaired = ~met
        shares[repaired], met[repaired] = _raked((groups + start)[repaired], matrix, targets[repaired])
    refuse_flagged(~met, "The solver did not converge")

    alpha = ratio(sample.sum(axis=0), pooled[:, None], 0)
    within = _unexplained(shares, alpha, matrix)
    if effective_sizes is not None:
        size = checked_numbers("effective_sizes", effective_sizes, shape=size.shape, negative=False)
    within = np.where(np.abs(within) < 1e-12, 0, ratio(within, (size * sampled)[:, None, None]))
    variance = ratio(shares**2, pooled, 0) @ (alpha * (1 - alpha)) + np.maximum(np.einsum("ikk->ik", within), 0)
    return PartialInformationFit(shares @ alpha, variance, shares, alpha, sampled, repaired, pooled, within)


def _orthonormal(restrictions: ArrayLike, known: ArrayLike, areas: int, groups: int) -> tuple[Floats, Floats]:
    """Return the same restrictions, with Σπ = 1, as independent orthonormal rows."""
    given = checked_numbers("restrictions", restrictions)
    if given.ndim != 2 or given.shape[1] != groups:
        raise EstimationError(f"restrictions must have a column for each of the {groups} groups.")
    targets = np.column_stack([np.ones(areas), checked_numbers("known", known, shape=(areas, len(given)))])
    left, values, right = np.linalg.svd(np.vstack([np.ones(groups), given]), full_matrices=False)
    rank = np.count_nonzero(values > 1e-10 * values[0])
    along = targets @ left[:, :rank]
    refuse_flagged(
        np.abs(along @ left[:, :rank].T - targets).max(axis=1) > 1e-9,
        "The known margins must be proportions that sum to 1 and agree with each other, but they do not",
    )
    return right[:rank], along / values[:rank]


def _unexplained(shares: Floats, alpha: Floats, matrix: Floats) -> Floats:
    """Return α′V_i α for each area: the variance of α over groups that the restrictions do not account for."""
    cross = np.einsum("ij,lj,jk->ilk", shares, matrix, alpha, optimize=True)
    inverse = np.linalg.pinv(_normal_matrices(matrix, shares), rcond=1e-12, hermitian=True)
    return _normal_matrices(alpha.T, shares) - cross.transpose(0, 2, 1) @ inverse @ cross


def _normal_matrices(restrictions: Floats, weights: Floats) -> Floats:
    """Return A diag(w) A′ for each area."""
    rows = len(restrictions)
    products = (restrictions[:, None] * restrictions).reshape(rows * rows, -1)
    return (weights @ products.T).reshape(-1, rows, rows)


def _solve(restrictions: Floats, weights: Floats, right: Floats) -> Floats:
    """Return A′(A diag(w) A′)⁻¹ right. A small ridge handles the directions that empty cells make singular."""
    matrices = _normal_matrices(restrictions, weights)
    matrices += 1e-15 * weights.sum(axis=1)[:, None, None] * np.eye(len(restrictions)) + 1e-300 * np.eye(
        len(restrictions)
    )
    return np.linalg.solve(matrices, right[..., None])[..., 0] @ restrictions


def _raked(seed: Floats, restrictions: Floats, known: Floats) -> tuple[Floats, Flags]:
    """Return the limit of iterative proportional fitting, seed × exp(A′λ), and the areas where it meets Aπ = b.

    Newton's method on λ also handles restrictions that are not margins, and stays fast when the limit has new zeros.
    """
    shares = ratio(seed, seed.sum(axis=1, keepdims=True), 0)
    active = np.flatnonzero(shares.any(axis=1))
    for _ in range(200):
        miss = known[active] - shares[active] @ restrictions.T
        unmet = np.abs(miss).max(axis=1) > _TOLERANCE / 100
        active, miss = active[unmet], miss[unmet]
        if not len(active):
            break
        step = np.where(shares[active] > 0, _solve(restrictions, shares[active], miss), 0)
        # No cell grows by more than e or shrinks by more than e³ in one step, which keeps Newton's method in bounds.
        longest = np.maximum(step, -step / 3).max(axis=1, keepdims=True)
        shares[active] *= np.exp(step / np.maximum(longest, 1))
    return shares, np.abs(known - shares @ restrictions.T).max(axis=1) <= _TOLERANCE


def _maximum_likelihood(counts: Floats, start: Floats, restrictions: Floats, known: Floats) -> tuple[Floats, Flags]:
    """Return the proportions that maximise Σ n_j log π_j, and flags of the areas where the maximum was reached.

    `start` meets the restrictions, and is zero only in cells that they force to be. Empty cells put the maximum on the
    boundary, or leave it not unique. So ε·start is added to the counts, and a primal-dual Newton method follows the
    solution of π_j (A′λ)_j = n_j + ε·start_j as ε falls to zero. Ties are thereby broken in favour of `start`.
    """
    free = start > 0
    target = np.where(free, counts, 0)
    target = ratio(target, target.sum(axis=1, keepdims=True), 0)
    shares, slack = start.copy(), np.ones_like(start)
    epsilon = np.ones((len(start), 1))
    active = np.flatnonzero(target.any(axis=1))
    for _ in range(300):
        if not len(active):
            break
        pi, s = shares[active], slack[active]
        wanted = target[active] + epsilon[active] * start[active]
        gap = wanted - pi * s
        change = _solve(restrictions, pi / s, (pi + gap / s) @ restrictions.T - known[active]) * free[active]
        move = (gap - pi * change) / s
        fall = np.maximum(ratio(-move, pi, 0), -change / s).max(axis=1, keepdims=True)
        length = 0.95 / np.maximum(fall, 0.95)
        shares[active], slack[active] = pi + length * move, s + length * change
        centred = np.abs(ratio(gap, wanted, 0)).max(axis=1) < 0.5
        last = epsilon[active, 0] <= 1e-9
        epsilon[active[centred & ~last]] /= 10
        active = active[~(last & centred & (np.abs(move).max(axis=1) < 1e-7))]
    reached = np.abs(known - shares @ restrictions.T).max(axis=1) <= 1e-7
    reached[active] = False
    return shares, reached
