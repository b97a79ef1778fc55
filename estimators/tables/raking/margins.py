"""Margins of a table: what each one sums, and what its cells are called."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from string import ascii_letters
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...array_checks import Flags, Floats, Integers, checked_numbers
from ...estimation_error import MOST_LISTED, EstimationError, list_first_few
from .axis_labels import Axis, Pandas, align, axis_numbers, describe, level_names


@dataclass(frozen=True)
class Pools:
    """A grouping of the positions of one axis into larger ones, such as areas into regions or ages into bands.

    Attributes:
        members: The number of each position's pool, counted from 0, in the order of the table's axis.
        name: The name of the pooled axis, for messages and for matching a pandas margin.
        labels: The label of each pool, for the same purposes.
    """

    members: ArrayLike
    name: str = "pool"
    labels: Sequence[str] | None = None


@dataclass(frozen=True)
class Margin:
    """Known sums of a table.

    Attributes:
        axes: The axes that the margin keeps, by number or by name.
        totals: The sums, with one dimension for each of `axes`, in that order.
        pools: For each axis whose totals are known only by pool, its `Pools`.
        partial: Whether NaN is allowed in `totals`. It marks a total that is unknown, and imposes no constraint.
        name: The margin's name in messages.
    """

    axes: tuple[int, ...]
    totals: ArrayLike
    pools: Mapping[int, Pools] = field(default_factory=dict)
    partial: bool = False
    name: str = ""


Margins = Mapping[Any, ArrayLike] | Sequence[Margin | Pandas]


@dataclass(frozen=True)
class Target:
    """A checked margin. Its arrays have the table's dimensions, with length 1 on the axes that it sums over."""

    name: str
    axes: tuple[int, ...]
    totals: Floats
    members: Mapping[int, Integers]
    labels: tuple[Axis, ...]

    @cached_property
    def positive(self) -> Flags:
        return self.totals > 0

    def pool(self, sums: Floats) -> Floats:
        """Convert sums by position to sums by pool."""
        for axis, members in self.members.items():
            sums = pool(sums, axis, members, self.totals.shape[axis])
        return sums

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Convert a value for each total to an array that broadcasts against the table."""
        for axis, members in self.members.items():
            values = values.take(members, axis=axis)
        return values

    def of(self, table: Floats) -> Floats:
        """Sum `table` to this margin."""
        return self.pool(sum_to_axes(table, self.axes))

    def describe(self, cell: Sequence[int]) -> str:
        return describe(self.labels, {axis: cell[axis] for axis in self.axes})


def sum_to_axes(table: Floats, axes: Sequence[int]) -> Floats:
    """Sum over every axis but `axes`, leaving each with length 1."""
    shape = [size if axis in axes else 1 for axis, size in enumerate(table.shape)]
    return np.einsum(f"{letters(range(table.ndim))}->{letters(sorted(axes))}", table).reshape(shape)


def letters(axes: Iterable[int]) -> str:
    """Return the subscripts that einsum uses for these axes."""
    return "".join(ascii_letters[axis] for axis in axes)


def pool(values: Floats, axis: int, members: Integers, count: int) -> Floats:
    """Sum the positions of one axis into `count` pools."""
    adder = sparse.csr_array((np.ones(len(members)), (members, np.arange(len(members)))), shape=(count, len(members)))
    moved = np.moveaxis(values, axis, 0)
    return np.moveaxis((adder @ moved.reshape(len(members), -1)).reshape(count, *moved.shape[1:]), 0, axis)


def as_margins(margins: Margins, axes: Sequence[Axis]) -> list[Margin]:
    """Return each margin with its axes as numbers, whether it gave numbers, names, or only its pandas labels."""
    if isinstance(margins, Mapping):
        listed = [Margin(key if isinstance(key, tuple) else (key,), totals) for key, totals in margins.items()]
    else:
        listed = [margins] if isinstance(margins, Pandas) else list(margins)
    if not listed or not all(isinstance(margin, Margin | Pandas) for margin in listed):
        raise EstimationError(
            "Give at least one margin, as {axes kept: totals} or as a list of Margin or of named pandas tables."
        )
    return [_numbered(margin, number, axes) for number, margin in enumerate(listed, 1)]


def _numbered(margin: Margin | Pandas, number: int, axes: Sequence[Axis]) -> Margin:
    if not isinstance(margin, Margin):
        kept = axis_numbers(f"Margin {number} of the list", level_names(margin, axes), axes)
        margin = Margin(kept, margin)
    elif margin.axes and all(isinstance(axis, str) for axis in margin.axes):
        kept = axis_numbers(f"Margin {number}", [str(axis) for axis in margin.axes], axes)
    else:
        return margin
    return replace(margin, axes=kept, name=margin.name or f"margin ({', '.join(axes[axis].name for axis in kept)})")


def checked_axes(name: str, axes: Sequence[int], dimensions: int) -> tuple[int, ...]:
    valid = all(isinstance(axis, int | np.integer) and 0 <= axis < dimensions for axis in axes)
    if not valid or len(set(axes)) < len(axes):
        raise EstimationError(f"{name} must name different axes from 0 to {dimensions - 1}, not {tuple(axes)}.")
    return tuple(int(axis) for axis in axes)


def checked_members(pools: Pools, size: int) -> tuple[Integers, Axis]:
    members = np.asarray(pools.members)
    if members.shape != (size,) or members.dtype.kind not in "iu" or members.min() < 0:
        raise EstimationError(f"Pools need a whole number, from 0, for each of the {size:,} positions of their axis.")
    count = int(members.max()) + 1 if pools.labels is None else len(pools.labels)
    if members.max() >= count:
        raise EstimationError(f"Pool {members.max()} has members, but there are only {count} labels.")
    return members.astype(np.int64), Axis(pools.name, count, pools.labels)


def as_targets(margins: Margins, labels: Sequence[Axis], seed: Floats | None = None) -> list[Target]:
    """Check the margins. A pandas margin may lack totals whose cells are all zero in `seed`, as after `groupby`."""
    return [_target(margin, labels, seed) for margin in as_margins(margins, labels)]


def completed(margins: Margins, labels: Sequence[Axis], seed: Floats) -> list[Margin]:
    """Return the margins as arrays, with zero for the totals that they may leave out because `seed` is empty there."""
    listed = as_margins(margins, labels)
    return [
        replace(margin, totals=in_own_order(margin, target))
        for margin, target in zip(listed, as_targets(listed, labels, seed), strict=True)
    ]


def in_own_order(margin: Margin, target: Target) -> Floats:
    """Return the target's totals in the shape that the margin gives them."""
    return np.einsum(f"{letters(range(target.totals.ndim))}->{letters(margin.axes)}", target.totals)


def _target(margin: Margin, table: Sequence[Axis], seed: Floats | None) -> Target:
    name, labels = margin.name or f"margin {tuple(margin.axes)}", list(table)
    axes = checked_axes(name, margin.axes, len(labels))
    members = {}
    for axis, pools in margin.pools.items():
        if axis not in axes:
            raise EstimationError(f"{name} pools axis {axis}, which it does not keep.")
        members[axis], labels[axis] = checked_members(pools, labels[axis].size)
    kept = [labels[axis] for axis in axes]

    def laid_out(absent: float, missing: bool) -> Floats:
        given = align(name, margin.totals, kept, absent, table)
        totals = checked_numbers(name, given, shape=tuple(axis.size for axis in kept), missing=missing, negative=False)
        return totals.transpose(np.argsort(axes)).reshape(
            [label.size if axis in axes else 1 for axis, label in enumerate(labels)]
        )

    totals = laid_out(np.nan if margin.partial else 0.0, margin.partial)
    target = Target(name, tuple(sorted(axes)), totals, members, tuple(labels))
    lacks_rows = isinstance(margin.totals, Pandas) and margin.totals.size < totals.size
    if lacks_rows and seed is not None and not margin.partial:
        _refuse_absent(target, np.isnan(laid_out(np.nan, True)) & (target.of(seed) > 0))
    return target


def _refuse_absent(target: Target, absent: Flags) -> None:
    if absent.any():
        cells = list_first_few(
            [target.describe(cell) for cell in np.argwhere(absent)[:MOST_LISTED].tolist()], int(absent.sum()), "; "
        )
        raise EstimationError(
            f"{target.name} is missing in {cells}, where the table is not empty. Add those totals, as 0 if they are "
            "empty, or give it as a Margin with partial=True if they are not known."
        )
