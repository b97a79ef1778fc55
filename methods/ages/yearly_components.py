"""A year's births, deaths and migration, as `cohort_component` takes them."""

import numpy as np

from ...estimators.ages.bands import single_years
from ...estimators.ages.cohort_accounts import sexes_at_birth
from ...estimators.ages.events_by_age import Events
from ...estimators.ages.survival import death_rates, in_single_years
from ...estimators.array_checks import Floats, ratio
from ...structures.adding import add_up
from ...structures.coarser_classes import classification
from ...study.errors import InputError, listed
from ...study.labels.classifications import in_order
from ..base import Inputs
from .axis import age_axis, first_ages


def flow(inputs: Inputs, ref: str, sign: int = 1) -> Events:
    """This year's flow, in whatever classes of sex and age its source has."""
    classes = inputs.classify(ref, _latest(inputs, ref))
    counts = inputs.yearly_flow(
        ref, inputs.year, lambda row: inputs.table_by_classes(ref, classes.columns, row, gaps=False)
    )
    return age_axis(inputs).events(sign * counts, classes)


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
    classes = classification(labels, inputs.classes(ref, shared, _latest(inputs, ref)))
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


def life_table(inputs: Inputs, ref: str) -> Floats:
    """Death rates as area x sex x single year, from the latest table."""
    axis, geography, year = age_axis(inputs), inputs.geography, _latest(inputs, ref)
    inputs.classes(ref, [axis.column], year)
    cells = inputs.cells(ref, year)
    if year < inputs.year:
        inputs.note("life table held", f"Where {ref} lacks a year, the latest before it is used.", dated=False)
    bands = in_order(cells.labels[axis.column])
    ages = first_ages(bands, f"the {axis.column} of {cells.name}")
    axes = {column: cells.classes(column, labels) for column, labels in axis.others.items() if column in cells.labels}
    chances = add_up(cells, geography, cells.level, axes | {axis.column: cells.classes(axis.column, bands)})
    chances = chances.reshape(len(chances), -1, len(ages))
    if (lacking := np.flatnonzero(~(chances[..., :-1].sum(axis=2) > 0).all(axis=1))).size:
        where = geography.describe(lacking, cells.level)
        raise InputError(f"{cells.name} lacks figures in {year} for {where}. Fill in the life table.")
    if chances.max() > 1:
        raise InputError(f"{cells.name} is above 1. Give the probability of dying within each band, not per thousand.")
    labels = {column: inputs.labels(column) for column in inputs.series.category_columns}
    sexes = classification(labels, axes).of_category[axis.position[:, 0]]
    rates = death_rates(np.nan_to_num(chances), ages, single_years(axis.ages))[:, sexes]
    return rates[geography.parents(geography.finest, cells.level)] if cells.level else rates


def schedule(inputs: Inputs, ref: str) -> Floats:
    """The age schedule of migrants as area x sex x single year. Within a class they are divided as the census is."""
    axis, geography, year = age_axis(inputs), inputs.geography, _latest(inputs, ref)
    inputs.classes(ref, [axis.column], year)
    classes, level = inputs.classify(ref, year), inputs.layout(ref).level
    movers = axis.events(inputs.table_by_classes(ref, classes.columns, year, level=level, gaps=False), classes)
    if (movers.counts < 0).any() or not movers.counts.any(axis=1).all():
        raise InputError(f"{ref} must count movers: none negative, and some in each {level or 'year'}. Correct it.")
    census = in_single_years(axis.table(inputs.base()).sum(axis=0), axis.ages) + 1e-9
    weights = np.broadcast_to(census, (len(movers.counts), *census.shape))
    return np.add(*movers.place(weights, weights, (census, census)))[geography.parents(geography.finest, level)]


def _latest(inputs: Inputs, ref: str) -> int:
    """The last year of `ref` that may be read. If there is none it gives this year, so that reading it raises."""
    return max(inputs.layout(ref).years, default=inputs.year)
