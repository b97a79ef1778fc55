"""Households from the projected people, by the census's headship rates."""

from dataclasses import dataclass

import numpy as np

from ...estimators.ages.bands import within
from ...estimators.array_checks import Floats, ratio
from ...study.errors import InputError, count
from ...study.labels.age_labels import age_bands
from .projected_series import ProjectedSeries

ADULT = 20
"""Where households are not counted by age, each person of this age or more is as likely to head one."""
_YOUNGEST_HEAD, _ANY_AGE = 15, 200
_PRIOR_PEOPLE = 10.0
"""An area's rate in a class is drawn toward that of all areas, as if it had this many more people at that rate."""


@dataclass(frozen=True, eq=False, repr=False)
class Headship:
    rates: Floats
    """The households per person in households, as area x category."""

    def households(self, people: Floats) -> Floats:
        return (self.rates * people).sum(axis=1)


def headship_of(origin: ProjectedSeries, ref: str | None) -> Headship | None:
    """The rates of the latest year that has both households and people. They give each area's households of then."""
    if ref is None:
        return None
    inputs, geography = origin.own, origin.own.geography
    layout = inputs.layout(ref)
    years = [year for year in layout.years if year >= inputs.base_year]
    if not years or not geography.adds_up(layout.level, geography.finest):
        text = f"{ref} has no figures by {geography.finest} from {inputs.base_year} on, so no households are projected."
        inputs.warn("no headship rates", text, dated=False)
        return None
    people, (heads, members) = _people_in_households(origin, ref, years[-1]), _heads_by_class(origin, ref, years[-1])
    exposed, known = people @ members.T, ~np.isnan(heads.sum(axis=1, keepdims=True))
    heads, exposed = np.where(known, heads, 0), exposed * known
    common = ratio(heads.sum(axis=0), exposed.sum(axis=0), 0)
    if (common > 1).any():
        raise InputError(f"{ref} has more households than there are people to head them. Name a count of households.")
    rates = (heads + _PRIOR_PEOPLE * common) / (exposed + _PRIOR_PEOPLE)
    rates *= ratio(heads.sum(axis=1), (rates * exposed).sum(axis=1), 1)[:, None]
    if (areas := np.flatnonzero(~known[:, 0] & origin.households.any(axis=1))).size:
        text = f"{ref} has no figure of {years[-1]} for {count(len(areas), 'area')}, which take the others' rates."
        inputs.warn("no headship rates", text, areas, dated=False)
    return Headship(rates @ members)


def _people_in_households(origin: ProjectedSeries, ref: str, year: int) -> Floats:
    """The people beside the households of `year`: the census's, or else the nearest estimate's."""
    estimates, is_census = origin.results[origin.method].estimates, origin.own.layout(ref).kind == "census"
    nearest = min(estimates, key=lambda at: abs(at - year))
    theirs, census = origin.inputs_of(origin.method.series, nearest), origin.censuses()[-1]
    if is_census and year == theirs.base_year:
        if origin.axis is None:
            return np.nan_to_num(census.totals)[:, None]
        if census.by_age is not None and census.by_age.shape[1:] == origin.axis.position.shape:
            return origin.grid(np.nan_to_num(census.by_age))
    return (estimates[nearest].values - theirs.group_quarters(like=estimates[nearest].values)).clip(0)


def _heads_by_class(origin: ProjectedSeries, ref: str, year: int) -> tuple[Floats, Floats]:
    """The households as area x class, and as class x category the share of a category's people that is in a class."""
    inputs, axis = origin.own, origin.axis
    cells = inputs.cells(ref, year)
    if axis is None or axis.column not in cells.labels:
        adults = np.ones((1, 1, 1))
        if axis is not None:
            adults = within(axis.ages, ADULT, _ANY_AGE) * np.ones((1, *axis.position.shape))
        who = "everyone" if axis is None else f"everyone of {ADULT} and over"
        text = f"Households are not projected by age, so each area has one headship rate for {who}."
        inputs.note("one headship rate", text, dated=False)
        return inputs.table(ref, year, gaps=True)[:, None], origin.grid(adults)
    labels, bands = cells.labels[axis.column], age_bands(cells.labels[axis.column])
    if odd := [label for label in labels if label not in bands]:
        raise InputError(f'{cells.name} has "{odd[0]}", which is not an age. Recode it, or drop its rows.')
    sexes = {name: cells.classes(name, own) for name, own in axis.others.items() if name in cells.labels}
    heads = inputs.table_by_classes(ref, sexes | {axis.column: cells.classes(axis.column, labels)}, year, gaps=True)
    lows = [max(bands[label].low, _YOUNGEST_HEAD) for label in labels]
    ends = [_ANY_AGE if (high := bands[label].high) is None else high + 1 for label in labels]
    by_age = np.array([within(axis.ages, low, max(low, end)) for low, end in zip(lows, ends, strict=True)])
    by_sex = np.eye(len(axis.position)) if heads[0].size > len(labels) else np.ones((1, len(axis.position)))
    members = np.einsum("ps,ba->pbsa", by_sex, by_age).reshape(-1, *axis.position.shape)
    has_rows = inputs.areas_with_rows(ref, year) if inputs.layout(ref).kind != "result" else np.ones(len(heads), bool)
    return np.where(has_rows[:, None], heads.reshape(len(heads), -1), np.nan), axis.grid(members)
