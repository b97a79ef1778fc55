"""The rows of the tables that only a projection has, and the mark that tells any projected row from an estimate."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...structures.accounts import ProjectedEstimate
from ...structures.tables.series_structures import Structures
from ...warehouse.output_tables import ALL_TABLES
from ...warehouse.stored_wording import no_interval_text
from ..control_and_round.figures import SeriesFigures


def with_projection_marks(
    table: str, frames: Iterable[pd.DataFrame], series: SeriesFigures, published: str
) -> Iterator[pd.DataFrame]:
    """Yields rows with the column `projection`, if their table has it. Without a method they are `published`."""
    is_marked, projected = (
        "projection" in ALL_TABLES[table].column_names,
        [key for key, each in series.estimates.items() if each.forecast],
    )
    for frame in frames:
        if is_marked and len(frame) and "projection" not in frame:
            methods = frame["method"] if "method" in frame else [published] * len(frame)
            marks = pd.MultiIndex.from_arrays([methods, frame["year"]]).isin(projected) if projected else False
            frame = frame.assign(projection=marks)
        yield frame


def assumption_rows(structures: Structures, series: SeriesFigures) -> Iterator[pd.DataFrame]:
    """Yields the rows of `assumptions`."""
    for keys, estimate, level in _each_level(structures, series):
        yield pd.DataFrame(keys | dict(estimate.assumptions[level]))


def projected_total_rows(structures: Structures, series: SeriesFigures) -> Iterator[pd.DataFrame]:
    """Yields the rows of `projected_totals`."""
    geography = structures.geography
    for keys, estimate, level in _each_level(structures, series):
        figures, interval = (
            series.figures[keys["method"], keys["year"], level],
            estimate.total_intervals.get(level),
        )
        assert figures.rounded is not None
        households = estimate.households
        columns = {
            "estimate": figures.values.sum(axis=1),
            "rounded": figures.rounded.sum(axis=1),
            "lower": interval.lower[:, 0] if interval else np.nan,
            "upper": interval.upper[:, 0] if interval else np.nan,
            "interval_covers": interval.covers if interval else no_interval_text(estimate.no_interval),
            "households": np.nan if households is None else geography.add_up(households, geography.finest, level),
            "published": keys["method"] == structures.series.published and not structures.series.back_test,
        }
        yield pd.DataFrame(keys | columns)


def _each_level(
    structures: Structures, series: SeriesFigures
) -> Iterator[tuple[dict[str, Any], ProjectedEstimate, str]]:
    geography = structures.geography
    marks = {"projection": True, "simulated": structures.study.simulated}
    for (label, year), estimate in series.estimates.items():
        if isinstance(estimate, ProjectedEstimate):
            for level in [*geography.levels, *geography.groupings]:
                keys = {"series": series.name, "method": label, "level": level, "area": geography.codes(level)}
                yield keys | {"year": year} | marks, estimate, level
