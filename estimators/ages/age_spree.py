"""SPREE for ages: an area keeps part of its shape by age, and part of its shape by year of birth."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, numbers
from ..estimation_error import EstimationError
from ..order import same_order
from ..registers.common import Pair, both, region_positions
from ..tables import Margin, Pools, ipf
from .bands import by_age, first_ages
from .defaults import KNOTS
from .regions import regions_now
from .span import Births, EarlierCensus, Span
from .term_weights import TrainingDecade, default_weights, learn, structure


@dataclass(frozen=True, eq=False, repr=False)
class CohortSpreeFit:
    """`estimate` is area x sex x age. `weights` holds each term's weight at each of the ages `knots`."""

    estimate: Floats
    weights: dict[str, Floats]
    knots: tuple[float, ...]


@same_order
def cohort_spree(
    base: ArrayLike,
    ages: ArrayLike,
    years: float,
    totals: ArrayLike,
    region_totals: ArrayLike | None = None,
    *,
    regions: ArrayLike | None = None,
    births: ArrayLike | None = None,
    group_quarters: Pair | None = None,
    earlier: tuple[ArrayLike, float] | None = None,
) -> CohortSpreeFit:
    """A census of area x sex x age, `years` later, raked to the areas' `totals` and to `region_totals` by sex and age.

        log(share / region's share) = bulge(age) + cohort(age - years) + sum over terms of weight(age) x term

    The bulge is what colleges, prisons and barracks add at their ages; it stays, while everyone else grows older.
    The terms mix in the shape at the same age, and correct for the area's growth and history. Assumes that areas
    differ from their regions in the ways that they did where the weights were learned.

    `ages` holds the first age of each band. `regions` holds each area's row in `region_totals`, which is region x sex x
    age; without that the regions are aged too, under standard death rates. `births` is area x year,
    ending now; the first column is the part year after the census, if there is one. `group_quarters` is (at the census,
    now). `earlier` is (the census before, the years between the two), with NaN for an area that it lacks: the weights
    are then learned from that decade too. The defaults are from US counties, 1990 to 2010.

    Source: an extension of Purcell and Kish (1980), section 4, with the cohort changes of Hamilton and Perry (1962).

    >>> base = np.array([[[50, 50, 50, 50]], [[20, 80, 50, 50]]])
    >>> fit = cohort_spree(base, [0, 5, 10, 15], 5, [200, 200], [[[90, 70, 130, 110]]])
    >>> bool(fit.estimate[1, 0, 2] > fit.estimate[0, 0, 2])  # the large cohort is now 10 to 14
    True
    """
    firsts = first_ages(ages)
    census = by_age("base", base, firsts)
    areas = census.shape[:1]
    if not 0 <= years < 100:
        raise EstimationError(f"years is {years}, but must be the time since the census: 0 or more.")
    places = region_positions(regions, len(census))
    span = Span(census, firsts, places, years, numbers("totals", totals, shape=areas, negative=False))
    if births is not None and years > 0:
        ends = years - np.arange(np.ceil(years))[::-1]
        counts = numbers("births", births, shape=(*areas, len(ends)), missing=True, negative=False)
        span = replace(span, births=Births(counts, ends))
    if group_quarters is not None:
        then, now = both("group_quarters", group_quarters, areas)
        span = replace(span, institutions=now - then)
    lesson = None
    if earlier is not None:
        if not earlier[1] > 0:
            raise EstimationError(f"earlier is {earlier[1]} years before the base, but that must be above 0.")
        counts = numbers("earlier", earlier[0], shape=census.shape, missing=True, negative=False)
        span = replace(span, earlier=EarlierCensus(counts, earlier[1]))
        lesson = learn_between(span, EarlierCensus(counts, earlier[1]))
    weights = weights_for(span, lesson)
    margins = [Margin((0,), span.totals, name="totals")]
    if region_totals is None:
        reference = regions_now(span, span.by_region(census), years)
    else:
        shape = (int(places.max()) + 1, *census.shape[1:])
        reference = numbers("region_totals", region_totals, shape=shape, negative=False)
        margins.append(Margin((0, 1, 2), reference, {0: Pools(places, "region")}, name="region_totals"))
    return CohortSpreeFit(ipf(structure(span, weights, reference), margins).table, weights, KNOTS)


def weights_for(span: Span, lesson: TrainingDecade | None) -> dict[str, Floats]:
    return lesson.weights(span) if lesson else default_weights(span.earlier is not None)


def learn_between(span: Span, earlier: EarlierCensus) -> TrainingDecade:
    """From the earlier census to the base, in the bands that both have."""
    then, now, ages = span.both_censuses(earlier)
    return learn(Span(then, ages, span.regions, earlier.years, now.sum(axis=(1, 2))), now)
