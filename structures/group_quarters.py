"""Group quarters: people in prisons, barracks, colleges and the like, who are counted directly and not estimated."""

from math import inf

import numpy as np
import pandas as pd

from ..estimators.array_checks import Floats, Integers, ratio
from ..study.errors import InputError, suggestion
from ..study.labels.age_labels import age_band
from ..study.labels.classifications import Classes
from ..study.labels.label_forms import fold
from .adding import Axes, add_up, cells_of
from .series_structures import Labels, Structures
from .source_table import SourceTable

UNKNOWN = "unknown"
_OPEN_BAND = 15
"""The width in years that an open-ended age band is given where it must be divided."""


def people_in_group_quarters(structures: Structures, year: int, axes: Labels, census: Floats) -> Floats:
    """The people in group quarters in `year`, area x category.

    Each area, or facility, has the figure of its latest rows up to `year`, or zero if it has none. For a year before
    the census, one that has no row yet takes its figure at the census. Where the rows lack a category column, the
    people are divided as in the area's `census`.
    """
    table, column, unit = _register(structures)
    geography, columns = structures.geography, structures.series.category_columns
    known = [name for name in columns if name in table.source.by]
    rows = table.frame.loc[table.frame[column].notna()]
    begun = rows.groupby(unit, observed=True)["year"].transform("min") <= year
    rows = rows.loc[rows["year"] <= np.where(begun, year, max(year, structures.series.base_year or 0))]
    rows = rows.loc[rows["year"] == rows.groupby(unit, observed=True)["year"].transform("max")]
    people = np.zeros(axes.shape)
    for labels, part in rows.groupby(known, observed=True) if known else [((), rows)]:
        area = geography.containing_areas(part, unit[0], geography.finest)
        amounts = np.bincount(area, part[column].to_numpy(dtype=np.float64), len(people))
        weights = np.ones(1)
        for name in columns:
            own = dict(zip(known, labels, strict=True)).get(name)
            weights = np.outer(weights, _label_shares(table, name, own, axes.labels[name])).ravel()
        used = np.flatnonzero(amounts)
        pattern = np.where((census[used] * weights).any(axis=1, keepdims=True), census[used] * weights, weights)
        people[used] += amounts[used, None] * ratio(pattern, pattern.sum(axis=1, keepdims=True))
    return people


def subtract_group_quarters(
    structures: Structures,
    own: Labels,
    people: Floats,
    ref: str,
    year: int,
    array: Floats,
    level: str | None,
    axes: Axes,
) -> Floats:
    """`array`, which holds `ref` by `level` and `axes`, less the `people` in group quarters (area x category).

    Along an axis that is not a category of the series, they are subtracted in proportion.
    """
    series, geography = structures.series, structures.geography
    labels = {column: tuple(own.labels[column]) for column in series.category_columns}
    shared = {
        column: Classes(to.labels, to.ours, dict(zip(labels[column], to.ours, strict=True)))
        for column, to in axes.items()
        if column in labels
    }
    totals = array.sum(axis=tuple(1 + at for at, column in enumerate(axes) if column not in shared), keepdims=True)
    people = add_up(cells_of(ref, geography.finest, people, labels), geography, level, shared).reshape(totals.shape)
    if (areas := np.flatnonzero((people > totals * (1 + 1e-9)).reshape(len(array), -1).any(axis=1))).size:
        raise InputError(
            f"{series.group_quarters} has more people than {ref} in {year}, in "
            f"{geography.describe(areas, level)}. Check both, and their {series.category or 'areas'}."
        )
    return np.maximum(array - people * ratio(array, totals, 0), 0)


def areas_with_unlisted_facility(structures: Structures, year: int) -> Integers:
    """The areas with an occupied facility that was in the last two lists, and seems to have been left off this year's.

    A facility counts as left off if this year's list repeats most of the others, or has a new name in that area.
    """
    table, column, unit = _register(structures)
    rows = table.frame.loc[table.frame[column].notna() & (table.frame["year"] <= year)]
    lists = rows.pivot_table(column, unit, "year", "sum", observed=True)
    if lists.shape[1] < 3 or lists.columns[-1] != year:
        return np.empty(0, np.int64)
    area = structures.geography.containing_areas(lists.index.to_frame(), unit[0], structures.geography.finest)
    listed = lists.notna().to_numpy()
    regular = listed[:, -3] & (lists.iloc[:, -2].to_numpy() > 0)
    is_complete_list = 2 * (regular & listed[:, -1]).sum() > regular.sum()
    dropped = np.unique(area[regular & ~listed[:, -1]])
    return dropped if is_complete_list else np.intersect1d(dropped, area[~listed[:, :-1].any(axis=1)])


def _register(structures: Structures) -> tuple[SourceTable, str, list[str]]:
    """The source of the group quarters, its measure, and the columns that identify a facility, with the area first."""
    source, _, column = (structures.series.group_quarters or "").partition(".")
    table, geography = structures.tables[source], structures.geography
    if geography.rank(table.level) > 0 or table.level is None:
        raise InputError(f"The group quarters in {table.file} must be by {geography.finest}. Add that column.")
    # A column that classifies people elsewhere in the study is taken to do so here too.
    others = (each for name, each in structures.study.sources.items() if name != source and each.kind == "census")
    kinds = {*structures.series.category_columns, *(name for each in others for name in each.by)}
    kinds |= {name for name in table.source.by if _classifies_people(name, table.frame[name].cat.categories)}
    return table, column, [table.level, *(name for name in table.source.by if name not in kinds)]


def _classifies_people(name: str, labels: pd.Index) -> bool:
    """Whether a column holds sex or age, and so does not identify facilities."""
    bands = sum(age_band(label) is not None and not label.isdecimal() for label in labels)
    return fold(name) in ("age", "sex", "gender") or 2 * bands > len(labels)


def _label_shares(table: SourceTable, column: str, label: object, labels: pd.Index) -> Floats:
    """The share of each of the series' labels that a row's label covers."""
    if label in labels:
        return np.asarray(labels == label, dtype=np.float64)
    if label is None or fold(str(label)) == UNKNOWN:
        return np.ones(len(labels))
    shares = np.array([_overlap(str(label), own) for own in labels])
    if not shares.any():
        hint = suggestion(str(label), labels.tolist())
        raise InputError(f'{table.file} has {column} "{label}", which this series lacks. {hint} Or write "{UNKNOWN}".')
    return shares


def _overlap(label: str, own: str) -> float:
    """The share of the age band `own` that the band `label` covers."""
    theirs, ours = age_band(label), age_band(own)
    if theirs is None or ours is None:
        return 0.0
    end = ours.low + _OPEN_BAND if ours.high is None else ours.high + 1
    common = min(end, inf if theirs.high is None else theirs.high + 1) - max(ours.low, theirs.low)
    return max(common, ours.contains(theirs)) / (end - ours.low)
