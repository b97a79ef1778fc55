"""Bringing each group's rounded total close to its estimate, where a network of sums cannot hold those totals too."""

import numpy as np

from .array_checks import Floats, Integers
from .circulation import Sums, is_whole, round_sums

_SWEEPS = 3


def even_out_groups(values: Floats, rounded: Floats, parents: Integers, columns: Integers) -> Floats:
    """Round the groups of one class at a time again, towards what each area's total of each group still lacks.

    Each area's sum over the groups of a class is kept, and so is each cell of its parent. Three crossing sets of sums
    cannot always be met, so a group's total may still be more than one away.

    Args:
        values: The unrounded table, as area x category.
        rounded: A rounding of it.
        parents: The position of each area's parent.
        columns: The position among the categories of each class (such as a sex and age) x group.
    """
    rounded, areas, groups = rounded.copy(), np.arange(len(values)), np.arange(columns.shape[1])
    error = (rounded - values)[:, columns].sum(axis=1)
    for own in np.tile(columns, (_SWEEPS, 1)):
        if np.abs(error).max() < 1:
            break
        exact, given = values[:, own], rounded[:, own]
        floor, of_parents = np.floor(exact), np.zeros((parents.max() + 1, len(groups)))
        np.add.at(of_parents, parents, given)
        # The more a group's total lacks, the nearer its cell is put to the whole number above.
        leaning = floor + 0.5 + 0.49 * np.tanh((given - error - floor - 0.5) / 2)
        table = np.where(is_whole(exact) | (np.abs(given - exact) >= 1), given, leaning)
        by_area, by_parent = Sums(areas, 0 * groups, given.sum(axis=1)), Sums(parents, groups, of_parents)
        again = round_sums(table, [by_area], [by_parent]).reshape(given.shape)
        if ((error + again - given) ** 2).sum() < (error**2).sum():
            error, rounded[:, own] = error + again - given, again
    return rounded
