"""The guard that keeps pandas arguments, which estimators read by position, from being paired with the wrong areas."""

from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from inspect import signature
from itertools import combinations
from typing import ParamSpec, TypeVar

import pandas as pd

from .estimation_error import EstimationError

P = ParamSpec("P")
T = TypeVar("T")


def same_order(function: Callable[P, T]) -> Callable[P, T]:
    """Refuse a call in which two pandas arguments have a label at different positions."""
    names = list(signature(function).parameters)

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        given = dict(zip(names, args, strict=False)) | kwargs
        axes = [axis for name, value in given.items() for axis in _axes(name, value)]
        for (first, one), (second, other) in combinations(axes, 2):
            if first != second and _disagree(one, other):
                place = next(at for at, pair in enumerate(zip(one, other, strict=True)) if pair[0] != pair[1])
                raise EstimationError(
                    f"{first} and {second} have their labels in different orders: position {place} is {one[place]} in "
                    f"one and {other[place]} in the other. Reindex one like the other, or pass arrays if the "
                    "positions are right."
                )
        return function(*args, **kwargs)

    return checked


def _axes(name: str, value: object) -> Iterator[tuple[str, pd.Index]]:
    if isinstance(value, pd.Series | pd.DataFrame):
        yield from ((name, axis) for axis in value.axes)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _axes(f"{name}[{key!r}]", item)
    elif isinstance(value, list | tuple) and {pd.Series, pd.DataFrame} & set(map(type, value)):
        for key, item in enumerate(value):
            yield from _axes(f"{name}[{key}]", item)


def _disagree(one: pd.Index, other: pd.Index) -> bool:
    if len(one) != len(other) or one.nlevels != other.nlevels or one.equals(other):
        return False
    shared = one.isin(other)
    # Rows that were filtered and then numbered afresh share some numbers with the old ones by accident.
    if any(index.equals(pd.RangeIndex(len(index))) for index in (one, other)):
        return bool(shared.all() and other.isin(one).all())
    return bool((one.to_numpy()[shared] != other.to_numpy()[shared]).any())
