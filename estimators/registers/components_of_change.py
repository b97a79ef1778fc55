"""Methods that carry a census forward by its components of change.

`group_quarters` and `elderly` are populations with a register of their own, each given as (at the census, now). They
are taken out of the census, take no part in migration, and are added back at their present size. With `elderly`, the
natural change is that of the younger population: births, less its deaths, less those who reached the age limit.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, numbers, ratio
from ..estimation_error import EstimationError
from ..order import same_order
from .common import Pair, both, counts, possible, region_positions, region_sums, set_apart


@same_order
def accounting(base: ArrayLike, add: Sequence[ArrayLike] = (), subtract: Sequence[ArrayLike] = ()) -> Floats:
    """Symptomatic accounting: P(t) = P(0) + births - deaths + net migration, or any other flows.

    `base` holds one value per area, or per area and category. Each flow has that shape and is already summed over
    the years since the census. Assumes that the registers are complete and count people where the census would.

    The identity is returned as it is: NaN where an input is NaN, and below zero where the flows say so.
    Source: Purcell and Kish (1980), section 2.1.

    >>> accounting([1000, 500], add=[[30, 10]], subtract=[[20, 15]]).tolist()
    [1010.0, 495.0]
    """
    estimate = numbers("base", base, missing=True, negative=False).copy()
    for sign, name, flows in ((1, "add", add), (-1, "subtract", subtract)):
        for position, flow in enumerate(flows):
            estimate += sign * numbers(f"{name}[{position}]", flow, shape=estimate.shape, missing=True)
    return estimate


@same_order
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
    """Component method I: migration from the growth of school enrolment, against its growth in all areas.

        m = E(t)/E(0) - sum E(t)/sum E(0);    P(t) = P(0) + N + m (P(0) + N/2) + other change

    N is births less deaths since the census. The sums run over the areas that report enrolment at both dates, within
    `regions` if given. Assumes that without migration enrolment would have grown alike everywhere, and that everyone
    migrates at the rate of schoolchildren. Movement into the whole region is not seen: give it as `other_change`.

    NaN where an area cannot be estimated. Source: named in Purcell and Kish (1980), section 2.1; the textbook form.

    >>> component_method_1([1000, 1000], [0, 0], enrolment=([100, 100], [110, 90])).round().tolist()
    [1100.0, 900.0]
    """
    census = counts("base", base)
    then, now = both("enrolment", enrolment, census.shape)
    places = region_positions(regions, len(census))
    known = (then > 0) & ~np.isnan(now)
    overall = ratio(region_sums(np.where(known, now, 0), places), region_sums(np.where(known, then, 0), places))
    rest, apart = set_apart(census, group_quarters=group_quarters, elderly=elderly)
    natural, other = _changes(natural_change, other_change, census.shape)
    return _advance(rest, natural, ratio(now, then) - overall, other) + apart


@same_order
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
    """Component method II: migration from the gap between children enrolled and children expected.

        m = k (S(0) E(t)/E(0) - X) / X;    P(t) = P(0) + N + m (P(0) + N/2) + other change

    `school_age` is (S(0), X): the children of school age at the census, and those expected now had nobody moved (the
    survivors of the younger census cohorts and of later births). N is births less deaths, and k, `migration_factor`,
    the ratio of everyone's migration rate to the children's. Assumes that the share of children enrolled has held.

    NaN where an area cannot be estimated. Source: named in Purcell and Kish (1980), section 2.1; the textbook form.

    >>> component_method_2([1000], [0], enrolment=([100], [110]), school_age=([120], [120])).round().tolist()
    [1100.0]
    """
    census = counts("base", base)
    then, now = both("enrolment", enrolment, census.shape)
    children, expected = both("school_age", school_age, census.shape)
    factor = numbers("migration_factor", migration_factor, shape=(), negative=False)
    rate = factor * (ratio(children * ratio(now, then), expected) - 1)
    rest, apart = set_apart(census, group_quarters=group_quarters, elderly=elderly)
    natural, other = _changes(natural_change, other_change, census.shape)
    return _advance(rest, natural, rate, other) + apart


@same_order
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
    """Administrative records: each year's migration from the addresses on matched records, such as tax returns.

        m = d (arrivals - departures) / (stayers + departures);    P(y) = P(y-1) + N + m (P(y-1) + N/2) + other change

    Flows have one more axis than `base`, the last: the years since the census. N is births less deaths, and d, from
    `durations`, the length of each period in years (1 unless given). `other_change` is what the records cannot see,
    such as immigration. Assumes that people without a record move as those with one do.

    Returns the population after the last year; NaN where an area cannot be estimated.
    Source: named in Purcell and Kish (1980), section 2.1; the textbook form.

    >>> administrative_records([1000], [[0]], stayers=[[450]], arrivals=[[60]], departures=[[50]]).round().tolist()
    [1020.0]
    """
    census = counts("base", base)
    stayed = counts("stayers", stayers)
    if stayed.ndim == 0 or stayed.shape[:-1] != census.shape:
        raise EstimationError(f"stayers has shape {stayed.shape}, but {census.shape} and an axis of years is needed.")
    left = counts("departures", departures, stayed.shape)
    rates = ratio(counts("arrivals", arrivals, stayed.shape) - left, stayed + left)
    if durations is not None:
        lengths = numbers("durations", durations, shape=stayed.shape[-1:], negative=False)
        rates = np.where(lengths > 0, rates * lengths, 0)
    natural, other = _changes(natural_change, other_change, stayed.shape)
    population, apart = set_apart(census, group_quarters=group_quarters, elderly=elderly)
    for year in range(stayed.shape[-1]):
        population = _advance(population, natural[..., year], rates[..., year], other[..., year])
    return population + apart


def _changes(natural: ArrayLike, other: ArrayLike | None, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    return (
        numbers("natural_change", natural, shape=shape, missing=True),
        np.zeros(shape) if other is None else numbers("other_change", other, shape=shape, missing=True),
    )


def _advance(population: Floats, natural: Floats, rate: Floats, other: Floats) -> Floats:
    """One period on, with the migration rate applied to the population at mid-period."""
    middle = population + natural / 2
    return possible(population + natural + np.where(middle == 0, 0, rate * middle) + other)
