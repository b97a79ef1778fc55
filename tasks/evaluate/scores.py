"""Scoring a series against its benchmark."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...estimators.array_checks import Floats
from ...estimators.scoring import score
from ...structures.benchmark import area_sizes, benchmark_time, benchmark_values, comparison_weights
from ...structures.decisions_on_day import boundary_shift, group_quarters_shift
from ...structures.inputs import Inputs
from ...structures.left_out_areas import absent_areas_shift
from ...structures.results import Results, float_error_limit
from ...structures.tables.array_rows import cell_rows
from ...structures.tables.coarser_classes import CategoryParts, Classification, joined
from ...structures.tables.source_table import SourceTable
from ...study.errors import Finding, FindingsError, InputError, listed
from ...study.keys.model import MethodId, Study
from ...study.keys.series.series_keys import Series
from ..control_and_round.figures import SeriesFigures
from .dating import dating_findings
from .ranking import rank_methods


@dataclass(eq=False, repr=False)
class Evaluation:
    """Rows for the warehouse's tables `comparisons`, `evaluation` and `rankings`."""

    comparisons: pd.DataFrame = field(default_factory=pd.DataFrame)
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    rankings: pd.DataFrame = field(default_factory=pd.DataFrame)
    findings: list[Finding] = field(default_factory=list)


def evaluate(results: Results, series: SeriesFigures, benchmark: SourceTable | None) -> Evaluation:
    """Compares every method of a series with the benchmark, and scores and ranks the methods."""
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
        # Of all levels together, since signed amounts may add up to nothing but floating-point error.
        limit = max(float_error_limit(frame["truth"].to_numpy()) for frame, _ in frames)
        rows = [row for frame, categories in frames for row in _scores(frame, categories, structures.series, limit)]
        scores = pd.DataFrame(rows)
        evaluation.comparisons = pd.concat([frame for frame, _ in frames], ignore_index=True)
        evaluation.scores = scores.assign(tuned=scores["method"].map(tuned), simulated=structures.study.simulated)
        ranks = rank_methods(structures, evaluation.comparisons, results)
        evaluation.rankings = ranks.assign(tuned=ranks["method"].map(tuned)) if len(ranks) else ranks
    return evaluation


def _comparisons(
    results: Results, series: SeriesFigures, benchmark: SourceTable, findings: list[Finding]
) -> Iterator[tuple[pd.DataFrame, Sequence[CategoryParts]]]:
    """For each year, level and method, the rows of estimates beside the benchmark, and the categories of those rows."""
    structures = results.structures[series.name]
    geography, spec = structures.geography, structures.series
    if benchmark.level is None:
        raise InputError(f"{benchmark.file} has no area column. Give the benchmark by {listed(geography.levels)}.")
    levels = [level for level in [*geography.levels, *geography.groupings] if geography.adds_up(benchmark.level, level)]
    if any(estimate.is_quantile for estimate in series.estimates.values()):  # Quantiles cannot be added up.
        levels = [level for level in levels if level == benchmark.level]
    if not levels:
        raise InputError(f"{benchmark.file} is by {benchmark.level}, which this series' areas do not add up to.")
    for year in benchmark.years:
        if spec.closing_census and year == structures.closing_year():
            text = f"An intercensal series is not scored in {year}, the year of its closing census."
            findings.append(Finding("note", "not scored", text, series=series.name))
            continue
        if spec.benchmark == spec.base and year == spec.base_year:
            text = f"The series is not scored in {year}, where its benchmark is the census that it starts from."
            findings.append(Finding("note", "not scored", text, series=series.name))
            continue
        dated = {
            label: comparison_weights(
                Inputs(structures, results, year), benchmark, year, [at for of, at in series.estimates if of == label]
            )
            for label in spec.methods
        }
        findings += dating_findings(results, series, benchmark, year, dated)
        last = max((max(weights) for weights in dated.values() if weights), default=None)
        inputs = Inputs(structures, results, last or year)
        time = benchmark_time(inputs, benchmark, year)
        shifts = {
            label: boundary_shift(inputs, label, weights, time)
            + group_quarters_shift(inputs, label, weights, year)
            + absent_areas_shift(inputs, label, weights, benchmark, year)
            for label, weights in dated.items()
            if weights
        }
        for level in levels if last else []:
            actual, classes = benchmark_values(inputs, benchmark, year, level)
            size = area_sizes(inputs, level, actual)
            subset = np.array(spec.size_class_names)[np.searchsorted(spec.size_classes, size, side="right")]
            for label, weights in dated.items():
                if weights:
                    rows = cell_rows(
                        {"series": series.name, "method": label, "level": level, "year": year},
                        geography.codes(level),
                        classes.labels,
                        _interpolated(inputs, series, label, weights, level, classes, shifts[label])
                        | {"truth": actual, "size": size[:, None], "subset": subset[:, None]},
                    )
                    yield rows, classes.parts


def _interpolated(
    inputs: Inputs,
    series: SeriesFigures,
    label: str,
    weights: dict[int, float],
    level: str,
    classes: Classification,
    shift: Floats,
) -> dict[str, Floats]:
    """A method's estimates and bounds on the benchmark's day, in the benchmark's classes.

    `shift` puts them on the benchmark's boundaries.
    """

    def weighted_sum(arrays: dict[int, Floats]) -> Floats:
        """Interpolates between years. A category that a year lacks counts as zero, or for a rate as missing."""
        total = np.zeros((len(next(iter(arrays.values()))), inputs.shape[1]))
        for year, array in arrays.items():
            position = {parts: at for at, parts in enumerate(inputs.structures.axes(year).category_parts)}
            place = np.array([position.get(parts, -1) for parts in inputs.axes.category_parts])
            total += weights[year] * np.where(place >= 0, array[:, place], np.nan if inputs.series.denominator else 0)
        return total

    figures = {year: series.figures[label, year, level] for year in weights}
    if not classes.is_full:
        values = inputs.aggregate(
            weighted_sum({year: series.estimates[label, year].values for year in weights}) + shift, level, classes
        )
        return {"estimate": values, "lower": values * np.nan, "upper": values * np.nan}
    moved = inputs.aggregate(shift, level) if shift.any() else 0
    values = weighted_sum({year: each.values for year, each in figures.items()}) + moved
    bounds = {year: each.interval for year, each in figures.items() if each.interval}
    if len(bounds) < len(figures):
        return {"estimate": values, "lower": values * np.nan, "upper": values * np.nan}
    lower, upper = (
        weighted_sum({year: getattr(each, end) for year, each in bounds.items()}) + moved for end in ("lower", "upper")
    )
    return {"estimate": values, "lower": lower, "upper": upper}


def _scores(
    frame: pd.DataFrame, categories: Sequence[CategoryParts], series: Series, limit: float
) -> Iterator[dict[str, object]]:
    """The rows of the `evaluation` table for one frame of comparisons, by set of categories and size class.

    A count below `limit` is scored as zero.
    """
    keys: dict[str, object] = {name: frame[name].iloc[0] for name in ("series", "method", "level", "year")}
    cells = frame[["estimate", "truth", "lower", "upper", "size"]].to_numpy(dtype=np.float64)
    if not series.denominator:  # Or floating-point error would decide whether an empty area's interval holds its zero.
        cells = np.where(np.abs(cells) < limit, 0, cells)
    cells, classes = cells.reshape(-1, len(categories), 5), series.size_class_names
    subset = frame["subset"].to_numpy()[:: len(categories)]
    areas = {name: subset == name for name in classes} | {"all": np.full(len(subset), True)}
    pools = _pools(categories)
    for label, columns in zip(joined(pools), pools.values(), strict=True):
        for name in dict.fromkeys(["all", *classes]):
            rows = cells[:, columns][areas[name]].reshape(-1, 5)
            estimate, truth, lower, upper, size = rows[~np.isnan(rows[:, 0])].T
            denominators = size if series.denominator else None
            metrics = score(estimate, truth, lower, upper, denominators=denominators) if len(estimate) else {}
            for metric, value in metrics.items():
                yield keys | {"category": label, "subset": name, "metric": metric, "value": value}


def _pools(categories: Sequence[CategoryParts]) -> dict[CategoryParts, list[int]]:
    """The sets of categories that are scored, each with the positions of its members.

    Each category is scored alone. With several columns, so is each label of each column, as in ("all", "20-24"), and so
    are all categories together.
    """
    single = {parts: [at] for at, parts in enumerate(categories)}
    pools, columns = dict(single), len(categories[0])
    for kept in [*range(columns), None] if columns > 1 else []:
        pooled: dict[CategoryParts, list[int]] = {}
        for at, parts in enumerate(categories):
            key = tuple(part if column == kept else "all" for column, part in enumerate(parts))
            pooled.setdefault(key, []).append(at)
        pools |= pooled
    return pools | single  # Where a label is itself "all", the real category keeps its name.


def _is_tuned(study: Study, method: MethodId) -> bool:
    """Whether a method is declared `tuned`, reads the benchmark's measure, or is built on a tuned method of its
    series."""
    series = study.series[method.series]
    refs = [*study.series_inputs(method.series), *study.method_inputs(method)]
    behind = [other for other in study.prerequisites(method) if other.series == method.series]
    fed = series.benchmark in refs and series.benchmark != series.base
    return series.methods[method.label].tuned or fed or any(_is_tuned(study, other) for other in behind)
