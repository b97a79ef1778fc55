"""The part of `structures.inputs.Inputs` that is promised to methods written outside the product."""

from collections.abc import Iterable
from typing import Protocol

import pandas as pd

from ..estimators.array_checks import Floats


class Inputs(Protocol):
    """All that a method sees of one year. Arrays are area x category, and are the method's own to change."""

    year: int
    """The year to estimate."""
    areas: pd.Index
    """The code of the area in each row."""
    categories: pd.Index
    """The label of each column. A series without a category has one, which is empty."""

    @property
    def base_year(self) -> int:
        """The year of the census."""
        ...

    def base(self) -> Floats:
        """The census."""
        ...

    def grid(self, ref: str, year: int | None = None) -> Floats:
        """A measure or another method's result, in this year or an earlier one. `ref` is an option typed `Ref`."""
        ...

    def flow(self, ref: str) -> Floats:
        """A yearly flow, added up from census day to estimate day."""
        ...

    def warn(self, kind: str, message: str, areas: Iterable[int] = ()) -> None:
        """Puts a warning in the release. `kind` is two or three words, and `areas` are the rows to name."""
        ...
