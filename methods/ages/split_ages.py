import numpy as np

from ...estimators.ages.bands import regroup
from ...estimators.ages.survival import in_single_years
from ...study.labels.classifications import in_order
from ..base import Estimate, Inputs, KnownTotals, Ref
from .age_method import ByAge
from .axis import age_axis, first_ages


class SplitAges(ByAge):
    """Figures in wide age bands are split by a monotone spline into the ages that the series' base has."""

    name = "split_ages"
    citation = "Smith, Hyndman and Wood (2004)"

    value: Ref
    """A measure or a result, by area and in any bands. Of `base` only the labels are used, so it may be national."""

    def same_quantity(self) -> list[str]:
        return [self.value]

    def totals_met(self, inputs: Inputs) -> list[KnownTotals]:
        return [KnownTotals(self.value, inputs.geography.finest, inputs.series.category_columns)]

    def estimate(self, inputs: Inputs) -> Estimate:
        axis, axes = age_axis(inputs), inputs.classes(self.value, inputs.series.category_columns, inputs.year)
        cells = inputs.cells(self.value, inputs.year)
        bands = in_order(cells.labels[axis.column])
        ages = first_ages(bands, f"the {axis.column} of {cells.name}")
        axes = {column: axes[column] for column in axis.others} | {axis.column: cells.classes(axis.column, bands)}
        counts = inputs.table_by_classes(self.value, axes, inputs.year).reshape(inputs.shape[0], -1, len(ages))
        if ages[-1] < axis.ages[-1]:
            inputs.note("open band split", f'"{bands[-1]}" is split as in a standard life table.', dated=False)
        people = np.pad(in_single_years(counts, ages), ((0, 0), (0, 0), (0, axis.ages[-1])))
        return Estimate(axis.grid(regroup(people, np.arange(people.shape[-1]), axis.ages)))
