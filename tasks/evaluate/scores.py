"""Scoring a series against its benchmark."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...estimators.arrays import Floats
from ...estimators.scoring import score
from ...structures.benchmark import area_sizes, dating, truth
from ...structures.inputs import Inputs
from ...structures.results import Results
from ...structures.rows import cell_rows
from ...structures.table import Table
from ...study.errors import Finding, FindingsError, InputError, listed
from ...study.model import MethodId, Study
from ..control_and_round.figures import Figures, SeriesFigures
from .ranking import rank_methods


@dataclass(eq=False, repr=False)
class Evaluation:
    """Rows for the warehouse's tables `comparisons`, `evaluation` and `rankings`."""

    comparisons: pd.DataFrame = field(default_factory=pd.DataFrame)
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    rankings: pd.DataFrame = field(default_factory=pd.DataFrame)
    findings: list[Finding] = field(default_factory=list)


def evaluate(results: Results, series: SeriesFigures, benchmark: Table | None) -> Evaluation:
    if benchmark is None:
        return Evaluation()
    structures, evaluation = results.structures[series.name], Evaluation()
    try:
        frames = list(_comparisons(results, series, benchmark, evaluation.findings))
    except InputError as error:
        raise FindingsError([Finding("error", "cannot score", str(error), series=series.name)]) from None
    if frames:
        tuned = {
            label: _is_tuned(structures.study, MethodId(series.name, label)) for label in structures.series.methods
        }
        classes = structures.series.size_class_names
        scores = pd.DataFrame([row for frame in frames for row in _scores(frame, classes)])
        evaluation.comparisons = pd.concat(frames, ignore_index=True)
        evaluation.scores = scores.assign(tuned=scores["method"].map(tuned), simulated=structures.study.simulated)
        ranks = rank_methods(structures, evaluation.comparisons)
        evaluation.rankings = ranks.assign(tuned=ranks["method"].map(tuned)) if len(ranks) else ranks
    return evaluation


def _comparisons(
    results: Results, series: SeriesFigures, benchmark: Table, findings: list[Finding]
) -> Iterator[pd.DataFrame]:
    structures = results.structures[series.name]
    geography, spec = structures.geography, structures.series
    if benchmark.level is None:
        raise InputError(f"{benchmark.file} has no area column. Give the benchmark by {listed(geography.levels)}.")
    unscored = []
    for year in benchmark.years:
        weights = dating(Inputs(structures, results, year), benchmark, year)
        if spec.closing_census and year == structures.closing_year():
            text = f"An intercensal series is not scored in {year}, the year of its closing census."
            findings.append(Finding("note", "not scored", text, series=series.name))
            continue
        labels = [label for label in spec.methods if all((label, each) in series.estimates for each in weights)]
        if spec.published not in labels and year > (spec.base_year or 0):
            unscored.append(year)
        for level in geography.levels[geography.rank(benchmark.level) :] if labels else []:
            inputs = Inputs(structures, results, max(weights))
            actual = truth(inputs, benchmark, year, level)
            size = area_sizes(inputs, level, actual)
            subset = np.array(spec.size_class_names)[np.searchsorted(spec.size_classes, size, side="right")]
            categories = structures.categories if actual.shape[1] == structures.shape[1] else pd.Index([""])
            for label in labels:
                parts = [(weight, series.figures[label, each, level]) for each, weight in weights.items()]
                yield cell_rows(
                    {"series": series.name, "method": label, "level": level, "year": year},
                    geography.codes(level),
                    categories,
                    _interpolated(parts, actual.shape)
                    | {"truth": actual, "size": size[:, None], "subset": subset[:, None]},
                )
    if unscored:
        text = f"The benchmark of {listed(unscored)} is not scored: the estimates do not reach both sides of its day."
        findings.append(Finding("warning", "not scored", text, series=series.name, method=spec.published))


def _interpolated(parts: list[tuple[float, Figures]], shape: tuple[int, ...]) -> dict[str, Floats]:
    values = np.sum([weight * figures.values for weight, figures in parts], axis=0)
    bounds = [(weight, figures.interval) for weight, figures in parts if figures.interval]
    lower = upper = np.full(shape, np.nan)
    if values.shape != shape:
        values = values.sum(axis=1, keepdims=True)
    elif len(bounds) == len(parts):
        lower = np.sum([weight * interval.lower for weight, interval in bounds], axis=0)
        upper = np.sum([weight * interval.upper for weight, interval in bounds], axis=0)
    return {"estimate": values, "lower": lower, "upper": upper}


def _scores(frame: pd.DataFrame, classes: list[str]) -> Iterator[dict[str, object]]:
    keys: dict[str, object] = {name: frame[name].iloc[0] for name in ("series", "method", "level", "year")}
    cells = frame[["estimate", "truth", "lower", "upper"]].to_numpy(dtype=np.float64)
    category, subset = frame["category"].to_numpy(), frame["subset"].to_numpy()
    for label in pd.unique(category):
        chosen = (category == label) & ~np.isnan(cells[:, 0])
        for name in dict.fromkeys(["all", *classes]):
            rows = cells[chosen if name == "all" else chosen & (subset == name)]
            for metric, value in (score(*rows.T) if len(rows) else {}).items():
                yield keys | {"category": label, "subset": name, "metric": metric, "value": value}


def _is_tuned(study: Study, method: MethodId) -> bool:
    """Declared so, fed the benchmark's own measure, or built on a result of its series that is."""
    series = study.series[method.series]
    refs = [*study.series_inputs(method.series), *study.method_inputs(method)]
    behind = [other for other in study.prerequisites(method) if other.series == method.series]
    fed = series.benchmark in refs and series.benchmark != series.base
    return series.methods[method.label].tuned or fed or any(_is_tuned(study, other) for other in behind)
