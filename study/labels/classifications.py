"""Matching the labels of two classifications: as equal labels, or as age bands that add up to common bands."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from math import inf

from ..errors import InputError
from .age_labels import age_bands, starting_ages

JOIN = " / "
"""Separates the parts of a category, and the names of its columns, in the outputs."""


@dataclass(frozen=True)
class Classes:
    """The finest classes to which two sets of labels can both be added up: "ours" (a series') and "theirs" (an
    input's)."""

    labels: Sequence[str]
    ours: Sequence[int]
    """The class of each of our labels."""
    theirs: Mapping[str, int]
    """The class of each of their labels. One that fits none of ours is absent."""

    @property
    def are_ours(self) -> bool:
        """Whether each of our labels is a class of its own."""
        return len(self.labels) == len(self.ours)

    @property
    def are_theirs(self) -> bool:
        """Whether each of their labels is a class of its own."""
        return len(set(self.theirs.values())) == len(self.theirs)


@lru_cache(maxsize=256)
def classes_between(ours: tuple[str, ...], theirs: tuple[str, ...]) -> Classes:
    """Finds the common classes of two sets of labels. Age bands that differ are merged until their bounds agree.

    Their bands may overlap, as when each sex has its own. Validation refuses those that count the same people twice.
    """
    position = {label: at for at, label in enumerate(ours)}
    same = Classes(ours, range(len(ours)), {label: position[label] for label in theirs if label in position})
    if len(same.theirs) == len(theirs) and (starting_ages(ours) or not starting_ages(theirs)):
        return same
    sides = [_spans(ours), _spans(theirs)]
    if not all(sides) or bands_overlap(ours):
        return same
    runs: list[list[tuple[float, float, int, str]]] = []
    for item in sorted((*span, side, label) for side, spans in enumerate(sides) for label, span in spans.items()):
        if not runs or item[0] > max(high for _, high, _, _ in runs[-1]):
            runs.append([])
        runs[-1].append(item)
    name_of = [{label: label for label in ours}, {label: label for label in same.theirs}]
    for run in runs:
        own, other = ([item for item in run if item[2] == side] for side in (0, 1))
        if own and other and _bands_agree(own, other):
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
    """Sorts labels: ages by age, and others in natural order, with "5 to 9" before "10 to 14"."""

    def natural(label: str) -> tuple[list[str | int], str]:
        return [int(part) if at % 2 else part.casefold() for at, part in enumerate(re.split(r"(\d+)", label))], label

    ordered = sorted(labels, key=natural)
    spans = _spans(ordered)
    if sum(label not in spans for label in ordered) > 1:  # One may be "unknown".
        return ordered
    return sorted(ordered, key=lambda label: spans.get(label, (inf, inf)))


def refuse_unmatched_labels(name: str, column: str, labels: Iterable[str], classes: Classes) -> None:
    """Raises if one of an input's labels belongs to none of the classes."""
    if odd := next((label for label in labels if label not in classes.theirs), None):
        raise InputError(f'{name} has {column} "{odd}", which this series lacks. Make the labels match.')


def _spans(labels: Iterable[str]) -> dict[str, tuple[float, float]]:
    return {label: (band.low, inf if band.high is None else band.high) for label, band in age_bands(labels).items()}


def bands_overlap(labels: Iterable[str]) -> bool:
    """Whether any two of the labels are age bands that have an age in common."""
    ordered = sorted(_spans(labels).values())
    return any(first[1] >= second[0] for first, second in pairwise(ordered))


def _bands_agree(own: list[tuple[float, float, int, str]], other: list[tuple[float, float, int, str]]) -> bool:
    """Whether their bands lie inside one band of ours (an absent one counts as zero), or both cover the same ages."""
    low, high = other[0][0], max(item[1] for item in other)
    inside = own[0][0] <= low and high <= own[-1][1]
    return inside and (len(own) == 1 or (own[0][0], own[-1][1]) == (low, high))
