"""The group quarters and occupancy that a series' methods are given, read as those methods read them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...estimators.array_checks import Floats, ratio
from ...methods.base import methods_of
from ...methods.registers.common.period import Period
from ...methods.registers.common.symptoms import Symptom, SymptomMethod
from ...structures.inputs import Inputs
from ...study.keys.model import MethodId


@dataclass(frozen=True, eq=False, repr=False)
class MethodTerm:
    """One option of one method. Arrays are by area of the finest level, with NaN where it has no figure."""

    inputs: Inputs
    label: str
    symptom: Symptom
    pool: int
    is_rate: bool

    def pair(self, year: int) -> tuple[Floats, Floats]:
        """Its figures at the census, and on estimate day of `year`."""
        unknown = np.full(self.inputs.shape[0], np.nan)
        if self.inputs.calendar.elapsed(self.inputs.base_year, year) == 0:
            then = self.pair(self._years[0])[0] if self._years else unknown
            return then, then
        if year not in self._years:
            return unknown, unknown
        period = Period.so_far(Inputs(self.inputs.structures, self.inputs.results, year, self.label), self.pool)
        pair = period.pair(self.symptom, rate=True) if self.is_rate else period.people(self.symptom)
        assert pair
        then, now = (each.mean(axis=1) if self.is_rate else each.sum(axis=1) for each in pair)
        return then, now

    def growth(self, year: int, level: str | None) -> Floats:
        """The ratio of a rate to that at the census, by area of `level`. It is 1 where that is not known."""
        inputs, geography, (then, now) = self.inputs, self.inputs.geography, self.pair(year)
        growth = np.where(then > 0, np.nan_to_num(ratio(now, then), nan=1), 1)
        if level == geography.finest:
            return growth
        people = np.nan_to_num(inputs.table(inputs.series.base or "", inputs.base_year, gaps=True))
        weighted, weights = (geography.add_up(each, geography.finest, level) for each in (people * growth, people))
        return ratio(weighted, weights, 1)

    @cached_property
    def _years(self) -> list[int]:
        """The years after census day that the method has estimated."""
        inputs = self.inputs
        years = inputs.results.raw[MethodId(inputs.structures.name, self.label)].estimates
        return sorted(year for year in years if inputs.calendar.elapsed(inputs.base_year, year) != 0)


def group_quarters_of_method(inputs: Inputs) -> MethodTerm | None:
    """The table's group quarters, if they are an option of a method that the published figures are made from."""
    term = None if inputs.series.group_quarters else _term(inputs, "group_quarters", is_rate=False)
    return term if term and term.symptom.measure == inputs.series.housing_group_quarters else None


def occupancy_of_method(inputs: Inputs) -> MethodTerm | None:
    """The occupancy rates that the published figures rest on, if any."""
    return _term(inputs, "occupancy", is_rate=True)


def _term(inputs: Inputs, option: str, *, is_rate: bool) -> MethodTerm | None:
    methods, labels = methods_of(inputs.series), [inputs.series.published]
    for label in labels:
        method = methods[label]
        if isinstance(method, SymptomMethod) and (symptom := getattr(method, option, None)):
            return MethodTerm(inputs, label, symptom, method.pool, is_rate)
        labels += [ref for ref in method.same_quantity() if ref in methods and ref not in (*labels, method.fallback)]
    return None
