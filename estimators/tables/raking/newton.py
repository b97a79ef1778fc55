"""Newton's method for the tables on which raking is slow. It reaches the same solution, or shows that there is none.

With A the matrix that sums cells x to totals b, a step solves (A diag(x) A' + ridge diag(b)) d = b - A x and multiplies
x by exp(A'd). Where the margins force a cell to zero, raking takes n sweeps to bring it to 1/n, but each of these steps
divides it by e. The work is done on the logs of the cells, since the factors of such a table overflow a float.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg, splu

from ...array_checks import Floats, Integers
from .margins import Target

_EXACT = 4e-15
_LEAST_RIDGE = 1e-15
_PATIENCE = 40
_VANISHING = 1e-9
_WIDEST_DENSE = 2000


@dataclass(frozen=True)
class NewtonSolution:
    """The nearest table found. It is `infeasible` if no table with the seed's zeros can meet the margins."""

    table: Floats
    steps: int
    miss: float
    infeasible: bool


@dataclass(frozen=True)
class _System:
    """The linear system of the margins.

    `adder` sums the cells to `totals`, and no cell can exceed its `ceiling`. `parts` are each margin's rows.
    """

    adder: sparse.csr_array
    totals: Floats
    ceiling: Floats
    parts: list[slice]
    direct: bool

    def miss(self, cells: Floats) -> float:
        return float(np.abs(self.adder @ cells / self.totals - 1).max())


def solve(seed: Floats, targets: Sequence[Target], tol: float, max_steps: int) -> NewtonSolution:
    """Fit the table. Every positive total must have a positive cell that no total of zero forces to zero."""
    table, bound = seed.copy(), np.zeros(seed.shape, dtype=bool)
    for target in targets:
        table *= target.spread(target.totals != 0)
        bound |= target.spread(target.positive)
    free = np.nonzero(bound & (table > 0))
    system = _system(free, seed.shape, targets)
    start = _swept(system, np.log(table[free]))
    logs, steps, infeasible = _iterate(system, start, tol, max_steps)
    cells = np.exp(logs)
    miss = system.miss(cells)

    # A cell that has become negligible is made exactly zero, if the margins are met as well without it.
    vanishing = (cells < _VANISHING * system.ceiling) & (logs < start - 5)
    if miss <= tol and vanishing.any() and (system.adder @ ~vanishing).all():
        logs, more, _ = _iterate(system, np.where(vanishing, -np.inf, logs), tol, min(5, max_steps - steps))
        if (without := system.miss(np.exp(logs))) <= min(tol, max(2 * miss, 10 * _EXACT)):
            cells, miss, steps = np.exp(logs), without, steps + more
    table[free] = cells
    return NewtonSolution(table, steps, miss, infeasible)


def _system(free: tuple[Integers, ...], shape: tuple[int, ...], targets: Sequence[Target]) -> _System:
    """Build the system. Margins that one axis cuts into blocks come first, which keeps the factorisation sparse."""

    def cuts(axis: int, target: Target) -> bool:
        return axis in target.axes and axis not in target.members

    def dense(axis: int) -> float:
        return sum(target.positive.sum() / (shape[axis] if cuts(axis, target) else 1) for target in targets)

    axis = min(range(len(shape)), key=dense)
    rows, columns, totals, parts = [], [], [], []
    ceiling, count = np.full(len(free[0]), np.inf), 0
    for target in sorted(targets, key=lambda target: (not cuts(axis, target), -target.totals.size)):
        known = target.totals[target.positive]
        row_numbers = np.full(target.totals.shape, -1)
        row_numbers[target.positive] = np.arange(len(known))
        above = np.broadcast_to(target.spread(row_numbers), shape)[free]
        under = np.flatnonzero(above >= 0)
        ceiling[under] = np.minimum(ceiling[under], known[above[under]])
        rows.append(above[under] + count)
        columns.append(under)
        totals.append(known)
        parts.append(slice(count, count := count + len(known)))
    places = np.concatenate(rows), np.concatenate(columns)
    adder = sparse.csr_array((np.ones(len(places[0])), places), shape=(count, len(ceiling)))
    return _System(adder, np.concatenate(totals), ceiling, parts, dense(axis) <= _WIDEST_DENSE)


def _swept(system: _System, logs: Floats) -> Floats:
    """Apply two sweeps of plain raking, which bring every total to the right order of magnitude."""
    for part in system.parts * 2:
        adder = system.adder[part]
        logs = logs + adder.T @ (np.log(system.totals[part]) - np.log(adder @ np.exp(logs)))
    return logs


def _iterate(system: _System, logs: Floats, tol: float, max_steps: int) -> tuple[Floats, int, bool]:
    """Return the logs of the best cells found, the number of steps, and whether the margins are infeasible."""
    adder, totals = system.adder, system.totals
    best, least, last_progress, last_progress_at, damping, step = logs, np.inf, np.inf, 0, 0.01, 0
    for step in range(max_steps + 1):
        cells = np.exp(logs)
        gaps = totals - adder @ cells
        miss = float(np.abs(gaps / totals).max())
        if miss < least:
            best, least = logs, miss
        if miss < 0.8 * last_progress:
            last_progress, last_progress_at = miss, step
        if miss <= _EXACT or step == max_steps or step - last_progress_at > (3 if least <= tol else _PATIENCE):
            break
        move = _direction(system, cells, gaps, max(damping * min(miss, 1), _LEAST_RIDGE))
        growth = adder.T @ move
        # Farkas: any solution x has totals . move = x . growth, which the ceilings bound.
        if least > tol and totals @ move > system.ceiling @ np.maximum(growth, 0) + tol * (totals @ np.abs(move)):
            return best, step, True
        length = _length(logs, growth, float(gaps @ move), system.ceiling)
        logs = logs + length * growth
        damping = max(damping / 4, 1e-12) if length == 1 else min(damping * 4, 1)
    return best, step, False


def _direction(system: _System, cells: Floats, gaps: Floats, ridge: float) -> Floats:
    """Return Newton's direction. The ridge takes the place of removing redundant totals, and limits the step."""
    root = np.sqrt(system.totals)
    scaled = sparse.diags_array(1 / root) @ system.adder
    curvature = scaled @ sparse.diags_array(cells) @ scaled.T
    curvature = sparse.csc_array(curvature + sparse.diags_array(ridge * np.maximum(curvature.diagonal(), 1)))
    if not system.direct:
        return cg(curvature, gaps / root, rtol=1e-4, maxiter=2000)[0] / root
    try:
        factors = splu(curvature, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # The ridge was lost in rounding error.
        return _direction(system, cells, gaps, ridge * 100)
    return factors.solve(gaps / root) / root


def _length(logs: Floats, growth: Floats, slope: float, ceiling: Floats) -> float:
    """Return the step length: no cell may go far past its ceiling, and the dual objective must improve."""
    rising = growth > 1
    room = np.maximum(np.log(ceiling[rising]) - logs[rising], 0) + 1
    length, cells = float((room / growth[rising]).min(initial=1)), np.exp(logs)
    for _ in range(30):
        change = length * growth
        gained = np.where(change < 1, cells * np.expm1(np.minimum(change, 1)), np.exp(logs + change) - cells)
        if (gained - cells * change).sum() <= 0.9 * length * abs(slope):
            break
        length /= 2
    return length
