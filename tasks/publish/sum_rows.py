"""The rows that give sums of estimates their own intervals."""

from collections.abc import Iterator

import numpy as np

from ...structures.tables.coarser_classes import joined
from ...structures.tables.series_structures import Structures
from ...warehouse.releases.categories import ALL
from ...warehouse.row_blocks import RowBlock, row_block
from ..control_and_round.figures import SeriesFigures


def sum_interval_rows(structures: Structures, series: SeriesFigures) -> Iterator[RowBlock]:
    """Yields the rows of `sum_intervals`. A sum with no bounds has no row."""
    names = structures.series.category_columns
    for (label, year, level), figures in series.figures.items():
        for each in figures.sum_intervals:
            classes = (dict(zip(each.classes.columns, parts, strict=True)) for parts in each.classes.parts)
            categories = joined(tuple(labels.get(name, ALL) for name in names) for labels in classes)
            keys = {"series": series.name, "method": label, "level": level, "year": year}
            lower, upper = each.interval.lower, each.interval.upper
            bounds = {"lower": lower, "upper": upper, "interval_covers": each.interval.covers}
            bounded = ~(np.isnan(lower) | np.isnan(upper))
            yield row_block(structures.geography.codes(level), categories, keys | bounds, kept=bounded)
