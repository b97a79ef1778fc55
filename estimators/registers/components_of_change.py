"""Methods that carry a census forward by its components of change.

`group_quarters` and `elderly` are populations with a register of their own, each given as (at the census, now). They
are taken out of the census, take no part in migration, and are added back at their present size. With `elderly`, the
natural change is that of the younger population: births, less its deaths, less those who reached the age limit.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, checked_numbers, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from .register_arguments import (
    Pair,
    checked_counts,
    checked_pair,
    nan_if_impossible,
    region_positions,
    region_sums,
    split_off_counted,
)


@keeps_labels(base="area category?", add="* area category?", subtract="* area category?", returns="area category?")
def accounting(base: ArrayLike, add: Sequence[ArrayLike] = (), subtract: Sequence[ArrayLike] = ()) -> Floats:
    """Symptomatic accounting: P(t) = P(0) + births - deaths + net migration, or any other flows.

    Assumes that the registers are complete and count people where the census would. Source: Purcell and Kish (1980),
    section 2.1.

    Args:
        base: The population at the census, by area or by area x category.
        add: The flows to add, such as births and net migration. Each is in the shape of `base`, and is already summed
            over the years since the census.
        subtract: The flows to subtract, such as deaths, in the same form.

    Returns:
        The population now, in the shape of `base`. It is NaN where an input is NaN, and may be negative.

    >>> accounting([1000, 500], add=[[30, 10]], subtract=[[20, 15]]).tolist()
    [1010.0, 495.0]
    """
    estimate = checked_numbers("base", base, missing=True, negative=False).copy()
    for sign, name, flows in ((1, "add", add), (-1, "subtract", subtract)):
        for position, flow in enumerate(flows):
            estimate += sign * checked_numbers(f"{name}[{position}]", flow, shape=estimate.shape, missing=True)
    return estimate


@keeps_labels(
    base="area category?", natural_change="area category?", enrolment="* area category?", returns="area category?"
)
def component_method_1(
    base: ArrayLike,
    natural_change: ArrayLike,
    enrolment: Pair,
    *,
    regions: ArrayLike | None = None,
    other_change: ArrayLike | None = None,
    group_quarters: Pair | None = None,
    elderly: Pair | None = None,
) -> Floats:
    """Component method I: estimate migration from the growth of school enrolment, relative to that of all areas.

        m = E(t)/E(0) - sum E(t)/sum E(0);    P(t) = P(0) + N + m (P(0) + N/2) + other change

    N is the natural change. The sums run over the region's areas that report enrolment at both dates. Assumes that
    without migration enrolment would have grown alike everywhere, and that everyone migrates at the rate of
    schoolchildren. Migration into the whole region is not measured: give it as `other_change`.

    Source: named in Purcell and Kish (1980), section 2.1; the textbook form.

    Args:
        base: The population at the census, by area or by area x category.
        natural_change: Births less deaths since the census, in the shape of `base`.
        enrolment: School enrolment, as (at the census, now), each in the shape of `base`.
        regions: The position of each area's region, counted from 0. By default all areas are in one region.
        other_change: Any further net change since the census, such as immigration, in the shape of `base`.
        group_quarters: The population in group quarters, as (at the census, now). It is taken out of the census and
            added back at its present size.
        elderly: The population above an age limit that has its own register, as (at the census, now). It is treated
            like `group_quarters`. `natural_change` must then be that of the younger population: births, less its
            deaths, less those who reached the age limit.

    Returns:
        The population now, in the shape of `base`. It is NaN where an area cannot be estimated.

    >>> component_method_1([1000, 1000], [0, 0], enrolment=([100, 100], [110, 90])).round().tolist()
    [1100.0, 900.0]
    """
    census = checked_counts("base", base)
    then, now = checked_pair("enrolment", enrolment, census.shape)
    places = region_positions(regions, len(census))
    known = (then > 0) & ~np.isnan(now)
    overall = ratio(region_sums(np.where(known, now, 0), places), region_sums(np.where(known, then, 0), places))
    rest, counted_directly = split_off_counted(census, group_quarters=group_quarters, elderly=elderly)
    natural, other = _changes(natural_change, other_change, census.shape)
    return _advance(rest, natural, ratio(now, then) - overall, other) + counted_directly


@keeps_labels(
    base="area category?",
    natural_change="area category?",
    enrolment="* area category?",
    school_age="* area category?",
    returns="area category?",
)
def component_method_2(
    base: ArrayLike,
    natural_change: ArrayLike,
    enrolment: Pair,
    school_age: Pair,
    *,
    migration_factor: float = 1.0,
    other_change: ArrayLike | None = None,
    group_quarters: Pair | None = None,
    elderly: Pair | None = None,
) -> Floats:
    """Component method II: estimate migration from the gap between children enrolled and children expected.

        m = k (S(0) E(t)/E(0) - X) / X;    P(t) = P(0) + N + m (P(0) + N/2) + other change

    N is the natural change. Assumes that the share of children who are enrolled has not changed.

    Source: named in Purcell and Kish (1980), section 2.1; the textbook form.

    Args:
        base: The population at the census, by area or by area x category.
        natural_change: Births less deaths since the census, in the shape of `base`.
        enrolment: School enrolment, as (at the census, now), each in the shape of `base`.
        school_age: The pair (S(0), X): the children of school age at the census, and those expected now without
            migration. X is the survivors of the younger census cohorts and of later births.
        migration_factor: The ratio k of the whole population's migration rate to the children's.
        other_change: Any further net change since the census, such as immigration, in the shape of `base`.
        group_quarters: The population in group quarters, as (at the census, now). It is taken out of the census and
            added back at its present size.
        elderly: The population above an age limit that has its own register, as (at the census, now). It is treated
            like `group_quarters`. `natural_change` must then be that of the younger population: births, less its
            deaths, less those who reached the age limit.

    Returns:
        The population now, in the shape of `base`. It is NaN where an area cannot be estimated.

    >>> component_method_2([1000], [0], enrolment=([100], [110]), school_age=([120], [120])).round().tolist()
    [1100.0]
    """
    census = checked_counts("base", base)
    then, now = checked_pair("enrolment", enrolment, census.shape)
    children, expected = checked_pair("school_age", school_age, census.shape)
    factor = checked_numbers("migration_factor", migration_factor, shape=(), negative=False)
    rate = factor * (ratio(children * ratio(now, then), expected) - 1)
    rest, counted_directly = split_off_counted(census, group_quarters=group_quarters, elderly=elderly)
    natural, other = _changes(natural_change, other_change, census.shape)
    return _advance(rest, natural, rate, other) + counted_directly


@keeps_labels(
    base="area category?",
    natural_change="area",
    stayers="area",
    arrivals="area",
    departures="area",
    returns="area category?",
)
def administrative_records(
    base: ArrayLike,
    natural_change: ArrayLike,
    *,
    stayers: ArrayLike,
    arrivals: ArrayLike,
    departures: ArrayLike,
    durations: ArrayLike | None = None,
    other_change: ArrayLike | None = None,
    group_quarters: Pair | None = None,
    elderly: Pair | None = None,
) -> Floats:
    """Estimate each year's migration from the addresses on matched administrative records, such as tax returns.

        m = d (arrivals - departures) / (stayers + departures);    P(y) = P(y-1) + N + m (P(y-1) + N/2) + other change

    Every flow has one more axis than `base`, the last, for the years since the census. Assumes that people without a
    record move as those with one do.

    Source: named in Purcell and Kish (1980), section 2.1; the textbook form.

    Args:
        base: The population at the census, by area or by area x category.
        natural_change: Births less deaths N, in each year.
        stayers: The matched records that stayed in the area, in each year.
        arrivals: The matched records that moved into the area, in each year.
        departures: The matched records that moved out of the area, in each year.
        durations: The length d of each period in years. The default is 1.
        other_change: Net change that the records do not cover, such as immigration, in each year.
        group_quarters: The population in group quarters, as (at the census, now). It is taken out of the census and
            added back at its present size.
        elderly: The population above an age limit that has its own register, as (at the census, now). It is treated
            like `group_quarters`. `natural_change` must then be that of the younger population: births, less its
            deaths, less those who reached the age limit.

    Returns:
        The population after the last year, in the shape of `base`. It is NaN where an area cannot be estimated.

    >>> administrative_records([1000], [[0]], stayers=[[450]], arrivals=[[60]], departures=[[50]]).round().tolist()
    [1020.0]
    """
    census = checked_counts("base", base)
    stayed = checked_counts("stayers", stayers)
    if stayed.ndim == 0 or stayed.shape[:-1] != census.shape:
        raise EstimationError(f"stayers has shape {stayed.shape}, but {census.shape} and an axis of years is needed.")
    left = checked_counts("departures", departures, stayed.shape)
    rates = ratio(checked_counts("arrivals", arrivals, stayed.shape) - left, stayed + left)
    if durations is not None:
        lengths = checked_numbers("durations", durations, shape=stayed.shape[-1:], negative=False)
        rates = np.where(lengths > 0, rates * lengths, 0)
    natural, other = _changes(natural_change, other_change, stayed.shape)
    population, counted_directly = split_off_counted(census, group_quarters=group_quarters, elderly=elderly)
    for year in range(stayed.shape[-1]):
        population = _advance(population, natural[..., year], rates[..., year], other[..., year])
    return population + counted_directly


def _changes(natural: ArrayLike, other: ArrayLike | None, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    return (
        checked_numbers("natural_change", natural, shape=shape, missing=True),
        np.zeros(shape) if other is None else checked_numbers("other_change", other, shape=shape, missing=True),
    )


def _advance(population: Floats, natural: Floats, rate: Floats, other: Floats) -> Floats:
    """Advance the population by one period, applying the migration rate to the population at mid-period."""
    middle = population + natural / 2
    return nan_if_impossible(population + natural + np.where(middle == 0, 0, rate * middle) + other)
