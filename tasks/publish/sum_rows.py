"""The rows that give sums of estimates their own intervals."""

from collections.abc import Iterator

import pandas as pd

from ...structures.tables.array_rows import cell_rows
from ...structures.tables.coarser_classes import joined
from ...structures.tables.series_structures import Structures
from ...warehouse.releases.categories import ALL
from ..control_and_round.figures import SeriesFigures


def sum_interval_rows(structures: Structures, series: SeriesFigures) -> Iterator[pd.DataFrame]:
    """Yields the rows of `sum_intervals`. A sum with no bounds has no row."""
    names = structures.series.category_columns
    for (label, year, level), figures in series.figures.items():
        for each in figures.sum_intervals:
            classes = (dict(zip(each.classes.columns, parts, strict=True)) for parts in each.classes.parts)
            categories = joined(tuple(labels.get(name, ALL) for name in names) for labels in classes)
            keys = {"series": series.name, "method": label, "level": level, "year": year}
            bounds = {"lower": each.interval.lower, "upper": each.interval.upper}
            rows = cell_rows(keys, structures.geography.codes(level), categories, bounds)
            yield rows.dropna().assign(interval_covers=each.interval.covers)
