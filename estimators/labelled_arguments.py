"""The decorators through which estimators take pandas arguments and give their labels back.

The estimators compute on arrays, and read their arguments by position. `keeps_labels` refuses arguments whose labels
are in different orders, and attaches the labels to the result. A call without pandas arguments is passed straight on.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial, wraps
from inspect import signature
from itertools import combinations, product
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from .estimation_error import EstimationError, list_first_few
from .labelled_results import CallLabels, LabelledResult, Pandas, axis_names, labels_of, with_labels

P = ParamSpec("P")
T = TypeVar("T")

DerivedLabels = Callable[[Mapping[str, Any], Mapping[str, pd.Index]], pd.Index | None]
"""A function of a call's arguments and of the labels that they gave, which returns the labels of one more axis."""

_CONTAINER = "* "
_MAY_HAVE_LABELS = (pd.Series, pd.DataFrame, LabelledResult)


class _GivenAxis(NamedTuple):
    """The labels that one argument gave for one axis."""

    argument: str
    axis: str
    labels: pd.Index
    is_stacked: bool


def keeps_labels(
    *, returns: str | None = None, derived: Mapping[str, DerivedLabels] | None = None, **arguments: str
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Decorate an estimator that reads its arguments by position, so that labels that go in come out again.

    Axes are declared as `labelled_results` describes. Where several arguments have labels for an axis, those of the
    first that is declared are used. A pandas argument with fewer dimensions than the estimator requires may hold the
    axes in the levels of a MultiIndex. It is then "stacked", and is reshaped for the estimator.

    Args:
        returns: The axes of the array that is returned, or of each array in a tuple. A result class declares its own.
        derived: For an axis whose labels are not simply an argument's index, the function that makes them.
        **arguments: The leading axes of each argument that can give labels. Each "* " in front stands for a pair, list
            or mapping of such arrays.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        def call_with_labels(call: Callable[..., T], given: dict[str, Any]) -> Any:
            refuse_different_orders(given)
            labels, found = _labels_of_results(given), list[_GivenAxis]()
            for name in (name for name in arguments if name in given):
                given[name] = _read(name, arguments[name], labels, found, given[name])
            for axis, make in (derived or {}).items():
                if (index := make(given, labels.indexes)) is not None:
                    labels.indexes.setdefault(axis, index)
                    found.append(_GivenAxis("the other arguments", axis, index, False))
            _refuse_stacked_mismatch(found, given)
            return _attach(call(**given), returns, labels if found or labels.indexes else None)

        return _wrap(function, call_with_labels, tuple(arguments), watch_all=True)

    return decorate


def keeps_table_labels(*arguments: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Decorate an estimator that matches its arguments by label itself, as raking does.

    Its result records the table's axes. Their labels are attached if one of `arguments` is labelled.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        def call_with_labels(call: Callable[..., T], given: dict[str, Any]) -> Any:
            labels = _labels_of_results(given)
            return _attach(call(**given), None, labels)

        return _wrap(function, call_with_labels, arguments, watch_all=False)

    return decorate


def terms_after(*first: str) -> DerivedLabels:
    """Label the coefficients of a model that puts the terms `first` before its indicators."""

    def terms(given: Mapping[str, Any], indexes: Mapping[str, pd.Index]) -> pd.Index | None:
        names = indexes.get("indicator") if given.get("names") is None else pd.Index(given["names"])
        return pd.Index([*first, *names]) if first and names is not None else names

    return terms


def refuse_different_orders(arguments: Mapping[str, object]) -> None:
    """Raise if two pandas arguments have the same label at different positions."""
    axes = [axis for name, value in arguments.items() for axis in _indexes(name, value)]
    for (first, one), (second, other) in combinations(axes, 2):
        if first != second and _disagree(one, other):
            position = next(at for at, pair in enumerate(zip(one, other, strict=True)) if pair[0] != pair[1])
            raise EstimationError(
                f"{first} and {second} have their labels in different orders: position {position} is {one[position]} "
                f"in one and {other[position]} in the other. Reindex one like the other, or pass arrays if the "
                "positions are right."
            )


def _wrap(
    function: Callable[P, T], labelled_call: Callable[..., T], declared: tuple[str, ...], watch_all: bool
) -> Callable[P, T]:
    """Return a function that makes `labelled_call` if an argument is labelled, and otherwise calls `function`.

    It looks for labels in every argument if `watch_all`, and otherwise only in those that are `declared`.
    """
    parameters = signature(function)
    names = list(parameters.parameters)
    if unknown := set(declared) - set(names):
        raise TypeError(f"{function.__qualname__} has no parameter {list_first_few(sorted(unknown))}.")

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        given = dict(zip(names, args, strict=False)) | kwargs
        if not any(map(_is_labelled, given.values() if watch_all else map(given.get, declared))):
            return function(*args, **kwargs)
        parameters.bind(*args, **kwargs)  # Raises TypeError for a surplus or repeated argument, which `given` hides.
        return labelled_call(function, given)

    return wrapper


def _is_labelled(value: object) -> bool:
    if isinstance(value, np.ndarray | float | int | str | None):
        return False
    if isinstance(value, LabelledResult):
        return value.without_labels() is not value
    if isinstance(value, list | tuple):
        return any(issubclass(kind, _MAY_HAVE_LABELS) for kind in set(map(type, value)))
    return any(map(_is_labelled, value.values())) if isinstance(value, Mapping) else isinstance(value, Pandas)


def _labels_of_results(given: dict[str, Any]) -> CallLabels:
    """Return the labels of the arguments that are results, and replace those in `given` with unlabelled ones."""
    labels = CallLabels()
    for name, value in given.items():
        if isinstance(value, LabelledResult):
            labels.indexes |= labels_of(value).indexes
            labels.stacked |= labels_of(value).stacked
            given[name] = value.without_labels()
    return labels


def _read(name: str, declared: str, labels: CallLabels, found: list[_GivenAxis], value: Any) -> Any:
    """Add an argument's labels to `labels` and `found`, and return the argument as the estimator needs it."""
    if declared.startswith(_CONTAINER):
        read = partial(_read, name, declared.removeprefix(_CONTAINER), labels, found)
        if isinstance(value, Mapping | pd.DataFrame):
            items = {key: read(item) for key, item in value.items()}
            return items if isinstance(value, Mapping) else value
        return tuple(map(read, value)) if isinstance(value, list | tuple) else value
    if not isinstance(value, Pandas):
        return value
    axes, indexes = axis_names(declared, value.ndim), list(value.axes)
    if is_stacked := len(axes) > value.ndim:
        if sum(index.nlevels for index in indexes) != len(axes):
            return value  # The estimator refuses its shape.
        indexes = [level for index in indexes for level in _product_levels(name, axes, index)]
        labels.stacked.setdefault(tuple(axes), value)
        value = value.to_numpy().reshape([len(index) for index in indexes])
    for axis, index in zip(axes, indexes, strict=False):
        labels.indexes.setdefault(axis, index)
        found.append(_GivenAxis(name, axis, index, is_stacked))
    return value


def _product_levels(name: str, axes: list[str], index: pd.Index) -> list[pd.Index]:
    """Return the distinct labels of each level of an index that holds every combination of them, in nested order."""
    levels = [index.get_level_values(level).unique() for level in range(index.nlevels)]
    if not index.equals(pd.MultiIndex.from_product(levels) if len(levels) > 1 else levels[0]):
        raise EstimationError(
            f"{name} must have exactly one value for each combination of {', '.join(axes)}, nested in that order. "
            "Add any missing combinations with reindex(), and order the rows with sort_index()."
        )
    return levels


def _refuse_stacked_mismatch(found: list[_GivenAxis], given: Mapping[str, object]) -> None:
    """Raise unless the levels of stacked arguments agree with the labels that the other arguments have."""
    levels = [each for each in found if each.is_stacked]
    for level, other in product(levels, found):
        if level.axis == other.axis and not level.labels.equals(other.labels) and not _is_default(other.labels):
            raise EstimationError(
                f"The {level.axis} labels of {level.argument} are {list_first_few(level.labels)}, but must be "
                f"{list_first_few(other.labels)} to agree with {other.argument}. Reorder or rename them, or pass "
                "arrays if the positions are right."
            )
    if levels:  # Arguments that declare no axes are checked against the levels too.
        indexes = {f"the {each.axis} level of {each.argument}": pd.Series(0, each.labels) for each in levels}
        refuse_different_orders({**indexes, **given})


def _is_default(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(index)))


def _attach(result: Any, returns: str | None, labels: CallLabels | None) -> Any:
    if labels is None:
        return result
    if isinstance(result, LabelledResult):
        return with_labels(result, labels)
    if returns is None:
        return result
    if isinstance(result, tuple):
        return tuple(labels.attach(each, returns) for each in result)
    return labels.attach(result, returns)


def _indexes(name: str, value: object) -> Iterator[tuple[str, pd.Index]]:
    """Yield every pandas index in an argument, with the name by which a message refers to it."""
    if isinstance(value, Pandas):
        yield from ((name, axis) for axis in value.axes)
    elif isinstance(value, LabelledResult):
        yield from ((name, index) for index in labels_of(value).indexes.values())
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _indexes(f"{name}[{key!r}]", item)
    elif isinstance(value, list | tuple) and _is_labelled(value):
        for key, item in enumerate(value):
            yield from _indexes(f"{name}[{key}]", item)


def _disagree(one: pd.Index, other: pd.Index) -> bool:
    """Return whether two indexes of one length have a shared label at different positions."""
    if len(one) != len(other) or one.nlevels != other.nlevels or one.equals(other):
        return False
    shared = one.isin(other)
    # Rows that were filtered and then renumbered share some numbers with the old ones by accident.
    if any(index.equals(pd.RangeIndex(len(index))) for index in (one, other)):
        return bool(shared.all() and other.isin(one).all())
    return bool((one.to_numpy()[shared] != other.to_numpy()[shared]).any())
