"""A series' categories, gathered into the coarser classes that a measure has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ..estimators.array_checks import Integers
from ..study.labels.classifications import JOIN, Classes


@dataclass(frozen=True, eq=False)
class Classification:
    columns: Mapping[str, Classes]
    """Those of the series' category columns that the measure has."""
    labels: pd.Index
    """One for each class."""
    of_category: Integers
    """The class of each of the series' categories."""

    @property
    def is_full(self) -> bool:
        """Whether each category is a class."""
        return len(self.labels) == len(self.of_category)


def classification(labels: Mapping[str, pd.Index], columns: Mapping[str, Classes]) -> Classification:
    """`labels` are those of each of the series' category columns."""
    position = np.zeros(1, np.int64)
    for column, own in labels.items():
        classes = columns.get(column) or Classes([""], [0] * len(own), {})
        position = (position[:, None] * len(classes.labels) + np.asarray(classes.ours)).ravel()
    return Classification(columns, joined([classes.labels for classes in columns.values()]), position)


def joined(labels: Sequence[Sequence[str] | pd.Index]) -> pd.Index:
    """Every combination, the last varying fastest. With no columns, one empty label."""
    return pd.Index([JOIN.join(parts) for parts in product(*labels)], dtype="str")
