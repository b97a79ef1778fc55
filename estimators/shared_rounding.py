"""Rounding figures that have been shared out from areas to districts, which cut across them."""

from contextlib import suppress

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from .array_checks import Floats, Integers, ratio
from .circulation import Sums, round_sums
from .estimation_error import EstimationError
from .tables.raking.margins import pool

_DECIMALS = 4
"""Totals are compared at this precision, so that one quantity is rounded one way however it was computed."""


def round_shared(
    values: Floats, rounded: Floats, shares: csr_array, totals: Floats | None = None, groups: Integers | None = None
) -> Integers:
    """Round `shares.T @ values` so that it adds up to the areas' own rounded figures.

    Areas and districts form clusters, which no district crosses. In each cluster and category, the districts and the
    people outside them add up to the areas' `rounded` figures. So a district that is made of whole areas is their sum,
    and the districts that divide an area add up to it. The districts' totals are rounded first, by largest remainders,
    so they do not depend on the categories.

    Args:
        values: The unrounded figures, as area x category.
        rounded: The same figures as they are published.
        shares: Area x district, with a last column for the share that is in no district. Each row adds up to 1.
        totals: The districts' rounded totals, if they are known already.
        groups: The group of each category, such as its race, if a district's sum of each is to be rounded as one.

    Returns:
        Whole numbers, as district x category.
    """
    inside, outside = shares[:, :-1], shares[:, [-1]].toarray()
    areas, districts = len(values), np.shape(inside)[1]
    clusters, cluster = connected_components(block_array([[None, inside], [inside.T, None]]) > 0, directed=False)
    # Each cluster has a further row, for its people who are in no district.
    of_area, of_row = cluster[:areas], np.concatenate([cluster[areas:], np.arange(clusters)]).astype(np.int64)

    def shared(table: Floats) -> Floats:
        return np.vstack([inside.T @ table, pool(outside * table, 0, of_area, clusters)])

    exact, sizes, wanted = shared(values), shared(np.abs(values)), pool(rounded, 0, of_area, clusters)
    if totals is None:
        by_row, size, in_all = (each.sum(axis=1, keepdims=True) for each in (exact, sizes, wanted))
        totals = _largest_remainders(_within_reach(by_row, size, in_all, of_row)[:, 0], in_all[:, 0], of_row)
    else:
        totals = np.concatenate([totals, wanted.sum(axis=1) - np.bincount(of_row[:districts], totals, clusters)])
    if values.shape[1] == 1:
        return totals[:districts, None].astype(np.int64)
    rows, categories = np.arange(len(exact)), np.arange(values.shape[1])
    by_cluster, one_class = [Sums(of_row, categories, wanted)], np.zeros_like(categories)
    by_group = [] if groups is None else [Sums(rows, groups)]
    with suppress(EstimationError):
        table = _within_reach(exact, sizes, wanted, of_row)
        whole = round_sums(table, [Sums(rows, one_class, totals), *by_group], by_cluster).reshape(exact.shape)
        if np.array_equal(pool(whole, 0, of_row, clusters), wanted):
            return whole[:districts].astype(np.int64)
    # Cells of zero can rule out those totals. A table whose clusters add up exactly can always be rounded.
    whole = round_sums(_adding_up(exact, sizes, wanted, of_row), [Sums(rows, one_class), *by_group], by_cluster)
    return whole.reshape(exact.shape)[:districts].astype(np.int64)


def _adding_up(exact: Floats, sizes: Floats, wanted: Floats, cluster: Integers) -> Floats:
    """Spread what each cluster lacks of `wanted` over its rows, in proportion to their `sizes`."""
    lacking, whole = wanted - pool(exact, 0, cluster, len(wanted)), pool(sizes, 0, cluster, len(wanted))
    return exact + sizes * ratio(lacking, whole, 0)[cluster]


def _within_reach(exact: Floats, sizes: Floats, wanted: Floats, cluster: Integers) -> Floats:
    """Adjust only those clusters that cannot meet `wanted` by rounding each row up or down."""
    least, most = (pool(bound(exact.round(_DECIMALS)), 0, cluster, len(wanted)) for bound in (np.floor, np.ceil))
    is_reached = (least <= wanted) & (wanted <= most)
    return np.where(is_reached[cluster], exact, _adding_up(exact, sizes, wanted, cluster))


def _largest_remainders(exact: Floats, wanted: Floats, cluster: Integers) -> Floats:
    exact = exact.round(_DECIMALS)
    floor = np.floor(exact)
    order = np.lexsort((np.round(floor - exact, _DECIMALS), cluster))
    place = np.empty(len(exact), np.int64)
    place[order] = np.arange(len(exact)) - np.searchsorted(cluster[order], cluster[order])
    return floor + (place < (wanted - np.bincount(cluster, floor, len(wanted)))[cluster])
