"""The optional yearly totals that `cohort_spree` reads, with warnings where they are incomplete."""

import numpy as np

from ...estimators.ages.span import Births
from ...estimators.array_checks import Floats
from ...study.errors import InputError
from ..base import Inputs, NotReachedError
from ..registers.common.symptoms import Symptom


def births_since(inputs: Inputs, ref: str) -> Births | None:
    """The births in each year since the census, or None on census day.

    Years after the register ends are left out, and `Births` extrapolates its rate to them.
    """
    calendar, counts, ends = inputs.calendar, [], []
    for year in calendar.flow_years(inputs.base_year, inputs.year):
        if max(inputs.flow_rows(ref).shares(year)[0], default=year) > max(inputs.layout(ref).years, default=0):
            text = f"{ref} does not reach {year}, so from then on births continue at their earlier rate."
            inputs.warn("births held", text, dated=False)
            break
        counts.append(inputs.yearly_flow(ref, year, lambda row: inputs.table(ref, row, gaps=True)))
        ends.append(calendar.elapsed(inputs.base_year, year))
    if not counts:
        return None
    births = Births(np.column_stack(counts), np.array(ends))
    if (births.counts < 0).any():
        raise InputError(f"{ref} has negative births. Name another measure.")
    _note_gaps(inputs, ref, births.counts.sum(axis=1))
    return births


def change_since(inputs: Inputs, stock: Symptom) -> Floats:
    """The change in a stock from the census to the latest year that it has."""
    years = [year for year in inputs.layout(stock.measure).years if year >= inputs.base_year]
    if not years:
        raise NotReachedError(f"{stock.measure} does not reach it")
    if years[-1] < inputs.year:
        text = f"Where {stock.measure} lacks a year, its latest figures are used."
        inputs.warn("group quarters held", text, dated=False)
    then = inputs.table(stock.at_census or stock.measure, inputs.base_year, gaps=True)
    change = inputs.table(stock.measure, years[-1], gaps=True) - then
    _note_gaps(inputs, stock.measure, change)
    return change


def _note_gaps(inputs: Inputs, ref: str, values: Floats) -> None:
    if (areas := np.flatnonzero(np.isnan(values))).size:
        inputs.warn("gaps", f"{ref} has gaps, and is not used for the areas that have them.", areas, dated=False)
