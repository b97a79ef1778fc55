"""Aggregation over areas or labels. Counts are summed; rates are averaged with their weights, or else refused."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...estimators.array_checks import Flags, Floats, ratio
from ...study.errors import InputError, listed
from ...study.geography import Geography, sum_rows
from ...study.labels.classifications import Classes, classes_between, refuse_unmatched_labels

Axes = Mapping[str, Classes]
"""For each column to keep, the classes into which its labels are grouped."""
Grouping = tuple[ArrayLike, int]
"""The group of each position along an axis (-1 for none), and the number of groups."""


@dataclass(frozen=True, eq=False)
class Cells:
    """One year of a measure or a result."""

    name: str
    level: str | None
    labels: Mapping[str, tuple[str, ...]]
    sums: Callable[[Axes], Floats]
    """Returns area x each of the given axes, summed over the other columns. Rates must go through `add_up`."""
    is_rate: bool = False
    weights: "Callable[[], Cells] | None" = None
    """The denominator of a rate, where it is known."""
    unweighted: "Cells | None" = None
    """The numerator of a rate in the cells whose denominator is zero."""
    present: Callable[[Axes], Flags] | None = None
    """Returns which of the cells of `sums` have a row. It is None for a result, which has them all."""

    def classes(self, column: str, labels: Sequence[str]) -> Classes:
        """The classes that both the given labels and this measure's labels of `column` add up to."""
        return classes_between(tuple(labels), self.labels[column])

    def emptied(self, areas: Flags, geography: Geography) -> "Cells":
        """These cells with zero in the given areas of the finest level. Cells of larger areas are unchanged."""
        if not (areas.any() and geography.adds_up(self.level, geography.finest)):
            return self
        inside = areas[geography.parents(self.level, geography.finest)]
        return replace(self, sums=lambda axes: np.where(inside.reshape(-1, *[1] * len(axes)), 0.0, self.sums(axes)))


def add_up(cells: Cells, geography: Geography, level: str | None, axes: Axes) -> Floats:
    """Aggregates `cells` to the areas of `level` x each of `axes`. A sum with a missing part is missing."""
    for column, classes in axes.items():
        refuse_unmatched_labels(cells.name, column, cells.labels[column], classes)
    merged = [
        column
        for column, labels in cells.labels.items()
        if (not axes[column].are_theirs if column in axes else len(labels) > 1)
    ]
    if not cells.is_rate or (not merged and level == cells.level):
        return geography.add_up(cells.sums(axes), cells.level, level)
    weights = cells.weights() if cells.weights else None
    if (
        weights is None
        or set(merged) - set(weights.labels)
        or geography.rank(weights.level) > geography.rank(cells.level)
    ):
        by = listed([*merged, *[cells.level] * (level != cells.level)])
        remedy = f"Give the series a denominator by {by}, or name" if weights else "Name"
        raise InputError(f"{cells.name} holds rates by {by}, which cannot be added up. {remedy} a measure that is not.")
    columns = [*axes, *(column for column in cells.labels if column not in axes)]
    own = {column: cells.classes(column, cells.labels[column]) for column in columns}
    shared = {column: weights.classes(column, cells.labels[column]) for column in columns if column in weights.labels}
    if wider := [column for column, classes in shared.items() if not classes.are_ours]:
        raise InputError(f"{weights.name} has wider bands of {listed(wider)} than {cells.name}, so cannot weigh it.")
    values, sizes = cells.sums(own), add_up(weights, geography, cells.level, shared)
    sizes = sizes.reshape(len(sizes), *(len(own[column].ours) if column in shared else 1 for column in columns))
    groups: list[Grouping] = [(geography.parents(cells.level, level), geography.size(level))]
    for column in columns:
        to = axes.get(column) or Classes([""], [], dict.fromkeys(cells.labels[column], 0))
        groups.append(([to.theirs[label] for label in cells.labels[column]], len(to.labels)))
    means = gather(values, groups, sizes)
    if cells.unweighted:
        totals = gather(np.broadcast_to(sizes, values.shape), groups)
        means = means + ratio(gather(cells.unweighted.sums(own), groups), totals, 0)
    return means.reshape(means.shape[: 1 + len(axes)])


def with_absent_rates_missing(cells: Cells, geography: Geography) -> Cells:
    """A rate that has no row is missing, and not zero as a count would be, unless its denominator has nobody there."""
    if not (cells.present and cells.labels):
        return cells
    own = {column: cells.classes(column, labels) for column, labels in cells.labels.items()}
    absent = ~cells.present(own)
    weights = cells.weights() if cells.weights and absent.any() else None
    if weights and geography.adds_up(weights.level, cells.level):
        shared = {column: weights.classes(column, cells.labels[column]) for column in own if column in weights.labels}
        if all(each.are_ours and len(each.theirs) == len(weights.labels[name]) for name, each in shared.items()):
            shape = [len(labels) if column in shared else 1 for column, labels in cells.labels.items()]
            absent &= add_up(weights, geography, cells.level, shared).reshape(-1, *shape) != 0
    if not absent.any():
        return cells
    gaps = cells_of(cells.name, cells.level, np.where(absent, np.nan, 0), cells.labels)
    return replace(cells, sums=lambda axes: cells.sums(axes) + gaps.sums(axes))


def gather(values: Floats, groups: Sequence[Grouping], weights: Floats | None = None) -> Floats:
    """Sums within groups along the first axes. With `weights` it gives weighted means, NaN where there is no weight."""
    if weights is not None:
        weights = np.broadcast_to(weights, values.shape)
        return ratio(gather(np.where(weights == 0, 0, values * weights), groups), gather(weights, groups))
    for axis, (members, size) in enumerate(groups):
        if not np.array_equal(members, np.arange(size)):
            values = np.moveaxis(sum_rows(np.moveaxis(values, axis, 0), np.asarray(members), size), 0, axis)
    return values


def cells_of(name: str, level: str | None, values: Floats, labels: Mapping[str, tuple[str, ...]]) -> Cells:
    """Wraps an array of area x every combination of the labels as `Cells`."""

    def sums(axes: Axes) -> Floats:
        table = values.reshape(len(values), *map(len, labels.values()))
        kept = [1 + list(labels).index(column) for column in axes]
        table = np.moveaxis(table, kept, range(1, 1 + len(kept))).sum(axis=tuple(range(1 + len(kept), table.ndim)))
        groups = [([to.theirs[label] for label in labels[column]], len(to.labels)) for column, to in axes.items()]
        return gather(table, [(np.arange(len(table)), len(table)), *groups])

    return Cells(name, level, labels, sums)
