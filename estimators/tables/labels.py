"""Labels of a table's axes: they put pandas margins in the table's order, and name cells in messages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats, numbers
from ..errors import EstimationError
from ..wording import some

Labels = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Axis:
    name: str
    size: int
    labels: Sequence[Any] | None = None


def named_axes(labels: Labels) -> list[Axis]:
    return [Axis(name, len(values), list(values)) for name, values in labels.items()]


def labelled(name: str, table: ArrayLike, labels: Labels | None) -> tuple[Floats, list[Axis]]:
    """A table of counts as an array, with its axes. A pandas table brings its own labels."""
    axes = None if labels is None else named_axes(labels)
    if axes is None and isinstance(table, pd.Series | pd.DataFrame):
        axes = [
            Axis(str(level.name or f"axis {axis}"), level.nunique(dropna=False), level.unique().tolist())
            for axis, level in enumerate(_levels(table))
        ]
    if axes is None:
        array = numbers(name, table, negative=False)
        axes = [Axis(f"axis {axis}", size) for axis, size in enumerate(array.shape)]
    else:
        array = numbers(name, align(name, table, axes), shape=tuple(axis.size for axis in axes), negative=False)
    if array.ndim == 0 or array.size == 0:
        raise EstimationError(f"{name} must be a table with at least one cell; its shape is {array.shape}.")
    return array, axes


def align(name: str, values: ArrayLike, axes: Sequence[Axis]) -> ArrayLike:
    """pandas `values` as an array in the order of the axes' labels, NaN where absent. Others pass unchanged."""
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    levels = _levels(values)
    if len(levels) != len(axes):
        raise EstimationError(f"{name} is classified in {len(levels)} ways, but {len(axes)} are needed.")
    by_name = {level.name: number for number, level in enumerate(levels)}
    named = set(by_name) == {axis.name for axis in axes}
    order = [by_name[axis.name] for axis in axes] if named else range(len(axes))
    rows = values.index.nlevels
    cells = []
    for number, axis in zip(order, axes, strict=True):
        positions = _positions(name, levels[number], axis)
        cells.append(positions[:, None] if values.ndim == 2 and number < rows else positions)
    if not all(index.is_unique for index in values.axes):
        raise EstimationError(f"{name} has a label twice. Sum or drop the repeats.")
    array = np.full([axis.size for axis in axes], np.nan)
    array[tuple(cells)] = numbers(name, values, missing=True)
    return array


def _levels(table: pd.Series | pd.DataFrame) -> list[pd.Index]:
    return [index.get_level_values(level) for index in table.axes for level in range(index.nlevels)]


def _positions(name: str, level: pd.Index, axis: Axis) -> np.ndarray:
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
    if (positions < 0).all() and level.equals(pd.RangeIndex(axis.size)):  # pandas' default index is no label.
        return np.arange(axis.size)
    if (positions < 0).any():
        unknown = [str(label) for label in level[positions < 0].unique()]
        raise EstimationError(f"{name} has labels that the table lacks on {axis.name}: {some(unknown)}.")
    return positions


def describe(axes: Sequence[Axis], cell: Mapping[int, int]) -> str:
    """One cell of a margin, such as "(cause suicide, age 1 to 9)", or "(3, :, 0)" where there are no labels."""
    if all(axis.labels is None for axis in axes):
        return "(" + ", ".join(str(cell.get(number, ":")) for number in range(len(axes))) + ")"
    parts = []
    for number, position in cell.items():
        axis = axes[number]
        parts.append(f"{axis.name} {position if axis.labels is None else axis.labels[position]}")
    return "(" + (", ".join(parts) or "the whole table") + ")"
