"""Converting arrays of area x category to the rows of a data frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def cell_rows(
    keys: Mapping[str, object], areas: pd.Index, categories: pd.Index, columns: Mapping[str, Any]
) -> pd.DataFrame:
    """A row for each area and category. Each of `columns` is broadcast to area x category."""
    shape = (len(areas), len(categories))
    cells = {
        "area": pd.Categorical.from_codes(np.repeat(np.arange(shape[0]), shape[1]), areas),
        "category": pd.Categorical.from_codes(np.tile(np.arange(shape[1]), shape[0]), categories),
    }
    return pd.DataFrame(
        {**keys, **cells, **{name: np.broadcast_to(array, shape).ravel() for name, array in columns.items()}}
    )
