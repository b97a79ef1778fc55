"""A year's measures and results as arrays, on the series' areas and labels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from ..estimators.array_checks import Flags, Floats
from ..study.errors import InputError, listed
from ..study.keys.measures import same_quantity
from ..study.keys.model import MethodId
from ..study.labels.classifications import Classes, refuse_unplaced
from .adding import Axes, Cells, Grouping, add_up, cells_of, gather
from .coarser_classes import Classification, classification
from .year import Year


class Arrays(Year):
    """Arrays are the caller's own to change, except those inside an `Estimate`."""

    def table(
        self,
        ref: str,
        year: int | None = None,
        *,
        level: str | Literal[False] | None = False,
        by: Sequence[str] = (),
        gaps: bool | None = None,
    ) -> Floats:
        """Area x each column of `by`, summed over the rest. `level` defaults to the finest; None is the nation.

        `year` defaults to this one; for a census, to the base year or else the latest. With `gaps`, which defaults
        to the method's `allows_gaps`, what is unknown is NaN; without, it is an error.
        """
        year = self._year(ref, self.layout(ref), year)
        axes = self.classes(ref, [part for column in by for part in self._parts(column)], year)
        if wider := [column for column, classes in axes.items() if not classes.are_ours]:
            raise InputError(
                f"{ref} has wider bands of {listed(wider)} than this series. Name a measure with its bands."
            )
        array = self.gathered(ref, axes, year, level=level, gaps=gaps)
        return array.reshape(len(array), *(len(self.labels(column)) for column in by))

    def grid(
        self, ref: str, year: int | None = None, *, level: str | Literal[False] | None = False, gaps: bool | None = None
    ) -> Floats:
        """`table` by the series' category, in the shape of an estimate."""
        array = self.table(ref, year, level=level, by=[self.series.category] if self.series.category else [], gaps=gaps)
        return array.reshape(len(array), -1)

    def base(self) -> Floats:
        """The census, area x category."""
        return self.grid(self.series.base or "", self.base_year, gaps=False)

    def classes(self, ref: str, columns: Sequence[str], year: int | None = None) -> dict[str, Classes]:
        """For each column, the classes that both this series' labels and those of `ref` add up to."""
        layout = self.layout(ref)
        if lacking := [column for column in columns if column not in layout.by]:
            raise InputError(f"{ref} is not classified by {listed(lacking)}, but needs to be. Name a measure that is.")
        cells = self.cells(ref, self._year(ref, layout, year))
        return self.classes_of(cells, columns)

    def classes_of(self, cells: Cells, columns: Sequence[str]) -> dict[str, Classes]:
        axes = {column: cells.classes(column, self.labels(column).tolist()) for column in columns}
        for column, classes in axes.items():
            if not (classes.are_ours or classes.are_theirs):
                text = f"The bands of {column} in {cells.name} differ from the series'. Both are added up to"
                self.note("bands merged", f"{text} {listed(classes.labels, 30)}.", dated=False)
        return axes

    def classify(self, ref: str | Cells, year: int | None = None) -> Classification:
        """The series' categories, gathered into the classes of `ref`, which may have fewer columns or wider bands."""
        cells = ref if isinstance(ref, Cells) else self.cells(ref, self._year(ref, self.layout(ref), year))
        labels = {column: self.labels(column) for column in self.series.category_columns}
        return classification(labels, self.classes_of(cells, [column for column in labels if column in cells.labels]))

    def gathered(
        self,
        ref: str,
        axes: Axes,
        year: int | None = None,
        *,
        level: str | Literal[False] | None = False,
        gaps: bool | None = None,
    ) -> Floats:
        """`table`, on any classes."""
        layout = self.layout(ref)
        year = self._year(ref, layout, year)
        level = self.geography.finest if level is False else level
        if not self.geography.adds_up(layout.level, level):
            raise InputError(f"{ref} is by {layout.level or 'nation'}, but is needed by {level}. Name a finer measure.")
        cells = self.cells(ref, year)
        array = add_up(cells, self.geography, level, axes)
        if layout.kind == "result":
            for column, classes in axes.items() if year == self.year else ():
                if odd := [label for at, label in enumerate(classes.labels) if at not in classes.theirs.values()]:
                    raise InputError(f"{ref} lacks {column} {listed(odd)}, which this series has. Make them match.")
        elif np.isnan(array.sum()) and not (self.method and self.method.allows_gaps(ref) if gaps is None else gaps):
            own = cells.sums({})
            if (areas := np.flatnonzero(np.isnan(own))).size:
                raise InputError(
                    f"{cells.name} has no figure in {year} for {self.geography.describe(areas, cells.level)}. "
                    "Fill it in, or give the method a fallback."
                )
        return self._as_seen(ref, array, axes, year, level)

    def cells(self, ref: str, year: int) -> Cells:
        """A year of a measure or result, for `adding.add_up`."""
        target, year = self.study.resolve(ref, self.structures.name), self._year(ref, self.layout(ref), year)
        if isinstance(target, MethodId):
            theirs = Arrays(self.results.structures[target.series], self.results, year)
            labels = {column: tuple(theirs.labels(column)) for column in theirs.series.category_columns}
            return theirs.as_own(cells_of(ref, theirs.geography.finest, self.result(ref, year).values, labels), year)
        cells = self._source(target, year).cells(target.column, year)
        if not self.measure(ref).is_rate:
            return cells
        own = [ref for _, ref in same_quantity(self.study, self.structures.name)]
        return self.as_own(cells, year) if ref in own else replace(cells, is_rate=True)

    def as_own(self, cells: Cells, year: int) -> Cells:
        """Marks figures as this series' quantity: if that is a rate, its denominator weighs them."""
        if (ref := self.series.denominator) is None:
            return cells
        layout = self.layout(ref)
        dated = None if layout.kind == "census" or year not in layout.years else year
        return replace(cells, is_rate=True, weights=lambda: self.cells(ref, self._year(ref, layout, dated)))

    def records(self, ref: str, year: int | None = None) -> pd.DataFrame:
        """A year's rows of the source behind a reference. `study.extract.positions` places their areas and labels."""
        target = self._column(ref)
        year = self._year(ref, self.layout(ref), year)
        rows, columns = self._source(target, year).records(year), self.series.category_columns
        if (own := self.structures.tables[target.source].level) and self.geography.rank(own) < 0:
            if self.series.denominator and not self.study.sources[target.source].is_microdata:
                raise InputError(
                    f"{ref} holds rates by {own}, which cannot be added up. Name a measure by {self.geography.finest}."
                )
            holder = self.geography.holders(rows, own, self.geography.finest)
            rows[self.geography.finest] = pd.Categorical.from_codes(holder, self.areas)
        if len(columns) > 1 and set(columns) <= set(self.layout(ref).by):
            place = np.zeros(len(rows), np.int64)
            for column, classes in self.classes(ref, columns, year).items():
                refuse_unplaced(ref, column, rows[column].dropna().unique(), classes)
                if not classes.are_ours:
                    raise InputError(
                        f"{ref} has wider bands of {column} than this series. Name a measure with its bands."
                    )
                own = np.array([*(classes.theirs.get(label, -1) for label in rows[column].cat.categories), -1])
                own = own[rows[column].cat.codes.to_numpy()]
                place = np.where((place < 0) | (own < 0), -1, place * len(classes.labels) + own)
            rows[self.series.category] = pd.Categorical.from_codes(place, self.categories)
        return rows

    def records_outside(self, ref: str, year: int | None = None) -> pd.DataFrame | None:
        """The year's records of microdata that a filter left out. Only their design's columns may be used."""
        year = self._year(ref, self.layout(ref), year)
        outside = self._source(self._column(ref), year).outside
        return None if outside is None else outside.loc[outside["year"] == year]

    def present(self, ref: str, year: int | None = None) -> Flags:
        """Which areas, of the source's own level, have any row."""
        year = self._year(ref, self.layout(ref), year)
        table = self._source(self._column(ref), year)
        absent = (~table.present(year)).astype(np.float64)
        sums = self.geography.add_up(np.column_stack([absent, 1 - absent]), table.level, self.layout(ref).level)
        return sums[:, 1] > 0 if table.source.is_microdata else sums[:, 0] == 0

    def denominators(self) -> Floats | None:
        """For a series of means or rates, the weight of each area x category."""
        ref = self.series.denominator
        if ref is None:
            return None
        classes = self.classify(ref)
        return self.gathered(ref, classes.columns, gaps=False).reshape(self.shape[0], -1)[:, classes.of_category]

    def aggregate(self, values: Floats, level: str | None, classes: Classification | None = None) -> Floats:
        """Estimates at a higher level, or in wider classes: sums, or with a denominator, weighted means."""
        geography, ref = self.geography, self.series.denominator
        groups: list[Grouping] = [(geography.parents(geography.finest, level), geography.size(level))]
        if classes and not classes.is_full:
            if ref and not self.classify(ref).is_full:
                raise InputError(
                    f"Rates by {self.series.category} cannot be added up, and {ref} is not by that to weigh them. "
                    f"Give the control and the benchmark by {self.series.category}, or else the denominator."
                )
            groups.append((classes.of_category, len(classes.labels)))
        weights = self.denominators()
        return values if level == geography.finest and len(groups) == 1 else gather(values, groups, weights)

    def _as_seen(self, ref: str, array: Floats, axes: Axes, year: int, level: str | None) -> Floats:
        return array
