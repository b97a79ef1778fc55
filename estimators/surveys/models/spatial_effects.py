"""Spatially autoregressive area effects, u = ρWu + ε, and the sparse factorisation of their precision matrix."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from ...array_checks import Floats, checked_numbers, refuse_flagged
from ...estimation_error import EstimationError

Matrix = ArrayLike | sparse.sparray | sparse.spmatrix


class Neighbours:
    """A checked matrix W of neighbours. The effects' precision is C/σ², with C = (I − ρW)′(I − ρW)."""

    def __init__(self, given: Matrix, areas: int) -> None:
        matrix = given if isinstance(given, sparse.sparray | sparse.spmatrix) else checked_numbers("neighbours", given)
        if (shape := np.shape(matrix)) != (areas, areas):  # pyright: ignore[reportArgumentType, reportCallIssue]
            raise EstimationError(
                f"neighbours must have a row and a column for each of the {areas:,} areas, but its shape is {shape}."
            )
        weights = sparse.csr_array(matrix, dtype=np.float64)
        if not (weights.data >= 0).all():
            raise EstimationError("neighbours has negative or missing weights. Give zero where areas do not touch.")
        totals = weights.sum(axis=1)
        refuse_flagged(
            weights.diagonal() != 0, "An area is its own neighbour", "Set the diagonal of neighbours to zero."
        )
        refuse_flagged(
            (totals != 0) & (np.abs(totals - 1) > 0.01),
            "A row of neighbours does not add up to 1",
            "Divide each row by its sum. An area with no neighbours has a row of zeros.",
        )
        if not totals.any():
            raise EstimationError("No area has a neighbour. Use a model without neighbours.")
        self.sum, self.square = weights + weights.T, weights.T @ weights
        # C is built at every step of a fit, so its three parts share one sparsity pattern.
        self._pattern = sparse.csc_array(sparse.eye_array(areas) + self.sum + self.square)
        rows, columns = self._pattern.tocoo().coords
        self._parts = (
            1.0 * (rows == columns),
            *(sparse.csr_array(part)[rows, columns] for part in (self.sum, self.square)),
        )
        self.factor = lru_cache(3)(lambda rho: Factor(self.precision(rho)))

    def precision(self, rho: float, added: Floats | None = None) -> sparse.csc_array:
        """Return C, with `added` on its diagonal."""
        (diagonal, symmetric, square), pattern = self._parts, self._pattern
        values = diagonal * (1 if added is None else 1 + added[pattern.indices]) - rho * symmetric + rho**2 * square
        return sparse.csc_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)

    def slope(self, rho: float) -> sparse.csr_array:
        """Return the derivative of C in ρ."""
        return sparse.csr_array(2 * rho * self.square - self.sum)


def row_standardised(weights: sparse.csr_array) -> sparse.csr_array:
    """Divide each row by its sum. A row of zeros stays as it is."""
    totals = weights.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ weights)


class Factor:
    """The factorisation P A P′ = L D L′ of a sparse positive definite matrix, whose inverse is never formed.

    It is computed by SuperLU, in an order that keeps L sparse.
    """

    def __init__(self, matrix: sparse.csc_array) -> None:
        self._lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        self._pivots = self._lu.U.diagonal()
        self.log_determinant = float(np.log(np.abs(self._pivots)).sum())

    def solve(self, right: Floats) -> Floats:
        return self._lu.solve(right)

    def inverse_diagonal(self) -> Floats:
        """Return the inverse's diagonal by Takahashi's recursion, which needs it only where L has entries."""
        lower = sparse.csc_array(sparse.tril(self._lu.L, -1))
        count = len(self._pivots)
        own = np.split(lower.indices, lower.indptr[1:-1])
        # SuperLU leaves out entries that happen to be zero, but a column's rows must all be among its parent's.
        rows, children = [np.sort(each) for each in own], np.zeros(count, np.int64)
        for below in rows:
            if len(below):
                rows[below[0]] = np.union1d(rows[below[0]], below[1:])
                children[below[0]] += 1
        diagonal, fronts = 1 / self._pivots, {}
        for column in reversed(range(count)):
            below = rows[column]
            front = np.empty((len(below) + 1,) * 2)
            if len(below):
                parent = below[0]
                at = np.append(0, 1 + np.searchsorted(rows[parent], below[1:]))
                front[1:, 1:] = fronts[parent][at][:, at]
                children[parent] -= 1
                if not children[parent]:
                    del fronts[parent]
                entries = np.zeros(len(below))
                entries[np.searchsorted(below, own[column])] = lower.data[slice(*lower.indptr[column : column + 2])]
                front[0, 1:] = front[1:, 0] = -front[1:, 1:] @ entries
                diagonal[column] -= entries @ front[0, 1:]
            front[0, 0] = diagonal[column]
            if children[column]:
                fronts[column] = front
        return diagonal[self._lu.perm_c]
