"""Area effects that follow their neighbours': u = ρWu + ε."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arrays import numbers, refuse
from ..errors import EstimationError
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
        self.factor = lru_cache(3)(lambda rho: Factor(self.precision(rho)))

    def precision(self, rho: float) -> sparse.csr_array:
        return sparse.csr_array(sparse.eye_array(self.sum.shape[0]) - rho * self.sum + rho**2 * self.square)

    def slope(self, rho: float) -> sparse.csr_array:
        """The derivative of C in ρ."""
        return sparse.csr_array(2 * rho * self.square - self.sum)


def row_standardised(weights: sparse.csr_array) -> sparse.csr_array:
    totals = weights.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ weights)
