"""SPREE for ages: an area keeps part of its distribution by age, and part of its distribution by birth cohort."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, checked_numbers
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from ..labelled_results import LabelledResult
from ..registers.register_arguments import Pair, checked_pair, region_positions
from ..tables import Margin, Pools, ipf
from .bands import band_labels, by_age, first_ages
from .defaults import KNOTS
from .regions import regions_now
from .span import Births, EarlierCensus, Span
from .term_weights import TrainingDecade, default_weights, learn_weights, raking_seed


@dataclass(frozen=True, eq=False, repr=False)
class CohortSpreeFit(LabelledResult):
    """The result of `cohort_spree`.

    Attributes:
        estimate: The population, as area x sex x age.
        weights: Each term's weight at each of the `knots`, by the term's name.
        knots: The ages at which the weights are given.
    """

    estimate: Annotated[Floats, "area sex age"]
    weights: dict[str, Floats]
    knots: tuple[float, ...]


@keeps_labels(
    base="area sex age",
    totals="area",
    region_totals="region sex age",
    regions="area",
    births="area",
    group_quarters="* area",
    earlier="* area sex age",
    derived={"age": band_labels},
)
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
    """Estimate the population by sex and age some years after a census, raked to current totals.

        log(share / region's share) = bulge(age) + cohort(age - years) + sum over terms of weight(age) x term

    The bulge is the excess that colleges, prisons and barracks add at certain ages. It stays at those ages, while
    everyone else grows older. The terms mix in the census's distribution at the same age, and correct for the area's
    growth and history. The default weights are from US counties, 1990 to 2010. Assumes that areas differ from their
    regions in the same ways as where the weights were learned.

    Source: an extension of Purcell and Kish (1980), section 4, with the cohort changes of Hamilton and Perry (1962).

    Args:
        base: The census, as area x sex x age. A Series or DataFrame must have these three levels in this order, with
            every combination, and `ages` as its age labels. The estimate is then laid out in the same way.
        ages: The first age of each band: whole years that rise from 0. The last band is open-ended.
        years: The time since the census, in years.
        totals: The population of each area now.
        region_totals: The population now, as region x sex x age. Without it, the regions are aged under standard death
            rates.
        regions: Each area's row in `region_totals`. By default all areas are in one region.
        births: Births as area x year, up to now. The first column is the part year after the census, if there is one.
        group_quarters: Each area's population in group quarters, as (at the census, now).
        earlier: The previous census and the years between the two, as a pair. It has NaN for an area that it lacks. If
            it is given, the weights are also learned from that decade.

    Returns:
        A `CohortSpreeFit`, with the `estimate` and the `weights` of the terms.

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
    span = Span(census, firsts, places, years, checked_numbers("totals", totals, shape=areas, negative=False))
    if births is not None and years > 0:
        ends = years - np.arange(np.ceil(years))[::-1]
        counts = checked_numbers("births", births, shape=(*areas, len(ends)), missing=True, negative=False)
        span = replace(span, births=Births(counts, ends))
    if group_quarters is not None:
        then, now = checked_pair("group_quarters", group_quarters, areas)
        span = replace(span, institutions=now - then)
    training_decade = None
    if earlier is not None:
        if not earlier[1] > 0:
            raise EstimationError(f"earlier is {earlier[1]} years before the base, but that must be above 0.")
        counts = checked_numbers("earlier", earlier[0], shape=census.shape, missing=True, negative=False)
        span = replace(span, earlier=EarlierCensus(counts, earlier[1]))
        training_decade = learn_between(span, EarlierCensus(counts, earlier[1]))
    weights = weights_for(span, training_decade)
    margins = [Margin((0,), span.totals, name="totals")]
    if region_totals is None:
        reference = regions_now(span, span.by_region(census), years)
    else:
        shape = (int(places.max()) + 1, *census.shape[1:])
        reference = checked_numbers("region_totals", region_totals, shape=shape, negative=False)
        margins.append(Margin((0, 1, 2), reference, {0: Pools(places, "region")}, name="region_totals"))
    return CohortSpreeFit(ipf(raking_seed(span, weights, reference), margins).table, weights, KNOTS)


def weights_for(span: Span, training_decade: TrainingDecade | None) -> dict[str, Floats]:
    """Return the weights learned from the training decade, or the defaults if there is none."""
    return training_decade.weights(span) if training_decade else default_weights(span.earlier is not None)


def learn_between(span: Span, earlier: EarlierCensus) -> TrainingDecade:
    """Learn the weights from the change between the earlier census and the base, in the bands that both have."""
    then, now, ages = span.both_censuses(earlier)
    return learn_weights(Span(then, ages, span.regions, earlier.years, now.sum(axis=(1, 2))), now)
