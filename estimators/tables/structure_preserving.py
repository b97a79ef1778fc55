"""Structure preserving estimation."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import TypedDict, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..array_checks import Flags, Floats
from ..estimation_error import EstimationError
from .association import Association, impossible_cells, structure
from .raking.agreement import ALLOWANCE, Reconciliation, reconcile
from .raking.axis_labels import Axis, Labels, as_series, labelled
from .raking.margins import Margin, Margins, Pools, Target, as_margins, as_targets, keep
from .raking.proportional_fitting import RakingError, announce, rake
from .raking.repair import Repair, rake_with_repair

_LABELLED = ("table", "estimate", "structure", "standard_error", "trend")


class Options(TypedDict, total=False):
    """The options of `spree`, for the estimators that build on it."""

    association: Association
    collapse: Mapping[int, Pools] | None
    impossible: ArrayLike | None
    tol: float
    allowance: float
    labels: Labels | None
    warn: bool


@dataclass(frozen=True)
class Allocation:
    """What a table was raked to: the margins as given, and as reconciled."""

    margins: list[Margin]
    targets: list[Target]
    axes: list[Axis]
    impossible: Flags | None
    tol: float


@dataclass(frozen=True)
class SpreeFit:
    """`table` is area x category x groups, and `estimate` its sum over the groups. `structure` is the seed raked."""

    table: Floats
    estimate: Floats
    structure: Floats
    iterations: int
    reconciled: tuple[Reconciliation, ...]
    repairs: tuple[Repair, ...]
    allocation: Allocation = field(repr=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """Everything that was changed on the way, in words."""
        return tuple(str(note) for note in (*self.reconciled, *self.repairs))

    def to_pandas(self, part: str = "table") -> pd.Series:
        """A part of the result with its labels: "table", "estimate", "structure", "standard_error" or "trend"."""
        parts = [each.name for each in fields(self) if each.name in _LABELLED]
        if part not in parts:
            raise EstimationError(f"This result has {', '.join(parts)} to label, not {part!r}.")
        return as_series(getattr(self, part), self.allocation.axes, part)


Fit = TypeVar("Fit", bound=SpreeFit)


def spree(
    census: ArrayLike,
    margins: Margins,
    *,
    association: Association = "full",
    collapse: Mapping[int, Pools] | None = None,
    impossible: ArrayLike | None = None,
    tol: float = 1e-8,
    allowance: float = ALLOWANCE,
    labels: Labels | None = None,
    warn: bool = True,
) -> SpreeFit:
    """Update a census table to current margins, keeping the interactions that they do not restate.

    Axis 0 of `census` is the area h, axis 1 the category i, and any others classify the groups g. Cells hold counts,
    or amounts such as income. The estimators of Purcell and Kish (1980) are:

        association    margins: ig    ig and h    ig and hg
        "full"                  (a)      (b)         (c)
        "groups"                (d)      (e)         (f)
        "two_way"               (h)      (g)

    The estimate is unbiased if the interactions kept have not changed since the census.

    `association` may also list the highest terms of any hierarchical log-linear model, as tuples of axes, or be
    "smoothed": by empirical Bayes, cells are shrunk toward the two-way fit, and their area x category sums toward
    what the areas' groups alone predict.
    `collapse` pools categories or groups, by axis, so that they share one pattern over the areas; the result keeps
    them apart. Cells flagged in `impossible`, which broadcasts against the table or is matched by name, are
    zero in the result.

    Where zeros of the structure keep a margin from being met, those slices alone are seeded from a simpler structure,
    and `repairs` says so. The other arguments are those of `ipf`.

    >>> spree([[10, 5], [30, 5]], {(1,): [400, 100]}).estimate.round().tolist()
    [[100.0, 50.0], [300.0, 50.0]]
    """
    table, axes = census_table("census", census, labels)
    listed = as_margins(margins, axes)
    targets, reconciled = reconcile(as_targets(listed, axes, table), allowance)
    barred = impossible_cells(impossible, axes)
    seed = structure(table, association, barred, collapse or {})
    fit = _raked(seed, Allocation(listed, targets, axes, barred, tol), reconciled, ())
    if warn:
        announce(fit.notes)
    return fit


def rake_again(fit: SpreeFit, factors: Floats) -> SpreeFit:
    """Multiply each area x category by a factor, and meet the same margins once more."""
    return _raked(fit.table * over_groups(factors, fit.table), fit.allocation, fit.reconciled, fit.repairs)


def polished(fit: Fit) -> Fit:
    """Rake on until the margins are met almost to machine precision, so that the table rounds to them.

    The fit stays as it is where that is out of reach, since it already meets its own tolerance.
    """
    for tol in (1e-13, 1e-11):
        with suppress(RakingError):
            table = rake(fit.table, fit.allocation.targets, tol).table
            return replace(fit, table=table, estimate=sum_groups(table))
    return fit


def _raked(
    seed: Floats, allocation: Allocation, reconciled: tuple[Reconciliation, ...], earlier: tuple[Repair, ...]
) -> SpreeFit:
    fit, seed, repairs = rake_with_repair(seed, allocation.targets, allocation.impossible, allocation.tol)
    return SpreeFit(fit.table, sum_groups(fit.table), seed, fit.iterations, reconciled, earlier + repairs, allocation)


def census_table(name: str, census: ArrayLike, labels: Labels | None) -> tuple[Floats, list[Axis]]:
    table, axes = labelled(name, census, labels)
    if table.ndim < 2:
        raise EstimationError(f"{name} needs an axis of areas and one of categories, which may have length 1.")
    return table, axes


def sum_groups(table: Floats) -> Floats:
    return keep(table, (0, 1)).reshape(table.shape[:2])


def over_groups(values: np.ndarray, table: Floats) -> np.ndarray:
    """An area x category array, shaped to broadcast against `table`."""
    return values.reshape(values.shape + (1,) * (table.ndim - 2))
