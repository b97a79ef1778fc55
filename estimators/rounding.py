"""Rounding to whole numbers that still add up."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from .arrays import Floats, Integers, numbers
from .errors import EstimationError
from .order import same_order

_COST_LIMITS = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.95, 0.998, 1.0)


@same_order
def controlled_round(values: ArrayLike, parents: Sequence[ArrayLike] = ()) -> Integers:
    """Round an area x category table so that every cell and every sum is its own value rounded up or down.

    The sums are those over categories, over the areas of each higher-level area and of the nation, and both. A sum
    that is whole, such as a control total, is therefore kept. `parents[0]` gives the position of each area's parent,
    `parents[1]` that of each parent's parent, and so on.

    One category is rounded by largest remainders, from the top down. With several, the cells and sums are the arcs
    of a network, so such a rounding always exists (Cox and Ernst 1982, Controlled rounding). It is found by rounding
    each to the nearest, and restoring the balance through the arcs that are closest to a half.
    """
    table = numbers("values", values)
    if table.ndim not in (1, 2) or not table.size or np.abs(table).sum() >= 2**53:
        raise EstimationError(
            "values must be a non-empty table of areas, or areas x categories, adding up to under 2^53."
        )
    sums, links = [table.reshape(len(table), -1)], []
    for parent in [*parents, None]:
        link = np.zeros(len(sums[-1]), np.int64) if parent is None else np.asarray(parent, dtype=np.int64)
        if link.shape != (len(sums[-1]),) or link.min() < 0:
            raise EstimationError("parents must give each area of a level the position of its parent.")
        total = np.zeros((link.max() + 1, sums[0].shape[1]))
        np.add.at(total, link, sums[-1])
        sums.append(total)
        links.append(link)
    rounding = _largest_remainders if sums[0].shape[1] == 1 else _network
    return rounding(sums, links).astype(np.int64).reshape(table.shape)


def _largest_remainders(sums: list[Floats], links: list[Integers]) -> Floats:
    rounded = np.rint(sums[-1][:, 0])
    for table, link in zip(sums[-2::-1], links[::-1], strict=True):
        floor = np.floor(table[:, 0])
        spare = rounded - np.bincount(link, floor, len(rounded))
        order = np.lexsort((floor - table[:, 0], link))
        place = np.empty(len(link), np.int64)
        place[order] = np.arange(len(link)) - np.searchsorted(link[order], link[order])
        # `spare` lies between 0 and the number of children, but for the error of summing floats.
        each, extra = np.divmod(spare[link], np.bincount(link)[link])
        rounded = floor + each + (place < extra)
    return rounded


def _network(sums: list[Floats], links: list[Integers]) -> Floats:
    tails, heads, exact = _arcs(sums, links)
    nodes = int(max(tails.max(), heads.max())) + 1
    rounded = np.rint(exact)
    for limit in _COST_LIMITS:
        surplus = np.rint(np.bincount(heads, rounded, nodes) - np.bincount(tails, rounded, nodes)).astype(np.int32)
        if not surplus.any():
            break
        # Rounding an arc the other way moves one unit along it, or back, and costs this much more error.
        free = np.flatnonzero(1 - 2 * np.abs(exact - rounded) <= limit)
        up = rounded[free] <= exact[free]
        start, end = np.where(up, tails[free], heads[free]), np.where(up, heads[free], tails[free])
        rich, poor = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
        capacity = np.concatenate([np.ones(len(free), np.int32), surplus[rich], -surplus[poor]])
        rows = np.concatenate([start, np.full(len(rich), nodes), poor])
        columns = np.concatenate([end, rich, np.full(len(poor), nodes + 1)])
        graph = csr_array((capacity, (rows.astype(np.int32), columns.astype(np.int32))), shape=(nodes + 2, nodes + 2))
        if len(free):
            moved = np.asarray(maximum_flow(graph, nodes, nodes + 1).flow[start, end]).ravel() > 0
            rounded[free[moved]] += np.where(up[moved], 1, -1)
    if np.any(np.bincount(heads, rounded, nodes) != np.bincount(tails, rounded, nodes)):
        raise EstimationError("These values are too large to round so that they add up. Give them in a larger unit.")
    return rounded[: sums[0].size]


def _arcs(sums: list[Floats], links: list[Integers]) -> tuple[Integers, Integers, Floats]:
    """A circulation: down the levels by area total, across to each cell's category, and up the levels by category.

    The first arcs are the cells themselves.
    """
    sizes, categories = [len(table) for table in sums], sums[0].shape[1]
    starts = np.cumsum([0, *sizes, *(size * categories for size in sizes[1:])])
    total_nodes = [starts[level] + np.arange(size) for level, size in enumerate(sizes)]
    cell_nodes = [np.repeat(total_nodes[0], categories).reshape(-1, categories)]
    for level, size in enumerate(sizes[1:]):
        cell_nodes.append(starts[len(sizes) + level] + np.arange(size * categories).reshape(size, categories))
    last = starts[-1]
    arcs = [(cell_nodes[level], cell_nodes[level + 1][link], sums[level]) for level, link in enumerate(links)]
    arcs += [
        (total_nodes[level + 1][link], total_nodes[level], sums[level].sum(axis=1)) for level, link in enumerate(links)
    ]
    arcs.append((cell_nodes[-1], np.full(categories, last), sums[-1]))
    arcs.append((np.array([last]), total_nodes[-1], sums[-1].sum(axis=1)))
    tails, heads, exact = (np.concatenate([arc[part].ravel() for arc in arcs]) for part in range(3))
    return tails.astype(np.int64), heads.astype(np.int64), exact
