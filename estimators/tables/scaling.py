"""The iteration behind raking. The table is never rewritten: it is the seed times one factor for each known total."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import prod

import numpy as np

from ..arrays import Floats
from .margins import Target, keep, letters

_PLAIN_SWEEPS = 12
_MEMORY = 12
_LONGEST_LEAP = 5.0
_PATIENCE = 400
_WIDEST_DRIFT = 200.0

Sums = Callable[[int, Sequence[Floats]], Floats]


@dataclass(frozen=True)
class Scaling:
    """Where the iteration ended. `steps` holds total / fitted total for each margin, as last seen."""

    factors: list[Floats]
    steps: list[Floats]
    sweeps: int
    miss: float


def summer(seed: Floats, targets: Sequence[Target]) -> Sums:
    """A function giving margin k of the seed times the factors of all the other margins, in one pass over the seed."""
    used = sorted({axis for target in targets for axis in target.axes})
    if len(used) < seed.ndim:
        seed = keep(seed, used)
    shapes = [[size if axis in target.axes else 1 for axis, size in enumerate(seed.shape)] for target in targets]
    # Neighbouring axes that the same margins keep are one axis, as far as the sums go.
    runs = [
        (owners, prod(seed.shape[axis] for axis in run))
        for owners, run in groupby(used, key=lambda axis: [axis in target.axes for target in targets])
    ]
    table = seed.reshape([size for _, size in runs])
    every = list(range(len(runs)))
    kept = [[run for run in every if runs[run][0][number]] for number in range(len(targets))]

    def sums(number: int, factors: Sequence[Floats]) -> Floats:
        others = [other for other in range(len(targets)) if other != number]
        operands = [
            targets[other].spread(factors[other]).reshape([runs[run][1] for run in kept[other]]) for other in others
        ]
        if sorted(kept) == [[0], [1]]:
            result = table @ operands[0] if kept[number] == [0] else operands[0] @ table
        else:
            inputs = ",".join([letters(every), *(letters(kept[other]) for other in others)])
            result = np.einsum(f"{inputs}->{letters(kept[number])}", table, *operands)
        return targets[number].pool(result.reshape(shapes[number]))

    return sums


def first_factors(targets: Sequence[Target]) -> list[Floats]:
    """One for every total, but zero where the total is zero."""
    return [(target.totals != 0).astype(np.float64) for target in targets]


def scale(sums: Sums, targets: Sequence[Target], tol: float, max_iterations: int) -> Scaling:
    """Fit each margin in turn until all are met at once, or until it is plain that they will not be."""
    order = sorted(range(len(targets)), key=lambda number: -targets[number].totals.size)
    free = [True if target.positive.all() else target.positive for target in targets]
    factors = first_factors(targets)
    steps = [np.ones_like(factor) for factor in factors]
    misses = [np.inf] * len(targets)
    leaps = _Leaps(targets, order)
    met, best, best_at, sweep = 0, np.inf, 0, 0
    with np.errstate(all="ignore"):
        for sweep in range(1, max_iterations + 2):
            others = np.zeros(0)
            for number in order:
                others = sums(number, factors)
                fitted = others * factors[number]
                step = np.divide(targets[number].totals, fitted, out=steps[number], where=free[number])
                low, high = step.min(), step.max()
                if not (low > 0 and high < np.inf):
                    return Scaling(factors, steps, sweep, np.inf)
                misses[number] = float(max(1 / low - 1, 1 - 1 / high))
                if misses[number] <= tol:
                    met += 1
                elif sweep > max_iterations:
                    return Scaling(factors, steps, max_iterations, misses[number])
                else:
                    factors[number] = factors[number] * step
                    met = 1
                if met == len(targets):
                    # No factor has changed since each of the other margins was measured.
                    worst = max((miss for miss in misses if miss <= tol), default=0.0)
                    return Scaling(factors, steps, sweep - (number == order[0] and sweep > 1), worst)
            if max(misses) < 0.9 * best:
                best, best_at = max(misses), sweep
            if sweep - best_at > _PATIENCE or leaps.drift > _WIDEST_DRIFT:
                break
            if _PLAIN_SWEEPS <= sweep < max_iterations and leaps.leap(
                factors, float((others * factors[order[-1]]).sum())
            ):
                met = 0
    return Scaling(factors, steps, min(sweep, max_iterations), max(misses))


class _Leaps:
    """Anderson acceleration of the log factors, for tables on which plain raking crawls.

    It crawls when margins are partly known, or force some cells toward zero. A leap changes only the factors, so the
    solution is the same. Each sweep raises sum(total * log factor) - sum(table); a leap that lowers it is undone.
    """

    def __init__(self, targets: Sequence[Target], order: Sequence[int]) -> None:
        self.targets = targets
        self.moved = order[1:]  # The first margin of a sweep follows from the others.
        self.starts: list[Floats] = []
        self.ends: list[Floats] = []
        self.origin: Floats | None = None
        self.safe: list[Floats] = []
        self.height = -np.inf
        self.reach = 1.0
        self.drift = 0.0

    def leap(self, factors: list[Floats], mass: float) -> bool:
        """Move `factors`, as they stand after a sweep, to a better start for the next. True if they moved."""
        totals = [target.totals[target.positive] for target in self.targets]
        logs = [np.log(factor[target.positive]) for factor, target in zip(factors, self.targets, strict=True)]
        height = sum(float(total @ log) for total, log in zip(totals, logs, strict=True)) - mass
        noise = 1e-14 * (sum(float(total @ np.abs(log)) for total, log in zip(totals, logs, strict=True)) + mass)
        if height < self.height - noise and len(self.ends) > 1:
            factors[:] = self.safe
            self.starts, self.ends = [self.ends[-1]], []
            self.reach /= 2
            return True
        end = np.concatenate([logs[number] for number in self.moved])
        self.origin = end if self.origin is None else self.origin
        self.drift = float(np.abs(end - self.origin).max(initial=0))
        self.safe, self.height = list(factors), height
        if self.starts:
            self.starts, self.ends = self.starts[-_MEMORY:], [*self.ends, end][-_MEMORY:]
        if len(self.ends) < 2:
            self.starts.append(end)
            return False

        ends = np.array(self.ends)
        residuals = (ends - np.array(self.starts)) * np.sqrt(np.concatenate([totals[number] for number in self.moved]))
        weights = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], rcond=1e-10)[0]
        move = -weights @ np.diff(ends, axis=0)
        start = end + move * min(1.0, self.reach / max(np.abs(move).max(initial=0), 1e-300))
        self.reach = min(self.reach * 1.2, _LONGEST_LEAP)
        self.starts.append(start)
        pieces = np.split(np.exp(start), np.cumsum([len(logs[number]) for number in self.moved])[:-1])
        for number, piece in zip(self.moved, pieces, strict=True):
            factors[number] = factors[number].copy()
            factors[number][self.targets[number].positive] = piece
        return True
