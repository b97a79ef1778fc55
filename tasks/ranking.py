"""Which method did best, and whether the difference is more than noise."""

import pandas as pd

from .structures import Structures


def rank_methods(structures: Structures, comparisons: pd.DataFrame) -> pd.DataFrame:
    """Rows for the `rankings` table, without `tuned`, from a series' rows of the `comparisons` table."""
    return pd.DataFrame()
