"""The regions by sex and age, where no margin gives them."""

from itertools import pairwise

import numpy as np

from ..array_checks import Floats, ratio
from .bands import band_of
from .span import Births, EarlierCensus, Span
from .survival import carried, in_single_years, newborn, survivors
from .term_weights import default_weights, structure
from .terms import DECADE

_SPARE = 1e-6
"""A table can lack a whole cell by chance, but the years since will have filled it."""


def regions_now(span: Span, known: Floats, years: float) -> Floats:
    """Their table of `years` ago, brought up to date within the nation as areas are within them."""
    if not years:
        return known
    births, earlier = _births(span, years), None
    # The terms from the earlier census set it beside the base, so they do not suit a later table.
    if span.earlier is not None and years == span.years:
        counts = span.by_region(np.nan_to_num(span.earlier.counts))
        earlier = EarlierCensus(counts, span.earlier.years, span.earlier.ages)
    nation = np.zeros(len(known), dtype=np.int64)
    whole = Span(known, span.ages, nation, years, span.by_region(span.totals), births, earlier=earlier)
    reference = _nation(whole) * _unexplained(span) ** min(years, DECADE)
    return structure(whole, default_weights(earlier is not None), reference)


def _births(span: Span, years: float) -> Births | None:
    """The regions', in the last `years`."""
    if span.births is None or np.isnan(span.births.counts).any():
        return None
    ends = years - np.arange(np.ceil(years))[::-1]
    counts = [span.births.between(*each) for each in pairwise(np.append(0, ends) + span.years - years)]
    return Births(span.by_region(np.column_stack(counts)), ends)


def _nation(whole: Span) -> Floats:
    """Aged under standard death rates, with the registered births or else steady ones."""
    people = in_single_years(whole.base.sum(axis=0, keepdims=True) + _SPARE, whole.ages)
    children = newborn(people, whole.ages, whole.years)
    if whole.births is not None:
        bounds = whole.years - np.append(whole.ages, np.inf).clip(max=whole.years)
        born = np.array([whole.births.between(start, end).sum() for end, start in pairwise(bounds)])
        children = ratio(children, children.sum(axis=1, keepdims=True), 0) * born + _SPARE
    return survivors(people, whole.ages, whole.years) + children


def _unexplained(span: Span) -> Floats:
    """The yearly factor by which the nation's cohorts outgrew standard death rates between the two censuses."""
    if span.earlier is None:
        return np.ones(1)
    then, now, ages = span.both_censuses(span.earlier)
    factor = (now.sum(axis=0) + 1) / (carried(then.sum(axis=0), ages, span.earlier.years) + 1)
    # The change in births between the censuses is no change in a cohort.
    return np.where(ages < span.earlier.years, 1, factor ** (1 / span.earlier.years))[:, band_of(ages, span.ages)]
