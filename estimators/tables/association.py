"""Association structures: what is carried over from the census (Purcell and Kish 1980, sections 4 and 6)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Flags, Floats, ratio
from ..estimation_error import EstimationError
from .raking.agreement import ALLOWANCE, reconcile
from .raking.axis_labels import Axis, Labels, Pandas, align, axis_numbers, level_names, named_axes, own_axes
from .raking.margins import Margins, Pools, Target, as_margins, as_targets, checked_axes, checked_members, keep, pool
from .raking.proportional_fitting import IpfFit, NotConvergedError, announce, rake
from .smoothing import smooth

Association = Literal["full", "two_way", "groups", "smoothed"] | Sequence[Sequence[int]]
# Part of what looks like noise in an area's sums lasts, as the same people are counted again. So shrink them less.
_CAUTION = 0.5


def structure_from_tables(
    tables: Margins,
    *,
    impossible: ArrayLike | None = None,
    allowance: float = ALLOWANCE,
    labels: Labels | None = None,
    warn: bool = True,
) -> IpfFit:
    """The full table that has these published margins and no higher interaction (Purcell and Kish 1980, 6.1).

    `tables` is given as the margins of `ipf` are, usually area x category, area x groups and category x groups.
    Tables that were rounded separately are scaled to the first. Pass the result's `table` to `spree` as the census:
    if the three come from one census, that is estimator (g) or (h). A list of named pandas tables gives the axes in
    the order that their names first appear, and a combination that one lacks is zero.

    >>> structure_from_tables({(0,): [40, 60], (1,): [75, 25]}).table.round().tolist()
    [[30.0, 10.0], [45.0, 15.0]]
    """
    axes = _axes_of(tables) if labels is None else named_axes(labels)
    targets, reconciled = reconcile(as_targets(tables, axes), allowance)
    if warn:
        announce(reconciled)
    start = np.ones([axis.size for axis in axes])
    if (barred := impossible_cells(impossible, axes)) is not None:
        start[barred] = 0
    return replace(_fit(start, targets), reconciled=reconciled, axes=axes)


def structure(
    census: Floats, association: Association, impossible: Flags | None, collapse: Mapping[int, Pools]
) -> Floats:
    """The seed for raking, zero where `impossible`. `census` is area x category x groups."""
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
    """Shrink the cells toward the two-way fit, and their area x category sums toward the fit without that term."""
    areas, categories, groups = len(census), census.shape[1], census[0, 0].size
    residual_share = (areas - 1) * (categories - 1) * (groups - 1) / census.size
    cells = smooth(census, _log_linear(census, two_way, possible), residual_share) if residual_share else census
    simpler = _log_linear(census, two_way[1:], possible)
    sums = smooth(keep(census, (0, 1)), keep(simpler, (0, 1)), caution=_CAUTION)
    cells = np.where(keep(cells, (0, 1)) > 0, cells, simpler)
    cells *= ratio(sums, keep(cells, (0, 1)), 0)
    return _fit(cells, _own_margins(census, two_way[1:])).table


def _log_linear(census: Floats, terms: Sequence[Sequence[int]], possible: Flags | None) -> Floats:
    """The maximum likelihood fit of the hierarchical log-linear model with these highest terms."""
    start = np.ones(census.shape) if possible is None else possible.astype(np.float64)
    return _fit(start, _own_margins(census, terms)).table


def _own_margins(census: Floats, terms: Sequence[Sequence[int]]) -> list[Target]:
    if not terms:
        raise EstimationError("A log-linear model needs at least one term.")
    kept = [tuple(sorted(checked_axes("A term of the model", term, census.ndim))) for term in terms]
    axes = tuple(Axis(f"axis {axis}", size) for axis, size in enumerate(census.shape))
    return [Target(f"term {term}", term, keep(census, term), {}, axes) for term in kept]


def _fit(start: Floats, targets: Sequence[Target]) -> IpfFit:
    """Rake to census margins. In a very thin table some cells tend to zero, slowly, and five digits have to do."""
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

    pattern = keep(census, range(1, census.ndim))
    pattern = np.where(pattern > 0, pattern, half_count(pattern))
    if possible is not None:
        pattern = pattern * possible
    closed = None if possible is None else pooled(pattern) == 0
    return spread(structure(pooled(census), association, closed, {})) * ratio(pattern, spread(pooled(pattern)), 0)


def half_count(table: Floats) -> float:
    """What stands in for a zero: a half, or half the smallest entry of a table that has entries below one."""
    return float(table.min(where=table > 0, initial=1.0)) / 2


def _axes_of(tables: Margins) -> list[Axis]:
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
