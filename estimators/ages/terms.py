"""The terms of `cohort_spree`. Each is the log of an area's share in a cell, relative to its region's share."""

import numpy as np

from ..array_checks import Floats, Integers, ratio
from .bands import band_of, midpoints, within
from .span import EarlierCensus, Span, area_totals
from .survival import in_single_years, newborn, projected_closed_population, survivors

DECADE = 10
"""The weights are for this many years. A shorter time takes its share of them; a longer one takes no more."""
_BULGE = ([12.5, 17.5, 22.5, 27.5, 32.5, 37.5], [0, 1, 1, 0.7, 0.35, 0])
"""By age, the share of a departure from nearby ages that stays at that age instead of ageing with the cohort."""
_RECENT_YEARS = 5


def terms(span: Span) -> tuple[Floats, dict[str, Floats]]:
    """Return the aged cohorts with the bulges left in place, and the correction terms. All broadcast to the base."""
    ages, years, expected = span.ages, span.years, span.expected(span.base)
    shape = _log_relative(span.base, expected)
    bulge, one_sex = _bulges(shape, expected, ages)
    without_bulge = span.base * np.exp(-bulge)
    same_age = _log_relative(without_bulge, expected)
    everyone, usual = (in_single_years(each, ages) for each in (span.base, expected))
    youngest = _mean(same_age, ages, 0, 5)
    born, usually_born = _born(span, usual, youngest)
    usual_now = survivors(usual, ages, years) + usually_born
    cohort = _log_relative(survivors(in_single_years(without_bulge, ages), ages, years) + born, usual_now)
    halfway = _log_relative(
        *(survivors(each, ages, years / 2) + newborn(each, ages, years / 2) for each in (everyone, usual))
    )
    size = np.log1p(span.totals)[:, None, None]
    people = span.totals[:, None, None]
    gradual = {
        "same age": same_age - cohort,
        "halfway": halfway - cohort,
        "nearby ages": _smooth(shape, ages) - shape,
        "contrast": same_age,
        "bulge": bulge,
        "bulge's cohort": _log_relative(survivors(everyone, ages, years) + born, usual_now) - cohort,
        "college": _mean(bulge, ages, 20, 25).clip(0, 1),
        "size": (size - ratio(span.of_region(size * people), span.of_region(people), 0)).clip(-10) / 5,
    }
    found = {name: term * min(years / DECADE, 1) for name, term in gradual.items()} | {"growth": span.grown}
    if span.births is not None:
        recent = _birth_share(span, max(years - _RECENT_YEARS, 0), years, youngest)
        found["births"] = (recent - youngest) * min(years / DECADE, 1)
    if span.institutions is not None:
        inmates = (span.base * -np.expm1(-one_sex)).sum(axis=(0, 2), keepdims=True)
        change = ratio(np.nan_to_num(span.institutions)[:, None, None], people, 0).clip(-0.3, 0.3)
        found["group quarters"] = 5 * change * ratio(inmates, inmates.sum(keepdims=True), 0.5) * inmates.size / 2
    if span.earlier is not None:
        found |= _earlier_terms(span, span.earlier)
    return bulge + cohort, found


def _bulges(shape: Floats, expected: Floats, ages: Integers) -> tuple[Floats, Floats]:
    """Return the excess that stays at the same ages as people pass through, and the part of it that only one sex has.

    Colleges and barracks raise the young adults above a line from ages 10-14 to 35-44, and the places that they leave
    fall below it. Prisons and barracks also raise one sex above the other by more than chance would.
    """
    middle = midpoints(ages)
    children, parents = _mean(shape, ages, 10, 15), _mean(shape, ages, 35, 45)
    line = children + (parents - children) * np.interp(middle, [12.5, 40], [0, 1])
    young = (shape - line) * np.interp(middle, *_BULGE)
    rest = shape - young
    noise_limit = 1.5 * np.sqrt(2 / (expected + 1)) + 0.03
    one_sex = (rest - rest.min(axis=1, keepdims=True) - noise_limit).clip(0) * within(ages, 15, 65)
    return young + one_sex, one_sex


def _born(span: Span, usual: Floats, youngest: Floats) -> tuple[Floats, Floats]:
    """Return those born since the census, by band: in the area, and as they would be at the region's rate."""
    bounds = np.append(span.ages, np.inf).clip(max=span.years)
    usually = usual[..., :5].mean(axis=-1, keepdims=True) * np.diff(bounds)
    born = usually * np.exp(youngest)
    if span.births is not None:
        for band in np.flatnonzero(np.diff(bounds)):
            share = _birth_share(span, span.years - bounds[band + 1], span.years - bounds[band], youngest)
            born[..., band] = usually[..., band] * np.exp(share[..., 0])
    return born, usually


def _birth_share(span: Span, start: float, end: float, otherwise: Floats) -> Floats:
    """Return the log of the area's births per head between two times, relative to its region's."""
    if span.births is None or end <= start:
        return otherwise
    births = span.births.between(start, end)[:, None, None]
    known = ~np.isnan(births)
    people, births = area_totals(span.base) * known, np.nan_to_num(births)
    expected = people * ratio(span.of_region(births), span.of_region(people), 0)
    share = np.log((births + 2) / (expected + 2)) - span.grown * (start + end) / 2 / span.years
    return np.where(known & (people > 0), share, otherwise)


def _earlier_terms(span: Span, earlier: EarlierCensus) -> dict[str, Floats]:
    """Return the terms that compare the base with the earlier census."""
    then, now, ages = span.both_censuses(earlier)
    usual = span.expected(then)
    shape = _log_relative(now, span.expected(now))
    cohort = _log_relative(
        projected_closed_population(then, ages, earlier.years), projected_closed_population(usual, ages, earlier.years)
    )
    band, share = band_of(ages, span.ages), min(span.years, DECADE) / earlier.years
    return {
        "earlier cohort change": share * _smooth(shape - cohort, ages)[..., band],
        "earlier change at this age": share * (shape - _log_relative(then, usual))[..., band],
        "earlier growth": share * span.growth(area_totals(then), area_totals(now)),
    }


def _log_relative(counts: Floats, expected: Floats) -> Floats:
    """Return log(counts / expected). One person is added to each, so that an empty cell can fill again."""
    relative = (counts + 1) / (expected + 1)
    return np.log(relative, out=relative)


def _mean(values: Floats, ages: Integers, low: int, high: int) -> Floats:
    """Return the mean over both sexes and a range of ages."""
    years = np.bincount(band_of(ages, np.arange(low, high)), minlength=len(ages))
    return (values.mean(axis=1, keepdims=True) @ years / years.sum())[..., None]


def _smooth(values: Floats, ages: Integers) -> Floats:
    """Smooth over both sexes and nearby ages, with weights that fall to zero at a distance of ten years."""
    middle, widths = midpoints(ages), np.append(np.diff(ages), 5)
    kernel = (1 - np.abs(middle[:, None] - middle) / 10).clip(0) * widths[:, None]
    return values.mean(axis=1, keepdims=True) @ (kernel / kernel.sum(axis=0))
