"""Finds the age bands that are not part of a series, when its base source holds censuses with different bands."""

from math import inf

import pandas as pd

from .extract import labels_of
from .labels.age_labels import age_band, age_bands


def other_census_bands(frame: pd.DataFrame, column: str, base_year: int | None) -> set[str]:
    """Returns the age bands of other censuses that overlap the base year's own bands, and so are not series labels."""
    own = set(labels_of(frame[column], frame["year"].to_numpy() == base_year))
    bands = {label: band for label in labels_of(frame[column]) if (band := age_band(label))}
    bands |= age_bands(own)  # Together, labels such as 0, 5, 10 may be the first ages of bands.
    spans = {label: (band.low, inf if band.high is None else band.high) for label, band in bands.items()}
    taken = [spans[label] for label in own & set(spans)]
    return {
        label
        for label, (low, high) in spans.items()
        if label not in own and any(low <= last and first <= high for first, last in taken)
    }
