"""Area effects that follow their neighbours': u = ρWu + ε."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...array_checks import Floats, numbers, refuse
from ...estimation_error import EstimationError
from .sparse_inverse import Factor

Matrix = ArrayLike | sparse.sparray | sparse.spmatrix


class Neighbours:
    """A checked W. The effects' precision is C/σ², with C = (I − ρW)′(I − ρW)."""

    def __init__(self, given: Matrix, areas: int) -> None:
        matrix = given if isinstance(given, sparse.sparray | sparse.spmatrix) else numbers("neighbours", given)
        if (shape := np.shape(matrix)) != (areas, areas):  # pyright: ignore[reportArgumentType, reportCallIssue]
            raise EstimationError(
                f"neighbours must have a row and a column for each of the {areas:,} areas, but its shape is {shape}."
            )
        weights = sparse.csr_array(matrix, dtype=np.float64)
        if not (weights.data >= 0).all():
            raise EstimationError("neighbours has negative or missing weights. Give zero where areas do not touch.")
        totals = weights.sum(axis=1)
        refuse(weights.diagonal() != 0, "An area is its own neighbour", "Set the diagonal of neighbours to zero.")
        refuse(
            (totals != 0) & (np.abs(totals - 1) > 0.01),
            "A row of neighbours does not add up to 1",
            "Divide each row by its sum. An area with no neighbours has a row of zeros.",
        )
        if not totals.any():
            raise EstimationError("No area has a neighbour. Use a model without neighbours.")
        self.sum, self.square = weights + weights.T, weights.T @ weights
        # C is built at every step of a fit, so its three parts are laid on one pattern.
        self._pattern = sparse.csc_array(sparse.eye_array(areas) + self.sum + self.square)
        rows, columns = self._pattern.tocoo().coords
        self._parts = (
            1.0 * (rows == columns),
            *(sparse.csr_array(part)[rows, columns] for part in (self.sum, self.square)),
        )
        self.factor = lru_cache(3)(lambda rho: Factor(self.precision(rho)))

    def precision(self, rho: float, added: Floats | None = None) -> sparse.csc_array:
        """C, with `added` on its diagonal."""
        (diagonal, both, square), pattern = self._parts, self._pattern
        values = diagonal * (1 if added is None else 1 + added[pattern.indices]) - rho * both + rho**2 * square
        return sparse.csc_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)

    def slope(self, rho: float) -> sparse.csr_array:
        """The derivative of C in ρ."""
        return sparse.csr_array(2 * rho * self.square - self.sum)


def row_standardised(weights: sparse.csr_array) -> sparse.csr_array:
    totals = weights.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ weights)
