"""The rows of a count of dwellings or households, whether a source or another series gives them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...estimators.array_checks import Floats
from ...structures.results import Results
from ...structures.tables.series_structures import Structures
from ...study.calendar import TIME_TOLERANCE
from ...study.keys.model import MeasureColumn, MethodId
from ...study.labels.classifications import JOIN, in_order

Rounded = Callable[[MethodId, int], Floats]
"""Gives a method's figures for a year as they are published: whole numbers, area x category."""


@dataclass(frozen=True, eq=False, repr=False)
class HousingCounts:
    """A stock's figures for each year that it has. A time is a year and its fraction."""

    ref: str
    structures: Structures
    level: str | None
    """The finest level that both the stock and the series have. None if it is national."""
    types: list[str]
    """The labels of its columns. A stock that is not by type has one, which is empty."""
    times: Mapping[int, float]
    """The day of each year's row."""
    boundaries: Mapping[int, float]
    """The day whose boundaries each year's row is on."""
    read: Callable[[int], Floats]
    """One year's row, as area of `level` x type, with NaN for an area that has no figure."""
    is_census: bool = False
    has_known_boundaries: bool = True
    has_own_days: bool = False
    """Whether the study says which day the rows are for. If not, the row nearest to a census stands for its day."""
    every: int = 1
    projected: Sequence[int] = ()
    grouping: str | None = None
    """The grouping that the source is by, if any. The finest areas then have shares of its figures."""

    def years_by(self, time: float) -> list[int]:
        """The years whose rows an estimate for `time` may use. Only an intercensal series may use later ones."""
        is_intercensal = bool(self.structures.series.closing_census)
        return [year for year, own in self.times.items() if is_intercensal or own <= time + TIME_TOLERANCE]

    def year_on(self, time: float) -> int | None:
        """The year whose row is for that very day, if any."""
        return next((year for year, own in self.times.items() if abs(own - time) <= TIME_TOLERANCE), None)

    def row(self, year: int, level: str | None, types: Sequence[str]) -> Floats:
        """One year's row, added up to `level`. `types` are all of its own and perhaps more, or [""] for their total."""
        values = self.structures.geography.add_up(self.read(year), self.level, level)
        total = values.sum(axis=1, keepdims=True)
        if list(types) == [""]:
            return total
        return np.hstack([values[:, [self.types.index(each)]] if each in self.types else 0 * total for each in types])


def stock_rows(results: Results, rounded: Rounded, structures: Structures, ref: str) -> HousingCounts:
    target = structures.study.resolve(ref, structures.name)
    if isinstance(target, MethodId):
        return _of_result(results, rounded, structures, ref, target)
    return _of_measure(results, structures, ref, target)


def _of_measure(results: Results, structures: Structures, ref: str, target: MeasureColumn) -> HousingCounts:
    table, geography = structures.tables[target.source], structures.geography
    source, level = table.source, _level_read(structures, table.level)
    years = sorted({int(year) for year in table.frame["year"][table.frame[target.column].notna()].dropna().unique()})
    classes = table.frame[source.by].drop_duplicates().astype("str")
    orders = {name: in_order(classes[name].unique().tolist()) for name in source.by}
    combinations = sorted(
        classes.itertuples(index=False, name=None) if source.by else [],
        key=lambda labels: [orders[name].index(label) for name, label in zip(source.by, labels, strict=True)],
    )
    rows_read: dict[int, Floats] = {}

    def read(year: int) -> Floats:
        if year not in rows_read:
            results.used.rows.add((target.source, target.column, year))
            rows, column = table.records(year), 0
            values = np.zeros((geography.size(table.level), len(combinations) or 1))
            if source.by:
                column = pd.MultiIndex.from_tuples(combinations).get_indexer(
                    pd.MultiIndex.from_frame(rows[source.by].astype("str"))
                )
            area = (
                geography.containing_areas(rows, table.level, table.level) if table.level else np.zeros(len(rows), int)
            )
            np.add.at(
                values.reshape(-1), area * values.shape[1] + column, rows[target.column].to_numpy(dtype=np.float64)
            )
            values[~table.areas_with_rows(year)] = np.nan
            rows_read[year] = geography.add_up(values, table.level, level)
        return rows_read[year]

    times = {year: structures.study.time_of(target.source, year) for year in years}
    has_other_census_day = structures.series.base_year in dict(structures.calendar.other_lags)
    return HousingCounts(
        ref,
        structures,
        level,
        [JOIN.join(labels) for labels in combinations] or [""],
        times,
        times if source.is_on_each_years_boundaries else dict.fromkeys(years, structures.census_time),
        read,
        is_census=source.kind == "census",
        has_known_boundaries=bool(source.boundaries) or source.kind == "census",
        has_own_days=bool(source.own_days) or source.on_census_day or has_other_census_day,
        every=source.every or 1,
        projected=[year for year in years if year >= (source.projected_from or 9_999)],
        grouping=structures.divided.get(target.source),
    )


def _of_result(results: Results, rounded: Rounded, structures: Structures, ref: str, target: MethodId) -> HousingCounts:
    """Another series' figures, rounded as that series publishes them."""
    study = structures.study
    finest = study.levels_of(study.series[target.series])[0]
    level, estimates = _level_read(structures, finest), results[target].estimates if target in results.raw else {}
    if not estimates:
        return HousingCounts(ref, structures, level, [""], {}, {}, lambda _: np.empty((0, 1)))
    other = results.structures[target.series]
    types = other.axes(max(estimates)).categories

    def read(year: int) -> Floats:
        values = np.zeros((other.geography.size(finest), len(types)))
        values[:, types.get_indexer(other.axes(year).categories)] = rounded(target, year)
        return structures.geography.add_up(values, finest, level)

    times = {year: other.calendar.time(year) for year in sorted(estimates)}
    sources = [study.source_of(each, target.series) for each in study.method_inputs(target)]
    declared = {source.boundaries for source in sources if source and source.boundaries}
    follows_boundaries = bool(results.transfers(target)) or "each_year" in declared
    return HousingCounts(
        ref,
        structures,
        level,
        types.tolist(),
        times,
        times if follows_boundaries else dict.fromkeys(times, structures.census_time),
        read,
        has_known_boundaries=follows_boundaries or bool(declared),
        projected=[year for year, estimate in estimates.items() if estimate.forecast],
    )


def _level_read(structures: Structures, level: str | None) -> str | None:
    return max(level, structures.geography.finest, key=structures.geography.rank)
