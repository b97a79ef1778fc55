"""What a method may know when it estimates one year."""

from collections.abc import Callable

import numpy as np

from ..estimators.array_checks import Floats, ratio
from ..study.errors import InputError
from ..study.keys.model import MeasureColumn
from ..study.labels.classifications import Classes
from .adding import Axes, add_up, cells_of
from .arrays import Arrays
from .flow_periods import FlowRows
from .group_quarters import residents


class Inputs(Arrays):
    """A method's only way to the data: the year's figures, its flows since the census, and its group quarters.

    Asking for this year of something that lacks it raises `NotReachedError`, and the method skips the year; an
    absent earlier year is an error. Only what `methods.public` lists is promised to users.
    """

    households_only = False
    """Whether the series' group quarters are taken out of every count of all the people."""

    def flow(self, ref: str) -> Floats:
        """A flow added up from census day to estimate day, area x category."""
        years = self.calendar.flow_years(self.base_year, self.year)
        if self.calendar.lag == 0 and self.measure(ref).period is None and self.base_year in self.layout(ref).years:
            self.note(
                "base-year flow",
                f"The rows of {ref} for {self.base_year} are not added: census day and estimate day are the same, so "
                "they end on census day. If they follow the census, set census_day and estimate_day, or the source's "
                "period.",
                dated=False,
            )
        return sum((self.yearly_flow(ref, year) for year in reversed(years)), np.zeros(self.shape))

    def yearly_flow(self, ref: str, year: int, read: Callable[[int], Floats] | None = None) -> Floats:
        """A flow in the year to estimate day, or in the part of it after the census. `read` gives a row; by default,
        as `grid` does."""
        shares, gap = self.flow_rows(ref).shares(year)
        if gap:
            self.warn(
                "part-year row",
                f"The row of {ref} for {year} starts on census day, as a later series reads it. The {12 * gap:.0f} "
                f"months before are taken at the rate of {year - 1}. For the true figures, give this series a source "
                "of its own; if the row is a whole year's, set the source's period.",
                dated=False,
            )
        rows = [share * (read(row) if read else self.grid(ref, row)) for row, share in shares.items()]
        return np.sum(rows, axis=0) if rows else np.zeros(self.shape)

    def flow_rows(self, ref: str, base_year: int | None = None) -> FlowRows:
        target = self.study.resolve(ref, self.structures.name)
        table = self.structures.tables[target.source] if isinstance(target, MeasureColumn) else None
        counts = [
            key.column
            for key, measure in self.structures.measures.items()
            if table and key.source == table.name and measure.censuses and key.column not in table.source.signed
        ]
        return FlowRows(self.calendar, base_year or self.base_year, self.measure(ref), table, counts)

    def on_census_day(self, ref: str, year: int) -> Floats:
        """`grid`, interpolated from estimate days to census day of `year`."""
        weights = self.calendar.census_day_weights(year)
        return sum((weight * self.grid(ref, each) for each, weight in weights.items()), np.zeros(self.shape))

    def group_quarters(self, year: int | None = None) -> Floats:
        """The series' people in group quarters, area x category."""
        if self.series.group_quarters is None:
            return np.zeros(self.shape)
        date = self.year if year is None else year
        self._source(self._column(self.series.group_quarters), date)  # Its rows may be a projection.

        def read() -> Floats:
            census = Inputs(self.structures, self.results, self.year)
            whole = (self.series.category or "") in [*census.layout(self.series.base or "").by, ""]
            return residents(self.structures, date, self.axes, census.base() if whole else np.ones(self.shape))

        return self.once(("group quarters", date), read).copy()

    def _as_seen(self, ref: str, array: Floats, axes: Axes, year: int, level: str | None) -> Floats:
        """Without group quarters. Along an axis that is no category of the series, they go in proportion."""
        series = self.series
        everyones = (series.base, series.control, series.closing_census, *series.methods)
        if not (self.households_only and self.method and ref in (*everyones, *self.method.populations())):
            return array
        labels = {column: tuple(self.labels(column)) for column in self.series.category_columns}
        shared = {
            column: Classes(to.labels, to.ours, dict(zip(labels[column], to.ours, strict=True)))
            for column, to in axes.items()
            if column in labels
        }
        apart = add_up(
            cells_of(ref, self.geography.finest, self.group_quarters(year), labels), self.geography, level, shared
        )
        everyone = array.sum(
            axis=tuple(1 + at for at, column in enumerate(axes) if column not in shared), keepdims=True
        )
        apart = apart.reshape(everyone.shape)
        if (areas := np.flatnonzero((apart > everyone * (1 + 1e-9)).reshape(len(array), -1).any(axis=1))).size:
            raise InputError(
                f"{self.series.group_quarters} has more people than {ref} in {year}, in "
                f"{self.geography.describe(areas, level)}. Check both, and their {self.series.category or 'areas'}."
            )
        return np.maximum(array - apart * ratio(array, everyone, 0), 0)
