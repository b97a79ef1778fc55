"""`cohort_spree` for groups that people stay in for life, such as races. Tables are area x group x sex x age."""

from collections.abc import Callable

import numpy as np

from ..array_checks import Floats, Integers, ratio
from .span import Span
from .survival import projected_closed_population
from .term_weights import default_weights, relative_shares
from .terms import DECADE

CONVERGENCE, GROWTH = -0.03, 1.8
"""The weights of `total_terms`. They were fitted to US counties by origin, 2000 to 2010: see
benchmarks/accuracy/origin.py."""
SMALL_GROUP = 100
"""A group of this many people loses half of its own shape by sex and age in a decade, and takes its region's."""
_LARGEST_GAIN = 0.7
_TINY_COUNT = 1e-6
_SWEEPS = 10
_BLOCK_CELLS = 100_000


def groups_seed(
    span: Span, base: Floats, everyone: Floats, regional: Floats, rake: Callable[[Floats], Floats]
) -> Floats:
    """Divide each area's people by sex and age among the groups, as a seed for raking.

    Args:
        span: The census and the years since, for all groups together.
        base: The census by group.
        everyone: The estimate for all groups together, as area x sex x age.
        regional: The regions' table by group now, as far as it is known without this year's margins.
        rake: Rakes a table to this year's margins.
    """
    if not span.years:
        # On census day the census itself is known. An area that it left empty takes its region's groups.
        return np.where(base.any(axis=(1, 2, 3), keepdims=True), base, _divide(everyone, regional[span.regions]))
    then, decades = base.sum(axis=(2, 3)), min(span.years / DECADE, 1)
    weights = ratio(then + 0.5, span.of_region(then + 0.5), 0)[..., None, None]
    seed = _divide(everyone, weights * regional[span.regions])
    for _ in range(_SWEEPS):
        seed *= ratio(regional, span.by_region(seed), 0)[span.regions]
        _divide(everyone, seed)
    first = rake(seed)
    reference, first_totals = span.by_region(first), first.sum(axis=(2, 3))
    start, convergence, growth = total_terms(span, base, first_totals)
    totals = start * np.exp(CONVERGENCE * convergence + GROWTH * growth)
    # A margin may give the areas' totals by group, which then replace the modelled ones.
    totals = rake(_scale(first, _balanced(span, totals, first_totals))).sum(axis=(2, 3))
    own_shape = 1 - decades * SMALL_GROUP / (then + SMALL_GROUP)
    seed = _shapes(span, base, totals) ** own_shape[..., None, None] * reference[span.regions]
    for _ in range(_SWEEPS):
        _scale(_divide(everyone, seed), totals)
        seed *= ratio(reference, span.by_region(seed), 0)[span.regions]
    return seed


def total_terms(span: Span, base: Floats, now: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each group's survivors and children in each area, and two terms that correct their logarithm.

    The first term is the group's share of the area relative to its share of the region. The second is the area's
    growth times the group's, each relative to the region's: newcomers belong mostly to the groups that are growing.
    Of `now`, which is area x group, only the regions' sums are used.
    """
    then, decades = base.sum(axis=(2, 3)), min(span.years / DECADE, 1)
    before, after = span.of_region(then), span.of_region(now)
    # Half a person arrives in a decade, so that a group that the census lacks in an area can appear there.
    start = projected_closed_population(base, span.ages, span.years).sum(axis=(2, 3)) + decades / 2
    expected = then.sum(axis=1, keepdims=True) * ratio(before, before.sum(axis=1, keepdims=True), 0)
    overall = ratio(after.sum(axis=1, keepdims=True) + 1, before.sum(axis=1, keepdims=True) + 1, 1)
    gain = (np.log((after + 1) / (before + 1) / overall) * DECADE / span.years).clip(-_LARGEST_GAIN, _LARGEST_GAIN)
    return start, decades * np.log((then + 1) / (expected + 1)), span.grown[:, :, 0] * gain


def regional_groups(census: Floats, known: Floats, ages: Integers, known_at: float, years: float) -> Floats:
    """Update the regions' table by group from `known_at` to `years` after the census.

    Each group ages and has its own children. If by `known_at` it had outgrown that, it goes on doing so at that rate,
    for at most as long again.
    """
    aged = projected_closed_population(known + _TINY_COUNT, ages, years - known_at)
    if not known_at:
        return aged
    closed = projected_closed_population(census, ages, known_at)
    gain = (known.sum(axis=(2, 3), keepdims=True) + 1) / (closed.sum(axis=(2, 3), keepdims=True) + 1)
    return aged * gain ** min((years - known_at) / known_at, 1)


def _shapes(span: Span, base: Floats, totals: Floats) -> Floats:
    """Return each group's `relative_shares`: its people in an area are compared with its people in the region."""
    groups, shapes, weights = base.shape[1], np.empty(base.shape), default_weights(False)
    # The terms add one to each cell, which would blur a small group at once. In these units, that takes a decade.
    units = DECADE / min(span.years, DECADE)
    for areas in _blocks_of_regions(span.regions, base[0].size):
        regions = (span.regions[areas, None] * groups + np.arange(groups)).ravel()
        regions = np.unique(regions, return_inverse=True)[1]
        census = base[areas].reshape(-1, *base.shape[2:]) * units
        stacked = Span(census, span.ages, regions, span.years, totals[areas].ravel() * units)
        shapes[areas] = relative_shares(stacked, weights).reshape(-1, *base.shape[1:])
    return shapes


def _blocks_of_regions(regions: Integers, cells_of_area: int) -> list[Integers]:
    """Return the areas of a few whole regions at a time, whose arrays are small enough to stay in the CPU's cache."""
    block = (np.cumsum(np.bincount(regions)) * cells_of_area // _BLOCK_CELLS)[regions]
    return [np.flatnonzero(block == each) for each in np.unique(block)]


def _balanced(span: Span, totals: Floats, like: Floats) -> Floats:
    """Scale area x group towards the sums that `like` has by area, and by region and group."""
    for _ in range(_SWEEPS):
        totals = totals * ratio(like.sum(axis=1), totals.sum(axis=1), 0)[:, None]
        totals = totals * ratio(span.of_region(like), span.of_region(totals), 0)
    return totals


def _divide(everyone: Floats, table: Floats) -> Floats:
    """Divide area x sex x age among the groups in proportion to `table`, which is overwritten with the result."""
    return np.multiply(table, ratio(everyone, table.sum(axis=1), 0)[:, None], out=table)


def _scale(table: Floats, totals: Floats) -> Floats:
    """Scale a table to totals by area and group, in place."""
    return np.multiply(table, ratio(totals, table.sum(axis=(2, 3)), 0)[..., None, None], out=table)
