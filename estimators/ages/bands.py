"""Age bands. `ages` holds the first age of each band: it starts at 0 and rises, and the last band is open-ended."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..array_checks import Floats, Integers, checked_numbers
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels

OLDEST = 100
"""The age at which an open band is taken to end, unless it starts later."""


def first_ages(ages: ArrayLike, name: str = "ages") -> Integers:
    """Check the first ages of the bands, and return them as integers."""
    firsts = checked_numbers(name, ages)
    if firsts.ndim != 1 or len(firsts) < 2 or firsts[0] or (np.diff(firsts) <= 0).any() or (firsts % 1).any():
        raise EstimationError(f"{name} must be the first age of each band: whole years that rise from 0, as 0, 5, 10.")
    return firsts.astype(np.int64)


def band_labels(arguments: Mapping[str, Any], _: object) -> pd.Index:
    """Label the age bands of a call by their first ages."""
    return pd.Index(first_ages(arguments["ages"]), name="age")


def _single_year_labels(arguments: Mapping[str, Any], indexes: Mapping[str, pd.Index]) -> pd.Index | None:
    """Label the single years that labelled bands are split into."""
    return pd.RangeIndex(first_ages(arguments["ages"])[-1] + 1, name="age") if "band" in indexes else None


def by_age(name: str, counts: ArrayLike, ages: Integers, *, missing: bool = False) -> Floats:
    """Check a table of area x sex x age, and return it as floats."""
    table = checked_numbers(name, counts, negative=False, missing=missing)
    if table.ndim != 3 or table.shape[2] != len(ages):
        raise EstimationError(f"{name} has shape {table.shape}, but must be area x sex x {len(ages)} ages.")
    return table


def single_years(ages: Integers) -> Integers:
    """Return every single year of age that the bands cover."""
    return np.arange(max(OLDEST, ages[-1]) + 1)


def edges(ages: Integers) -> Integers:
    """Return the first age of each band, and the end of the last."""
    return np.append(ages, max(OLDEST, ages[-1]) + 1)


def midpoints(ages: Integers) -> Floats:
    """Return the middle of each band. That of the open band is near its start, where most of its people are."""
    return np.append((ages[:-1] + ages[1:]) / 2, ages[-1] + 2.5)


def band_of(ages: Integers, finer: Integers) -> Integers:
    """Return the band that contains each of the ages in `finer`."""
    return np.searchsorted(ages, finer, side="right") - 1


def regroup(counts: Floats, ages: Integers, wider: Integers) -> Floats:
    """Sum the last axis into wider bands. Each of `wider` must be one of `ages`."""
    return np.add.reduceat(counts, np.searchsorted(ages, wider), axis=-1)


def within(ages: Integers, low: float, high: float) -> Floats:
    """Return the share of each band's years that lie between two exact ages."""
    bounds = edges(ages)
    return np.diff(np.clip(bounds, low, high)) / np.diff(bounds)


@keeps_labels(counts="area? band", returns="area? age", derived={"age": _single_year_labels})
def split_ages(counts: ArrayLike, ages: ArrayLike) -> Floats:
    """Split age bands of any widths into single years. The open band stays open, as the last of them.

    A cubic spline is put through the cumulative counts at the bands' edges, its slopes are limited so that it never
    falls (Hyman's filter), and it is read at each birthday. So each band keeps its total, and no year is negative.
    The slopes are limited further so that a sharp peak, as of a college, makes no trough or ripple in the bands nearby.
    Assumes that numbers change smoothly with age: a spike inside a band, as of students, cannot be recovered.

    Source: Smith, Hyndman and Wood (2004), Spline interpolation for demographic variables: the monotonicity problem.

    Args:
        counts: The counts, with the age bands on the last axis in rising order.
        ages: The first age of each band: whole years that rise from 0. The last band is open-ended.

    Returns:
        The counts, with single years of age on the last axis.

    >>> split_ages([90, 65, 40, 7], [0, 5, 10, 15]).round(1).tolist()
    [20.0, 19.0, 18.0, 17.0, 16.0, 15.0, 14.0, 13.0, 12.0, 11.0, 10.0, 9.0, 8.0, 7.0, 6.0, 7.0]
    """
    firsts, table = first_ages(ages), checked_numbers("counts", counts, negative=False)
    if table.shape[-1:] != firsts.shape:
        raise EstimationError(f"counts has shape {table.shape}, but its last axis must have the {len(firsts)} ages.")
    if len(firsts) == firsts[-1] + 1:
        return table.copy()
    below, per_year = np.cumsum(table, axis=-1) - table, table[..., :-1] / np.diff(firsts)
    sides = np.concatenate([per_year[..., :1], per_year, per_year[..., -1:]], axis=-1)
    slopes = np.clip(CubicSpline(firsts, below, axis=-1)(firsts, 1), 0, 3 * np.minimum(sides[..., 1:], sides[..., :-1]))
    band = band_of(firsts, np.arange(firsts[-1]))
    departures = slopes[..., :-1] - per_year, slopes[..., 1:] - per_year
    at_start, at_end = (each[..., band] for each in _without_ripples(per_year, *departures))
    # Within a band the density is a parabola. These are its mean departures from the band's mean in each year of age.
    width = np.diff(firsts)[band]
    low, high = (np.arange(firsts[-1]) - firsts[band]) / width, (np.arange(firsts[-1]) + 1 - firsts[band]) / width
    square, twice_middle = low**2 + low * high + high**2, low + high
    years = per_year[..., band] + at_start * (square - 2 * twice_middle + 1) + at_end * (square - twice_middle)
    return np.concatenate([years.clip(0), table[..., -1:]], axis=-1)


def _without_ripples(means: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Return how far the density at the start and at the end of each band may depart from the band's mean.

    `start` and `end` are the spline's. A band whose mean lies between its neighbours' only rises or only
    falls, and passes neither unless that one is a peak. The edges of a peak or a trough depart by no more than twice
    the smaller step to a neighbour.
    """
    if means.shape[-1] < 2:
        return start, end
    steps = np.diff(means)
    before = np.concatenate([-2 * steps[..., :1], -steps], axis=-1)
    after = np.concatenate([steps, 2 * steps[..., -1:]], axis=-1)
    is_peak, is_turn = (before < 0) & (after < 0), before * after > 0
    limit = 2 * np.minimum(np.abs(before), np.abs(after))

    def limited(departure: Floats, step: Floats, shift: int) -> Floats:
        highest = np.where(is_peak | np.roll(is_peak, shift, axis=-1), np.inf, step.clip(0))
        departure = departure.clip(step.clip(max=0), highest)
        return np.where(is_turn, departure.clip(-limit, limit), np.where(departure * step > 0, departure, 0))

    start, end = limited(start, before, 1), limited(end, after, -1)
    most_at_start, most_at_end = (np.where(is_turn, np.inf, 2 * np.abs(other)) for other in (end, start))
    return start.clip(-most_at_start, most_at_start), end.clip(-most_at_end, most_at_end)
