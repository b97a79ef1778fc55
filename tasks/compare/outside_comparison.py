"""Setting a series' published figures beside each outside series that its key `compare` names."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...estimators.array_checks import Floats
from ...structures.inputs import Inputs
from ...structures.results import Results
from ...structures.tables.adding import add_up
from ...structures.tables.coarser_classes import Classification, joined
from ...study.errors import Finding, FindingsError, InputError, listed
from ...study.extract import Extract
from ...study.keys.measures import includes_group_quarters
from ...study.keys.model import Study
from ...study.keys.series.comparison_keys import OutsideSeries
from ...warehouse.releases.categories import ALL
from ...warehouse.row_blocks import RowBlock
from ..control_and_round.figures import SeriesFigures
from . import comparison_notes
from .difference_rows import part_rows, ranked_rows
from .figure_parts import Side, made_alike, outside_side, own_side
from .measure_amounts import Amounts, IssuedRows
from .shared_inputs import dependence_in_words, shared_inputs

_KIND = "comparison"


@dataclass(eq=False, repr=False)
class OutsideComparisons:
    """Rows for the tables `differences` and `difference_parts`, and what the manifest says of each comparison."""

    differences: list[pd.DataFrame] = field(default_factory=list)
    parts: list[RowBlock] = field(default_factory=list)
    described: dict[str, dict[str, Any]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)


def compare(results: Results, series: SeriesFigures, extracts: Mapping[str, Extract]) -> OutsideComparisons:
    """Compares the published figures with each outside series, in every year and at every level that both have."""
    structures, found = results.structures[series.name], OutsideComparisons()
    rows, spec = IssuedRows(structures, extracts), structures.series
    years = sorted(year for label, year in series.estimates if label == spec.published)
    for label, written in spec.compare.items() if years else ():
        outside = _with_facts_of_presets(structures.study, series.name, written)
        comparison = _OneOutsideSeries(results, series, rows, label, outside)
        try:
            differences, parts, remarks = comparison.of_years(years)
        except InputError as error:
            raise FindingsError([Finding("error", _KIND, f"compare.{label}: {error}", series=series.name)]) from None
        same, nearby = shared_inputs(structures.study, series.name, outside)
        dependence = dependence_in_words(same, nearby)
        found.differences.append(differences.assign(shared_inputs=", ".join([*same, *nearby])))
        found.parts += parts
        found.described[label] = {
            "title": outside.title or label,
            "dependence": dependence,
            "notes": [text for _, text in remarks],
        }
        if dependence:
            remarks.insert(0, ("note", dependence))
        found.findings += [
            Finding(severity, _KIND, f"compare.{label}: {text}", series=series.name) for severity, text in remarks
        ]
    return found


def _with_facts_of_presets(study: Study, series: str, outside: OutsideSeries) -> OutsideSeries:
    is_known = any(includes_group_quarters(study, series, ref) for ref in outside.migration)
    if is_known and outside.migration_includes_group_quarters is None:
        return outside.model_copy(update={"migration_includes_group_quarters": True})
    return outside


@dataclass(eq=False, repr=False)
class _OneOutsideSeries:
    results: Results
    series: SeriesFigures
    rows: IssuedRows
    label: str
    outside: OutsideSeries
    remarks: list[comparison_notes.Remark] = field(default_factory=list)

    def of_years(self, years: list[int]) -> tuple[pd.DataFrame, list[RowBlock], list[comparison_notes.Remark]]:
        """The rows of the differences, those of their parts, and what is to be said of both."""
        structures, outside = self.rows.structures, self.outside
        has_parts = bool(outside.base or outside.group_quarters or outside.flows())
        differences, parts, sides = list[pd.DataFrame](), list[RowBlock](), dict[int, tuple[Side, Side]]()
        for year in years:
            if not (weights := self.rows.weights_at(outside.value, structures.calendar.time(year))):
                continue
            if self.series.estimates[structures.series.published, year].is_quantile:
                raise InputError("The published figures are quantiles, and compare is for counts. Remove it.")
            if has_parts and year in self.series.parts:
                own = own_side(self.results, self.series, self.rows, outside, year)
                sides[year] = made_alike(own, outside_side(self.rows, outside, year), outside)
            for level, categories, ours, theirs in self._figures(Inputs(structures, self.results, year), weights):
                keys = {"series": self.series.name, "method": structures.series.published, "comparison": self.label}
                keys |= {"level": level, "year": year, "simulated": structures.study.simulated}
                areas = structures.geography.codes(level)
                differences.append(ranked_rows(keys, areas, categories, ours, theirs))
                if year in sides:
                    parts.append(part_rows(keys, areas, (ours[:, 0], theirs[:, 0]), sides[year]))
        compared = pd.concat(differences, ignore_index=True) if differences else pd.DataFrame()
        self.remarks += comparison_notes.of_figures(self.results, self.rows, outside, years, compared)
        if has_parts and differences:
            self.remarks += comparison_notes.of_parts(self.results, self.rows, outside, sides, set(compared["level"]))
        return compared, parts, list(dict.fromkeys(self.remarks))

    def _figures(self, inputs: Inputs, weights: Mapping[int, float]) -> Iterator[tuple[str, pd.Index, Floats, Floats]]:
        """For each level, both sides as area x category: the total first, and then any classes that both have."""
        geography, columns = inputs.geography, inputs.series.category_columns
        total = self.rows.stock(self.outside.value, inputs.calendar.time(inputs.year))
        read = [(*self._by_class(inputs, year), weight) for year, weight in weights.items()]
        classes = read[0][0]
        by_class = None
        if classes.columns and all(each.parts == classes.parts for each, _, _ in read):
            first, *others = (amounts * weight for _, amounts, weight in read)
            by_class = sum(others, first)
        elif classes.columns:
            text = f"The bands of {self.outside.value} change in {max(weights)}, so {inputs.year} has totals alone."
            self.remarks.append(("note", text))
        if not all(_covered(each).all() for each, _, _ in read):
            total = total * np.nan
        left_out = Amounts.summed(geography, geography.finest, np.where(inputs.structures.absent_areas, np.nan, 0))
        named = [dict(zip(classes.columns, each, strict=True)) for each in classes.parts] if by_class else []
        categories = joined(tuple(each.get(column, ALL) for column in columns) for each in [{}, *named])
        for level, theirs in total.by_level.items():
            whole = self.series.figures[inputs.series.published, inputs.year, level].rounded
            assert whole is not None
            ours = whole.sum(axis=1, keepdims=True).astype(np.float64)
            theirs = theirs[:, None]
            if by_class:
                ours = np.hstack([ours, whole @ np.eye(len(named))[classes.of_category]])
                theirs = np.hstack([theirs, by_class.by_level[level]])
            if np.isfinite(theirs := theirs + left_out.by_level[level][:, None]).any():
                yield level, categories, ours, theirs

    def _by_class(self, inputs: Inputs, year: int) -> tuple[Classification, Amounts]:
        """One row of the outside series, as area x the classes that it shares with the series."""
        ref, cells = self.outside.value, self.rows.cells(self.outside.value, year)
        classes = inputs.classify(cells)
        values = add_up(cells, inputs.geography, cells.level, classes.columns)
        if not (covered := _covered(classes)).all():
            text = (
                f"{ref} lacks {listed(classes.labels[~covered])}, so only its other classes are compared, and no total."
            )
            self.remarks.append(("note", text))
        values = np.where(covered, values.reshape(len(values), -1), np.nan)
        return classes, self.rows.of_areas_with_rows(ref, year, values)


def _covered(classes: Classification) -> np.ndarray:
    """For each class, whether the outside series has its label in each column."""
    covered = np.ones(1, bool)
    for each in classes.columns.values():
        covered = np.outer(covered, np.isin(np.arange(len(each.labels)), list(each.theirs.values()))).ravel()
    return covered
