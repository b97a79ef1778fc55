"""Rounding to whole numbers that add up, and that agree wherever two series have the same total."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from ...estimators.array_checks import Floats, Integers
from ...estimators.circulation import is_whole
from ...estimators.group_rounding import even_out_groups
from ...estimators.rounding import RequiredSums, round_keeping
from ...methods.base import methods_of
from ...structures.control_rebasing import is_rebased, rebasing
from ...structures.inputs import Inputs
from ...structures.results import NotReachedError, Results
from ...structures.tables.adding import add_up, cells_of
from ...structures.tables.coarser_classes import Classification, classification
from ...study.errors import InputError
from ...study.keys.measures import same_quantity
from ...study.keys.model import MethodId
from .intervals import classes_by


class Rounder:
    """Rounds the figures of any method and year, and caches the result."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._done: dict[tuple[MethodId, int], tuple[Floats, list[str]]] = {}

    def rounded(self, method: MethodId, year: int) -> tuple[Floats, list[str]]:
        """The rounded figures, area x category, and the inputs whose totals the rounding could not preserve."""
        if (method, year) not in self._done:
            inputs = Inputs(self._results.structures[method.series], self._results, year)
            values = self._results[method].estimates[year].values
            kept = [*self._totals_from_inputs(inputs, method, values), *self._shared_totals(inputs, values)]
            whole = self._round_with_groups(inputs, values, [sums for _, sums in kept])
            lost = [ref for ref, sums in kept if not _is_kept(inputs, sums, whole)]
            self._done[method, year] = whole, list(dict.fromkeys(lost))
        return self._done[method, year]

    def groups(self, series: str, year: int) -> list[Integers]:
        """The class of each category in the sums that any method of a series names, with the most classes first."""
        structures, named = self._results.structures[series], dict[frozenset[str], Integers]()
        for label, method in methods_of(structures.series).items():
            inputs = Inputs(structures, self._results, year, label)
            named |= {frozenset(each): classes_by(inputs, each).of_category for each in method.group_totals(inputs)}
        return sorted(named.values(), key=lambda classes: -classes.max())

    def _round_with_groups(self, inputs: Inputs, values: Floats, kept: list[RequiredSums]) -> Floats:
        """Rounds so that a group's total, such as a race's, does not gather the rounding of all its cells."""
        geography, groups = inputs.geography, self.groups(inputs.structures.name, inputs.year)
        whole = self._round(inputs, values, kept, groups=groups)
        if not groups:
            return whole
        # The categories are every combination of their columns' labels, so each group has its classes in one order.
        columns = np.argsort(groups[0], kind="stable").reshape(groups[0].max() + 1, -1).T
        if any(np.ptp(each.classes[columns], axis=1).any() for each in kept if not each.level):
            return whole  # Moving people between groups would spoil the areas' own totals by group.
        parents = geography.parents(geography.finest, geography.above(geography.finest))
        return even_out_groups(values, whole, parents, columns)

    def _round(
        self,
        inputs: Inputs,
        values: Floats,
        kept: list[RequiredSums],
        level: str | None = "",
        groups: Sequence[Integers] = (),
    ) -> Floats:
        """Rounds `values`, preserving the `kept` sums. They are for the finest level unless `level` is given."""
        geography = inputs.geography
        levels = geography.levels[0 if level == "" else geography.rank(level) : -1]
        links = [geography.parents(each, geography.above(each)) for each in levels]
        return round_keeping(values, links, kept, groups).astype(np.float64)

    def _totals_from_inputs(
        self, inputs: Inputs, method: MethodId, values: Floats
    ) -> Iterator[tuple[str, RequiredSums]]:
        """The sums to preserve from a control, a margin or another result: whole numbers, and other results as
        rounded."""
        series, name = inputs.series, method.series
        for ref in dict.fromkeys(filter(None, [series.control, *series.methods[method.label].same_quantity()])):
            with suppress(NotReachedError, InputError):  # Then the method did not take its sums from there.
                target = inputs.study.resolve(ref, name)
                if is_rebased(inputs, ref) and (rebasing(inputs).factors != 1).any():
                    target = None  # Its figures are no longer those that the other series has rounded.
                if inputs.shape[1] == 1 and not isinstance(target, MethodId):
                    continue  # Rounding by largest remainders already preserves every sum that is a whole number.
                for level, classes, theirs in matching_totals(inputs, ref, values):
                    if isinstance(target, MethodId):
                        known = self._rounded_sums_of(inputs, target, classes, level)
                    elif classes.columns and _is_read_by_other_series(inputs, ref) and np.isfinite(theirs).all():
                        known = self._rounded_independently(inputs, theirs, level)
                    else:
                        known = np.where(is_whole(theirs), np.rint(theirs), np.nan)
                    if not np.isnan(known).all():
                        yield ref, RequiredSums(inputs.geography.rank(level), classes.of_category, known)

    def _rounded_independently(self, inputs: Inputs, table: Floats, level: str | None) -> Floats:
        """Rounds a table without regard to any series, so that every series that reads it gets the same numbers."""
        totals = self._round(inputs, table.sum(axis=1, keepdims=True), [], level)
        return self._round(inputs, table, [RequiredSums(0, np.zeros(table.shape[1], np.int64), totals)], level)

    def _rounded_sums_of(self, inputs: Inputs, other: MethodId, classes: Classification, level: str | None) -> Floats:
        """Another method's rounded figures, added up to `level` and `classes`."""
        theirs = Inputs(self._results.structures[other.series], self._results, inputs.year)
        labels = {column: tuple(theirs.labels(column)) for column in theirs.series.category_columns}
        cells = cells_of(other.label, theirs.geography.finest, self.rounded(other, inputs.year)[0], labels)
        sums = add_up(cells, inputs.geography, level, classes.columns)
        return sums.reshape(len(sums), -1)

    def _shared_totals(self, inputs: Inputs, values: Floats) -> Iterator[tuple[str, RequiredSums]]:
        """The area totals to preserve because another series has the same ones, rounded as a series of totals would
        be."""
        geography, totals = inputs.geography, values.sum(axis=1, keepdims=True)
        others = [
            (method, result.estimates[inputs.year].values, structures.geography.finest)
            for method in self._results.raw
            if inputs.shape[1] > 1 and method.series != inputs.structures.name
            if not (structures := self._results.structures[method.series]).series.denominator
            if inputs.year in (result := self._results[method]).estimates
        ]
        others.sort(key=lambda other: (other[1].shape[1], other[0].series))
        for level in geography.levels:
            ours = inputs.aggregate(totals, level)
            for method, table, own in (other for other in others if geography.rank(other[2]) <= geography.rank(level)):
                if _are_same(ours, theirs := geography.add_up(table.sum(axis=1, keepdims=True), own, level)):
                    # Both series round the same copy of the totals, or else a tie could be broken differently.
                    first = (table.shape[1], method.series) < (inputs.shape[1], inputs.structures.name)
                    whole = self._round(inputs, theirs if first else ours, [], level)
                    yield method.series, RequiredSums(geography.rank(level), np.zeros(inputs.shape[1], np.int64), whole)
                    return


def matching_totals(inputs: Inputs, ref: str, values: Floats) -> Iterator[tuple[str | None, Classification, Floats]]:
    """The finest levels and classes at which the estimate equals `ref`, each with the figures of `ref`.

    Subsets of the columns are tried too, since a margin may be applied by only some of its columns.
    """
    geography, every = inputs.geography, inputs.classify(ref, inputs.year).columns
    labels = {column: inputs.labels(column) for column in inputs.series.category_columns}
    own = geography.rank(max(inputs.layout(ref).level, geography.finest, key=geography.rank))
    found: list[tuple[int, set[str]]] = []
    for columns in (each for size in range(len(every), -1, -1) for each in combinations(every, size)):
        classes = classification(labels, {column: every[column] for column in columns})
        for rank, level in list(enumerate([*geography.levels, None]))[own:]:
            if any(finer <= rank and set(columns) <= more for finer, more in found):
                break
            ours = inputs.aggregate(values, level, classes)
            theirs = inputs.table_by_classes(ref, classes.columns, inputs.year, level=level, gaps=True).reshape(
                ours.shape
            )
            if (known := ~np.isnan(theirs)).any() and _are_same(ours[known], theirs[known]):
                found.append((rank, set(columns)))
                yield level, classes, theirs


def _are_same(ours: Floats, theirs: Floats) -> bool:
    """Whether two arrays are equal to within the tolerance of raking."""
    return np.allclose(ours, theirs, rtol=1e-9, atol=0.02)


def _is_read_by_other_series(inputs: Inputs, ref: str) -> bool:
    others = (name for name in inputs.study.series if name != inputs.structures.name)
    return any(ref == theirs for name in others for _, theirs in same_quantity(inputs.study, name))


def _is_kept(inputs: Inputs, kept: RequiredSums, whole: Floats) -> bool:
    level = [*inputs.geography.levels, None][kept.level]
    rounded = inputs.aggregate(whole, level) @ np.eye(kept.classes.max() + 1)[kept.classes]
    return not (np.abs(rounded - kept.totals) > 0).any()
