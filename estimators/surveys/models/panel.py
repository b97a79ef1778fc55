"""The model y = x′β + u + v + e for areas at several times, solved at given variances and correlations.

u is an area's permanent effect, v an AR(1) over time, and e sampling error. Each area has a small time-by-time matrix,
and the areas are linked only by the u of neighbours, through a sparse matrix.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from ...array_checks import Flags, Floats
from .spatial_effects import Factor, Neighbours


class Parameters(NamedTuple):
    """The variances and correlations of the area effects u and the time effects v."""

    area_variance: float
    area_correlation: float
    time_variance: float  # That of v itself, not of its innovation.
    time_correlation: float


@dataclass(frozen=True)
class Panel:
    """The data. `y` and `variance` are area x time, with NaN for no sample. `design` has a row for each cell."""

    y: Floats
    variance: Floats
    design: Floats | sparse.csr_array
    lags: Floats  # Time x time: the steps between them.
    overlap: Floats  # Time x time: the correlation of sampling errors.
    neighbours: Neighbours | None

    @cached_property
    def sampled(self) -> Flags:
        return ~np.isnan(self.y)

    @cached_property
    def transposed(self) -> Any:
        return self.design.T if isinstance(self.design, np.ndarray) else self.design.T.tocsr()

    @cached_property
    def pairs(self) -> Flags:
        """Flags, as area x time x time, the pairs of times that both have a sample."""
        return self.sampled[:, :, None] & self.sampled[:, None, :]

    @cached_property
    def errors(self) -> Floats:
        """Each area's covariance of e, with a 1 on the diagonal where it has no sample, so that it has an inverse."""
        deviation = np.sqrt(np.where(self.sampled, self.variance, 0))
        absent = ~self.sampled[:, :, None] * np.eye(len(self.lags))
        return deviation[:, :, None] * deviation[:, None, :] * self.overlap + absent

    def within(self, at: Parameters) -> Floats:
        """Return the covariance over time of the effects that are not shared with neighbours."""
        return at.time_variance * at.time_correlation**self.lags + (0 if self.neighbours else at.area_variance)

    def effects(self, at: Parameters, values: Floats) -> Floats:
        """Return the covariance of u + v, multiplied by `values`."""
        product = values @ self.within(at)
        if self.neighbours:
            product += at.area_variance * self.neighbours.factor(at.area_correlation).solve(values.sum(axis=1))[:, None]
        return product


class PanelSolution:
    """Generalised least squares, with V the covariance of y. `deviance` is −2 log REML, less a constant."""

    def __init__(self, panel: Panel, at: Parameters) -> None:
        self.panel, self.at = panel, at
        areas, times = panel.y.shape
        blocks = panel.errors + panel.pairs * panel.within(at)
        determinant = 2 * np.log(np.einsum("itt->it", np.linalg.cholesky(blocks))).sum()
        self.inverse = np.where(panel.pairs, np.linalg.inv(blocks), 0)
        self.totals = self.inverse.sum(axis=2)
        self._weighted = _blockwise(self.inverse, panel.design)
        information = _dense(panel.transposed @ self._weighted)
        if panel.neighbours:
            own = at.area_variance * self.totals.sum(axis=1)
            self.joint = Factor(panel.neighbours.precision(at.area_correlation, own))
            determinant += self.joint.log_determinant - panel.neighbours.factor(at.area_correlation).log_determinant
            summed = _blockwise(np.ones((areas, 1, times)), self._weighted)
            self._carried = at.area_variance * self.joint.solve(_dense(summed))
            information -= summed.T @ self._carried
        self._information = cho_factor(information, check_finite=False)
        y = np.nan_to_num(panel.y)
        self.coefficients = self._regress(y)
        self.regression = (panel.design @ self.coefficients).reshape(areas, times)
        self.scores = self._whiten(y - self.regression)
        determinant += 2 * np.log(np.diag(self._information[0])).sum()
        # A dot product this long would wake the BLAS threads, which double the processor time of a large fit.
        self.deviance = float(determinant + (self.scores * (y - self.regression)).sum())

    @cached_property
    def estimate(self) -> Floats:
        return self.regression + self.panel.effects(self.at, self.scores)

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the coefficients."""
        return cho_solve(self._information, np.eye(len(self.coefficients)))

    def project(self, values: Floats) -> Floats:
        """Return P values, where P = V⁻¹ − V⁻¹X(X′V⁻¹X)⁻¹X′V⁻¹."""
        return self._whiten(values - (self.panel.design @ self._regress(values)).reshape(values.shape))

    def first_order(self, time: int) -> Floats:
        """Return g1 + g2 at one time: the MSE if the variances and correlations were known."""
        panel, within = self.panel, self.panel.within(self.at)[time]
        gain = self.inverse @ within
        spread = within[time] - gain @ within
        left = _dense(_blockwise((np.eye(len(within))[time] - gain)[:, None, :], panel.design))
        if panel.neighbours:
            kept = 1 - gain.sum(axis=1)
            spread += kept**2 * self._area_effect_variance
            left -= kept[:, None] * self._carried
        return np.maximum(spread, 0) + np.einsum("ij,ij->i", left @ self.covariance, left)

    def own_weight(self, time: int) -> Floats:
        """Return the derivative of each estimate at one time in its own direct estimate, at fixed coefficients."""
        gain = self.inverse @ self.panel.within(self.at)[time]
        shared = (
            (1 - gain.sum(axis=1)) * self._area_effect_variance * self.totals[:, time] if self.panel.neighbours else 0
        )
        return gain[:, time] + shared

    def standardised_residuals(self, time: int) -> Floats:
        """Return the standardised leave-one-out residual of each area that was sampled at one time."""
        precision, rows = self.inverse[:, time, time], self.panel.sampled[:, time]
        if self.panel.neighbours:
            precision = precision - self.totals[:, time] ** 2 * self._area_effect_variance
        return self.scores[rows, time] / np.sqrt(precision[rows])

    @cached_property
    def _area_effect_variance(self) -> Floats:
        return self.at.area_variance * self.joint.inverse_diagonal()

    def _whiten(self, values: Floats) -> Floats:
        """Return V⁻¹ values."""
        product = np.einsum("ist,it->is", self.inverse, values)
        if self.panel.neighbours:
            product -= self.totals * self.at.area_variance * self.joint.solve(product.sum(axis=1))[:, None]
        return product

    def _regress(self, values: Floats) -> Floats:
        return cho_solve(self._information, self.panel.transposed @ self._whiten(values).ravel(), check_finite=False)


def _blockwise(blocks: Floats, design: Any) -> Any:
    """Multiply each area's block by its rows of the design."""
    areas, rows, times = blocks.shape
    if isinstance(design, np.ndarray):
        return (blocks @ design.reshape(areas, times, -1)).reshape(areas * rows, -1)
    columns = np.repeat(np.arange(areas * times, dtype=np.int32).reshape(areas, times), rows, axis=0)
    starts = np.arange(0, blocks.size + 1, times, dtype=np.int32)
    return sparse.csr_array((blocks.ravel(), columns.ravel(), starts), shape=(areas * rows, areas * times)) @ design


def _dense(matrix: Any) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
