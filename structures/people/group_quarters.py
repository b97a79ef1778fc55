"""Group quarters: people in prisons, barracks, colleges and the like, who are counted directly and not estimated."""

from math import inf

import numpy as np
import pandas as pd

from ...estimators.array_checks import Floats, Integers, ratio
from ...study.errors import InputError, suggestion
from ...study.labels.age_labels import AgeBand, age_band, age_bands
from ...study.labels.classifications import Classes, classes_between
from ...study.labels.label_forms import fold
from ..tables.adding import Axes, add_up, cells_of, gather
from ..tables.series_structures import Labels, Structures
from ..tables.source_table import SourceTable
from .facility_list import FacilityList

UNKNOWN = "unknown"
_OPEN_BAND = 15
"""The width in years that an open-ended age band is given where it must be divided."""


def people_in_group_quarters(facilities: FacilityList, year: int, axes: Labels, pattern: Floats) -> Floats:
    """The people in group quarters by the rows up to `year`, area x category.

    Where the rows lack a category column, the people are divided as in the area's row of `pattern`.
    """
    structures, table, rows = facilities.structures, facilities.table, facilities.rows_in_force(year)
    geography, columns = structures.geography, structures.series.category_columns
    known = [name for name in columns if name in table.source.by]
    people = np.zeros(axes.shape)
    for labels, part in rows.groupby(known, observed=True) if known else [((), rows)]:
        area = geography.containing_areas(part, facilities.level, geography.finest)
        amounts = np.bincount(area, part[facilities.measure].to_numpy(dtype=np.float64), len(people))
        weights = np.ones(1)
        for name in columns:
            own = dict(zip(known, labels, strict=True)).get(name)
            weights = np.outer(weights, _label_shares(table, name, own, axes.labels[name])).ravel()
        used = np.flatnonzero(amounts)
        shares = np.where((pattern[used] * weights).any(axis=1, keepdims=True), pattern[used] * weights, weights)
        people[used] += amounts[used, None] * ratio(shares, shares.sum(axis=1, keepdims=True))
    return people


def subtract_group_quarters(
    structures: Structures, people: Floats, known: dict[str, pd.Index], array: Floats, level: str | None, axes: Axes
) -> tuple[Floats, Integers]:
    """`array`, which is by `level` and `axes`, less the `people` in group quarters; and the areas with too few people.

    `people` is area x the `known` labels. Along any other axis, and within a band that `axes` divides further, they are
    subtracted in proportion.
    """
    geography, labels = structures.geography, {column: tuple(each) for column, each in known.items()}
    common = {
        column: classes_between(labels[column], tuple(to.labels)) for column, to in axes.items() if column in labels
    }
    groups = [(np.arange(len(array)), len(array))]
    for column, to in axes.items():
        classes = common.get(column) or Classes([""], [], dict.fromkeys(to.labels, 0))
        groups.append((np.array([classes.theirs.get(label, -1) for label in to.labels]), len(classes.labels)))
    totals = gather(array, groups)
    ours = {
        column: Classes(to.labels, to.ours, dict(zip(labels[column], to.ours, strict=True)))
        for column, to in common.items()
    }
    people = add_up(cells_of("", geography.finest, people, labels), geography, level, ours).reshape(totals.shape)
    short = np.flatnonzero((people > totals * (1 + 1e-9)).reshape(len(array), -1).any(axis=1))
    cell = np.ix_(*(members for members, _ in groups))
    return np.maximum(array - people[cell] * ratio(array, totals[cell], 0), 0), short


def _label_shares(table: SourceTable, column: str, label: object, labels: pd.Index) -> Floats:
    """The share of each of the series' labels that a row's label covers."""
    if label in labels:
        return np.asarray(labels == label, dtype=np.float64)
    if label is None or fold(str(label)) == UNKNOWN:
        return np.ones(len(labels))
    theirs, ours = age_bands(table.frame[column].cat.categories).get(str(label)), age_bands(labels)
    shares = np.array([_overlap(theirs or age_band(str(label)), ours.get(own)) for own in labels])
    if not shares.any():
        hint = suggestion(str(label), labels.tolist())
        raise InputError(f'{table.file} has {column} "{label}", which this series lacks. {hint} Or write "{UNKNOWN}".')
    return shares


def _overlap(theirs: AgeBand | None, ours: AgeBand | None) -> float:
    """The share of our age band that theirs covers."""
    if theirs is None or ours is None:
        return 0.0
    end = ours.low + _OPEN_BAND if ours.high is None else ours.high + 1
    common = min(end, inf if theirs.high is None else theirs.high + 1) - max(ours.low, theirs.low)
    return max(common, ours.contains(theirs)) / (end - ours.low)
