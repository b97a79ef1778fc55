"""The categories of one series, named as another series with other age bands names them."""

import pandas as pd

from ..study.labels.age_labels import AgeBand, age_band
from .coarser_classes import joined
from .inputs import Inputs


def categories_as_in(inputs: Inputs, other: Inputs) -> pd.Index:
    """An age takes the label of the other's band that holds its first year. Any other label stays as it is."""
    columns = inputs.series.category_columns
    return joined([[_holder(label, other.labels(column)) for label in inputs.labels(column)] for column in columns])


def _holder(label: str, theirs: pd.Index) -> str:
    if label in theirs or (own := age_band(label)) is None:
        return label
    first = AgeBand(own.low, own.low)
    return next((name for name in theirs if (band := age_band(name)) and band.holds(first)), label)
