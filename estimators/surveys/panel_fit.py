"""REML for the variances and correlations of a panel, by Newton's method on the average information."""

from functools import cached_property
from itertools import product

import numpy as np
from scipy.optimize import minimize

from ..arrays import Floats
from .model_variance import least_variance, model_variance
from .panel import Panel, Parameters, Solution

_CLOSEST = 0.999
"""How near to ±1 a correlation may come."""
_STEP = 1e-6
_SMALL = 1_000
"""With fewer estimates than this the likelihood may well have several maxima, and trying several starts is cheap."""


class PanelFit:
    """`floored` keeps each variance above the least that the sample could tell from zero.

    `start` is a nearby fit's parameters. The search ends when the deviance can fall by less than `tolerance`.
    """

    def __init__(
        self, panel: Panel, *, floored: bool = False, start: Parameters | None = None, tolerance: float = 1e-10
    ) -> None:
        self.panel, self._tolerance = panel, tolerance
        psi, over_time = panel.variance[panel.sampled], panel.y.shape[1] > 1
        plain = Solution(panel, Parameters(float(np.median(psi)), 0, 0, 0))
        unit = model_variance((panel.y - plain.regression)[panel.sampled], psi, np.empty((0, len(psi))), "floored")
        self._units = np.array([unit, 1, unit, 1])
        self._free = np.flatnonzero([True, panel.neighbours is not None, over_time, over_time])
        least = np.array([0, -_CLOSEST, 0, -_CLOSEST if (panel.lags % 1 == 0).all() else 0])
        if floored:
            precision = np.nansum(1 / panel.variance, axis=1)
            least[[0, 2]] = least_variance(1 / precision[precision > 0]), least_variance(psi)
        self._low = (least / self._units)[self._free]
        self._high = np.array([np.inf, _CLOSEST, np.inf, _CLOSEST])[self._free]
        ends = [self._descend(point) for point in self._starts(start, len(psi) < _SMALL)]
        point, solution, settled = min(ends, key=lambda end: end[1].deviance)
        self._point = point if settled else self._polish(point, solution.deviance)
        self.solution = solution if settled else self._solve(self._point)

    def mse(self, time: int) -> Floats:
        """g1 + g2 + 2·g3, with g3 from how each estimate moves with the parameters."""
        moves, covariance = self._doubt
        return self.solution.first_order(time) + 2 * np.einsum(
            "ai,ab,bi->i", moves[..., time], covariance, moves[..., time]
        )

    @cached_property
    def _doubt(self) -> tuple[Floats, Floats]:
        """The estimates' derivatives, and the parameters' covariance.

        A parameter that the data leave open is taken to spread over its range, not without end.
        """
        moves = [(self._solve(near).estimate - self.solution.estimate) / step for near, step in self._near(self._point)]
        prior = np.diag(np.array([0.25, 3, 0.25, 3])[self._free])
        return np.array(moves), np.linalg.inv(self._information(self._point, self.solution) + prior)

    def _starts(self, start: Parameters | None, small: bool) -> list[Floats]:
        if start is not None:
            return [np.clip((np.array(start) / self._units)[self._free], self._low, self._high)]
        choices = ([0.8, 0.1], [0.6, -0.4], [0.5], [0.7, -0.4]) if small else ([0.5], [0.5], [0.3], [0.5])
        return [np.clip(point, self._low, self._high) for point in product(*(choices[at] for at in self._free))]

    def _parameters(self, point: Floats) -> Parameters:
        values = np.zeros(4)
        values[self._free] = point
        return Parameters(*(values * self._units).tolist())

    def _solve(self, point: Floats) -> Solution:
        return Solution(self.panel, self._parameters(point))

    def _near(self, point: Floats) -> list[tuple[Floats, float]]:
        steps = _STEP * np.maximum(point, 1)
        return [(point + move, step) for move, step in zip(np.diag(steps), steps, strict=True)]

    def _information(self, point: Floats, solution: Solution) -> Floats:
        """½ y′P V_a P V_b P y, whose expectation is Fisher's information."""
        here = solution.estimate - solution.regression
        slopes = [
            (self.panel.effects(self._parameters(near), solution.scores) - here) / step
            for near, step in self._near(point)
        ]
        return np.einsum("ait,bit->ab", slopes, [solution.project(slope) for slope in slopes]) / 2

    def _descend(self, point: Floats) -> tuple[Floats, Solution, bool]:
        solution = self._solve(point)
        for _ in range(12):
            slope = np.array(
                [(self._solve(near).deviance - solution.deviance) / step for near, step in self._near(point)]
            )
            move = self._newton(point, slope, 2 * self._information(point, solution))
            if -slope @ move < self._tolerance * max(1, solution.scores.size / 100):
                return point, solution, True
            for length in 0.5 ** np.arange(8):
                nearer = np.clip(point + length * move, self._low, self._high)
                if (tried := self._solve(nearer)).deviance < solution.deviance:
                    point, solution = nearer, tried
                    break
            else:
                break
        return point, solution, False

    def _polish(self, point: Floats, deviance: float) -> Floats:
        """In a small sample the average information can be far from the true curvature, and Newton's method crawls."""
        return minimize(
            lambda point: self._solve(point).deviance - deviance,
            point,
            method="L-BFGS-B",
            jac="3-point",
            bounds=list(zip(self._low, self._high, strict=True)),
            options={"ftol": self._tolerance / 1e3, "gtol": self._tolerance**0.5 / 100},
        ).x

    def _newton(self, point: Floats, slope: Floats, curvature: Floats) -> Floats:
        """The step, with any parameter held that stands at a bound and would cross it."""
        held = ((point <= self._low) & (slope > 0)) | ((point >= self._high) & (slope < 0))
        while True:
            move = np.zeros(len(point))
            move[~held] = -np.linalg.solve(curvature[~held][:, ~held] + 1e-3 * np.eye((~held).sum()), slope[~held])
            crossing = ((point <= self._low) & (move < 0)) | ((point >= self._high) & (move > 0))
            if not crossing.any():
                # A correlation nears its bound by stages, as the likelihood turns sharply there.
                room = np.where(np.isinf(self._high), np.inf, np.maximum(0.7 * (1 - np.sign(move) * point), 0.01))
                return move / max(1, float((np.abs(move) / room).max()))
            held |= crossing
