"""Reading the series that is projected: its last published figures, its group quarters and its history."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...estimators.ages.span import EarlierCensus
from ...estimators.array_checks import Floats, Integers, ratio
from ...structures.controls import control_level
from ...structures.inputs import Inputs
from ...structures.people.boundary_changes import without_negative_cells
from ...structures.tables.adding import add_up
from ...study.errors import InputError, listed
from ...study.keys.model import MethodId
from ...study.labels.classifications import in_order
from ..ages.axis import AgeAxis, age_axis, first_ages
from ..base import methods_of

RECENT_YEARS = 5
_LONG_ENOUGH = 7.5
"""Once the estimates have run for this many years, the census before is not needed to give a trend."""


@dataclass(frozen=True, eq=False, repr=False)
class PastCensus:
    """A census, as the households of each area on the boundaries of a series' own census. NaN is unknown."""

    time: float
    totals: Floats
    by_age: Floats | None = None
    ages: Integers | None = None


class ProjectedSeries:
    """The estimates that a projection goes on from. `inputs` are the projection's own, for any year."""

    def __init__(self, inputs: Inputs) -> None:
        name = inputs.series.projects or ""
        self.method = MethodId(name, inputs.study.series[name].published)
        self.results, self.year = inputs.results, inputs.results.launch_year(inputs.structures.name) or 0
        self.own = Inputs(inputs.structures, inputs.results, self.year, inputs.label, inputs.state)
        """The projection's inputs in the launch year. Nothing later is read, except what is itself a projection."""
        self.axis = _axis(self.own)
        self.published = self.results[self.method].estimates[self.year].values

    def table(self, grid: Floats) -> Floats:
        """Reshapes area x category to area x sex x age."""
        return grid[:, :, None] if self.axis is None else self.axis.table(grid)

    def grid(self, table: Floats) -> Floats:
        return table[:, :, 0] if self.axis is None else self.axis.grid(table)

    @cached_property
    def households(self) -> Floats:
        """The last published figures, with all their decisions, less the group quarters. It is area x category."""
        return without_negative_cells(self.published - self._listed(self.year))

    def group_quarters(self, year: int) -> Floats:
        """The people in group quarters in a year. They stay as at the launch, unless their list has later rows."""
        people = self.published - self.households
        if year == self.year or not self.results.structures[self.method.series].series.group_quarters:
            return people
        return without_negative_cells(people + self._listed(year) - self._listed(self.year))

    def _listed(self, year: int) -> Floats:
        return self.inputs_of(self.method.series, year).group_quarters(like=self.published)

    def inputs_of(self, series: str, year: int, label: str = "") -> Inputs:
        return Inputs(self.results.structures[series], self.results, year, label)

    def growth(self) -> tuple[Floats | None, Floats | None]:
        """Each area's yearly growth over a decade or so, and over the last few years. None if nothing shows it.

        It is that of the households on the census's boundaries, so that no decision or prison is taken for a trend.
        """
        method = self._source_of_totals
        reader, years = self._reader(method), sorted(self.results[method].estimates)
        years = [year for year in years if year <= self.year]
        now, census, recent = self._before_decisions(method, self.year), self.censuses(method)[-1], None
        elapsed = reader.calendar.time(self.year) - census.time
        spans = [_change(census.totals, now, elapsed)]
        if len(years) > 1:  # The first estimate may differ from the census in level, as an outside series does.
            spans = [_change(self._before_decisions(method, years[0]), now, self.year - years[0])]
            start = min(year for year in years if year >= self.year - RECENT_YEARS or year == years[-2])
            recent = _change(self._before_decisions(method, start), now, 1)[0] / (self.year - start)
        pairs = [each[-2:] for each in (self.censuses(method), self.censuses()) if len(each) > 1]
        for before, after in pairs[:1] if elapsed < _LONG_ENOUGH else ():
            spans.append(_change(before.totals, after.totals, after.time - before.time))
        change, time = (np.nansum(each, axis=0) for each in zip(*spans, strict=True))
        return (np.where(time >= 1, ratio(change, time), np.nan) if (time >= 1).any() else None), recent

    def earlier_table(self) -> EarlierCensus | None:
        """The census by age that is best compared with the launch, with each area scaled to today's boundaries."""
        now, tables = self.own.calendar.time(self.year), [each for each in self.censuses() if each.by_age is not None]
        census = ([*tables[:1], *(each for each in tables if now - each.time >= _LONG_ENOUGH)] or [None])[-1]
        if census is None or census.by_age is None or now - census.time < 1:
            return None
        scale = ratio(self.households.sum(axis=1), self._before_decisions(self._source_of_totals, self.year))
        counts = census.by_age * np.where(scale > 0, scale, np.nan)[:, None, None]
        return EarlierCensus(counts, now - census.time, census.ages) if np.isfinite(counts).any() else None

    def censuses(self, method: MethodId | None = None) -> list[PastCensus]:
        """A series' last three censuses, oldest first: from its base, its training series and any `earlier`."""
        chosen = method or self.method
        return self.own.cached(("censuses", chosen), lambda: self._censuses(chosen))

    def _censuses(self, method: MethodId) -> list[PastCensus]:
        reader, names = self._reader(method), [method.series]
        base = reader.series.base or ""
        found = {reader.base_year: (reader, base)}
        for name in names:
            names += [each for each in reader.study.series[name].training_series if each not in names]
        owners = [self.inputs_of(name, self.year) for name in names[1:] if name in self.results.structures]
        for owner in (reader, *owners, self.inputs_of(self.own.structures.name, self.year)):
            named = [getattr(each, "earlier", None) for each in owner.series.methods.values()]
            for ref in (ref for ref in (owner.series.base, *named) if isinstance(ref, str)):
                layout = owner.layout(ref)
                years = layout.years if layout.kind == "census" else [owner.base_year] * (ref == owner.series.base)
                if layout.kind != "result" and owner.geography.adds_up(layout.level, reader.geography.finest):
                    found = {year: (owner, ref) for year in years if year < reader.base_year} | found
        return [self._census(reader, *found[year], year) for year in sorted(found)[-3:]]

    def _census(self, reader: Inputs, owner: Inputs, ref: str, year: int) -> PastCensus:
        cells, finest, axis = owner.cells(ref, year), reader.geography.finest, self.axis
        is_base = year == reader.base_year
        time = reader.structures.census_time if is_base else reader.study.time_of(ref.partition(".")[0], year)
        if not reader.geography.adds_up(cells.level, finest):
            return PastCensus(time, np.full(reader.shape[0], np.nan))
        axes, ages, columns = {}, None, set(self.own.series.category_columns)
        if axis and columns <= cells.labels.keys() and columns == set(reader.series.category_columns):
            bands = in_order(cells.labels[axis.column])
            ages = first_ages(bands, f"the {axis.column} of {cells.name}")
            axes = {name: cells.classes(name, labels) for name, labels in (axis.others | {axis.column: bands}).items()}
        counts = reader.as_households(ref, year, add_up(cells, reader.geography, finest, axes), finest, axes)
        totals = counts.reshape(len(counts), -1).sum(axis=1)
        totals = np.where(totals > 0, totals, np.nan)
        if axis is None or ages is None or len(np.intersect1d(ages, axis.ages)) < 3:
            return PastCensus(time, totals)
        return PastCensus(time, totals, counts.reshape(len(counts), -1, len(ages)) + 0 * totals[:, None, None], ages)

    @cached_property
    def _source_of_totals(self) -> MethodId:
        """The method whose area totals the projected series has. Any decisions in them were made in its series."""
        chain = [self.method]
        for method in chain:
            reader = self.inputs_of(method.series, self.year, method.label)
            options, finest = methods_of(reader.series)[method.label], reader.geography.finest
            refs = [each.ref for each in options.totals_met(reader) if each.level == finest]
            if reader.series.control and options.controlled and control_level(reader) == finest:
                refs.append(reader.series.control)
            others = (reader.study.resolve(ref, method.series) for ref in refs)
            chain += [each for each in others if isinstance(each, MethodId) and self._has_totals(each, method)][:1]
        return chain[-1]

    def _has_totals(self, other: MethodId, method: MethodId) -> bool:
        theirs = self.results.structures[other.series]
        is_alike = theirs.geography.finest == self.own.geography.finest and theirs.series.base is not None
        return other.series != method.series and is_alike and self.year in self.results[other].estimates

    def _reader(self, method: MethodId) -> Inputs:
        """A method's inputs in the launch year, read as households on its census's boundaries."""
        reader = self.inputs_of(method.series, self.year, method.label).as_method_reads()
        reader.households_only, reader.label = bool(reader.series.group_quarters), ""
        return reader

    def _before_decisions(self, method: MethodId, year: int) -> Floats:
        values = self.results.before_decisions(method).estimates[year].values
        return (values - self.inputs_of(method.series, year).group_quarters(like=values)).sum(axis=1).clip(0)


def _change(before: Floats, after: Floats, years: float) -> tuple[Floats, Floats]:
    """Each area's growth, as a logarithm, and the years that it took. Both are NaN where either figure is lacking."""
    growth = np.log(np.where((before > 0) & (after > 0), ratio(after, before), np.nan))
    return growth, years + 0 * growth


def _axis(inputs: Inputs) -> AgeAxis | None:
    if not inputs.series.category_columns:
        return None
    name, remedy = inputs.series.projects, "Project a series by sex and age, by age alone, or in total."
    try:
        axis = age_axis(inputs)
    except InputError as error:
        raise InputError(f"{name} cannot be projected by cohorts. {error} {remedy}") from None
    if len(axis.position) > 2:
        raise InputError(f"{name} has {len(axis.position)} classes of {listed(axis.others)}. {remedy}")
    return axis
