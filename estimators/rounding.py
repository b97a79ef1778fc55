"""Rounding to whole numbers that still add up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from .array_checks import Floats, Integers, checked_numbers
from .circulation import Sums, nests, round_sums
from .estimation_error import EstimationError
from .labelled_arguments import keeps_labels


@dataclass(frozen=True, eq=False)
class RequiredSums:
    """Further sums that rounding must meet, over the areas of one level and over classes of the categories.

    Attributes:
        level: The level of geography, where 0 is the finest.
        classes: The class of each category.
        totals: The sums, as area x class, already rounded. A sum whose total is NaN is rounded up or down.
    """

    level: int
    classes: Integers
    totals: Floats


@keeps_labels(values="area category?", returns="area category?")
def controlled_round(values: ArrayLike, parents: Sequence[ArrayLike] = ()) -> Integers:
    """Round an area x category table so that every cell and every sum is its own value rounded up or down.

    The sums are those over categories, over the areas of each higher-level area and of the nation, and over both. A sum
    that is already whole, such as a control total, is therefore kept, and so is a cell of zero.

    One category is rounded by largest remainders, from the top down. With several, the cells and sums are the arcs of a
    network, so such a rounding always exists (Cox and Ernst 1982, Controlled rounding). It is found by rounding each to
    the nearest whole number, and restoring the balance through the arcs that are closest to a half.

    Args:
        values: The values to round, by area or by area x category.
        parents: The hierarchy of areas. `parents[0]` gives the position of each area's parent, `parents[1]` that of
            each parent's parent, and so on.

    Returns:
        Whole numbers, in the shape of `values`.

    >>> controlled_round([1.4, 2.35, 6.25]).tolist()
    [2, 2, 6]
    """
    return round_keeping(values, parents, ())


def round_keeping(
    values: ArrayLike, parents: Sequence[ArrayLike], kept: Sequence[RequiredSums], groups: Sequence[Integers] = ()
) -> Integers:
    """Round as `controlled_round` does, and also meet the sums in `kept`. A cell may then move by more than one.

    `kept` is in order of priority. A network can hold only two families of nested sums. Where more are needed, the
    table of the level above is rounded first, and its cells are kept in their place. A sum that still does not fit is
    skipped, so the caller must check the result.

    Each of `groups` gives the class of every category. The sums by those classes are rounded up or down too, if the
    network has room for them after all the others.
    """
    given = checked_numbers("values", values)
    if given.ndim not in (1, 2) or not given.size or np.abs(given).sum() >= 2**53:
        raise EstimationError(
            "values must be a non-empty table of areas, or areas x categories, adding up to under 2^53."
        )
    table, links = given.reshape(len(given), -1), list[Integers]()
    ancestors = [np.arange(len(table))]
    for parent in [*parents, None]:
        size = int(ancestors[-1].max()) + 1 if not links else int(links[-1].max()) + 1
        link = np.zeros(size, np.int64) if parent is None else np.asarray(parent, dtype=np.int64)
        if link.shape != (size,) or link.min() < 0:
            raise EstimationError("parents must give each area of a level the position of its parent.")
        links.append(link)
        ancestors.append(link[ancestors[-1]])
    categories = table.shape[1]
    if categories == 1:
        rounded = _largest_remainders(table[:, 0], ancestors, links)
        if all(_meets(rounded, ancestors[each.level], each) for each in kept):
            return rounded.astype(np.int64).reshape(given.shape)
    families, complete = _families(ancestors, kept, categories, groups)
    if not complete and any(each.level and each.classes.any() for each in kept):
        above = [_one_level_up(each, links[0]) for each in kept]
        known = round_keeping(_summed(table, links[0]), links[1:-1], above, groups)
        own = [each for each in kept if not each.level]
        families, _ = _families(
            ancestors, [RequiredSums(1, np.arange(categories), known.astype(np.float64)), *own], categories, groups
        )
    return round_sums(table, *families).astype(np.int64).reshape(given.shape)


def _families(
    ancestors: list[Integers], kept: Sequence[RequiredSums], categories: int, groups: Sequence[Integers]
) -> tuple[list[list[Sums]], bool]:
    """Sort the sums into two nested families. Return these, and whether all but those by `groups` fitted."""
    families: list[list[Sums]] = [[], []]
    one_class, own_classes = np.zeros(categories, np.int64), np.arange(categories)
    wanted = [(each.level, each.classes, each.totals) for each in kept]
    wanted += [(level, one_class, None) for level in range(len(ancestors))]
    wanted += [(level, own_classes, None) for level in range(1, len(ancestors))]

    def add(level: int, classes: Integers, totals: Floats | None) -> bool:
        sums = Sums(ancestors[level], classes, totals)
        # Sums over a few areas go with the areas' totals, and sums over many with the categories'.
        by_area = level == 0 or not classes.any()
        for family in families if by_area else families[::-1]:
            if all(nests(sums, other) or nests(other, sums) for other in family):
                family.append(sums)
                return True
        return False

    fitted = [add(*each) for each in wanted]
    for classes, level in product(groups, range(len(ancestors))):
        add(level, classes, None)
    return families, all(fitted)


def _one_level_up(kept: RequiredSums, link: Integers) -> RequiredSums:
    if kept.level:
        return RequiredSums(kept.level - 1, kept.classes, kept.totals)
    return RequiredSums(0, kept.classes, _summed(kept.totals.reshape(len(link), -1), link))


def _summed(table: Floats, link: Integers) -> Floats:
    return np.stack([np.bincount(link, column) for column in table.T], axis=1).astype(np.float64)


def _meets(rounded: Floats, ancestor: Integers, kept: RequiredSums) -> bool:
    return not (np.abs(np.bincount(ancestor, rounded) - kept.totals.ravel()) > 0).any()


def _largest_remainders(values: Floats, ancestors: list[Integers], links: list[Integers]) -> Floats:
    """Round one category by largest remainders, from the top level down.

    Floating-point error is removed first, so that a quantity is rounded the same way however it was computed.
    """
    sums = [np.bincount(ancestor, values, len(link)) for ancestor, link in zip(ancestors, links, strict=False)]
    rounded = np.rint([np.round(values.sum(), 5)])
    for exact, link in zip(sums[::-1], links[::-1], strict=True):
        floor = np.floor(exact)
        remaining = rounded - np.bincount(link, floor, len(rounded))
        order = np.lexsort((exact == floor, np.round(floor - exact, 5), link))
        place = np.empty(len(link), np.int64)
        place[order] = np.arange(len(link)) - np.searchsorted(link[order], link[order])
        # `remaining` lies between 0 and the number of children, apart from floating-point error.
        each, extra = np.divmod(remaining[link], np.bincount(link)[link])
        rounded = floor + each + (place < extra)
    return rounded
