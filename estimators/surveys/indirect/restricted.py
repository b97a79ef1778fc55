"""Proportions π ≥ 0 that meet linear restrictions Aπ = b, solved for all areas at once.

A has orthonormal rows. Every other array has a row for each area.
"""

import numpy as np

from ...array_checks import Flags, Floats, ratio

TOLERANCE = 1e-10


def normal_matrices(restrictions: Floats, weights: Floats) -> Floats:
    """A diag(w) A′ for each area."""
    rows = len(restrictions)
    products = (restrictions[:, None] * restrictions).reshape(rows * rows, -1)
    return (weights @ products.T).reshape(-1, rows, rows)


def _solve(restrictions: Floats, weights: Floats, right: Floats) -> Floats:
    """A′(A diag(w) A′)⁻¹ right. The ridge leaves alone the directions that empty cells make singular."""
    matrices = normal_matrices(restrictions, weights)
    matrices += 1e-15 * weights.sum(axis=1)[:, None, None] * np.eye(len(restrictions)) + 1e-300 * np.eye(
        len(restrictions)
    )
    return np.linalg.solve(matrices, right[..., None])[..., 0] @ restrictions


def raked(seed: Floats, restrictions: Floats, known: Floats) -> tuple[Floats, Flags]:
    """The limit of iterative proportional fitting, seed × exp(A′λ), and the areas where it meets the restrictions.

    Newton's method on λ takes restrictions that are not margins too, and stays fast when the limit has new zeros.
    """
    shares = ratio(seed, seed.sum(axis=1, keepdims=True), 0)
    active = np.flatnonzero(shares.any(axis=1))
    for _ in range(200):
        miss = known[active] - shares[active] @ restrictions.T
        unmet = np.abs(miss).max(axis=1) > TOLERANCE / 100
        active, miss = active[unmet], miss[unmet]
        if not len(active):
            break
        step = np.where(shares[active] > 0, _solve(restrictions, shares[active], miss), 0)
        # No cell grows by more than e or shrinks by more than e³ in one step, which keeps Newton's method in bounds.
        longest = np.maximum(step, -step / 3).max(axis=1, keepdims=True)
        shares[active] *= np.exp(step / np.maximum(longest, 1))
    return shares, np.abs(known - shares @ restrictions.T).max(axis=1) <= TOLERANCE


def most_likely(counts: Floats, start: Floats, restrictions: Floats, known: Floats) -> tuple[Floats, Flags]:
    """The maximum of Σ n_j log π_j, and the areas where it was reached.

    `start` meets the restrictions, and is zero only in cells that they force to be. Empty cells put the maximum on the
    boundary, or leave it not unique. So ε·start is added to the counts, and a primal-dual Newton method follows the
    solution of π_j (A′λ)_j = n_j + ε·start_j as ε falls to nothing. Ties are thereby settled in favour of `start`.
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
