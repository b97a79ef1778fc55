"""Results that carry the labels of their arguments: the base class, and the step from an array to pandas.

Labels are never attached because two lengths happen to match. Every array that can have labels declares the names of
its axes, in a string such as "area term", and receives the labels that the arguments gave for the axes of those names.

- A name that ends in "?" is an optional axis: "area category?" describes both a vector and a table.
- A final "..." stands for any further axes, which are named "axis 2", "axis 3" and so on.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, fields
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, get_origin, get_type_hints

import numpy as np
import pandas as pd

from .estimation_error import EstimationError

Pandas = pd.Series | pd.DataFrame


def axis_names(declared: str, dimensions: int) -> list[str]:
    """Return the names of an array's axes. Optional axes are dropped, last first, until the array has enough."""
    names = declared.split()
    if names[-1] == "...":
        return names[:-1] + [f"axis {axis}" for axis in range(len(names) - 1, dimensions)]
    for name in reversed([name for name in names if name.endswith("?")]):
        if len(names) > dimensions:
            names.remove(name)
    return [name.removesuffix("?") for name in names]


@dataclass
class CallLabels:
    """The labels that the arguments of one call gave.

    Attributes:
        indexes: The labels of each axis, by the axis's name.
        stacked: The arguments that held several axes in a MultiIndex, by the names of those axes.
    """

    indexes: dict[str, pd.Index] = field(default_factory=dict)
    stacked: dict[tuple[str, ...], Pandas] = field(default_factory=dict)

    def attach(self, values: Any, declared: str, name: str | None = None) -> Any:
        """Return `values` as a Series or a DataFrame, or unchanged if none of its axes has labels.

        An array with the axes of a stacked argument is laid out as that argument was. Any other keeps its shape, so
        one of more than two dimensions stays an array.
        """
        names = axis_names(declared, np.ndim(values))
        if not isinstance(values, np.ndarray) or len(names) != values.ndim:
            return values
        if (argument := self.stacked.get(tuple(names))) is not None:
            values, indexes = values.reshape(argument.shape), list(argument.axes)
        elif values.ndim <= 2 and any(map(self._has_labels, names, values.shape)):
            indexes = list(map(self._index, names, values.shape))
        else:
            return values
        if values.ndim == 1:
            return pd.Series(values, indexes[0], name=name)
        return pd.DataFrame(values, indexes[0], indexes[1])

    def row_index(self, declared: str, shape: tuple[int, ...]) -> pd.Index:
        """Return an index with a row for each cell of an array. A level without a name takes that of its axis."""
        positions = np.indices(shape or (1,)).reshape(max(len(shape), 1), -1)
        names = axis_names(declared, len(shape))
        names += [f"axis {axis}" for axis in range(len(names), len(shape))]
        levels = []
        for name, size, rows in zip(names, shape, positions, strict=False):
            index = self._index(name, size)
            for level in map(index.get_level_values, range(index.nlevels)):
                levels.append(level.take(rows).rename(name if level.name is None else level.name))
        return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0] if levels else pd.RangeIndex(1)

    def _has_labels(self, name: str, size: int) -> bool:
        # The length differs where an argument of one value was broadcast.
        return name in self.indexes and len(self.indexes[name]) == size

    def _index(self, name: str, size: int) -> pd.Index:
        return self.indexes[name] if self._has_labels(name, size) else pd.RangeIndex(size, name=name)


class LabelledResult:
    """The base of the estimators' result dataclasses.

    A field declares its axes in its annotation, as in `estimate: Annotated[Floats, "area"]`.
    """

    if TYPE_CHECKING:
        __dataclass_fields__: ClassVar[dict[str, Any]]

    def to_frame(self, field: str | None = None) -> pd.DataFrame:
        """Return the result as a DataFrame, with a row for each cell of `field`.

        There is a column for every field with the same axes. The index holds the arguments' labels, or positions
        where there were none. A result without arrays gives a single row.

        Args:
            field: The name of an array field, such as "coefficients". The default is "estimate", or else the first.
        """
        plain, axes = self.without_labels(), _field_axes(type(self))
        shown = {each.name: getattr(plain, each.name) for each in fields(self) if each.repr}
        if not axes and field is None:
            return pd.DataFrame([shown])
        arrays = {name: values for name, values in shown.items() if name in axes and values is not None}
        if field is None:
            field = "estimate" if "estimate" in arrays else next(iter(arrays))
        if field not in arrays:
            raise EstimationError(f"This result has no array {field!r}. Its arrays are: {', '.join(arrays) or 'none'}.")
        columns = {name: np.ravel(values) for name, values in arrays.items() if axes[name] == axes[field]}
        return pd.DataFrame(columns, labels_of(self).row_index(axes[field], np.shape(arrays[field])))

    def without_labels(self) -> Self:
        """Return the same result with NumPy arrays in place of any Series and DataFrames."""
        return vars(self).get("_unlabelled", self)

    def _own_labels(self) -> dict[str, pd.Index]:
        """Return the labels that the result holds in its own fields, by the axis's name."""
        return {}


def labels_of(result: LabelledResult) -> CallLabels:
    """Return the labels that were attached to a result, or else those that it holds in its own fields."""
    return vars(result).get("_labels") or CallLabels(result._own_labels())


def with_labels(result: LabelledResult, labels: CallLabels) -> LabelledResult:
    """Return a copy of a result with labels on the fields that declare axes, and on the results that it contains."""
    plain = result.without_labels()
    labels = CallLabels(plain._own_labels() | labels.indexes, labels.stacked)
    changes: dict[str, object] = {"_unlabelled": plain, "_labels": labels}
    for name, declared in _field_axes(type(plain)).items():
        changes[name] = labels.attach(getattr(plain, name), declared, name)
    for name, value in vars(plain).items():
        if isinstance(value, tuple) and value and all(isinstance(each, LabelledResult) for each in value):
            changes[name] = tuple(with_labels(each, labels) for each in value)
    labelled = copy(plain)
    vars(labelled).update(changes)  # The dataclasses are frozen, so their attributes cannot be assigned.
    return labelled


@cache
def _field_axes(result_class: type) -> dict[str, str]:
    hints = get_type_hints(result_class, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items() if get_origin(hint) is Annotated}
