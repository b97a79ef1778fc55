"""The categories of one series, named as another series with other age bands names them."""

import pandas as pd

from ..study.ages import age_bands
from .classes import joined
from .inputs import Inputs


def categories_as_in(inputs: Inputs, other: Inputs) -> pd.Index:
    """An age takes the label of the other's band that holds its first year. Any other label stays as it is."""
    columns = []
    for column in inputs.series.category_columns:
        own, theirs = inputs.labels(column), other.labels(column)
        bands = age_bands(theirs)
        holding = {
            label: next((name for name, wide in bands.items() if wide.low <= band.low and wide.overlaps(band)), label)
            for label, band in age_bands(own).items()
        }
        columns.append([label if label in theirs else holding.get(label, label) for label in own])
    return joined(columns)
