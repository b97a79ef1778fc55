"""Whether margins agree with each other, and the rule for those that differ only by rounding.

Two margins are compared on everything they share: the grand total, or each total of their common classification.
A gap is taken for rounding if either holds:

- it is within `allowance` (a share) of the larger total;
- rounding each figure to its margin's unit explains it, and it is at most 1% of the whole table. The unit is the
  coarsest of 1000, 100, ... 0.001 that divides all the margin's figures. With units u, rounding explains a gap up to
  the smaller of sum(u)/2, the most possible, and 1.5 sqrt(sum(u^2)), about five standard deviations.

The margin listed later is then scaled to the one listed earlier. Any other gap is an error.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...array_checks import Flags, Floats, Integers, ratio
from ...estimation_error import MOST_LISTED, EstimationError, format_number, list_first_few
from .axis_labels import Axis
from .margins import Target

ALLOWANCE = 1e-4
_UNITS = (1000, 100, 50, 10, 5, 1, 0.1, 0.01, 0.001)
_LARGEST_ROUNDING = 0.01
_FLOAT_NOISE = 1e-11


class MarginsDisagreeError(EstimationError):
    """Two margins give different totals for the same cells, and rounding does not explain it."""


@dataclass(frozen=True)
class Reconciliation:
    """A record that `margin` was scaled to agree with `reference`, in `count` shared totals.

    The largest gap was at `place`, where they summed to `total` and `reference_total`.
    """

    margin: str
    reference: str
    count: int
    place: str
    total: float
    reference_total: float

    def __str__(self) -> str:
        others = f" (the largest of {self.count:,} gaps)" if self.count > 1 else ""
        return (
            f"{self.margin} sums to {format_number(self.total)}{self.place} and {self.reference} to "
            f"{format_number(self.reference_total)}{others}. That is within rounding or the allowance, so "
            f"{self.margin} was scaled to agree with {self.reference}, which is listed first."
        )


def reconcile(targets: Sequence[Target], allowance: float) -> tuple[list[Target], tuple[Reconciliation, ...]]:
    """Return margins that agree exactly, and a record of what was changed. Refuse any larger disagreement."""
    if not 0 <= allowance <= 1:
        raise EstimationError(f"allowance is a share from 0 to 1, not {allowance}.")
    changes = [
        _compare(earlier, later, *_overlap(earlier, later), allowance) for earlier, later in combinations(targets, 2)
    ]
    return conform(targets), tuple(change for change in changes if change)


def conform(targets: Sequence[Target]) -> list[Target]:
    """Scale each margin to those before it, however large the gap."""
    agreed: list[Target] = []
    for target in targets:
        agreed.append(_scaled(target, agreed))
    return agreed


def _scaled(target: Target, earlier: Sequence[Target]) -> Target:
    """Rake one margin to what it shares with each earlier one."""
    overlaps = [_overlap(other, target) for other in earlier]
    wanted = [(first.of(other.totals), second) for other, (first, second) in zip(earlier, overlaps, strict=True)]
    for _ in range(1000):
        converged = True
        for sums, shared in wanted:
            step = np.nan_to_num(ratio(sums, shared.of(target.totals), 1.0), nan=1.0)
            if np.abs(step - 1).max() > 1e-13:
                target, converged = replace(target, totals=target.totals * shared.spread(step)), False
        if converged:
            break
    return target


def _overlap(first: Target, second: Target) -> tuple[Target, Target]:
    """Return the finest classification that both margins can be summed to, as a margin of each."""
    axes = tuple(axis for axis in first.axes if axis in second.axes)
    labels = list(first.labels)
    members: tuple[dict[int, Integers], dict[int, Integers]] = ({}, {})
    for axis in axes:
        if axis in first.members or axis in second.members:
            members[0][axis], members[1][axis], labels[axis] = _common_pools(first, second, axis)
    empty = np.zeros([label.size if axis in axes else 1 for axis, label in enumerate(labels)])
    return Target("", axes, empty, members[0], tuple(labels)), Target("", axes, empty, members[1], tuple(labels))


def _common_pools(first: Target, second: Target, axis: int) -> tuple[Integers, Integers, Axis]:
    """Return the finest pools of an axis that contain both margins' pools: the members of each, and the axis."""
    one, other = first.labels[axis], second.labels[axis]
    rows = first.members.get(axis, np.arange(one.size))
    columns = second.members.get(axis, np.arange(other.size)) + one.size
    links = sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(one.size + other.size,) * 2)
    count, joined = connected_components(links, directed=False)
    coarser, own = (one, joined[: one.size]) if one.size <= other.size else (other, joined[one.size :])
    names: list[list[str]] = [[] for _ in range(count)]
    for position, common in enumerate(own):
        names[common].append(str(position if coarser.labels is None else coarser.labels[position]))
    return joined[: one.size], joined[one.size :], Axis(coarser.name, count, [" + ".join(name) for name in names])


def _compare(first: Target, second: Target, left: Target, right: Target, allowance: float) -> Reconciliation | None:
    """Return a record of a gap between two margins that rounding explains, or None. Refuse any other gap."""
    one, one_whole = _known_sums(first, left)
    other, other_whole = _known_sums(second, right)
    gap, larger = np.abs(one - other), np.maximum(one, other)
    # Where some totals are unknown, the known ones may fall short of the other margin, but not exceed it.
    differ = (gap > _FLOAT_NOISE * larger) & np.where(one > other, other_whole, one_whole)
    if not differ.any():
        return None

    units = [
        (_unit(target.totals), shared.of(np.ones_like(target.totals)))
        for target, shared in ((first, left), (second, right))
    ]
    most = sum(unit * count for unit, count in units) / 2
    likely = 1.5 * np.sqrt(sum(unit**2 * count for unit, count in units))
    rounding = np.minimum(np.minimum(most, likely), _LARGEST_ROUNDING * larger.sum())
    explained = gap <= np.maximum(rounding, allowance * larger) * (1 + _FLOAT_NOISE)
    unexplained = differ & ~(explained & one_whole & other_whole & (other > 0))

    cells = np.argwhere(unexplained if unexplained.any() else differ)
    cells = cells[np.argsort(-gap[tuple(cells.T)], kind="stable")]
    shown = [(tuple(cell), f" in {left.describe(cell)}" if left.axes else "") for cell in cells[:MOST_LISTED].tolist()]
    if not unexplained.any():
        cell, place = shown[0]
        return Reconciliation(second.name, first.name, len(cells), place, float(other[cell]), float(one[cell]))
    gaps = [
        f"{first.name} sums to {'' if one_whole[cell] else 'at least '}{format_number(one[cell])} and "
        f"{second.name} to {'' if other_whole[cell] else 'at least '}{format_number(other[cell])}{place}"
        for cell, place in shown
    ]
    scalable = bool((one_whole & other_whole & (other > 0))[unexplained].all())
    needed = np.ceil((gap[unexplained] / larger[unexplained]).max() * 1e4) / 1e4
    remedy = f", or set allowance to {needed:g} or more to scale {second.name} to {first.name}"
    raise MarginsDisagreeError(
        f"The margins disagree: {list_first_few(gaps, len(cells), '; ')}. Check that they cover the same "
        f"population and date. Correct one{remedy if scalable else ''}."
    )


def _known_sums(target: Target, shared: Target) -> tuple[Floats, Flags]:
    """Return the sums of the totals that are known, and flags of the sums in which all are."""
    sums = shared.of(target.totals)
    whole = ~np.isnan(sums)
    return (sums if whole.all() else shared.of(np.nan_to_num(target.totals))), whole


def _unit(totals: Floats) -> float:
    """Return the coarsest unit that the totals may have been rounded to, or 0."""
    known = totals[totals > 0]
    for unit in _UNITS:
        multiples = known / unit
        if known.size and np.allclose(multiples, np.round(multiples), rtol=1e-12, atol=0):
            return unit
    return 0.0
