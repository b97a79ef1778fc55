"""Controlled rounding as a network flow problem.

The table is a circulation: the grand total flows down one family of nested sums to each cell, and back up another.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from .array_checks import Flags, Floats, Integers
from .estimation_error import EstimationError

_COST_LIMITS = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.95, 0.998, 1.0)
_FURTHER_STEPS = 50

Nodes = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Sums:
    """A set of sums, one for each group of rows and group of columns.

    Attributes:
        rows: The group of each row.
        columns: The group of each column.
        totals: The whole numbers that the sums must be rounded to. A sum whose total is NaN is rounded up or down.
    """

    rows: Integers
    columns: Integers
    totals: Floats | None = None

    @property
    def size(self) -> int:
        return (int(self.rows.max()) + 1) * (int(self.columns.max()) + 1)

    def of_cells(self) -> Integers:
        """Return the number of the sum that each cell belongs to."""
        return (self.rows[:, None] * (self.columns.max() + 1) + self.columns).ravel()


def nests(inner: Sums, outer: Sums) -> bool:
    """Return whether each of the inner sums lies within one of the outer sums."""
    return all(
        np.array_equal(_parents(own, other)[own], other)
        for own, other in ((inner.rows, outer.rows), (inner.columns, outer.columns))
    )


def is_whole(values: Floats) -> Flags:
    """Flag the values that are whole numbers, apart from floating-point error."""
    return np.abs(values - np.rint(values)) <= 1e-7 + 1e-11 * np.abs(values)


def round_sums(table: Floats, first: Sequence[Sums], second: Sequence[Sums]) -> Floats:
    """Round the cells of a table together with two families of sums. The sums within each family must be nested.

    Zeros never change. Sums that are whole or have a given total change only if no other rounding exists.
    """
    tails, heads, exact, fixed = _arcs(table, first, second)
    rounded = np.where(np.isnan(fixed), np.rint(exact), fixed)
    is_cell = np.arange(len(exact)) < table.size
    not_fixed = np.isnan(fixed) & (exact != 0)
    movable = not_fixed & (exact != rounded)
    movable[table.size :] &= ~is_whole(exact[table.size :])
    cost = _cost(exact, rounded)

    def steps() -> Iterator[tuple[Flags, Flags]]:
        """Yield the arcs that may rise and those that may fall, with more of them allowed at each step."""
        for limit in _COST_LIMITS:
            cheap = movable & (cost <= limit)
            yield cheap & (rounded < exact), cheap & (rounded > exact)
        for free in (not_fixed & (is_cell | movable), not_fixed, exact != 0):
            for _ in range(_FURTHER_STEPS):
                before = rounded.copy()
                yield free & ((exact > 0) | (rounded < 0)), free & ((exact < 0) | (rounded > 0))
                if np.array_equal(before, rounded):
                    break

    nodes = int(max(tails.max(), heads.max())) + 1
    surplus = np.rint(np.bincount(heads, rounded, nodes) - np.bincount(tails, rounded, nodes)).astype(np.int32)
    for rising, falling in steps():
        if not surplus.any():
            return rounded[: table.size]
        up, down = np.flatnonzero(rising), np.flatnonzero(falling)
        start, end = np.concatenate([tails[up], heads[down]]), np.concatenate([heads[up], tails[down]])
        if not len(start):
            continue
        used = _arcs_in_maximum_flow(start, end, surplus)
        surplus += np.bincount(end[used], minlength=nodes) - np.bincount(start[used], minlength=nodes)
        for arcs, change in ((up[used[used < len(up)]], 1), (down[used[used >= len(up)] - len(up)], -1)):
            rounded[arcs] += change
            cost[arcs] = _cost(exact[arcs], rounded[arcs])
    raise EstimationError("These values are too large to round so that they add up. Give them in a larger unit.")


def _cost(exact: Floats, rounded: Floats) -> Floats:
    """The nearer a value is to its whole number, the more it costs to round it the other way."""
    return 1 - 2 * np.abs(exact - rounded)


def _arcs_in_maximum_flow(start: Nodes, end: Nodes, surplus: NDArray[np.int32]) -> Integers:
    """Return the arcs, of capacity one, that a maximum flow uses from nodes in surplus to nodes in deficit."""
    nodes, sources, sinks = len(surplus), np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
    capacity = np.concatenate([np.ones(len(start), np.int32), surplus[sources], -surplus[sinks]])
    rows = np.concatenate([start, np.full(len(sources), nodes), sinks], dtype=np.int32)
    columns = np.concatenate([end, sources, np.full(len(sinks), nodes + 1)], dtype=np.int32)
    flows = maximum_flow(csr_array((capacity, (rows, columns)), shape=(nodes + 2, nodes + 2)), nodes, nodes + 1).flow
    # Few arcs have any flow, and looking one up is quicker among those alone.
    np.maximum(flows.data, 0, out=flows.data)
    flows.eliminate_zeros()
    flow = np.asarray(flows[start, end]).ravel()
    # Arcs between the same two nodes share their flow.
    with_flow = np.flatnonzero(flow)
    pairs = start[with_flow].astype(np.int64) * nodes + end[with_flow]
    order = np.argsort(pairs, kind="stable")
    arcs, pairs = with_flow[order], pairs[order]
    return arcs[np.arange(len(arcs)) - np.searchsorted(pairs, pairs) < flow[arcs]]


def _arcs(table: Floats, first: Sequence[Sums], second: Sequence[Sums]) -> tuple[Nodes, Nodes, Floats, Floats]:
    """Return the tail, head, value and fixed total of each arc. Cells come first. Node 0 joins the two families."""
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
    return tails.astype(np.int32), heads.astype(np.int32), exact, fixed


def _parents(inner: Integers, outer: Integers, size: int | None = None) -> Integers:
    """Return the outer group that contains each inner group."""
    parents = np.zeros(size or int(inner.max()) + 1, np.int64)
    parents[inner] = outer
    return parents
