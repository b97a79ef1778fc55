"""A year of a survey source, as direct estimates for any level and groups."""

import re
from collections.abc import Sequence
from functools import cached_property
from math import prod

import numpy as np
import pandas as pd

from ....estimators import surveys
from ....estimators.array_checks import Flags, Floats, Integers
from ....estimators.estimation_error import EstimationError
from ....estimators.surveys.sampling.ratios_and_quantiles import domain_quantiles, domain_ratios
from ....estimators.surveys.sampling.record_columns import sums
from ....study.errors import InputError, count, listed
from ....study.extract import positions
from ....study.keys.sources.source_keys import Source
from ...base import Inputs


class Survey:
    """One year of a survey: microdata or published estimates. A cell is an area and a group, numbered area by area."""

    def __init__(self, inputs: Inputs, ref: str, year: int | None = None) -> None:
        name, _, self.measure = ref.partition(".")
        self.inputs, self.ref, self.source = inputs, ref, inputs.study.sources[name]
        self.year = inputs.year if year is None else year
        self.frame, self.level = inputs.records(ref, self.year), inputs.layout(ref).level
        self.file = inputs.structures.tables[name].file
        self.y = self.frame[self.measure].to_numpy(dtype=np.float64)
        source, _, measure = (inputs.series.denominator or "").partition(".")
        self.per = measure if source == name and self.source.is_microdata and measure in self.source.values else None
        """The measure of the same records that the series is a ratio to."""

    @cached_property
    def design(self) -> surveys.SampleDesign:
        """The sample design of microdata. Building it warns of strata with one PSU and of missing answers."""
        source = self.source
        try:
            design = design_of(source, self.frame, self.inputs.records_outside(self.ref, self.year))
        except EstimationError as error:
            raise InputError(f"{self.file}: {error}") from None
        if design.replicates is None and (alone := int(sum(stage.lonely.sum() for stage in design.stages))):
            self.inputs.note(
                "lonely PSU", f'Strata with one PSU ({alone:,}) are treated by the rule "{source.lonely}".'
            )
        if unanswered := int(np.isnan(self.y).sum()):
            self.inputs.warn(
                "missing answers",
                f"{self.ref} has no answer in {count(unanswered, 'record')}. Their PSUs stay in the design. Means are "
                "over those who answered, and totals that rest on the weights alone fall short.",
            )
        return design

    @cached_property
    def incomplete(self) -> Flags:
        """The finest areas in which a record lacks its answer."""
        return sums(self.cells(self.inputs.geography.finest), 1.0 * np.isnan(self.y), self.inputs.shape[0]) > 0

    @cached_property
    def unweighted_numerators(self) -> Floats | None:
        """For a ratio, the total of the numerator where that of the denominator is zero, as area x category."""
        inputs = self.inputs
        if not self.per or self.year != inputs.year or (sizes := inputs.denominators()) is None or sizes.all():
            return None
        cells, is_known = self.cells(inputs.geography.finest), self.frame[self.per].notna().to_numpy()
        answers = (np.nan_to_num(self.answers(category, True)) for category in range(inputs.shape[1]))
        totals = [sums(cells, self.design.weight * is_known * each, inputs.shape[0]) for each in answers]
        return np.where(sizes == 0, np.column_stack(totals), 0.0)

    def ceiling(self, out_of: float = 1) -> float:
        """The upper limit of a mean: `out_of` if the data look like a proportion, and otherwise infinity.

        They do if every answer is 0 or `out_of`, or every published figure lies between the two.
        """
        y = self.y[~np.isnan(self.y)]
        if self.per:
            return np.inf
        if self.source.is_microdata:
            return out_of if ((y == 0) | (y == out_of)).all() else np.inf
        return out_of if not self.inputs.structures.signed and ((y >= 0) & (y <= out_of)).all() else np.inf

    def group_count(self, by: Sequence[str]) -> int:
        return prod(len(self.inputs.labels(column)) for column in by)

    def describe_groups(self, groups: Integers, by: Sequence[str]) -> str:
        places = np.unravel_index(groups, [len(self.inputs.labels(column)) for column in by])
        labels = zip(
            *(self.inputs.labels(column)[place] for column, place in zip(by, places, strict=True)), strict=True
        )
        return listed(
            " with ".join(f'{column} "{label}"' for column, label in zip(by, row, strict=True)) for row in labels
        )

    def cells(self, level: str | None, by: Sequence[str] = ()) -> Integers:
        """The cell of each row, or -1 where it lacks a label."""
        geography = self.inputs.geography
        if geography.rank(self.level) > geography.rank(level):
            raise InputError(f"{self.file} has no {level} column, which this method needs. Add it, or use synthetic.")
        cell = np.zeros(len(self.y), np.int64)
        if self.level and level:
            cell = geography.containing_areas(self.frame, self.level, level)
        for column in by:
            place = self._positions(column)
            cell = np.where((cell < 0) | (place < 0), -1, cell * len(self.inputs.labels(column)) + place)
        return cell

    def answers(self, category: int, within: bool) -> Floats:
        """The answers for one category. The other records are left out if `within`, and otherwise count as zero."""
        if not self.inputs.series.category:
            return self.y
        place = self._positions(self.inputs.series.category)
        return np.where(place == category, self.y, np.where(within | (place < 0), np.nan, 0 * self.y))

    def sampled(self, y: Floats) -> Flags:
        """The finest areas that have any of these answers."""
        finest, areas = self.inputs.geography.finest, self.inputs.shape[0]
        if self.inputs.geography.rank(self.level) > 0:
            return np.zeros(areas, bool)
        weight = self.design.weight if self.source.is_microdata else 1.0
        return sums(self.cells(finest), weight * ~np.isnan(y), areas) > 0

    def estimates(self, y: Floats, level: str | None, by: Sequence[str] = ()) -> surveys.DomainEstimates:
        """The design-based means and totals of each cell, from microdata."""
        cells = self.inputs.geography.size(level) * self.group_count(by)
        return surveys.domain_estimates(self.design, y, self.cells(level, by), cells)

    def statistic(self, y: Floats, level: str | None, quantile: float | None = None) -> surveys.DomainEstimates | None:
        """The ratio or quantile that the series asks for, in place of the mean. None if it asks for neither."""
        cells, count = self.cells(level), self.inputs.geography.size(level)
        if quantile is not None:
            return domain_quantiles(self.design, y, quantile, cells, count)
        return domain_ratios(self.design, y, self.frame[self.per].to_numpy(), cells, count) if self.per else None

    def published(
        self, category: int, level: str | None, by: Sequence[str] = (), *, totals: bool
    ) -> tuple[Floats, Floats]:
        """Each cell's estimate and variance, from a published table.

        Totals of several rows are summed as independent.
        """
        own = [*filter(None, [self.inputs.series.category]), *by]
        finer = [column for column in self.source.by if column not in [*own, *self.inputs.series.category_columns]]
        finer += [self.level] if self.inputs.geography.rank(self.level) < self.inputs.geography.rank(level) else []
        if finer and not totals:
            raise InputError(
                f"{self.file} holds means or rates by {listed(finer)}, which cannot be added up. Name another."
            )
        if totals:
            self._refuse_rates()
        cell, groups = self.cells(level, by), self.group_count(by)
        chosen = self._positions(own[0]) == category if self.inputs.series.category else np.ones(len(cell), bool)
        variance = np.full(len(cell), np.nan)
        if error := self.source.error_column(self.measure):
            variance = (self.frame[error[0]].to_numpy(dtype=np.float64) / error[1]) ** 2
        cells = self.inputs.geography.size(level) * groups
        absent = sums(cell[chosen], None, cells) == 0
        if totals:  # An absent cell of an area that is present is zero, but a sum that lacks an area is unknown.
            lacking = ~self.inputs.areas_with_rows(self.ref, self.year)
            absent = np.repeat(self.inputs.geography.add_up(lacking.astype(np.float64), self.level, level) > 0, groups)
        cell, y, variance = cell[chosen], self.y[chosen], variance[chosen]
        estimate, variance = sums(cell, y, cells), summed_variance(cell, y, variance, cells)
        return np.where(absent, np.nan, estimate), np.where(absent, np.nan, variance)

    def _refuse_rates(self) -> None:
        remedy = "Give the series a denominator, which makes it a rate too."
        if self.measure in self.source.rates:
            raise InputError(f"{self.ref} is a rate, but would be added up as a total. {remedy}")
        if np.nanmax(np.abs(self.y), initial=0) <= 1 and (self.y % 1 > 0).any():
            text = f"{self.ref} is added up as a total, but looks like a proportion. {remedy}"
            self.inputs.warn("rate added up", text, dated=False)

    def _positions(self, column: str) -> Integers:
        place = positions(self.frame[column], self.inputs.labels(column))
        if len(odd := self.frame[column][place < 0].dropna()):
            raise InputError(
                f'{self.file} has {column} "{odd.iloc[0]}", which this series lacks. Make the labels match.'
            )
        return place


def summed_variance(cell: Integers, y: Floats, variance: Floats, count: int) -> Floats:
    """The variance of each cell's sum of independent published estimates.

    Among estimates of zero only the largest variance counts, as the US Census Bureau advises: the margin of error of a
    zero is a bound for the area, not an error of that cell.
    """
    largest = np.zeros(count)
    np.fmax.at(largest, cell[y == 0], variance[y == 0])
    return sums(cell, np.where(y == 0, 0, variance), count) + largest


def design_of(source: Source, frame: pd.DataFrame, outside: pd.DataFrame | None) -> surveys.SampleDesign:
    """The design of the whole sample, for the records in `frame`.

    Records `outside` count only as PSUs with no answer.
    """
    replicates, whole = None, frame
    if source.replicate_method or source.half_sample:
        _refuse_mixed_replicates(source, list(frame.columns))
        replicates = surveys.Replicates(
            columns=source.replicate_columns(list(frame.columns)),
            method=source.replicate_method or "other",
            rho=source.rho,
            scale=source.replicate_scale,
            factors=source.replicate_factors,
            centre=source.replicate_centre,
            half=source.half_sample,
        )
    # Replicate weights carry the whole design in each record.
    if outside is not None and not (source.replicates or source.half_sample):
        labels, weight = source.design_labels(), source.weight or ""
        columns = list(dict.fromkeys([*labels, *source.fpc, weight]))
        others = outside[columns].dropna(subset=[*labels, *source.fpc]).assign(**{weight: 0.0})
        if source.stratum:
            others = others[others[source.stratum].isin(frame[source.stratum].unique().tolist())]
        whole = pd.concat([frame[columns], others], ignore_index=True)
    design = surveys.sample_design(
        whole,
        weight=source.weight,
        stratum=source.stratum,
        psu=source.psu,
        fpc=source.fpc,
        lonely=source.lonely,
        replicates=replicates,
    )
    return design if whole is frame else design.of_first(len(frame))


def _refuse_mixed_replicates(source: Source, header: list[str]) -> None:
    """Raises if one pattern matches several sets of replicate weights, such as those of households and of persons."""
    stems = dict.fromkeys(re.sub(r"\d+", "#", name.casefold()) for name in source.replicate_columns(header))
    if len(source.replicates) == 1 and len(sets := [stem for stem in stems if "#" in stem]) > 1:
        raise EstimationError(
            f"replicates matches several sets of columns: {listed(sets)}. Narrow it, as with [0-9] before the *."
        )
