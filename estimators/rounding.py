"""Rounding to whole numbers that still add up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Integers, numbers
from .circulation import Sums, nests, round_sums
from .errors import EstimationError
from .order import same_order


@dataclass(frozen=True, eq=False)
class Kept:
    """Sums that rounding must meet: over the areas of a `level` (0 is the finest), and classes of the categories."""

    level: int
    classes: Integers
    """The class of each category."""
    totals: Floats | None = None
    """Area x class, already rounded, or NaN. Without them, each sum that is whole is kept."""


@same_order
def controlled_round(values: ArrayLike, parents: Sequence[ArrayLike] = ()) -> Integers:
    """Round an area x category table so that every cell and every sum is its own value rounded up or down.

    The sums are those over categories, over the areas of each higher-level area and of the nation, and both. A sum
    that is whole, such as a control total, is therefore kept, and so is a cell of zero. `parents[0]` gives the position
    of each area's parent, `parents[1]` that of each parent's parent, and so on.

    One category is rounded by largest remainders, from the top down. With several, the cells and sums are the arcs
    of a network, so such a rounding always exists (Cox and Ernst 1982, Controlled rounding). It is found by rounding
    each to the nearest, and restoring the balance through the arcs that are closest to a half.
    """
    return round_keeping(values, parents, ())


def round_keeping(values: ArrayLike, parents: Sequence[ArrayLike], kept: Sequence[Kept]) -> Integers:
    """`controlled_round`, meeting further sums, most binding first. A cell may then move by more than one.

    A network holds two families of sums that nest. Any that fits neither is passed over, so the caller must check.
    """
    given = numbers("values", values)
    if given.ndim not in (1, 2) or not given.size or np.abs(given).sum() >= 2**53:
        raise EstimationError(
            "values must be a non-empty table of areas, or areas x categories, adding up to under 2^53."
        )
    table, links = given.reshape(len(given), -1), list[Integers]()
    holders = [np.arange(len(table))]
    for parent in [*parents, None]:
        size = int(holders[-1].max()) + 1 if not links else int(links[-1].max()) + 1
        link = np.zeros(size, np.int64) if parent is None else np.asarray(parent, dtype=np.int64)
        if link.shape != (size,) or link.min() < 0:
            raise EstimationError("parents must give each area of a level the position of its parent.")
        links.append(link)
        holders.append(link[holders[-1]])
    categories = table.shape[1]
    if categories == 1:
        rounded = _largest_remainders(table[:, 0], holders, links)
        if all(_meets(rounded, holders[each.level], each) for each in kept):
            return rounded.astype(np.int64).reshape(given.shape)
    families: tuple[list[Sums], list[Sums]] = ([], [])
    together, apart = np.zeros(categories, np.int64), np.arange(categories)
    usual = [Kept(level, together) for level in range(len(holders))]
    usual += [Kept(level, apart) for level in range(1, len(holders))]
    for each in [*kept, *usual]:
        sums = Sums(holders[each.level], each.classes, each.totals)
        # Sums over a few areas go with the areas' totals, and sums over many with the categories'.
        by_area = each.level == 0 or not each.classes.any()
        for family in families if by_area else families[::-1]:
            if all(nests(sums, other) or nests(other, sums) for other in family):
                family.append(sums)
                break
    return round_sums(table, *families).astype(np.int64).reshape(given.shape)


def _meets(rounded: Floats, holder: Integers, kept: Kept) -> bool:
    return kept.totals is None or not (np.abs(np.bincount(holder, rounded) - kept.totals.ravel()) > 0).any()


def _largest_remainders(values: Floats, holders: list[Integers], links: list[Integers]) -> Floats:
    """The error of floats is taken off first, so that one quantity rounds one way however it was worked out."""
    sums = [np.bincount(holder, values, len(link)) for holder, link in zip(holders, links, strict=False)]
    rounded = np.rint([np.round(values.sum(), 5)])
    for exact, link in zip(sums[::-1], links[::-1], strict=True):
        floor = np.floor(exact)
        spare = rounded - np.bincount(link, floor, len(rounded))
        order = np.lexsort((exact == floor, np.round(floor - exact, 5), link))
        place = np.empty(len(link), np.int64)
        place[order] = np.arange(len(link)) - np.searchsorted(link[order], link[order])
        # `spare` lies between 0 and the number of children, but for the error of summing floats.
        each, extra = np.divmod(spare[link], np.bincount(link)[link])
        rounded = floor + each + (place < extra)
    return rounded
