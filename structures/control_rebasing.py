"""`rebase_control`: scaling a series' control so that it equals the census on census day.

    rebased control = control x census / control on census day

There is one factor for each area of the control and each class that it shares with the census. `Inputs.cells` applies
it, so everything that reads the control reads it rebased.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from ..estimators.array_checks import Floats, ratio
from ..study.calendar import TIME_TOLERANCE
from ..study.errors import InputError
from ..study.keys.model import MethodId, Study
from ..study.keys.series.series_keys import NATION
from .household_reading import PeopleReader
from .people.boundary_changes import Boundaries
from .tables.adding import Axes, Cells, cells_of

ClassLabels = Mapping[str, Sequence[str]]
"""For each column, the labels of its classes."""


class Dimensions(Protocol):
    @property
    def level(self) -> str | None: ...
    @property
    def by(self) -> list[str]: ...


class RowReader(PeopleReader, Protocol):
    """The members of `Inputs` that this module uses. `Inputs` imports it, so it cannot import `Inputs`."""

    def layout(self, ref: str) -> Dimensions: ...
    def row_years(self, ref: str) -> list[int]: ...
    def classes(self, ref: str, columns: Sequence[str], year: int | None = None) -> Axes: ...
    def as_issued(self, series: str | None = None, label: str = "") -> Self: ...
    def table_by_classes(
        self, ref: str, axes: Axes, year: int | None = None, *, level: str | None, gaps: bool | None = None
    ) -> Floats: ...


@dataclass(frozen=True, eq=False, repr=False)
class Rebasing:
    """The census and the control on census day, each as area of `level` x the classes of each column."""

    level: str | None
    classes: ClassLabels
    census: Floats
    on_census_day: Floats
    rows: Mapping[int, float]
    """The years of the rows that give the control on census day, each with its time in years from the census. It is
    empty if the control is a result that starts from a census of that day."""

    @property
    def area_factors(self) -> Floats:
        """The factor of each area's total. It is 1 where the census or the control has nobody."""
        census, control = (each.reshape(len(each), -1).sum(axis=1) for each in (self.census, self.on_census_day))
        return np.where((census > 0) & (control > 0), ratio(census, control, 1), 1)

    @property
    def factors(self) -> Floats:
        """A class in which the census or the control has nobody has no ratio, and takes the factor of its area."""
        own, of_area = (
            ratio(self.census, self.on_census_day, 1),
            self.area_factors.reshape(-1, *[1] * len(self.classes)),
        )
        return np.where((self.census > 0) & (self.on_census_day > 0), own, of_area)


def is_rebased(inputs: RowReader, ref: str) -> bool:
    """Whether this reader reads `ref` rebased.

    A method that passes the same measure on as an outside series does not, nor one that reads it for the years before
    the census.
    """
    series, method = inputs.series, inputs.method
    if not series.rebase_control or ref != series.control:
        return False
    return method is None or not (method.is_outside_series or ref in method.earlier_populations())


def rebased(inputs: RowReader, cells: Cells) -> Cells:
    """One year of the control, multiplied by the factors that are known in the reader's year."""
    found = rebasing(inputs)
    factors = found.factors[inputs.geography.parents(cells.level, found.level)]
    for at, (column, classes) in enumerate(_axes(cells, found.classes).items(), 1):
        factors = factors.take([classes.theirs[label] for label in cells.labels[column]], axis=at)
    labels = {column: cells.labels[column] for column in dict.fromkeys([*found.classes, *cells.labels])}
    table = cells.sums({column: cells.classes(column, own) for column, own in labels.items()})
    table = table * factors.reshape(*factors.shape, *[1] * (table.ndim - factors.ndim))
    return cells_of(cells.name, cells.level, table, labels)


def rebasing(inputs: RowReader) -> Rebasing:
    """The rebasing of the series' control, from its rows so far. It is the same for every method."""
    kept, key = inputs.results.rebasings, (inputs.structures.name, inputs.year)
    if key not in kept:
        kept[key] = rebasing_from(inputs, row_times(inputs, inputs.series.control or ""))
    return kept[key]


def rebasing_from(inputs: RowReader, times: Mapping[int, float]) -> Rebasing:
    """The rebasing that these rows of the control give. `times` is as `row_times` returns it."""
    reader, series, geography = inputs.as_issued(), inputs.series, inputs.geography
    ref, base, name = series.control or "", series.base or "", inputs.structures.name
    if (source := inputs.study.source_of(ref, name)) and source.is_microdata:
        raise InputError(
            f"{ref} is a survey's records, whose sampling error rebasing would fix. Remove rebase_control."
        )
    asked = None if series.control_level == NATION and NATION not in geography.levels else series.control_level
    levels = [reader.layout(ref).level, reader.layout(base).level, *([asked] if series.control_level else [])]
    level = max(levels, key=geography.rank)
    columns = [each for each in series.category_columns if all(each in reader.layout(it).by for it in (ref, base))]
    first = min((year for year in times if times[year] >= 0), default=max(times))
    classes = {column: each.labels for column, each in reader.classes(ref, columns, first).items()}
    census = _read(reader, base, inputs.base_year, level, classes)

    target = inputs.study.resolve(ref, name)
    if isinstance(target, MethodId) and _starts_from_census(inputs.study, target, inputs.structures.census_time):
        other = inputs.as_issued(target.series)
        if columns == [each for each in columns if each in other.layout(other.series.base or "").by]:
            start = _read(other, other.series.base or "", other.base_year, level, classes)
            return Rebasing(level, classes, census, start, {})

    if exact := {year: time for year, time in times.items() if time == 0}:
        found = Rebasing(level, classes, census, _read(reader, ref, min(exact), level, classes), exact)
    else:
        # Group quarters and boundary changes are steps, which no line follows. The factor is the one for which the
        # rebased rows, less those people, lead to the census's households.
        reader.households_only, reader.boundaries = bool(series.group_quarters), _census_boundaries(inputs)
        rows = _nearest_rows(reader, ref, times, level, classes)
        households = on_census_day({times[year]: table for year, table in rows.items()})
        whole = on_census_day({times[year]: _read(inputs.as_issued(), ref, year, level, classes) for year in rows})
        wanted = _read(reader, base, inputs.base_year, level, classes) + whole - households
        control = whole * np.where((census > 0) & (wanted > 0), ratio(census, wanted, 1), 1)
        found = Rebasing(level, classes, census, control, {year: times[year] for year in sorted(rows)})
    counted, controlled = (each.reshape(len(each), -1).sum(axis=1) for each in (census, found.on_census_day))
    if (empty := np.flatnonzero((counted > 0) & (controlled <= 0))).size:
        raise InputError(
            f"By its rows nearest to census day, {ref} had nobody then in {geography.describe(empty, level)}, so it "
            "cannot be rebased. Check those rows, or remove rebase_control."
        )
    return found


def row_times(inputs: RowReader, ref: str) -> dict[int, float]:
    """The years of the rows of `ref` that may be read, each with its time in years from the census."""
    structures, is_measure = inputs.structures, inputs.study.source_of(ref, inputs.structures.name)
    times = {
        year: inputs.study.time_of(ref.partition(".")[0], year) if is_measure else structures.calendar.time(year)
        for year in inputs.row_years(ref)
    }
    elapsed = {year: time - structures.census_time for year, time in times.items()}
    return {year: 0.0 if abs(time) < TIME_TOLERANCE else time for year, time in elapsed.items()}


def on_census_day(rows: Mapping[float, Floats]) -> Floats:
    """The figures at time 0, on the line through two rows. A single row is taken as it is."""
    early, late = min(rows), max(rows)
    return rows[early] if early == late else rows[early] - early * (rows[late] - rows[early]) / (late - early)


def _starts_from_census(study: Study, method: MethodId, time: float) -> bool:
    """Whether a result is its series' census at `time`, carried forward and scaled to nothing that starts elsewhere."""
    series = study.series[method.series]
    options = series.methods[method.label]
    if not series.base or options.is_outside_series or options.is_survey_estimate:
        return False
    if abs(study.calendar_of(series).census_time(series.base_year or 0) - time) > TIME_TOLERANCE:
        return False
    if options.controlled and series.rebase_control:
        return True
    refs = [*options.current_populations(), *filter(None, [series.control if options.controlled else None])]
    targets = (study.resolve(ref, method.series) for ref in refs)
    return all(isinstance(each, MethodId) and _starts_from_census(study, each, time) for each in targets)


def _nearest_rows(
    reader: RowReader, ref: str, times: Mapping[int, float], level: str | None, classes: ClassLabels
) -> dict[int, Floats]:
    """The two rows nearest to census day. One from before it is passed over if it has gaps, as no estimate needs it."""
    rows: dict[int, Floats] = {}
    for year in sorted(times, key=lambda year: (round(abs(times[year]), 9), -year)):
        with suppress(*[InputError] * (times[year] < 0 < max(times.values()))):
            rows[year] = _read(reader, ref, year, level, classes)
        if len(rows) == 2:
            break
    return rows


def _census_boundaries(inputs: RowReader) -> Boundaries:
    """The boundaries of census day, without the transfers of the series or of a result that controls it."""
    structures = inputs.structures
    target = inputs.study.resolve(inputs.series.control or "", structures.name)
    theirs = inputs.results.transfers(target) if isinstance(target, MethodId) else []
    own = [each for each in structures.decisions if each.is_transfer]
    transfers = [each for each in theirs if structures.is_changed_by(each)] or own
    return Boundaries(structures, transfers, inputs.base_year - 1)


def _read(reader: RowReader, ref: str, year: int, level: str | None, classes: ClassLabels) -> Floats:
    return reader.table_by_classes(ref, _axes(reader.cells(ref, year), classes), year, level=level, gaps=False)


def _axes(cells: Cells, classes: ClassLabels) -> Axes:
    axes = {column: cells.classes(column, labels) for column, labels in classes.items()}
    for column, each in axes.items():
        if not each.are_ours or len(each.theirs) < len(cells.labels[column]):
            raise InputError(
                f"The labels of {column} in {cells.name} do not add up to those of the control's first year, so "
                "rebase_control has no factor for them. Give every year the same labels, with recode."
            )
    return axes
