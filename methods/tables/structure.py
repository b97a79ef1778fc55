"""The census table that is raked: its axes, its impossible cells and its association structure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...estimators import Margin, Pools, structure_from_tables
from ...estimators.array_checks import Flags, Floats
from ...estimators.tables.association import Association, structure
from ...structures.tables.adding import Axes
from ...structures.tables.coarser_classes import classification
from ...study.errors import InputError, figure, listed, suggestion
from ...study.labels.classifications import JOIN, classes_between
from ..base import Inputs
from .table_options import FromBase, Raked


def axes(inputs: Inputs) -> list[str]:
    """The names of the table's axes: the finest level, the category ("" if the series has none) and the groups."""
    return [inputs.geography.finest, inputs.series.category or "", *inputs.series.groups]


def axis_labels(inputs: Inputs) -> dict[str, list[str]]:
    def collect() -> dict[str, list[str]]:
        finest, *columns = axes(inputs)
        return {finest: _area_labels(inputs, finest)} | {
            column: inputs.labels(column).tolist() if column else [""] for column in columns
        }

    return inputs.cached("axis labels", collect)


def table_shape(inputs: Inputs) -> tuple[int, ...]:
    return tuple(len(labels) for labels in axis_labels(inputs).values())


def _area_labels(inputs: Inputs, level: str) -> list[str]:
    pairs = zip(inputs.geography.codes(level).tolist(), inputs.geography.names(level), strict=True)
    return [f"{code} {name}".strip() for code, name in pairs]


def shared_columns(inputs: Inputs, by: Sequence[str]) -> list[str]:
    """The series' classifying columns among `by`, in the table's order.

    If `by` has all the category columns, they are returned as the one axis of the category.
    """
    series = inputs.series
    if set(series.category_columns) <= set(by):
        return series.classifiers_in(by)
    return [column for column in series.columns if column in by]


def margin_classes(inputs: Inputs, ref: str, year: int, by: Sequence[str]) -> Axes:
    """For each of the series' columns in `by`, the classes that the series and `ref` have in common."""
    series = inputs.series
    parts = series.columns_of(by)
    return inputs.classes(ref, [column for column in series.columns if column in parts], year)


def as_margin(inputs: Inputs, ref: str, totals: Floats, level: str | None, classes: Axes, partial: bool) -> Margin:
    """Makes a margin from an array of `level` x `classes`. Classes that are coarser than the table's become pools."""
    _refuse_negative(inputs, ref, totals, level)
    series, finest = inputs.series, inputs.geography.finest
    pooled = {
        axes(inputs).index(name): (name, classes[name].ours, classes[name].labels)
        for name in series.groups
        if name in classes
    }
    if own := {column: classes[column] for column in series.category_columns if column in classes}:
        joined = classification({column: inputs.labels(column) for column in series.category_columns}, own)
        pooled = {1: (JOIN.join(own), joined.of_category, joined.labels.tolist())} | pooled
    totals = totals.reshape(len(totals), *(len(labels) for _, _, labels in pooled.values()))
    pools = {
        axis: Pools(members, name, labels)
        for axis, (name, members, labels) in pooled.items()
        if len(labels) < len(members)
    }
    if level is None:
        return Margin(tuple(pooled), totals[0], pools, partial, ref)
    if level != finest:
        pools[0] = Pools(inputs.geography.parents(finest, level), level, _area_labels(inputs, level))
    return Margin((0, *pooled), totals, pools, partial, ref)


def _refuse_negative(inputs: Inputs, ref: str, values: Floats, level: str | None) -> None:
    if (areas := np.flatnonzero((values < 0).reshape(len(values), -1).any(axis=1))).size:
        raise InputError(
            f"{ref} is negative in {inputs.geography.describe(areas, level)}, and only figures of zero or more can be "
            "raked. Estimate gains and losses as separate categories."
        )


def full_table(inputs: Inputs, ref: str, year: int, needed: list[str]) -> Floats:
    """A measure as area x category x groups.

    It is spread evenly over any column that it lacks and that is not `needed`.
    """
    available = inputs.series.classifiers_in(inputs.layout(ref).by)
    by = [axis for axis in inputs.series.classifiers if axis in needed or axis in available]
    table, shape = inputs.table(ref, year, by=by, gaps=False), table_shape(inputs)
    _refuse_negative(inputs, ref, table, inputs.geography.finest)
    own = [
        size if axis == 0 or name in by else 1
        for axis, (name, size) in enumerate(zip(axes(inputs), shape, strict=True))
    ]
    table = table.reshape(own)
    return table if table.shape == shape else np.broadcast_to(table * (table.size / np.prod(shape)), shape)


def published_tables(options: FromBase, inputs: Inputs) -> list[Margin]:
    """The base and the further `tables` of the base year, as margins from which to build the full table."""
    margins = []
    for ref in dict.fromkeys([inputs.series.base or "", *options.tables]):
        layout = inputs.layout(ref)
        classes = margin_classes(inputs, ref, inputs.base_year, layout.by)
        totals = inputs.table_by_classes(ref, classes, inputs.base_year, level=layout.level, gaps=False)
        margins.append(as_margin(inputs, ref, totals, layout.level, classes, False))
    return margins


def base_structure(options: FromBase, inputs: Inputs) -> Floats:
    """The association structure, which is the same in every year.

    On census day it is the census itself, if complete.
    """
    is_whole = options.tables or set(inputs.series.columns) <= set(inputs.layout(inputs.series.base or "").by)
    is_census = bool(is_whole) and inputs.calendar.elapsed(inputs.base_year, inputs.year) == 0

    def build() -> Floats:
        barred = impossible(options, inputs)
        if options.tables:
            built = structure_from_tables(
                published_tables(options, inputs),
                impossible=barred,
                allowance=options.allowance,
                labels=axis_labels(inputs),
                warn=False,
            )
            for change in built.reconciled:
                inputs.warn("margins reconciled", str(change), dated=False)
            census = built.table
        else:
            census = full_table(
                inputs, inputs.series.base or "", inputs.base_year, options.needed_columns(inputs.series)
            )
            warn_of_impossible_counts(options, inputs, inputs.series.base or "", census)
        if is_census:
            return structure(census, "full", barred, {})
        return structure(census, association(options, inputs), barred, collapse(options, inputs))

    return inputs.cached(("association structure", is_census), build)


def warn_of_impossible_counts(options: Raked, inputs: Inputs, ref: str, census: Floats) -> None:
    barred = impossible(options, inputs)
    has_columns = all(
        key in inputs.layout(ref).by for cells in options.impossible for key in cells if key in inputs.series.columns
    )
    if barred is not None and has_columns and (count := census.sum(where=barred)):
        inputs.warn(
            "impossible cells",
            f"{ref} has {figure(round(count) or count)} in cells declared impossible. That is left out of the "
            "association structure.",
            np.flatnonzero(((census > 0) & barred).reshape(len(census), -1).any(axis=1)),
            dated=False,
        )


def association(options: Raked, inputs: Inputs) -> Association:
    """The option `association`, with the names in its terms replaced by the positions of their axes."""
    if isinstance(options.association, str):
        return options.association
    return [[axes(inputs).index(name) for name in term] for term in options.association]


def collapse(options: Raked, inputs: Inputs) -> dict[int, Pools]:
    """The option `collapse`, as the pools of labels along each axis."""
    pools = {}
    for column, named in options.collapse.items():
        labels = inputs.labels(column)
        members = np.arange(len(labels))
        for number, listing in enumerate(named.values()):
            members[_chosen("collapse", column, listing, labels)] = len(labels) + number
        pools[axes(inputs).index(column)] = Pools(pd.factorize(members)[0])
    return pools


def impossible(options: Raked, inputs: Inputs) -> Flags | None:
    """The cells that must stay zero, as flags that broadcast against the table. None if there are none."""
    geography, names = inputs.geography, axes(inputs)
    barred = None
    for cells in options.impossible:
        flags = np.ones((1,) * len(names), dtype=bool)
        for key, listing in cells.items():
            if key in geography.levels:
                chosen = _chosen("impossible", key, listing, geography.codes(key))
                axis, chosen = 0, chosen[geography.parents(geography.finest, key)]
            elif key in inputs.series.category_columns:
                labels = {column: inputs.labels(column) for column in inputs.series.category_columns}
                own = classification(labels, {key: classes_between(tuple(labels[key]), tuple(labels[key]))})
                axis, chosen = 1, _chosen("impossible", key, listing, labels[key])[own.of_category]
            else:
                axis, chosen = names.index(key), _chosen("impossible", key, listing, inputs.labels(key))
            flags = flags & chosen.reshape([-1 if each == axis else 1 for each in range(len(names))])
        barred = flags if barred is None else barred | flags
    return barred


def _chosen(option: str, column: str, listing: list[str], labels: pd.Index) -> Flags:
    """Marks the labels that an option lists. Raises if it lists an unknown one."""
    if unknown := [label for label in listing if label not in labels]:
        raise InputError(
            f"{option} names {column} {listed(unknown)}, which the data lack. {suggestion(unknown[0], labels.tolist())}"
        )
    return np.asarray(labels.isin(listing))
