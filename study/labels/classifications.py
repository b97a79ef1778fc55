"""How the labels of one classification meet those of another: as the same labels, or as age bands that fit together."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from math import inf

from ..errors import InputError
from .age_labels import age_band

JOIN = " / "
"""Between the labels of several categories, and between their names."""


@dataclass(frozen=True)
class Classes:
    """The finest classes that both sides can be added up to."""

    labels: Sequence[str]
    ours: Sequence[int]
    """The class of each of our labels."""
    theirs: Mapping[str, int]
    """The class of each of their labels. One that fits none of ours is absent."""

    @property
    def are_ours(self) -> bool:
        return len(self.labels) == len(self.ours)

    @property
    def are_theirs(self) -> bool:
        return len(set(self.theirs.values())) == len(self.theirs)


@lru_cache(maxsize=256)
def classes_between(ours: tuple[str, ...], theirs: tuple[str, ...]) -> Classes:
    position = {label: at for at, label in enumerate(ours)}
    same = Classes(ours, range(len(ours)), {label: position[label] for label in theirs if label in position})
    if len(same.theirs) == len(theirs):
        return same
    sides = [{label: span for label in labels if (span := _span(label))} for labels in (ours, theirs)]
    if not all(sides) or any(_overlap(side) for side in sides):
        return same
    runs: list[list[tuple[float, float, int, str]]] = []
    for item in sorted((*span, side, label) for side, spans in enumerate(sides) for label, span in spans.items()):
        if not runs or item[0] > max(high for _, high, _, _ in runs[-1]):
            runs.append([])
        runs[-1].append(item)
    name_of = [{label: label for label in ours}, {label: label for label in same.theirs}]
    for run in runs:
        own, other = ([item for item in run if item[2] == side] for side in (0, 1))
        if own and other and _fit(own, other):
            low, high = own[0][0], own[-1][1]
            made = f"{low:g}+" if high == inf else f"{low:g}-{high:g}"
            for _, _, side, label in run:
                name_of[side][label] = own[0][3] if len(own) == 1 else other[0][3] if len(other) == 1 else made
    labels = {name: at for at, name in enumerate(dict.fromkeys(name_of[0].values()))}
    return Classes(
        list(labels),
        [labels[name_of[0][label]] for label in ours],
        {label: labels[name] for label, name in name_of[1].items()},
    )


def in_order(labels: Iterable[str]) -> list[str]:
    """Ages by age, and other labels with "5 to 9" before "10 to 14", whatever the order of the files."""

    def natural(label: str) -> tuple[list[str | int], str]:
        return [int(part) if at % 2 else part.casefold() for at, part in enumerate(re.split(r"(\d+)", label))], label

    ordered = sorted(labels, key=natural)
    if sum(_span(label) is None for label in ordered) > 1:  # One may be "unknown".
        return ordered
    return sorted(ordered, key=lambda label: _span(label) or (inf, inf))


def refuse_unplaced(name: str, column: str, labels: Iterable[str], classes: Classes) -> None:
    if odd := next((label for label in labels if label not in classes.theirs), None):
        raise InputError(f'{name} has {column} "{odd}", which this series lacks. Make the labels match.')


def _span(label: str) -> tuple[float, float] | None:
    band = age_band(label)
    return band and (band.low, inf if band.high is None else band.high)


def _overlap(spans: Mapping[str, tuple[float, float]]) -> bool:
    ordered = sorted(spans.values())
    return any(first[1] >= second[0] for first, second in pairwise(ordered))


def _fit(own: list[tuple[float, float, int, str]], other: list[tuple[float, float, int, str]]) -> bool:
    """Theirs lie inside one band of ours, where an absent one is zero, or else both cover the same ages."""
    inside = own[0][0] <= other[0][0] and other[-1][1] <= own[-1][1]
    return inside and (len(own) == 1 or (own[0][0], own[-1][1]) == (other[0][0], other[-1][1]))
