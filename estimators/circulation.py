"""Rounding a table as a circulation: down one family of nested sums to each cell, and up another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from .array_checks import Flags, Floats, Integers
from .estimation_error import EstimationError

_COST_LIMITS = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.95, 0.998, 1.0)
_FURTHER_STEPS = 50


@dataclass(frozen=True, eq=False)
class Sums:
    """A sum for each group of rows and group of columns. `totals` fixes what they are rounded to, where not NaN."""

    rows: Integers
    columns: Integers
    totals: Floats | None = None

    @property
    def size(self) -> int:
        return (int(self.rows.max()) + 1) * (int(self.columns.max()) + 1)

    def of_cells(self) -> Integers:
        return (self.rows[:, None] * (self.columns.max() + 1) + self.columns).ravel()


def nests(inner: Sums, outer: Sums) -> bool:
    """Whether each of the inner sums lies within one of the outer."""
    return all(
        np.array_equal(_parents(own, other)[own], other)
        for own, other in ((inner.rows, outer.rows), (inner.columns, outer.columns))
    )


def is_whole(values: Floats) -> Flags:
    return np.abs(values - np.rint(values)) <= 1e-7 + 1e-11 * np.abs(values)


def round_sums(table: Floats, first: Sequence[Sums], second: Sequence[Sums]) -> Floats:
    """Each family must nest. Zeros never move; whole sums and given totals move only if nothing else can."""
    tails, heads, exact, fixed = _arcs(table, first, second)
    rounded = np.where(np.isnan(fixed), np.rint(exact), fixed)
    is_cell = np.arange(len(exact)) < table.size
    loose = np.isnan(fixed) & (exact != 0)
    movable = loose & np.where(is_cell, exact != rounded, ~is_whole(exact))

    def steps() -> Iterator[tuple[Flags, Flags]]:
        """The arcs that may rise, and those that may fall. Rounding one the other way costs more the nearer it was."""
        for limit in _COST_LIMITS:
            cheap = movable & (1 - 2 * np.abs(exact - rounded) <= limit)
            yield cheap & (rounded < exact), cheap & (rounded > exact)
        for free in (loose & (is_cell | movable), loose, exact != 0):
            for _ in range(_FURTHER_STEPS):
                before = rounded.copy()
                yield free & ((exact > 0) | (rounded < 0)), free & ((exact < 0) | (rounded > 0))
                if np.array_equal(before, rounded):
                    break

    nodes = int(max(tails.max(), heads.max())) + 1
    for rising, falling in steps():
        surplus = np.rint(np.bincount(heads, rounded, nodes) - np.bincount(tails, rounded, nodes)).astype(np.int32)
        if not surplus.any():
            return rounded[: table.size]
        arcs = np.concatenate([np.flatnonzero(rising), np.flatnonzero(falling)])
        up = np.arange(len(arcs)) < rising.sum()
        start, end = np.where(up, tails[arcs], heads[arcs]), np.where(up, heads[arcs], tails[arcs])
        used = _carrying(start, end, surplus) if len(arcs) else np.zeros(0, bool)
        np.add.at(rounded, arcs[used], np.where(up[used], 1, -1))
    raise EstimationError("These values are too large to round so that they add up. Give them in a larger unit.")


def _carrying(start: Integers, end: Integers, surplus: np.ndarray) -> Flags:
    """Which of these arcs, of one unit each, carry as much as can go from the nodes with a surplus to those short."""
    nodes, rich, poor = len(surplus), np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
    capacity = np.concatenate([np.ones(len(start), np.int32), surplus[rich], -surplus[poor]])
    rows = np.concatenate([start, np.full(len(rich), nodes), poor])
    columns = np.concatenate([end, rich, np.full(len(poor), nodes + 1)])
    graph = csr_array((capacity, (rows.astype(np.int32), columns.astype(np.int32))), shape=(nodes + 2, nodes + 2))
    flow = np.asarray(maximum_flow(graph, nodes, nodes + 1).flow[start, end]).ravel()
    # Arcs between the same two nodes share their flow.
    busy = np.flatnonzero(flow > 0)
    pairs = start[busy] * nodes + end[busy]
    order = np.argsort(pairs, kind="stable")
    used = np.zeros(len(start), bool)
    used[busy[order]] = np.arange(len(busy)) - np.searchsorted(pairs[order], pairs[order]) < flow[busy[order]]
    return used


def _arcs(table: Floats, first: Sequence[Sums], second: Sequence[Sums]) -> tuple[Integers, Integers, Floats, Floats]:
    """Tails, heads, values and what they are fixed to. The cells come first. Node 0 closes both families."""
    cells, ends, arcs, start = table.ravel(), [], [], 1
    for family, outward in ((first, False), (second, True)):
        above = np.zeros(len(cells), np.int64)
        for sums in sorted(family, key=lambda sums: sums.size):
            member = sums.of_cells()
            own, parent = start + np.arange(sums.size), _parents(member, above, sums.size)
            fixed = np.full(sums.size, np.nan) if sums.totals is None else sums.totals.ravel()
            arcs.append((*((own, parent) if outward else (parent, own)), np.bincount(member, cells, sums.size), fixed))
            above, start = start + member, start + sums.size
        ends.append(above)
    parts = [(*ends, cells, np.full(len(cells), np.nan)), *arcs]
    tails, heads, exact, fixed = (np.concatenate([arc[part] for arc in parts]) for part in range(4))
    return tails.astype(np.int64), heads.astype(np.int64), exact, fixed


def _parents(inner: Integers, outer: Integers, size: int | None = None) -> Integers:
    parents = np.zeros(size or int(inner.max()) + 1, np.int64)
    parents[inner] = outer
    return parents
