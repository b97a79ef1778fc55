"""Estimates of the regions by sex and age, for when no margin gives them."""

from itertools import pairwise

import numpy as np

from ..array_checks import Floats, ratio
from .bands import band_of
from .span import Births, EarlierCensus, Span
from .survival import in_single_years, newborn, projected_closed_population, survivors
from .term_weights import default_weights, raking_seed
from .terms import DECADE

_TINY_COUNT = 1e-6
"""Added to every cell. A cell can be empty by chance in the census, but will not have stayed empty since."""


def regions_now(span: Span, known: Floats, years: float) -> Floats:
    """Update the regions' table of `years` ago. Regions are treated within the nation as areas are within them."""
    if not years:
        return known
    births, earlier = _regional_births(span, years), None
    # The terms from the earlier census compare it with the base, so they do not apply to a later table.
    if span.earlier is not None and years == span.years:
        counts = span.by_region(np.nan_to_num(span.earlier.counts))
        earlier = EarlierCensus(counts, span.earlier.years, span.earlier.ages)
    nation = np.zeros(len(known), dtype=np.int64)
    whole = Span(known, span.ages, nation, years, span.by_region(span.totals), births, earlier=earlier)
    reference = _aged_nation(whole) * _residual_cohort_growth(span) ** min(years, DECADE)
    return raking_seed(whole, default_weights(earlier is not None), reference)


def _regional_births(span: Span, years: float) -> Births | None:
    """Return the regions' births in the last `years`, or None if any area's are unknown."""
    if span.births is None or np.isnan(span.births.counts).any():
        return None
    ends = years - np.arange(np.ceil(years))[::-1]
    counts = [span.births.between(*each) for each in pairwise(np.append(0, ends) + span.years - years)]
    return Births(span.by_region(np.column_stack(counts)), ends)


def _aged_nation(whole: Span) -> Floats:
    """Age the nation under standard death rates, with the registered births or else with constant ones."""
    people = in_single_years(whole.base.sum(axis=0, keepdims=True) + _TINY_COUNT, whole.ages)
    children = newborn(people, whole.ages, whole.years)
    if whole.births is not None:
        bounds = whole.years - np.append(whole.ages, np.inf).clip(max=whole.years)
        born = np.array([whole.births.between(start, end).sum() for end, start in pairwise(bounds)])
        children = ratio(children, children.sum(axis=1, keepdims=True), 0) * born + _TINY_COUNT
    return survivors(people, whole.ages, whole.years) + children


def _residual_cohort_growth(span: Span) -> Floats:
    """Return the yearly factor by which the nation's cohorts outgrew standard survival between the censuses."""
    if span.earlier is None:
        return np.ones(1)
    then, now, ages = span.both_censuses(span.earlier)
    factor = (now.sum(axis=0) + 1) / (projected_closed_population(then.sum(axis=0), ages, span.earlier.years) + 1)
    # At the youngest ages the factor reflects a change in births, not a change within a cohort.
    return np.where(ages < span.earlier.years, 1, factor ** (1 / span.earlier.years))[:, band_of(ages, span.ages)]
