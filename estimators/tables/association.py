"""Association structures: what is carried over from the census (Purcell and Kish 1980, sections 4 and 6)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from ..array_checks import Flags, Floats, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_table_labels
from .raking.agreement import ALLOWANCE, reconcile
from .raking.axis_labels import Axis, Labels, Pandas, align, axis_numbers, level_names, named_axes, own_axes
from .raking.margins import (
    Margins,
    Pools,
    Target,
    as_margins,
    as_targets,
    checked_axes,
    checked_members,
    pool,
    sum_to_axes,
)
from .raking.proportional_fitting import IpfFit, NotConvergedError, rake, warn_of_changes

_LOG_STRENGTHS = (-5.0, 16.0)
_MOST_CELLS = 50_000
_LARGE_CELL = 100
# A count of 300 has a Poisson error of 6%, which is no more than a decade's drift.
_LARGE_SUM = 300

Association = Literal["full", "two_way", "groups", "smoothed"] | Sequence[Sequence[int]]
# Part of the apparent noise in an area's sums persists, as the same people are counted again, so they are shrunk less.
_SUMS_STRENGTH_FACTOR = 0.5


@keeps_table_labels("tables")
def structure_from_tables(
    tables: Margins,
    *,
    impossible: ArrayLike | None = None,
    allowance: float = ALLOWANCE,
    labels: Labels | None = None,
    warn: bool = True,
) -> IpfFit:
    """Build the full table that has these published margins and no higher interaction (Purcell and Kish 1980, 6.1).

    Pass the result's `table`, or `to_pandas()`, to `spree` as the census. If the usual three tables come from one
    census, that is estimator (g) or (h).

    Args:
        tables: The published tables, in any form that the margins of `ipf` take: usually area x category, area x groups
            and category x groups. A list of named pandas tables gives the axes in the order that their names first
            appear, and a combination that one lacks is zero.
        impossible: Flags the cells that must be zero. It broadcasts against the table, or is a pandas table that is
            matched by name.
        allowance: Margins that differ by rounding, or by no more than this share, are scaled to the one listed first.
        labels: The labels of each axis, as {axis name: labels}. They match pandas arguments to a table that is an
            array, and name cells in messages.
        warn: Whether to issue a `RakingWarning` for each change that is made to the inputs. The result records them
            anyway.

    Returns:
        An `IpfFit`, with the `table`.

    >>> structure_from_tables({(0,): [40, 60], (1,): [75, 25]}).table.round().tolist()
    [[30.0, 10.0], [45.0, 15.0]]
    """
    axes = _axes_of(tables) if labels is None else named_axes(labels)
    targets, reconciled = reconcile(as_targets(tables, axes), allowance)
    if warn:
        warn_of_changes(reconciled)
    start = np.ones([axis.size for axis in axes])
    if (impossible_flags := impossible_cells(impossible, axes)) is not None:
        start[impossible_flags] = 0
    return replace(_fit(start, targets), reconciled=reconciled, axes=axes)


def structure(
    census: Floats, association: Association, impossible: Flags | None, collapse: Mapping[int, Pools]
) -> Floats:
    """Return the seed for raking, with zero where `impossible`. `census` is area x category x groups."""
    possible = None if impossible is None else np.broadcast_to(~impossible, census.shape)
    census = census if possible is None else census * possible
    if collapse:
        return _collapsed(census, association, possible, collapse)
    groups = tuple(range(2, census.ndim))
    two_way = [(0, 1), (0, *groups), (1, *groups)]
    if not isinstance(association, str):
        return _log_linear(census, association, possible)
    if association == "full":
        return census
    if association == "groups":
        return _log_linear(census, [(0, *groups)], possible)
    if association == "two_way":
        return _log_linear(census, two_way, possible)
    if association == "smoothed":
        return _smoothed(census, two_way, possible)
    raise EstimationError(
        f"association is 'full', 'two_way', 'groups', 'smoothed' or a list of terms, not {association!r}."
    )


def _smoothed(census: Floats, two_way: Sequence[Sequence[int]], possible: Flags | None) -> Floats:
    """Shrink the cells toward the two-way fit, and their area x category sums toward the fit without that term.

    The estimate is that sum, and the noise of its cells averages out in it. So both moves fade as the sum grows, and
    where it is large they could only add bias, and are not made.
    """
    counted = sum_to_axes(census, (0, 1))
    thinness = np.maximum(1 - counted / _LARGE_SUM, 0)
    if not thinness.any():
        return census
    areas, categories, groups = len(census), census.shape[1], census[0, 0].size
    residual_share = (areas - 1) * (categories - 1) * (groups - 1) / census.size
    cells = (
        _empirical_bayes(census, _log_linear(census, two_way, possible), residual_share) if residual_share else census
    )
    simpler = _log_linear(census, two_way[1:], possible)
    sums = _empirical_bayes(counted, sum_to_axes(simpler, (0, 1)), strength_factor=_SUMS_STRENGTH_FACTOR)
    cells, sums = census + thinness * (cells - census), counted + thinness * (sums - counted)
    cells = np.where(sum_to_axes(cells, (0, 1)) > 0, cells, simpler)
    cells *= ratio(sums, sum_to_axes(cells, (0, 1)), 0)
    return _fit(cells, _own_margins(census, two_way[1:])).table


def _log_linear(census: Floats, terms: Sequence[Sequence[int]], possible: Flags | None) -> Floats:
    """Return the maximum likelihood fit of the hierarchical log-linear model with these highest terms."""
    start = np.ones(census.shape) if possible is None else possible.astype(np.float64)
    return _fit(start, _own_margins(census, terms)).table


def _own_margins(census: Floats, terms: Sequence[Sequence[int]]) -> list[Target]:
    if not terms:
        raise EstimationError("A log-linear model needs at least one term.")
    kept = [tuple(sorted(checked_axes("A term of the model", term, census.ndim))) for term in terms]
    axes = tuple(Axis(f"axis {axis}", size) for axis, size in enumerate(census.shape))
    return [Target(f"term {term}", term, sum_to_axes(census, term), {}, axes) for term in kept]


def _fit(start: Floats, targets: Sequence[Target]) -> IpfFit:
    """Rake to census margins. In a very sparse table some cells tend to zero slowly, so five digits are accepted."""
    try:
        return rake(start, targets, 1e-9)
    except NotConvergedError:
        return rake(start, targets, 1e-5)


def _collapsed(
    census: Floats, association: Association, possible: Flags | None, collapse: Mapping[int, Pools]
) -> Floats:
    """Build the structure on the collapsed table, then split each pooled cell as all areas together do."""
    if 0 in checked_axes("collapse", list(collapse), census.ndim):
        raise EstimationError("collapse applies to categories and groups, not to the areas on axis 0.")
    pools = {axis: checked_members(members, census.shape[axis]) for axis, members in collapse.items()}

    def pooled(table: Floats) -> Floats:
        for axis, (members, label) in pools.items():
            table = pool(table, axis, members, label.size)
        return table

    def spread(table: Floats) -> Floats:
        for axis, (members, _) in pools.items():
            table = table.take(members, axis)
        return table

    pattern = sum_to_axes(census, range(1, census.ndim))
    pattern = np.where(pattern > 0, pattern, half_count(pattern))
    if possible is not None:
        pattern = pattern * possible
    closed = None if possible is None else pooled(pattern) == 0
    return spread(structure(pooled(census), association, closed, {})) * ratio(pattern, spread(pooled(pattern)), 0)


def half_count(table: Floats) -> float:
    """Return the count that replaces a zero: a half, or half the smallest entry if that is below one."""
    return float(table.min(where=table > 0, initial=1.0)) / 2


def _axes_of(tables: Margins) -> list[Axis]:
    """Return the axes of the table that has these margins."""
    if not isinstance(tables, Mapping) and len(tables) and all(isinstance(table, Pandas) for table in tables):
        found: dict[str, dict] = {}
        for axis in (axis for table in tables if isinstance(table, Pandas) for axis in own_axes(table)):
            found.setdefault(axis.name, {}).update(dict.fromkeys(axis.labels or ()))
        return named_axes({name: list(labels) for name, labels in found.items()})
    sizes = {}
    for table in as_margins(tables, []):
        sizes |= dict(zip(table.axes, np.shape(table.totals), strict=False))
        sizes |= {axis: np.size(pools.members) for axis, pools in table.pools.items()}
    if set(sizes) != set(range(len(sizes))):
        raise EstimationError(f"Every axis from 0 up must be in one of the tables; they have {sorted(sizes)}.")
    return [Axis(f"axis {axis}", sizes[axis]) for axis in range(len(sizes))]


def impossible_cells(impossible: ArrayLike | None, axes: Sequence[Axis]) -> Flags | None:
    """Return the flags of impossible cells, in the table's shape."""
    if impossible is None:
        return None
    shape = tuple(axis.size for axis in axes)
    if isinstance(impossible, Pandas) and all(axis.labels is not None for axis in axes):
        names = level_names(impossible, axes)
        if any(names) and len(names) < len(axes):
            kept = sorted(axis_numbers("impossible", names, axes))
        else:
            kept = range(len(axes))[-len(names) :]  # As NumPy broadcasts.
        flags = align("impossible", impossible, [axes[axis] for axis in kept], 0.0, axes)
        impossible = np.reshape(flags, [size if axis in kept else 1 for axis, size in enumerate(shape)])
    try:
        return np.broadcast_to(np.asarray(impossible, dtype=bool), shape)
    except ValueError:
        raise EstimationError(f"impossible has shape {np.shape(impossible)}, which does not fit {shape}.") from None


def _log_likelihood(counts: Floats, expected: Floats, strength: float) -> float:
    """Return the negative binomial log-likelihood, less a constant. The prior has relative variance 1 / `strength`."""
    terms = gammaln(counts + strength) - gammaln(strength) - counts * np.log(expected + strength)
    return float((terms - strength * np.log1p(expected / strength)).sum())


def _empirical_bayes(
    counts: Floats, expected: Floats, residual_share: float = 1.0, strength_factor: float = 1.0
) -> Floats:
    """Smooth counts by empirical Bayes: each is Poisson about a mean that is itself gamma about a model's fit.

    A cell's posterior mean is expected * (count + k) / (expected + k), with k fitted for each category. A cell expected
    to be far smaller than k takes the model's value, and one far larger keeps its count. A model fitted to these counts
    leaves only `residual_share` of their noise, its degrees of freedom per cell, and k allows for that. k is then
    multiplied by `strength_factor`.

    One k cannot describe both a typical area and one with a prison or college, where a large gap from the model is
    real. So a cell makes only 100 / (100 + the larger of count and expected) of the move.
    """
    smoothed = np.empty_like(expected)
    for category in range(counts.shape[1]):
        seen, fitted = counts[:, category], expected[:, category]
        strength = _strength(seen[fitted > 0] / residual_share, fitted[fitted > 0] / residual_share) * residual_share
        strength *= strength_factor
        posterior = fitted * (seen + strength) / (fitted + strength)
        smoothed[:, category] = seen + (posterior - seen) * _LARGE_CELL / (_LARGE_CELL + np.maximum(seen, fitted))
    return smoothed


def _strength(counts: Floats, expected: Floats) -> float:
    """Return the maximum likelihood estimate of k."""
    if len(counts) > _MOST_CELLS:
        chosen = np.random.default_rng(0).choice(len(counts), _MOST_CELLS, replace=False)
        counts, expected = counts[chosen], expected[chosen]
    best = minimize_scalar(
        lambda log: -_log_likelihood(counts, expected, np.exp(log)), bounds=_LOG_STRENGTHS, options={"xatol": 1e-3}
    )
    return float(np.exp(best.x))  # pyright: ignore[reportAttributeAccessIssue]
