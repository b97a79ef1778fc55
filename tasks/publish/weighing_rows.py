"""The rows in which a method accounts for itself: its weights, the pull of each source, and its own back-tests."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ...estimators.array_checks import Floats, ratio
from ...structures.tables.series_structures import Structures
from ...study.geography import Geography
from ...warehouse.row_blocks import RowBlock, row_block
from ..control_and_round.figures import SeriesFigures
from ..control_and_round.yearly_change import Parts, part_of_pull


def source_effect_rows(structures: Structures, series: SeriesFigures) -> Iterator[RowBlock]:
    """Yields the rows of `source_effects`, with a block for each year and level.

    A pull is the sum of its yearly parts in `components`, so that the two tables agree where areas have merged.
    """
    geography, published, so_far = structures.geography, structures.series.published, Parts()
    for year, parts in sorted(series.parts.items()):
        so_far |= {name: so_far.get(name, 0) + amount for name, amount in parts.items()}
        estimate = series.estimates[published, year]
        effects = {title: each for title, each in estimate.source_effects.items() if part_of_pull(title, each) in parts}
        if not effects:
            continue
        people = estimate.values.sum(axis=1)
        pulls = np.column_stack([so_far[part_of_pull(*each)] for each in effects.items()])
        weights = np.column_stack(
            [people * np.nan if each.weight is None else each.weight for each in effects.values()]
        )
        for level in [*geography.levels, *geography.groupings]:
            columns: dict[str, Any] = {
                "weight": _mean_by_population(geography, level, weights, people),
                "pull": geography.add_up(pulls, geography.finest, level),
            }
            columns |= {"series": series.name, "method": published, "level": level, "year": year}
            columns["simulated"] = structures.study.simulated
            yield row_block(geography.codes(level), list(effects), columns, "source")


def _mean_by_population(geography: Geography, level: str, values: Floats, people: Floats) -> Floats:
    """The means of area x source in each area of `level`. In one where nobody lives, its areas count equally."""
    if level == geography.finest:
        return values

    def mean(sizes: Floats) -> Floats:
        sums, totals = (geography.add_up(each * sizes[:, None], geography.finest, level) for each in (values, 1))
        return ratio(sums, totals)

    weighted = mean(people)
    return np.where(np.isnan(weighted), mean(np.ones(len(people))), weighted)


def survey_working_rows(structures: Structures, series: SeriesFigures) -> Iterator[RowBlock]:
    """Yields the rows of `survey_working`, with a block for each method and year."""
    level = structures.geography.finest
    for (label, year), estimate in series.estimates.items():
        if working := estimate.survey_working:
            keys = {"series": series.name, "method": label, "level": level, "year": year}
            keys["simulated"] = structures.study.simulated
            yield row_block(structures.geography.codes(level), structures.axes(year).categories, keys | vars(working))


def backtest_score_rows(structures: Structures, series: SeriesFigures) -> Iterator[pd.DataFrame]:
    """Yields the rows of `backtest_scores`. Each year of a method repeats them, so they are taken from its last."""
    latest = {label: each.backtest_scores for (label, _), each in series.estimates.items() if each.backtest_scores}
    for label, scores in latest.items():
        rows = pd.DataFrame(map(asdict, scores)).rename(columns={"to_year": "year"}).astype({"error_of_total": float})
        keys = {"series": series.name, "method": label, "level": structures.geography.finest}
        yield rows.assign(**keys, simulated=structures.study.simulated)
