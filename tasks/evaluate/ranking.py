"""Which method did best, and whether the difference is more than noise."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...estimators.errors import EstimationError
from ...estimators.registers import Comparison, Standing, compare_methods
from ...estimators.registers.backtest import FEWEST_CLUSTERS
from ...methods.learning import cluster_level
from ...structures.series import Structures


def rank_methods(structures: Structures, comparisons: pd.DataFrame) -> pd.DataFrame:
    """Rows for the `rankings` table, without `tuned`, from a series' rows of the `comparisons` table.

    Methods are ranked at the finest level that is scored, on all categories together.
    """
    geography = structures.geography
    level = min(comparisons["level"].unique(), key=geography.rank)
    unit = max(level, cluster_level(geography), key=geography.rank)
    if geography.size(unit) < FEWEST_CLUSTERS:  # As in a study of one state.
        unit = level
    rows = []
    for year, scored in comparisons.loc[comparisons["level"] == level].groupby("year"):
        # Every method has the same cells in the same order.
        methods = {str(label): cells for label, cells in scored.groupby("method", sort=False)}
        estimates = {label: cells["estimate"].to_numpy() for label, cells in methods.items()}
        cells = next(iter(methods.values()))
        clusters = geography.parents(level, unit)[geography.codes(level).get_indexer(pd.Index(cells["area"]))]
        for subset in dict.fromkeys(["all", *structures.series.size_class_names]) if len(methods) > 1 else []:
            truth = cells["truth"] if subset == "all" else cells["truth"].where(cells["subset"] == subset)
            try:
                comparison = compare_methods(estimates, truth.to_numpy(), clusters)
            except EstimationError:  # nothing to score in this size class
                continue
            keys = {"series": structures.name, "level": level, "year": year, "subset": subset}
            rows += [keys | row for row in _rows(comparison, unit)]
    return pd.DataFrame(rows)


def _rows(comparison: Comparison, unit: str) -> Iterator[dict[str, object]]:
    best, runner_up = comparison.standings[:2]
    for rank, standing in enumerate(comparison.standings, 1):
        yield {
            "method": standing.method,
            "rank": rank,
            "mape": standing.mape,
            "difference": standing.gap,
            "lower": standing.lower,
            "upper": standing.upper,
            "verdict": _verdict(best, runner_up if standing is best else standing, unit),
        }


def _verdict(best: Standing, other: Standing, unit: str) -> str:
    lead = f"{best.method} is {other.gap:.2f} points ahead of {other.method}"
    if np.isnan(other.lower):
        return f"{lead}; telling that from noise needs five or more areas at {unit} level"
    return f"{lead}: {'more than' if other.beyond_noise else 'within'} noise, resampling by {unit}"
