"""The sex and age of net migrants, and the people whom colleges, prisons and barracks replace each year."""

import numpy as np

from ..ages.bands import band_of, midpoints, regroup, within
from ..ages.events_by_age import rogers_castro
from ..ages.survival import older
from ..array_checks import Floats, ratio
from .fertility_and_mortality import PRIOR_EVENTS, Vitals, closed_cohorts
from .launch import Launch, group_sums

SHORTEST_INTERVAL = 4
"""Tables that are fewer years apart than this say too little of how cohorts change."""
_SMOOTHNESS, _SMALLNESS, _PRIOR_PEOPLE = 10.0, 0.1, 10_000
_ORDINARY_EXCESS = 0.1
"""An area may have this much more of an age than its other ages suggest, beyond chance, without any institution.
For one sex beside the other it is half of this."""


def migrant_shares(people: Floats, launch: Launch) -> Floats:
    """Return the share of an area's migrants in each cell: its people, weighted by Rogers and Castro's rates."""
    weights = (people + 1e-9) * rogers_castro(launch.years_of_age)
    return weights / weights.sum(axis=(-2, -1), keepdims=True)


def cohort_migration(launch: Launch, people: Floats, vitals: Vitals) -> tuple[Floats, Floats]:
    """Return the migration of all areas together, by sex x single year of age at the year's end: rates, and people.

    A cohort's growth beyond survival between two tables is the sum of the rates at the ages that it passed through.
    These are the smoothest small rates that come near every cohort's growth. The people are that part of the turnover
    of institutions which the same tables show to come from outside. Both are zero without an earlier table.
    """
    size, earlier, replaced = len(launch.years_of_age), launch.earlier, turnover(launch, people).sum(axis=0)
    if earlier is None or earlier.years < SHORTEST_INTERVAL:
        return np.zeros(replaced.shape), np.zeros(replaced.shape)
    whole = people.sum(axis=0) + 1e-9
    death_rates = ((people + 1e-9) * vitals.death_rates).sum(axis=0) / whole
    now, closed, ages = closed_cohorts(launch, earlier, death_rates)
    if not (was_born := np.flatnonzero(ages >= earlier.years)).size:
        return np.zeros(replaced.shape), np.zeros(replaced.shape)
    years_ago = launch.years_of_age[:, None] - launch.years_of_age
    passed = (years_ago >= 0) * (earlier.years - years_ago).clip(0, 1)
    members = (band_of(ages, launch.years_of_age) == was_born[:, None]) * whole.sum(axis=0)
    design = members @ passed / members.sum(axis=1, keepdims=True)
    widths, steps = np.append(np.diff(ages), 5)[was_born], np.diff(np.eye(size), axis=0)
    penalty = _SMOOTHNESS * steps.T @ steps + _SMALLNESS * np.eye(size)
    to_rates = np.linalg.solve(design.T * widths @ design + penalty, design.T * widths)
    growth = np.log((now + PRIOR_EVENTS) / (closed + PRIOR_EVENTS))[:, was_born]
    from_outside = ratio(regroup(replaced @ passed.T, launch.years_of_age, ages), (now + closed) / 2, 0)[:, was_born]
    # The share is the one that leaves least for the rates to explain, penalty included.
    rough = (from_outside - from_outside @ (design @ to_rates).T) * widths
    share = ratio((rough * growth).sum(), (rough * from_outside).sum(), 0).clip(0, 1)
    return (growth - share * from_outside) @ to_rates.T, share * replaced


def institutional_shares(launch: Launch, *, beyond_chance: bool = True) -> Floats:
    """Return the share of the people in each band who seem to be in colleges, prisons and barracks.

    They are the young adults above a line from an area's children to their parents, beside the rest of its region,
    and the excess of one sex at 15 to 64. With `beyond_chance`, each counts only where it is too large to be ordinary.
    """
    if (ages := launch.ages) is None:
        return np.zeros(launch.people.shape)
    table, regions = launch.people, launch.regions[0] if launch.regions else np.zeros(len(launch.people), np.int64)
    region = group_sums(table, regions)[regions] - table
    everywhere = table.sum(axis=0)  # It stands in where the rest of the region is small.
    region += ratio(everywhere, everywhere.sum(), 0) * _PRIOR_PEOPLE
    expected = region * ratio(launch.totals, region.sum(axis=(1, 2)), 0)[:, None, None]
    children, parents = (
        np.log(((table @ weights).sum(axis=1) + 1) / ((expected @ weights).sum(axis=1) + 1))[:, None, None]
        for weights in (within(ages, 10, 15), within(ages, 35, 45))
    )
    line = children + (parents - children) * np.interp(midpoints(ages), [12.5, 40], [0, 1])
    shape = np.log((table + 1) / (expected + 1))
    young = (shape - line).clip(0) * within(ages, 15, 30)
    one_sex = (shape - shape.min(axis=1, keepdims=True)) * within(ages, 15, 65)
    excess, chance = (
        np.maximum(young, one_sex),
        _ORDINARY_EXCESS * np.where(young > one_sex, 1, 0.5) + 3 / np.sqrt(table + 1),
    )
    belief = (excess / chance - 1).clip(0, 1) if beyond_chance else 1
    return -np.expm1(-excess) * belief


def turnover(launch: Launch, people: Floats) -> Floats:
    """Return the net migration that keeps the institutions among `people` at their ages. It sums to zero by area."""
    institutional = people * institutional_shares(launch)[..., launch.band]
    return institutional - older(institutional, 1)
