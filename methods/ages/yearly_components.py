"""A year's births, deaths and migration, as `cohort_component` takes them."""

import numpy as np

from ...estimators.ages.bands import band_of, single_years
from ...estimators.ages.cohort_accounts import sexes_at_birth
from ...estimators.ages.events_by_age import Events
from ...estimators.ages.survival import in_single_years
from ...estimators.array_checks import Floats, ratio
from ...structures.tables.coarser_classes import classification
from ...study.errors import InputError, listed
from ...study.labels.age_labels import age_bands
from ...study.labels.classifications import bands_overlap, classes_between, refuse_unmatched_labels
from ..base import Inputs
from .axis import age_axis


def flow(inputs: Inputs, ref: str, sign: int = 1) -> Events:
    """This year's flow, in whatever classes of sex and age its source has."""
    if bands_overlap(inputs.cells(ref, latest_year(inputs, ref)).labels.get(age_axis(inputs).column, ())):
        return _flow_in_bands_of_each_sex(inputs, ref, sign)
    classes = inputs.classify(ref, latest_year(inputs, ref))
    counts = inputs.yearly_flow(
        ref, inputs.year, lambda row: inputs.table_by_classes(ref, classes.columns, row, gaps=False)
    )
    return age_axis(inputs).events(sign * counts, classes)


def _flow_in_bands_of_each_sex(inputs: Inputs, ref: str, sign: int) -> Events:
    axis, cells = age_axis(inputs), inputs.cells(ref, latest_year(inputs, ref))
    theirs, bands = cells.labels[axis.column], age_bands(cells.labels[axis.column])
    sexes = {column: cells.classes(column, labels) for column, labels in axis.others.items() if column in cells.labels}
    axes = sexes | {axis.column: cells.classes(axis.column, theirs)}
    table = inputs.yearly_flow(ref, inputs.year, lambda row: inputs.table_by_classes(ref, axes, row, gaps=False))
    table = table.reshape(len(table), -1, len(theirs))
    present = np.count_nonzero(table, axis=0) > 0
    if cells.present:
        present |= np.count_nonzero(cells.present(axes), axis=0).reshape(present.shape) > 0
    counts, of_band = [], []
    for sex, flags in enumerate(present):
        own = {at: str(bands.get(theirs[at], theirs[at])) for at in np.flatnonzero(flags)}
        classes = classes_between(tuple(inputs.labels(axis.column)), tuple(own.values()))
        refuse_unmatched_labels(cells.name, axis.column, own.values(), classes)
        of_band.append(np.add(classes.ours, sum(each.shape[1] for each in counts)))
        counts.append(table[:, sex, flags] @ np.eye(len(classes.labels))[[classes.theirs[x] for x in own.values()]])
    labels = {column: inputs.labels(column) for column in inputs.series.category_columns}
    of_sex = classification(labels, sexes).of_category[axis.position[:, 0]]
    return Events(sign * np.hstack(counts), np.array(of_band)[of_sex][:, band_of(axis.ages, single_years(axis.ages))])


def reaches(inputs: Inputs, ref: str) -> bool:
    """Whether a flow has the last of the rows that this year needs."""
    return max(inputs.flow_rows(ref).shares(inputs.year)[0], default=0) <= max(inputs.layout(ref).years, default=0)


def refuse_gaps(inputs: Inputs, ref: str) -> None:
    """Raises if a flow lacks a year before its last. It may end early, and is then projected."""
    seen = inputs.layout(ref).years
    needed = inputs.calendar.flow_years(inputs.base_year, max(seen, default=0))
    if lacking := [year for year in needed if year not in seen]:
        raise InputError(f"{ref} has no figures for {listed(lacking)}, so the accounts cannot be kept. Add them.")


def births(inputs: Inputs, ref: str) -> Floats:
    """This year's births as area x sex. An age in the source is the mother's, and is summed over."""
    axis, labels = age_axis(inputs), {column: inputs.labels(column) for column in inputs.series.category_columns}
    shared = [column for column in axis.others if column in inputs.layout(ref).by]
    classes = classification(labels, inputs.classes(ref, shared, latest_year(inputs, ref)))
    counts = inputs.yearly_flow(
        ref, inputs.year, lambda row: inputs.table_by_classes(ref, classes.columns, row, gaps=False)
    )
    census, own = axis.table(inputs.base()), classes.of_category[axis.position[:, 0]]
    shares = np.tile(sexes_at_birth(census), (len(census), 1))
    if len(axis.position) > 2:
        # Groups other than the sexes differ from place to place, so the area's own young children divide its births.
        shares = shares + census[..., axis.ages < 5].sum(axis=-1)
    together = shares @ (own[:, None] == own)
    return counts.reshape(len(counts), -1)[:, own] * ratio(shares, together, 0)


def schedule(inputs: Inputs, ref: str) -> Floats:
    """The age schedule of migrants as area x sex x single year. Within a class they are divided as the census is."""
    axis, geography, year = age_axis(inputs), inputs.geography, latest_year(inputs, ref)
    inputs.classes(ref, [axis.column], year)
    classes, level = inputs.classify(ref, year), inputs.layout(ref).level
    movers = axis.events(inputs.table_by_classes(ref, classes.columns, year, level=level, gaps=False), classes)
    if (movers.counts < 0).any() or not movers.counts.any(axis=1).all():
        raise InputError(f"{ref} must count movers: none negative, and some in each {level or 'year'}. Correct it.")
    census = in_single_years(axis.table(inputs.base()).sum(axis=0), axis.ages) + 1e-9
    weights = np.broadcast_to(census, (len(movers.counts), *census.shape))
    return np.add(*movers.place(weights, weights, (census, census)))[geography.parents(geography.finest, level)]


def latest_year(inputs: Inputs, ref: str) -> int:
    """The last year of `ref` that may be read. If there is none it gives this year, so that reading it raises."""
    return max(inputs.layout(ref).years, default=inputs.year)
