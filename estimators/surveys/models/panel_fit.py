"""REML for the variances and correlations of a panel, by Newton's method on the average information."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import lsq_linear, minimize

from ...array_checks import Floats
from .model_variance import least_variance, model_variance, satterthwaite
from .panel import Panel, PanelSolution, Parameters

_LARGEST_CORRELATION = 0.999
"""How near to ±1 a correlation may come."""
_STEP = 1e-6
_SMALL_SAMPLE = 300
"""With fewer estimates than this the likelihood may well have several maxima, and trying several starts is cheap."""


class PanelFit:
    """The REML fit of a panel.

    `floored` keeps each variance above the least that the sample could distinguish from zero. It also keeps the
    correlation over time from being negative, so that lags need not be whole steps.

    `start` is a nearby fit's parameters. The search ends when the deviance can fall by less than `tolerance`.
    """

    def __init__(
        self, panel: Panel, *, floored: bool = False, start: Parameters | None = None, tolerance: float = 1e-10
    ) -> None:
        self.panel, self._tolerance = panel, tolerance
        psi, over_time = panel.variance[panel.sampled], panel.y.shape[1] > 1
        unit = _unexplained(panel)
        self._units = np.array([unit, 1, unit, 1])
        self._free = np.flatnonzero([True, panel.neighbours is not None, over_time, over_time])
        least = np.array([0, -_LARGEST_CORRELATION, 0, 0 if floored else -_LARGEST_CORRELATION])
        if floored:
            precision = np.nansum(1 / panel.variance, axis=1)
            least[[0, 2]] = least_variance(1 / precision[precision > 0]), least_variance(psi)
        self._low = (least / self._units)[self._free]
        self._high = np.array([np.inf, _LARGEST_CORRELATION, np.inf, _LARGEST_CORRELATION])[self._free]
        ends = [self._descend(point) for point in self._starts(start, len(psi) < _SMALL_SAMPLE)]
        point, solution, converged = min(ends, key=lambda end: end[1].deviance)
        converged = converged or (floored and len(psi) >= _SMALL_SAMPLE)
        self._point = point if converged else self._polish(point, solution.deviance)
        self.solution = solution if converged else self._solve(self._point)

    @property
    def at_floor(self) -> bool:
        """Whether every variance is at its lower bound."""
        return bool((self._point <= self._low + 1e-9)[np.isinf(self._high)].all())

    def mse(self, time: int) -> Floats:
        """Return g1 + g2 + 2·g3 at one time, with g3 from each estimate's derivatives in the parameters."""
        moves = [(near.estimate[:, time] - self.solution.estimate[:, time]) / step for near, step in self._nearby]
        return self.solution.first_order(time) + 2 * self._variance_of(np.array(moves))

    def degrees(self, time: int, mse: Floats) -> Floats:
        """Return the degrees of freedom of the MSE. With over 2,000 estimates they are taken as infinite."""
        if self.panel.sampled.sum() > 2_000:
            return np.full(len(mse), np.inf)
        here = self.solution.first_order(time)
        return satterthwaite(
            mse, self._variance_of(np.array([(near.first_order(time) - here) / step for near, step in self._nearby]))
        )

    @cached_property
    def _nearby(self) -> list[tuple[PanelSolution, float]]:
        return [(self._solve(near), step) for near, step in self._near(self._point)]

    @cached_property
    def _covariance(self) -> Floats:
        """The covariance of the parameters. A weak prior keeps it finite for one that the data do not determine."""
        prior = np.diag(np.array([0.25, 3, 0.25, 3])[self._free])
        return np.linalg.inv(self._information(self._point, self.solution) + prior).astype(np.float64)

    def _variance_of(self, slopes: Floats) -> Floats:
        return np.einsum("ai,ab,bi->i", slopes, self._covariance, slopes)

    def _starts(self, start: Parameters | None, small: bool) -> list[Floats]:
        if start is not None:
            return [np.clip((np.array(start) / self._units)[self._free], self._low, self._high)]
        choices = ([0.8, 0.1], [0.6, -0.4], [0.5], [0.7, -0.4]) if small else ([0.5], [0.5], [0.3], [0.5])
        points = [np.clip(point, self._low, self._high) for point in product(*(choices[at] for at in self._free))]
        return sorted(points, key=lambda point: self._solve(point).deviance)[:3] if small else points

    def _parameters(self, point: Floats) -> Parameters:
        values = np.zeros(4)
        values[self._free] = point
        return Parameters(*(values * self._units).tolist())

    def _solve(self, point: Floats) -> PanelSolution:
        return PanelSolution(self.panel, self._parameters(point))

    def _near(self, point: Floats) -> list[tuple[Floats, float]]:
        steps = _STEP * np.maximum(point, 1)
        return [(point + move, step) for move, step in zip(np.diag(steps), steps, strict=True)]

    def _information(self, point: Floats, solution: PanelSolution) -> Floats:
        """Return the average information ½ y′P V_a P V_b P y, whose expectation is Fisher's information."""
        here = solution.estimate - solution.regression
        slopes = [
            (self.panel.effects(self._parameters(near), solution.scores) - here) / step
            for near, step in self._near(point)
        ]
        return np.einsum("ait,bit->ab", slopes, [solution.project(slope) for slope in slopes]) / 2

    def _descend(self, point: Floats) -> tuple[Floats, PanelSolution, bool]:
        """Take Newton steps from `point`. Return the last point, its solution, and whether it converged."""
        solution, enough = self._solve(point), self._tolerance * max(1, self.panel.y.size / 10)
        for _ in range(20):
            slope = np.array(
                [(self._solve(near).deviance - solution.deviance) / step for near, step in self._near(point)]
            )
            move = self._newton(point, slope, 2 * self._information(point, solution))
            if -slope @ move < enough:
                return point, solution, True
            for length in 0.5 ** np.arange(8):
                nearer = np.clip(point + length * move, self._low, self._high)
                if (tried := self._solve(nearer)).deviance < solution.deviance:
                    break
            else:
                break
            point, solution, gain = nearer, tried, solution.deviance - tried.deviance
            if gain < enough:
                return point, solution, True
        return point, solution, False

    def _polish(self, point: Floats, deviance: float) -> Floats:
        """Refine by L-BFGS-B. In a small sample the average information can be poor, and Newton's method slow."""
        return minimize(
            lambda point: self._solve(point).deviance - deviance,
            point,
            method="L-BFGS-B",
            jac="3-point",
            bounds=list(zip(self._low, self._high, strict=True)),
            options={"ftol": self._tolerance / 1e3, "gtol": self._tolerance**0.5 / 100},
        ).x

    def _newton(self, point: Floats, slope: Floats, curvature: Floats) -> Floats:
        """Return the best step inside the bounds. Steps shorten near ±1, where the likelihood turns sharply."""
        room = np.where(np.isinf(self._high), np.inf, np.maximum(0.6 * (1 - np.abs(point)), 0.02))
        values, axes = np.linalg.eigh(curvature)
        root = np.sqrt(np.maximum(values, 0) + 1e-3)
        bounds = np.maximum(self._low - point, -room), np.minimum(self._high - point, room)
        return lsq_linear((axes * root).T, -(slope @ axes) / root, bounds, method="bvls").x


class Refits:
    """Makes floored fits, each starting where the last ended, to the precision that published figures need."""

    def __init__(self) -> None:
        self._last: Parameters | None = None

    def __call__(self, panel: Panel) -> PanelFit:
        fit = PanelFit(panel, floored=True, start=self._last, tolerance=1e-5)
        self._last = fit.solution.at
        return fit


def best_design(panel: Panel, designs: Sequence[Floats | sparse.csr_array]) -> int:
    """Return the position of the design with the least AIC.

    All are compared at one rough covariance, in which area effects are 70% of what the last design leaves unexplained.
    """
    panels = [replace(panel, design=design, neighbours=None) for design in designs]
    unit, y = _unexplained(panels[-1]), np.nan_to_num(panel.y)
    found = [PanelSolution(each, Parameters(0.7 * unit, 0, 0.3 * unit, 0.5)) for each in panels]
    return int(np.argmin([np.vdot(each.scores, y - each.regression) + 2 * len(each.coefficients) for each in found]))


def _unexplained(panel: Panel) -> float:
    """Return a rough estimate of the variance of all the effects together."""
    psi = panel.variance[panel.sampled]
    plain = PanelSolution(panel, Parameters(float(np.median(psi)), 0, 0, 0))
    return model_variance((panel.y - plain.regression)[panel.sampled], psi, np.empty((0, len(psi))), "floored")
