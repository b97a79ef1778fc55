"""Grouping a series' categories into the coarser classes that a measure has."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ...estimators.array_checks import Integers
from ...study.errors import InputError
from ...study.labels.classifications import JOIN, Classes, refuse_unmatched_labels

CategoryParts = tuple[str, ...]
"""A category, as its label in each of the category columns."""


@dataclass(frozen=True, eq=False)
class Classification:
    """A grouping of the series' categories into classes."""

    columns: Mapping[str, Classes]
    """Those of the series' category columns that the measure has."""
    parts: Sequence[CategoryParts]
    """For each class, its label in each of those columns."""
    of_category: Integers
    """The class of each of the series' categories."""

    @property
    def is_full(self) -> bool:
        """Whether each category is a class of its own."""
        return len(self.parts) == len(self.of_category)

    @property
    def labels(self) -> pd.Index:
        """The name of each class, for output."""
        return joined(self.parts)


def classification(labels: Mapping[str, pd.Index], columns: Mapping[str, Classes]) -> Classification:
    """Groups the categories by the classes in `columns`. `labels` has the labels of every category column."""
    position = np.zeros(1, np.int64)
    for column, own in labels.items():
        classes = columns.get(column) or Classes([""], [0] * len(own), {})
        position = (position[:, None] * len(classes.labels) + np.asarray(classes.ours)).ravel()
    return Classification(columns, list(product(*(classes.labels for classes in columns.values()))), position)


def joined(categories: Iterable[CategoryParts]) -> pd.Index:
    """The name under which each category is written, such as "female / 20-24". Names are never split again."""
    return pd.Index([JOIN.join(parts) for parts in categories], dtype="str")


def category_positions(ref: str, rows: pd.DataFrame, columns: Mapping[str, Classes]) -> Integers:
    """The position of each row of `ref` among the series' categories, or -1 where it lacks a label."""
    positions = np.zeros(len(rows), np.int64)
    for column, classes in columns.items():
        refuse_unmatched_labels(ref, column, rows[column].dropna().unique(), classes)
        if not classes.are_ours:
            raise InputError(f"{ref} has wider bands of {column} than this series. Name a measure with its bands.")
        own = np.array([*(classes.theirs.get(label, -1) for label in rows[column].cat.categories), -1])
        own = own[rows[column].cat.codes.to_numpy()]
        positions = np.where((positions < 0) | (own < 0), -1, positions * len(classes.labels) + own)
    return positions
