"""Reading single rows for `auto`: on their own dates, as households, and on the boundaries of the census."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...estimators.array_checks import Floats
from ...structures import household_reading
from ...study.keys.sources.source_keys import Source
from ..base import Inputs
from ..registers.common.register import Register, regions_of
from ..registers.common.register_boundaries import SymptomRows, warn_of_undeclared_boundaries
from .role_options import RoleOptions


@dataclass(frozen=True, eq=False, repr=False)
class SourceRows:
    inputs: Inputs
    options: RoleOptions

    def as_written(self, ref: str, year: int, level: str | None) -> Floats:
        """One row, in which each area has the figure of its area at `level`.

        Only a count of the whole population is converted to households on the census's boundaries.
        """
        key = ("row", ref, year, level, self.boundaries_year)
        return self.inputs.cached(key, lambda: self._read(ref, year, level)[regions_of(self.inputs, level)])

    def restated(self, ref: str, year: int) -> Floats:
        """One row, on the boundaries of the census."""
        inputs = self.inputs
        if self.boundaries_year is None or self._counts_everyone(ref):
            return self.as_written(ref, year, self.level([ref]))
        register = Register(inputs, ref, inputs.base_year, inputs.year, flow=ref in self.options.events(), higher=True)
        return inputs.cached(("restated row", ref, year, inputs.year), lambda: register.read(year, gaps=True)[:, 0])

    @cached_property
    def boundaries_year(self) -> int | None:
        """This year, if any boundary has changed: rows must then be restated, and anew for each year."""
        inputs = self.inputs
        has_changed = (inputs.boundaries and inputs.boundaries.transfers) or inputs.structures.earlier_decisions
        return inputs.year if has_changed else None

    def level(self, refs: Sequence[str]) -> str | None:
        """The finest level at which all these measures are known."""
        geography = self.inputs.geography
        return max(geography.finest, *(self.inputs.layout(ref).level for ref in refs), key=geography.rank)

    def source(self, ref: str) -> Source | None:
        """None for another method's result."""
        return self.inputs.study.source_of(ref, self.inputs.structures.name)

    def time_of(self, ref: str, year: int) -> float:
        """The day of a stock's row, or the end of a flow's."""
        inputs = self.inputs
        if ref in self.options.events():
            return inputs.structures.census_time + inputs.flow_rows(ref).span(year)[1]
        return inputs.study.time_of(ref.partition(".")[0], year) if self.source(ref) else inputs.calendar.time(year)

    def next_due(self, ref: str) -> float:
        """When the row after the latest is due, by the source's `every` or else by the shortest gap between rows."""
        if not (years := self.inputs.row_years(ref)):
            return -np.inf
        gap = self.inputs.measure(ref).every or min((after - before for before, after in pairwise(years)), default=1)
        return self.time_of(ref, years[-1]) + gap

    def latest(self, ref: str) -> Floats:
        """The latest row of a measure that is by the series' own areas. NaN for any other measure."""
        years, finest = self.inputs.row_years(ref), self.inputs.geography.finest
        if not years or self.level([ref]) != finest:
            return np.full(self.inputs.shape[0], np.nan)
        return self.as_written(ref, years[-1], finest)

    def note_projections(self) -> None:
        """Makes the estimate a forecast if the latest row of any measure is one. Rows may come from the cache."""
        for ref in self.options.measures():
            if years := self.inputs.row_years(ref):
                (self.inputs.note_projection if self.source(ref) else self.inputs.result)(ref, years[-1])

    def _read(self, ref: str, year: int, level: str | None) -> Floats:
        inputs = self.inputs.as_rows()
        inputs.rebases_control = False  # Its factor changes as rows arrive, and rests on the closing census of a test.
        if (source := self.source(ref)) is None:
            return inputs.table(ref, year, level=level, gaps=True)
        published = inputs.as_rows()
        published.households_only, published.boundaries = False, None
        values = published.table(ref, year, level=level, gaps=True)
        if source.by:  # There, an absent area would be zero.
            absent = (~inputs.areas_with_rows(ref, year)).astype(np.float64)
            values = np.where(inputs.geography.add_up(absent, inputs.layout(ref).level, level) > 0, np.nan, values)
        if not self._counts_everyone(ref):
            return values
        time = self.time_of(ref, year)
        if ref in self.options.stocks().values() and ref != inputs.series.control:
            rows = SymptomRows(level, {year: (time, time)}, lambda _: values, False, False)
            if not source.is_on_each_years_boundaries:
                warn_of_undeclared_boundaries(inputs, ref, rows, year, np.nan_to_num(values))
        own_day = time if source.kind == "register" and source.day and ref != inputs.series.base else None
        return household_reading.as_households(inputs, ref, year, values, level, {}, own_day)

    def _counts_everyone(self, ref: str) -> bool:
        return ref in (self.inputs.series.base, self.inputs.series.control, *self.options.populations())
