"""Ranking the methods: which did best, whether its lead is more than noise, and whether it also led in earlier
decades."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from ...estimators.array_checks import Floats
from ...estimators.estimation_error import EstimationError
from ...estimators.registers import Comparison, Standing, compare_methods
from ...estimators.registers.backtest import FEWEST_CLUSTERS, relative_errors
from ...estimators.scoring import score
from ...methods.training import cluster_level, hindcast
from ...structures.backtests import decades
from ...structures.inputs import Inputs
from ...structures.results import NotReachedError, Results
from ...structures.tables.series_structures import Structures
from ...study.errors import InputError, listed


def rank_methods(structures: Structures, comparisons: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Rows for the `rankings` table, without `tuned`, from a series' rows of the `comparisons` table.

    Methods are ranked at the finest level that is scored, on all categories together. The copy of the published method
    without the office's decisions is not ranked.
    """
    geography = structures.geography
    comparisons = comparisons.loc[comparisons["method"] != structures.series.label_without_decisions]
    level = min(comparisons["level"].unique(), key=geography.rank)
    unit = max(level, cluster_level(geography), key=geography.rank)
    if geography.size(unit) < FEWEST_CLUSTERS:  # As in a study of one state.
        unit = level
    rows = []
    for year, scored in comparisons.loc[comparisons["level"] == level].groupby("year"):
        inputs = Inputs(structures, results, int(scored["year"].iloc[0]))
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
            denominators = cells["size"].to_numpy() if structures.series.denominator else None
            weighted = _by_population(estimates, truth.to_numpy(), denominators)
            ranked = _rows(comparison, unit, inputs if subset == "all" else None)
            rows += [keys | row | weighted[str(row["method"])] for row in ranked]
    return pd.DataFrame(rows)


def _by_population(
    estimates: Mapping[str, Floats], truth: Floats, denominators: Floats | None
) -> dict[str, dict[str, object]]:
    """Each method's scores by population, and its rank by the weighted error, on the cells that every method has."""
    shared = np.where(np.isnan(list(estimates.values())).any(axis=0), np.nan, truth)
    scores = {label: score(np.nan_to_num(own), shared, denominators=denominators) for label, own in estimates.items()}
    errors = {label: own["weighted_mape"] for label, own in scores.items() if "weighted_mape" in own}
    ranks = {label: rank for rank, label in enumerate(sorted(errors, key=lambda label: round(errors[label], 9)), 1)}
    return {
        label: {
            "weighted_mape": errors.get(label, np.nan),
            "weighted_rank": ranks.get(label, np.nan),
            "misallocated": own.get("misallocated", np.nan),
        }
        for label, own in scores.items()
    }


def _rows(comparison: Comparison, unit: str, inputs: Inputs | None) -> Iterator[dict[str, object]]:
    best, runner_up = comparison.standings[:2]
    for rank, standing in enumerate(comparison.standings, 1):
        other = runner_up if standing is best else standing
        record = _earlier_record(inputs, best.method, other.method) if inputs and inputs.series.base else ""
        yield {
            "method": standing.method,
            "rank": rank,
            "mape": standing.mape,
            "difference": standing.gap,
            "lower": standing.lower,
            "upper": standing.upper,
            "verdict": _verdict(best, other, unit, record),
        }


def _verdict(best: Standing, other: Standing, unit: str, record: str) -> str:
    """The sentence that compares the best method with another."""
    subject = f"{best.method} is {record}. Here it" if record else best.method
    lead = f"{subject} is {other.gap:.2f} points ahead of {other.method}"
    if np.isnan(other.lower):
        return f"{lead}; telling that from noise needs five or more areas at {unit} level"
    return f"{lead}: {'more than' if other.beyond_noise else 'within'} noise, resampling by {unit}"


def _earlier_record(inputs: Inputs, best: str, other: str) -> str:
    """Describes how two methods compared in earlier decades.

    Resampling regions cannot show that, as they share a decade.
    """
    ahead: dict[int, bool] = {}
    with suppress(InputError, NotReachedError):
        for test in decades(inputs):
            with suppress(EstimationError):
                errors, _ = relative_errors({name: hindcast(inputs, name, test) for name in (best, other)}, test.truth)
                if len(errors):
                    first, second = np.abs(errors).mean(axis=0)
                    ahead[test.year] = bool(first < second)
    if not ahead:
        return "best in the only decade compared, which cannot show whether its lead will last"
    if lost := [year for year, led in ahead.items() if not led]:
        return f"best in this decade, but did not lead {other} in {listed(lost)}, so its lead may not last"
    return f"best in this decade, and led {other} in {listed(ahead)} too"
