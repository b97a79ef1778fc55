"""Labels of a table's axes: they match pandas arguments to the table, label results, and name cells in messages."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...array_checks import Floats, checked_numbers
from ...estimation_error import EstimationError, list_first_few
from ...labelled_results import Pandas, axis_names

Labels = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Axis:
    """One axis of a table: its name, its length, and its labels if it has any."""

    name: str
    size: int
    labels: Sequence[Any] | None = None

    @property
    def named(self) -> bool:
        """Whether the caller gave the name, rather than its being a default for messages."""
        return not re.fullmatch(r"axis \d+|pool", str(self.name))


def named_axes(labels: Labels) -> list[Axis]:
    return [Axis(name, len(values), list(values)) for name, values in labels.items()]


def table_with_axes(name: str, table: ArrayLike, labels: Labels | None) -> tuple[Floats, list[Axis]]:
    """Return a table of counts as an array, with its axes. A pandas table is zero where it has no row."""
    axes = None if labels is None else named_axes(labels)
    if axes is None and isinstance(table, Pandas):
        axes = own_axes(table)
    if axes is None:
        array = checked_numbers(name, table, negative=False)
        axes = [Axis(f"axis {axis}", size) for axis, size in enumerate(array.shape)]
    else:
        shape = tuple(axis.size for axis in axes)
        array = checked_numbers(name, align(name, table, axes, absent=0.0), shape=shape, negative=False)
    if array.ndim == 0 or array.size == 0:
        raise EstimationError(f"{name} must be a table with at least one cell; its shape is {array.shape}.")
    return array, axes


def own_axes(table: Pandas) -> list[Axis]:
    """Return an axis for each level of a pandas table.

    Labels are in the order of their first rows. A sorted index keeps its order even if its first rows are absent.
    """
    found = []
    for index in table.axes:
        levels = [index.get_level_values(level).unique() for level in range(index.nlevels)]
        if len(index) < prod(map(len, levels)) and index.is_monotonic_increasing:
            levels = [level.sort_values() for level in levels]
        found += levels
    return [
        Axis(f"axis {axis}" if level.name is None else str(level.name), len(level), level.tolist())
        for axis, level in enumerate(found)
    ]


def level_names(values: Pandas, axes: Sequence[Axis]) -> list[str | None]:
    """Return the name of each level. A Series with an unnamed index may itself be named after one of `axes`."""
    names = [None if name is None else str(name) for index in values.axes for name in index.names]
    if isinstance(values, pd.Series) and names == [None] and str(values.name) in [axis.name for axis in axes]:
        return [str(values.name)]
    return names


def axis_numbers(name: str, names: Sequence[str | None], axes: Sequence[Axis]) -> tuple[int, ...]:
    """Return the numbers of the axes that have these names."""
    known = [axis.name if axis.named else None for axis in axes]
    if not any(known):
        raise EstimationError(
            f"{name} is matched by name, but the table's axes have none. Name its index's levels, or give `labels`."
        )
    for wanted in names:
        if wanted is None or known.count(wanted) != 1:
            fault = "has a level with no name" if wanted is None else f"is by {wanted}"
            raise EstimationError(
                f"{name} {fault}, and the table is by {', '.join(axis.name for axis in axes)}. "
                "Give each level the name of just one axis."
            )
    return tuple(known.index(wanted) for wanted in names)


def _order(name: str, names: Sequence[str | None], axes: Sequence[Axis], others: Sequence[Axis]) -> list[int]:
    """Return the level that goes with each axis: by name, and by position where either has none."""
    left, order = list(range(len(names))), {}
    for place, axis in enumerate(axes):
        if same := [level for level in left if names[level] == str(axis.name)]:
            order[place] = same[0]
            left.remove(same[0])
    taken = [axis.name for axis in others if axis.named]
    for place, axis in enumerate(axes):
        if place not in order:
            order[place] = left.pop(0)
            if (own := names[order[place]]) is not None and (axis.named or own in taken):
                raise EstimationError(
                    f"{name} is by {own}, but is given for {axis.name}. Give it for the right axis, "
                    "or rename its level if they are the same thing."
                )
    return [order[place] for place in range(len(axes))]


def align(
    name: str, values: ArrayLike, axes: Sequence[Axis], absent: float = np.nan, table: Sequence[Axis] = ()
) -> ArrayLike:
    """Return pandas `values` as an array in the order of the axes' labels, with `absent` where they have no row.

    `table` holds all the table's axes, where `axes` are only some. Values that are not pandas are returned unchanged.
    """
    if not isinstance(values, Pandas):
        return values
    levels = _levels(values)
    if len(levels) != len(axes):
        raise EstimationError(f"{name} is classified in {len(levels)} ways, but {len(axes)} are needed.")
    order = _order(name, level_names(values, [*axes, *table]), axes, table)
    rows = values.index.nlevels
    cells = []
    for number, axis in zip(order, axes, strict=True):
        positions = _positions(name, levels[number], axis)
        cells.append(positions[:, None] if values.ndim == 2 and number < rows else positions)
    if not all(index.is_unique for index in values.axes):
        raise EstimationError(f"{name} has a label twice. Sum or drop the repeats.")
    array = np.full([axis.size for axis in axes], absent)
    array[tuple(cells)] = checked_numbers(name, values, missing=True)
    return array


def _levels(table: Pandas) -> list[pd.Index]:
    return [index.get_level_values(level) for index in table.axes for level in range(index.nlevels)]


def _positions(name: str, level: pd.Index, axis: Axis) -> np.ndarray:
    """Return the position on the axis of each label in `level`."""
    if axis.labels is None:
        if not level.unique().is_monotonic_increasing:
            raise EstimationError(
                f"{name} has labels that are not in sorted order, and the table has none to match them with. "
                "Pass the table as a pandas object, give `labels`, or pass the margin as an array in the table's order."
            )
        if level.nunique() != axis.size:
            raise EstimationError(
                f"{name} has {level.nunique():,} labels on {axis.name}, but {axis.size:,} are needed."
            )
        return level.factorize()[0]
    positions = pd.Index(axis.labels).get_indexer(level)
    if (positions < 0).all() and level.equals(pd.RangeIndex(axis.size)):  # The default index gives positions.
        return np.arange(axis.size)
    if (positions < 0).any():
        unknown = [str(label) for label in level[positions < 0].unique()]
        raise EstimationError(f"{name} has labels that the table lacks on {axis.name}: {list_first_few(unknown)}.")
    return positions


def indexes_of(axes: Sequence[Axis], declared: str) -> dict[str, pd.Index]:
    """Return the labels of the axes that have any, under the names that a result declares for its table's axes."""
    return {
        name: pd.Index(axis.labels, name=axis.name if axis.named else None)
        for name, axis in zip(axis_names(declared, len(axes)), axes, strict=True)
        if axis.labels is not None
    }


def as_series(values: Floats, axes: Sequence[Axis], name: str) -> pd.Series:
    """Return a Series with one row for each cell. An axis without labels is numbered from 0."""
    axes = axes[: values.ndim] or [Axis(f"axis {axis}", size) for axis, size in enumerate(values.shape)]
    levels = [
        pd.Index(range(axis.size) if axis.labels is None else axis.labels, name=axis.name if axis.named else None)
        for axis in axes
    ]
    return pd.Series(values.ravel(), pd.MultiIndex.from_product(levels) if len(levels) > 1 else levels[0], name=name)


def describe(axes: Sequence[Axis], cell: Mapping[int, int]) -> str:
    """Name one cell of a margin, such as "(cause suicide, age 1 to 9)", or "(3, :, 0)" without labels."""
    if all(axis.labels is None for axis in axes):
        return "(" + ", ".join(str(cell.get(number, ":")) for number in range(len(axes))) + ")"
    parts = []
    for number, position in cell.items():
        axis = axes[number]
        parts.append(f"{axis.name} {position if axis.labels is None else axis.labels[position]}")
    return "(" + (", ".join(parts) or "the whole table") + ")"
