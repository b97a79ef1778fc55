"""Whole numbers that add up, and are the same for one quantity in whichever series it appears."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...estimators.arrays import Floats
from ...estimators.circulation import is_whole
from ...estimators.rounding import Kept, round_keeping
from ...structures.adding import add_up, cells_of
from ...structures.classes import Classification
from ...structures.inputs import Inputs
from ...structures.results import NotReachedError, Results
from ...study.errors import InputError
from ...study.model import MethodId


class Rounder:
    """Rounds any method's figures of any year, once."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._done: dict[tuple[MethodId, int], tuple[Floats, list[str]]] = {}

    def rounded(self, method: MethodId, year: int) -> tuple[Floats, list[str]]:
        """Area x category, and the inputs whose totals it could not keep."""
        if (method, year) not in self._done:
            inputs = Inputs(self._results.structures[method.series], self._results, year)
            values = self._results[method].estimates[year].values
            kept = [*self._from_inputs(inputs, method, values), *self._shared_totals(inputs, values)]
            kept.sort(key=lambda each: each[1].totals is None)
            whole = self._round(inputs, values, [sums for _, sums in kept])
            lost = [ref for ref, sums in kept if not _is_kept(inputs, sums, values, whole)]
            self._done[method, year] = whole, list(dict.fromkeys(lost))
        return self._done[method, year]

    def _round(self, inputs: Inputs, values: Floats, kept: list[Kept]) -> Floats:
        geography = inputs.geography
        links = [geography.parents(level, geography.above(level)) for level in geography.levels[:-1]]
        return round_keeping(values, links, kept).astype(np.float64)

    def _from_inputs(self, inputs: Inputs, method: MethodId, values: Floats) -> Iterator[tuple[str, Kept]]:
        """The sums that a control, a margin or another result gave it: whole ones, and those already rounded."""
        series, geography = inputs.series, inputs.geography
        for ref in dict.fromkeys(filter(None, [series.control, *series.methods[method.label].same_quantity()])):
            with suppress(NotReachedError, InputError):  # Then the method did not take its sums from there.
                classes, target = inputs.classify(ref, inputs.year), inputs.study.resolve(ref, method.series)
                own = max(inputs.layout(ref).level, geography.finest, key=geography.rank)
                for level in [*geography.levels, None][geography.rank(own) :]:
                    ours = inputs.aggregate(values, level, classes)
                    theirs = inputs.gathered(ref, classes.columns, inputs.year, level=level, gaps=True)
                    same = np.isclose(ours, theirs.reshape(ours.shape), rtol=1e-10, atol=1e-7) | np.isnan(theirs.sum())
                    if same.all():
                        known = (
                            self._rounded_as(inputs, target, classes, level) if isinstance(target, MethodId) else None
                        )
                        if known is not None or (is_whole(ours).any() and not classes.is_full and classes.columns):
                            yield ref, Kept(geography.rank(level), classes.of_category, known)
                        break

    def _rounded_as(self, inputs: Inputs, other: MethodId, classes: Classification, level: str | None) -> Floats:
        theirs = Inputs(self._results.structures[other.series], self._results, inputs.year)
        labels = {column: tuple(theirs.labels(column)) for column in theirs.series.category_columns}
        cells = cells_of(other.label, theirs.geography.finest, self.rounded(other, inputs.year)[0], labels)
        sums = add_up(cells, inputs.geography, level, classes.columns)
        return sums.reshape(len(sums), -1)

    def _shared_totals(self, inputs: Inputs, values: Floats) -> Iterator[tuple[str, Kept]]:
        """Totals over the categories that another series has too are rounded as a series of totals rounds them."""
        geography, totals = inputs.geography, values.sum(axis=1, keepdims=True)
        others = [
            (method, result.estimates[inputs.year].values.sum(axis=1), structures.geography.finest)
            for method in self._results.raw
            if inputs.shape[1] > 1 and method.series != inputs.structures.name
            if not (structures := self._results.structures[method.series]).series.denominator
            if inputs.year in (result := self._results[method]).estimates
        ]
        for level in geography.levels:
            ours = inputs.aggregate(totals, level)[:, 0]
            for method, theirs, own in others:
                if geography.rank(own) <= geography.rank(level) and np.allclose(
                    ours, geography.add_up(theirs, own, level), rtol=1e-10, atol=1e-7
                ):
                    whole = inputs.aggregate(self._round(inputs, totals, []), level)
                    yield method.series, Kept(geography.rank(level), np.zeros(inputs.shape[1], np.int64), whole)
                    return


def _is_kept(inputs: Inputs, kept: Kept, values: Floats, whole: Floats) -> bool:
    level = [*inputs.geography.levels, None][kept.level]
    members = np.eye(kept.classes.max() + 1)[kept.classes]
    exact, rounded = (inputs.aggregate(table, level) @ members for table in (values, whole))
    wanted = np.where(is_whole(exact), np.rint(exact), rounded) if kept.totals is None else kept.totals
    return np.array_equal(rounded, wanted)
