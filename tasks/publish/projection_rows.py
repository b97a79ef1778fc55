"""The rows of the tables that only a projection has, and the mark that tells any projected row from an estimate."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...structures.accounts import ProjectedEstimate
from ...structures.tables.series_structures import Structures
from ...warehouse.output_tables import ALL_TABLES
from ...warehouse.releases.publishing import Rows
from ...warehouse.row_blocks import CodedText, RowBlock
from ...warehouse.stored_wording import no_interval_text
from ..control_and_round.figures import SeriesFigures


def with_projection_marks(table: str, parts: Iterable[Rows], series: SeriesFigures, published: str) -> Iterator[Rows]:
    """Yields rows with the column `projection`, if their table has it. Without a method they are `published`."""
    is_marked = "projection" in ALL_TABLES[table].column_names
    for rows in parts:
        if not is_marked or "projection" in rows.columns or not len(rows):
            yield rows
        elif isinstance(rows, RowBlock):
            estimate = series.estimates.get((rows.columns.get("method", published), rows.columns["year"]))
            yield rows.assign(projection=estimate is not None and estimate.forecast)
        else:
            projected = [key for key, each in series.estimates.items() if each.forecast]
            methods = rows["method"] if "method" in rows else [published] * len(rows)
            marks = pd.MultiIndex.from_arrays([methods, rows["year"]]).isin(projected) if projected else False
            yield rows.assign(projection=marks)


def assumption_rows(structures: Structures, series: SeriesFigures) -> Iterator[RowBlock]:
    """Yields the rows of `assumptions`."""
    for keys, estimate, level in _each_level(structures, series):
        yield _by_area(structures.geography.codes(level), keys | dict(estimate.assumptions[level]))


def projected_total_rows(structures: Structures, series: SeriesFigures) -> Iterator[RowBlock]:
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
        yield _by_area(geography.codes(level), keys | columns)


def _by_area(areas: pd.Index, columns: Mapping[str, Any]) -> RowBlock:
    """Returns a row for each area. A column has a number for each area, or one value for all."""
    shaped = {name: each[:, None] if isinstance(each, np.ndarray) else each for name, each in columns.items()}
    return RowBlock((len(areas), 1), shaped | {"area": CodedText(areas, np.arange(len(areas))[:, None])})


def _each_level(
    structures: Structures, series: SeriesFigures
) -> Iterator[tuple[dict[str, Any], ProjectedEstimate, str]]:
    geography = structures.geography
    marks = {"projection": True, "simulated": structures.study.simulated}
    for (label, year), estimate in series.estimates.items():
        if isinstance(estimate, ProjectedEstimate):
            for level in [*geography.levels, *geography.groupings]:
                keys = {"series": series.name, "method": label, "level": level, "year": year}
                yield keys | marks, estimate, level
