"""The iteration behind raking. The table is never rewritten: it is the seed times one factor for each known total."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from ...array_checks import Floats
from .margins import Target, letters, sum_to_axes

_QUICK_SWEEPS = 12
_FAST_ENOUGH = 0.05
_MEMORY = 12
_LONGEST_STEP = 5.0
_PATIENCE = 100
_WIDEST_DRIFT = 200.0
_EMPTY = np.zeros(0)

Sums = Callable[[int, Sequence[Floats]], Floats]


@dataclass(frozen=True)
class Scaling:
    """Where the iteration ended. `steps` holds total / fitted total for each margin, as last seen."""

    factors: list[Floats]
    steps: list[Floats]
    sweeps: int
    miss: float


def margin_summer(seed: Floats, targets: Sequence[Target], scratch: Floats) -> Sums:
    """Return a function that sums to margin k the seed times the factors of all the other margins, in one pass.

    It returns a new array each time. It may work in `scratch`, which has the seed's shape.
    """
    used = sorted({axis for target in targets for axis in target.axes})
    if len(used) < seed.ndim:
        seed = sum_to_axes(seed, used)
    if len(targets) == 2 and all(set(target.axes) < set(used) for target in targets):
        return _matrix_sums(seed, targets, scratch)

    def sums(number: int, factors: Sequence[Floats]) -> Floats:
        others = [(target, factors[other]) for other, target in enumerate(targets) if other != number]
        inputs = ",".join([letters(range(seed.ndim)), *(letters(target.axes) for target, _ in others)])
        operands = [target.spread(factor).reshape(_sizes(seed, target.axes)) for target, factor in others]
        own = targets[number]
        result = np.einsum(f"{inputs}->{letters(own.axes)}", seed, *operands)
        result = result if others else result.copy()  # With nothing to do, einsum gives a view of the seed.
        return own.pool(result.reshape([size if axis in own.axes else 1 for axis, size in enumerate(seed.shape)]))

    return sums


def _matrix_sums(seed: Floats, targets: Sequence[Target], scratch: Floats) -> Sums:
    """Return the sums for two margins. The seed is then a stack of matrices, one for each cell that they share."""
    common = [axis for axis in targets[0].axes if axis in targets[1].axes]
    own = [[axis for axis in target.axes if axis not in common] for target in targets]
    # The longer side runs along memory, unless the seed can be used as it is, without a copy.
    rows = int(prod(_sizes(seed, own[0])) > prod(_sizes(seed, own[1])) if common else own[0] > own[1])
    order = [*common, *own[rows], *own[1 - rows]]
    order += [axis for axis in range(seed.ndim) if axis not in order]
    stack = turned = seed.transpose(order)
    if not turned.flags.c_contiguous:
        stack = scratch.reshape(-1)[: turned.size].reshape(turned.shape)
        stack[...] = turned
    stack = stack.reshape([prod(_sizes(seed, axes)) for axes in (common, own[rows], own[1 - rows])])
    shapes = [[seed.shape[axis] if axis in target.axes else 1 for axis in order] for target in targets]
    back = np.argsort(order).tolist()

    def sums(number: int, factors: Sequence[Floats]) -> Floats:
        vectors = targets[1 - number].spread(factors[1 - number]).transpose(order).reshape(len(stack), -1)
        result = stack @ vectors[:, :, None] if number == rows else vectors[:, None, :] @ stack
        return targets[number].pool(result.reshape(shapes[number]).transpose(back))

    return sums


def _sizes(seed: Floats, axes: Sequence[int]) -> list[int]:
    return [seed.shape[axis] for axis in axes]


def first_factor(target: Target) -> Floats:
    """Return the starting factors: one for every total, but zero where the total is zero."""
    return (target.totals != 0).astype(np.float64)


def scale(sums: Sums, targets: Sequence[Target], tol: float, max_iterations: int, accelerate: bool = True) -> Scaling:
    """Fit each margin in turn until all are met at once, or until it is clear that they will not be.

    A sweep first meets the largest margin exactly. If the others then need no change, the work is done.
    """
    order = sorted(range(len(targets)), key=lambda number: -targets[number].totals.size)
    first = order[0]
    factors = [_EMPTY if number == first else first_factor(target) for number, target in enumerate(targets)]
    steps = [np.ones_like(factor) for factor in factors]
    # Totals of zero and unknown totals keep their first factor.
    fixed = np.nonzero(~targets[first].positive) if not targets[first].positive.all() else None
    acceleration = _AndersonAcceleration(targets, order)
    totals, best, best_at, sweep, miss = _EMPTY, np.inf, 0, 0, np.inf
    with np.errstate(all="ignore"):
        for sweep in range(1, max_iterations + 1):
            before = miss
            factors[first] = _EMPTY  # Frees its memory for the next.
            factors[first] = sums(first, factors)
            if sweep == 1:
                totals = _laid_like(factors[first], targets[first].totals)
            np.divide(totals, factors[first], out=factors[first])
            if fixed is not None:
                factors[first][fixed] = totals[fixed] != 0
            miss = 0.0 if factors[first].max() < np.inf else np.inf
            fitted = _EMPTY
            for number in order[1:]:
                fitted = sums(number, factors) * factors[number]
                step = np.divide(targets[number].totals, fitted, out=steps[number], where=targets[number].positive)
                own = float(np.abs(1 / step - 1).max()) if step.max() < np.inf else np.inf
                miss = max(miss, own)
                if tol < own < np.inf:
                    factors[number] = factors[number] * step
                    fitted *= step
            if miss <= tol:
                return Scaling(factors, steps, sweep, miss)
            if miss < 0.9 * best:
                best, best_at = miss, sweep
            if miss == np.inf or sweep - best_at > _PATIENCE or acceleration.drift > _WIDEST_DRIFT:
                break
            slow = acceleration.starts or sweep >= _QUICK_SWEEPS or miss > _FAST_ENOUGH * before
            if slow and accelerate and sweep < max_iterations:
                if sweep == _QUICK_SWEEPS:
                    acceleration = _AndersonAcceleration(targets, order)
                acceleration.extrapolate(
                    factors, *((-miss, 0.0) if sweep < _QUICK_SWEEPS else _dual_objective(targets, factors, fitted))
                )
        steps[first] = np.where(targets[first].positive, totals / (sums(first, factors) * factors[first]), 1.0)
    return Scaling(factors, steps, sweep, miss)


def _laid_like(model: Floats, values: np.ndarray) -> np.ndarray:
    """Return a copy of `values` with the memory layout of `model`, which speeds up arithmetic between them."""
    copy = np.empty_like(model, dtype=values.dtype)
    copy[...] = values
    return copy


def _dual_objective(targets: Sequence[Target], factors: Sequence[Floats], fitted: Floats) -> tuple[float, float]:
    """Return the dual objective sum(total * log factor) - sum(table), which every sweep raises, and its error."""
    mass = float(fitted.sum())
    terms = [
        target.totals[target.positive] * np.log(factor[target.positive])
        for target, factor in zip(targets, factors, strict=True)
    ]
    return sum(float(term.sum()) for term in terms) - mass, 1e-14 * (
        sum(float(np.abs(term).sum()) for term in terms) + mass
    )


class _AndersonAcceleration:
    """Anderson acceleration of the log factors, for tables on which plain raking is slow.

    Raking is slow when margins are partly known, or force some cells toward zero. An extrapolation changes only the
    factors, so the solution is the same. One that lowers the objective is undone. In the first sweeps the objective is
    minus the largest relative miss, which is free to compute. Later it is `_dual_objective`, which is reliable.
    """

    def __init__(self, targets: Sequence[Target], order: Sequence[int]) -> None:
        self.targets = targets
        self.moved = order[1:]  # The first margin of a sweep follows from the others.
        self.weights = np.sqrt(np.concatenate([targets[at].totals[targets[at].positive] for at in self.moved] or [[]]))
        self.starts: list[Floats] = []
        self.ends: list[Floats] = []
        self.origin: Floats | None = None
        self.last_accepted: list[Floats] = []
        self.objective = -np.inf
        self.step_limit = 1.0
        self.drift = 0.0

    def extrapolate(self, factors: list[Floats], objective: float, noise: float) -> None:
        """Move `factors`, as they are after a sweep, to a better start for the next."""
        if objective < self.objective - noise and len(self.ends) > 1:
            factors[:] = self.last_accepted
            self.starts, self.ends = [self.ends[-1]], []
            self.step_limit /= 2
            return
        logs = [np.log(factors[number][self.targets[number].positive]) for number in self.moved]
        end = np.concatenate(logs)
        self.origin = end if self.origin is None else self.origin
        self.drift = float(np.abs(end - self.origin).max(initial=0))
        self.last_accepted, self.objective = list(factors), objective
        if self.starts:
            self.starts, self.ends = self.starts[-_MEMORY:], [*self.ends, end][-_MEMORY:]
        if len(self.ends) < 2:
            self.starts.append(end)
            return

        ends = np.array(self.ends)
        residuals = (ends - np.array(self.starts)) * self.weights
        weights = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], rcond=1e-10)[0]
        move = -weights @ np.diff(ends, axis=0)
        start = end + move * min(1.0, self.step_limit / max(np.abs(move).max(initial=0), 1e-300))
        self.step_limit = min(self.step_limit * 1.2, _LONGEST_STEP)
        self.starts.append(start)
        pieces = np.split(np.exp(start), np.cumsum([len(log) for log in logs])[:-1])
        for number, piece in zip(self.moved, pieces, strict=True):
            factors[number] = factors[number].copy()
            factors[number][self.targets[number].positive] = piece
