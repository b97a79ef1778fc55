"""What the spatial models need of a sparse positive definite matrix, without ever forming its inverse."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...array_checks import Floats


class Factor:
    """P A P′ = L D L′, by SuperLU with an order that keeps L sparse."""

    def __init__(self, matrix: sparse.csc_array) -> None:
        self._lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        self._pivots = self._lu.U.diagonal()
        self.log_determinant = float(np.log(np.abs(self._pivots)).sum())

    def solve(self, right: Floats) -> Floats:
        return self._lu.solve(right)

    def inverse_diagonal(self) -> Floats:
        """By Takahashi's recursion, which needs the inverse only where L has entries."""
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
